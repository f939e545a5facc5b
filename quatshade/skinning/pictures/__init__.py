"""Draws a skinned model as a PNG or a GIF."""
