"""Computes with quaternions and dual quaternions in float64, as the reference for the shaders.

Start at `algebra`.
"""
