"""Calls the functions of a user's shader file on NumPy arrays."""

from quatshade.shaders.loading.functions import ShaderFunction
from quatshade.shaders.loading.shader import Shader, load

__all__ = ["Shader", "ShaderFunction", "load"]
