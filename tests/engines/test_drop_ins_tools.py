"""The JavaScript drop-ins in a bundler, in TypeScript, and beside an engine that is too old."""

import json
import subprocess

import pytest
from support.drop_ins import OLDEST
from support.helpers import node, npm_install

from quatshade.skinning.drop_ins import drop_in_files

pytestmark = pytest.mark.browser

APPS = {
    "threejs": """import { PerspectiveCamera, Scene, SkinnedMesh, WebGLRenderer } from "three";
        const model = new SkinnedMesh();
        new WebGLRenderer().render(new Scene().add(model), new PerspectiveCamera());""",
    "babylon": """import { Engine } from "@babylonjs/core/Engines/engine.js";
        import { Mesh } from "@babylonjs/core/Meshes/mesh.js";
        import { Scene } from "@babylonjs/core/scene.js";
        const model = new Mesh("hero", new Scene(new Engine(null)));""",
    "playcanvas": """import { AppBase, Entity, RenderComponentSystem } from "playcanvas";
        const model = new Entity();
        console.log(new RenderComponentSystem(new AppBase(document.createElement("canvas"))));""",
}
"""Small apps that import only what they use. Each is both JavaScript and TypeScript."""
TARGETS = {
    "threejs": """import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";
        useDualQuaternions(await new GLTFLoader().loadAsync("hero.glb"));""",
    "babylon": """import { ImportMeshAsync, LoadAssetContainerAsync } from "@babylonjs/core/Loading/sceneLoader.js";
        const container = await LoadAssetContainerAsync("hero.glb", model.getScene());
        useDualQuaternions([model.getScene(), container, container.instantiateModelsToScene()]);
        useDualQuaternions(await ImportMeshAsync("hero.glb", model.getScene()));""",
    "playcanvas": "useDualQuaternions(model.render!.meshInstances);",
}
"""Calls with the other kinds of target that each drop-in takes."""
CALL = """
    import { useDualQuaternions } from "./dq.js";
    const undo = useDualQuaternions(model);
    undo();
"""


@pytest.fixture
def project(cli, tmp_path, site, engine):
    """A folder with the engines, in which the command has written dq.js."""
    (tmp_path / "node_modules").symlink_to(site.folder)
    (tmp_path / "package.json").write_text('{"type": "module"}')
    assert cli("skin", "--emit-shader", "--engine", engine, "-o", "dq.js").status == 0
    return tmp_path


def run(project, tool, *arguments):
    done = subprocess.run([f"node_modules/.bin/{tool}", *arguments], cwd=project, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("engine", APPS)
def test_a_bundle_grows_by_no_more_than_the_drop_ins_own_size(project, engine):
    sizes = []
    for app in (APPS[engine], APPS[engine] + CALL):
        (project / "app.js").write_text(app)
        sizes.append(len(run(project, "esbuild", "app.js", "--bundle", "--minify", "--format=esm")))
    assert 0 < sizes[1] - sizes[0] < (project / "dq.js").stat().st_size


@pytest.mark.parametrize("engine", APPS)
def test_strict_typescript_takes_each_target_and_refuses_a_wrong_call(project, engine):
    wrong = ['useDualQuaternions("hero.glb");', "useDualQuaternions([{}]);", "undo(model);"]
    lines = [APPS[engine], CALL, TARGETS[engine], *(f"// @ts-expect-error\n{line}" for line in wrong)]
    (project / "app.ts").write_text("\n".join(lines))
    options = {"strict": True, "noEmit": True, "skipLibCheck": True, "module": "nodenext", "types": []}
    (project / "tsconfig.json").write_text(json.dumps({"compilerOptions": options, "files": ["app.ts"]}))
    run(project, "tsc")


def test_an_older_engine_is_refused_with_the_oldest_that_works(tmp_path):
    """Babylon.js is large, so only its version stands in for it. The other two are real releases."""
    npm_install(tmp_path, "three@0.160.0", "playcanvas@2.6.2")
    for engine in APPS:
        (tmp_path / f"{engine}.mjs").write_text(drop_in_files(engine)[".js"])
    script = """
        class Engine { static Version = "6.49.0"; }
        const mesh = { skeleton: {}, geometry: {}, getEngine: () => new Engine() };
        const said = {};
        for (const engine of given) {
          const { useDualQuaternions } = await import(`./${engine}.mjs`);
          try { useDualQuaternions({ meshes: [mesh] }); } catch (error) { said[engine] = error.message; }
        }
        console.log(JSON.stringify(said));
    """
    said = node(tmp_path, script, list(APPS))
    for engine, version in {"threejs": "r160", "babylon": "6.49.0", "playcanvas": "2.6.2"}.items():
        assert f"{OLDEST[engine]} or later, not {version}" in said[engine]
