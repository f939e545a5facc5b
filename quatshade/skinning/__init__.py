"""Skins glTF models in the generated shaders or in the user's own, and compares the result with NumPy.

Start with `api.skin`. It takes three steps, and returns the record in `report`:

1. `gltf` reads a `model` from a file, or `limb` builds one.
2. `planning` makes a job. `posing` samples the animation, and finds the kind of scale that the shader must follow.
3. `executing` carries the job out. For each pose it builds a `palette`, which `preparing` may align, and runs our
   shader with `capture` or `compute`. `comparison` holds the result to the float64 `reference`. `pictures` draws it.

`prototyping` runs a user's shader in place of ours, and has the interactive page. `drop_ins` writes engines' files.
"""

from quatshade.skinning.api import skin, skin_shader
from quatshade.skinning.drop_ins import drop_in_files
from quatshade.skinning.gltf import ModelSource, load
from quatshade.skinning.limb import limb
from quatshade.skinning.palette import build_palette
from quatshade.skinning.planning import FRAME_MILLISECONDS, MAX_FRAMES
from quatshade.skinning.preparing import AlignmentError, PreparedInfluences, align_palette, prepare_influences
from quatshade.skinning.prototyping.user_comparison import ReferencePose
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
