"""Runs the drop-ins in their engines.

A test gives `Site.play` a list of steps, which mean the same in every engine:

    ("load", name, file), ("copy", name, source), ("move", name, x, y), ("pose", name, time), ("remove", name),
    and the others that view.js describes
    ("use", name, others, file)  converts these models in one call; a refusal is kept as "error NAME"
    ("undo", name)
    ("picture", title)           keeps what the engine draws, under this title
    ("motion", title, name, before, after)  keeps the motion vectors of a frame between these two times
    ("leftovers", title, name)   keeps what an undo must restore: the weights, and how many resources there are
    ("listen", title)            keeps the drop-in's warnings from here on, as "warnings TITLE"
    ("animate", title, frames)   moves every model and draws, between the console lines "start TITLE" and "stop TITLE"
"""

import base64
import io
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
from PIL import Image

from quatshade.skinning.drop_ins import ENGINES, OLDEST_THREEJS_FOR_NODES, drop_in_files
from support import godot
from support.helpers import npm_install

HERE = Path(__file__).parent
STAGES = (*ENGINES, "threejs-webgpu", "threejs-fallback")
"""The last two are three.js's WebGPURenderer, on WebGPU and on WebGL 2."""
NEWEST = {"threejs": "r187", "babylon": "9.37.1", "playcanvas": "2.24.3", "nodes": "r187", "loaders": "9.33.1"}
"""Babylon.js's loaders are a package of their own, which may lag behind its core."""
OLDEST = {name: engine.oldest for name, engine in ENGINES.items()} | {"nodes": OLDEST_THREEJS_FOR_NODES}
SHADES = 12
"""Two pixels differ when a channel does by more than this, out of 255."""
STRAY_PIXELS = 8
"""Rounding may put this many pixels on the other side of an edge. The limb and its shadow cover over 1,500."""
MANY_PIXELS = 100


def install(folder, versions=NEWEST, tools=(godot.PACKAGE,)):
    """Install the engines, and return the folder to serve."""
    packages = [f"three@0.{versions['threejs'][1:]}.0", f"playcanvas@{versions['playcanvas']}", "esbuild@0.25.10"]
    packages += [f"three-for-nodes@npm:three@0.{versions['nodes'][1:]}.0"]
    packages += [f"@babylonjs/core@{versions['babylon']}"]
    packages += [f"@babylonjs/loaders@{versions.get('loaders', versions['babylon'])}"]
    modules = npm_install(folder, *packages, *tools)
    shutil.copy(HERE / "babylon.entry.js", modules)
    command = [modules / ".bin/esbuild", "babylon.entry.js", "--bundle", "--format=esm", "--outfile=babylon.bundle.js"]
    subprocess.run([*command, "--minify-whitespace", "--log-level=error"], cwd=modules, check=True)
    return modules


def load(name, model):
    return ("load", name, f"models/{model}.glb")


def picture_of_still(title, model, *changes):
    steps = [(action, "still", *rest) for action, *rest in changes]
    return [load("still", f"{model}.still"), *steps, ("picture", title), ("remove", "still")]


def differing(a, b):
    return np.abs(a - b).max(axis=2) > SHADES


def assert_same(drawn, expected):
    assert differing(drawn, expected).sum() <= STRAY_PIXELS


class Site:
    """Holds the engines, the drop-ins and the models, in a folder that is served at `address`."""

    def __init__(self, folder, address):
        self.folder, self.address = folder, address
        shutil.copytree(HERE, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.py", "__pycache__"))
        for name in ("emitted", "models"):
            (folder / name).mkdir(exist_ok=True)
        for engine in ENGINES:
            self.emit(engine, "default")

    def emit(self, engine, name, **options):
        for suffix, text in drop_in_files(engine, **options).items():
            # Godot allows a class's name only once in a project.
            text = text if name == "default" else text.replace("class_name DualQuaternions\n", "")
            (self.folder / f"emitted/{engine}.{name}{suffix}").write_text(text)

    def run_in_godot(self, page, steps):
        files = {"steps.json": json.dumps(steps), "main.gd": (HERE / "stage.gd").read_text()}
        models = [self.folder / step[2] for step in steps if step[0] == "load"]
        for path in [*self.folder.glob("emitted/godot.*"), *models]:
            files[path.relative_to(self.folder).as_posix()] = path.read_bytes()
        return godot.run_project(page, self.folder, self.address, files)

    def play(self, page, stage, steps):
        """Return the pictures, as arrays, and whatever else the steps keep. Any other error in the console fails."""
        errors = []
        warnings = {}

        def hear(message):
            if message.text.startswith("listen "):
                warnings["warnings " + message.text.removeprefix("listen ")] = []
            elif "DualQuaternions" in message.text:
                [errors, *warnings.values()][-1].append(message.text)
            elif _is_error(message):
                errors.append(message.text)

        page.on("console", hear)
        if stage == "godot":
            results = self.run_in_godot(page, steps)
        else:
            page.goto(f"{self.address}/index.html?{stage}")
            results = page.evaluate("async given => (await import('./play.js')).play(...given)", [stage, steps])
        assert not errors, errors
        return warnings | {title: _decoded(value) if _is_png(value) else value for title, value in results.items()}


def _is_error(message):
    # The page has no icon, and Godot follows a warning with its place.
    if "404" in message.text or "at: push_warning" in message.text:
        return False
    return message.type == "error" or "GL_INVALID" in message.text or "[Invalid " in message.text


def _is_png(value):
    return isinstance(value, str) and value.startswith("iVBOR")


def _decoded(text):
    with Image.open(io.BytesIO(base64.b64decode(text))) as image:
        return np.asarray(image.convert("RGB")).astype(int)
