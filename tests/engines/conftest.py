"""The installed engines and the models that the drop-ins' tests share."""

import pytest
from support import drop_ins, godot
from support.browser import served
from support.drop_ins import models

IDLE_JOINTS = 2100
"""This is more than the 2,048 rows that the stages allow a texture."""


@pytest.fixture(scope="session")
def drop_in_models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")

    def save(name, rig, case):
        models.still(rig.save(folder / f"{name}.glb"), case).save(folder / f"{name}.still.glb")

    for case in models.SCALES:
        save(case, models.limb(case), case)
    save("placed", models.placed(models.limb()), "rigid")
    save("six", models.limb(influences=8), "rigid")
    models.in_two_parts(models.limb("uneven")).save(folder / "parts.glb")
    models.still(folder / "uneven.glb", "uneven", time=0).save(folder / "rest.still.glb")
    models.character(joint_count=6).save(folder / "bare.glb")
    models.limb("uneven", idle_joints=IDLE_JOINTS).save(folder / "many.glb")
    models.limb(morphs=False).save(folder / "unmorphed.glb")
    return folder


@pytest.fixture(scope="session")
def site(tmp_path_factory, drop_in_models):
    tools = (godot.PACKAGE, "typescript@7.1.2", "@types/three@0.187.0")
    folder = drop_ins.install(tmp_path_factory.mktemp("drop_ins"), drop_ins.NEWEST, tools)
    (folder / "models").symlink_to(drop_in_models)
    with served(folder) as address:
        yield drop_ins.Site(folder, address)


@pytest.fixture(scope="session")
def oldest_site(tmp_path_factory, drop_in_models):
    folder = drop_ins.install(tmp_path_factory.mktemp("oldest"), drop_ins.OLDEST, tools=())
    (folder / "models").symlink_to(drop_in_models)
    with served(folder) as address:
        yield drop_ins.Site(folder, address)
