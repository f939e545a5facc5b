"""Gives a user's function the uniforms and read-only buffers that its engine would supply.

The values go to the device as one block of words. Each use of a uniform or a buffer in the source, such as
`bones[i].rotation`, becomes a call of a small function that reads that block. So one mechanism serves every language
and device, and an array may be far longer than the device's limit on uniforms.
"""

from quatshade.shaders.binding.declarations import state_variables
from quatshade.shaders.binding.rewriting import MissingState, with_state
from quatshade.shaders.binding.settings import State

__all__ = ["MissingState", "State", "state_variables", "with_state"]
