"""Skins glTF models in the generated shaders or in the user's own, and compares the result with NumPy.

`api.skin` leads through these steps, and is the place to start reading:

1. `loading` reads a `model`, from a file with `gltf` or as the built-in `limb`.
2. `planning` makes a job. `posing` samples the animation, and `forms` picks the cheapest shader that can follow the
   joints' scale. `executing` then carries the job out.
3. `device_model` applies each pose on the GPU. It builds a `palette`, which `preparing` may align. It then runs
   our shader with `capture` or `compute`.
4. `measuring` holds each result to the float64 `reference`, within the bound that `comparison` works out.
5. `drawing` makes a picture with `camera` and `images`, or `viewer` writes a page. `reporting` fills the `report`.

In step 3, `user_shader_runner` can run a `user_shader` instead. `input_plan` decides what fills each of its inputs,
among them the `extra_inputs`. `user_comparison` holds it to our reference or to a `user_reference`. `watching`
repeats steps 2 to 5 on each save, and tells the page through `watch_server`.
"""

from quatshade.skinning.api import skin, skin_shader
from quatshade.skinning.drop_ins import drop_in_files
from quatshade.skinning.limb import limb
from quatshade.skinning.loading import ModelSource, load
from quatshade.skinning.palette import build_palette
from quatshade.skinning.planning import FRAME_MILLISECONDS, MAX_FRAMES
from quatshade.skinning.preparing import AlignmentError, PreparedInfluences, align_palette, prepare_influences
from quatshade.skinning.prototyping.user_reference import ReferencePose
from quatshade.skinning.report import Skinning

__all__ = [
    "FRAME_MILLISECONDS",
    "MAX_FRAMES",
    "AlignmentError",
    "ModelSource",
    "PreparedInfluences",
    "ReferencePose",
    "Skinning",
    "align_palette",
    "build_palette",
    "drop_in_files",
    "limb",
    "load",
    "prepare_influences",
    "skin",
    "skin_shader",
]
