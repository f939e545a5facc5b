"""Checks code that blends bones by their weights, whether it takes them from a palette or as parameters.

- `ports` tells a function's joints, weights and vectors from their types and names, and `layouts` where its bones lie.
  `buffers` finds a mesh that lies in buffers, and `hoisting` turns a palette that is a parameter into engine state.
- `scene` makes the bones and the vertices, and `running` runs the function on them.
- `readings` finds what each output is. `models` computes what right code gives, and code with each usual fault.
- `grading` holds each output to the right blend, and to the `laws` that every blend obeys.
- `judging`, the place to start, chooses the layout and writes the finding, with `explaining`.
"""

from quatshade.checking.skinning.judging import BLEND, could_be_skinning, judge, may_pass_as_promised

__all__ = ["BLEND", "could_be_skinning", "judge", "may_pass_as_promised"]
