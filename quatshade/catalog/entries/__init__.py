"""Holds an entry for each function that quatshade generates: its signature, reference, inputs and bound.

Start at `matrices`, which is the shortest.
"""
