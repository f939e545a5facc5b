"""Translates plain Metal, CUDA and OpenCL functions to GLSL, so that a user's code only ever runs as a shader.

The translation works on tokens. An item that it might change the meaning of is marked with an obstacle instead.
"""

from quatshade.shaders.cpp.translator import translate_items

__all__ = ["translate_items"]
