"""Checks code that blends dual quaternions from a palette, by joint indices and weights.

- `ports` tells a function's joints, weights, vectors and palettes from their types and names.
- `scene` makes the bones and the vertices that it is run on.
- `models` computes what right code gives, and what code with each usual fault gives.
- `judging` runs the function, finds the model that it follows, and grades it.
"""

from quatshade.checking.skinning.judging import BLEND, could_be_skinning, judge

__all__ = ["BLEND", "could_be_skinning", "judge"]
