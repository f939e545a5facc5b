"""Draws a skinned model as a PNG or a GIF.

Start with `drawing`, which renders each panel from the view that `camera` chooses. `images` labels and encodes them.
"""
