"""Checks code that blends dual quaternions from a palette, by joint indices and weights.

- `ports` tells a function's joints, weights, vectors and palettes from their types and names.
- `scene` makes the bones and the vertices that it is run on.
- `models` computes what right code gives, and what code with each usual fault gives.
- `running` runs the function, and `readings` holds each output to the models.
- `judging`, the place to start, tries each layout of the palette and gives the verdict.
"""

from quatshade.checking.skinning.judging import BLEND, could_be_skinning, judge

__all__ = ["BLEND", "could_be_skinning", "judge"]
