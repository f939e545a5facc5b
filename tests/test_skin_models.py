"""Real models against answers from three.js and Blender. They are not part of this repository."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT

import quatshade
from quatshade import skinning

FOLDER = Path(os.environ.get("QUATSHADE_GLTF_ANSWERS", ROOT.parent / "shared/gltf"))
ABSENT = pytest.param(None, marks=pytest.mark.skip(reason=f"no models in {FOLDER}; set QUATSHADE_GLTF_ANSWERS"))


@pytest.mark.parametrize("path", sorted(FOLDER.glob("expected/*.npz")) or [ABSENT], ids=lambda p: p and p.stem)
def test_model(path):
    if "Meshopt" in path.stem and sys.version_info < (3, 11):
        pytest.skip("meshopt needs Python 3.11")
    known = np.load(path)
    model = skinning.load(FOLDER / "models" / str(known["model"]))
    single = model.skinned.weights[:, 0] == 1
    for k, (animation, time) in enumerate(zip(known["animation"].tolist(), known["time"].tolist(), strict=True)):
        pose = {"animation": None if animation < 0 else animation, "time": time}
        lbs, dqs = (quatshade.skin(model, method=method, **pose) for method in ("lbs", "dqs"))
        assert lbs.passed
        assert dqs.passed
        diagonal = np.linalg.norm(np.ptp(known["lbs"][k], axis=0))
        assert np.linalg.norm(lbs.positions - known["lbs"][k], axis=1).max() <= known["tolerance"] * diagonal
        assert np.linalg.norm(dqs.positions - lbs.positions, axis=1)[single].max(initial=0) <= 1e-5 * diagonal
        if "dqs" in known:
            assert np.linalg.norm(dqs.positions - known["dqs"][k], axis=1).max() <= known["tolerance"] * diagonal
