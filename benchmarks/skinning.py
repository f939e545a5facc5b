"""Measures the skinning shaders' vertices per second beside the NumPy reference's, and how time and memory grow.

The device's time covers building and uploading the palette, the shader's run, and reading positions
and normals back. The mesh is uploaded once, beforehand.

Given a vertex count as its argument, the script only skins a model of that size. It runs itself in that way
to measure peak memory.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from timing import peak_megabytes, report, seconds

from quatshade.catalog.maths import algebra
from quatshade.codegen.skin import Form
from quatshade.gpu import context, devices
from quatshade.skinning import align_palette, build_palette, limb, posing, reference, skin
from quatshade.skinning.capture import DeviceMesh
from quatshade.skinning.executing import GENERATED_SHADERS
from quatshade.skinning.gl_resources import Resources
from quatshade.skinning.model import Model

SMALL, LARGE = 100_000, 1_000_000
"""The vertex counts that are measured."""
TINY = 1000
"""A model of this many vertices takes hardly more memory than starting up does."""
LINEAR_GROWTH = 15
"""Ten times the vertices may cost this many times as much, and still count as linear."""
MIN_SPEEDUP = 3
"""The device should be this many times as fast as NumPy, on the large model."""
FORMS = {
    "dqs": Form("dqs"),
    "lbs": Form("lbs"),
    "dqs prepared": Form("dqs", prepared=True),
    "dqs compute": Form("dqs", stage="compute"),
}
ALIGNED_JOINTS = 256
MANY_CLIPS = 76
MAX_CLIPS_SLOWDOWN = 1.5
"""One pose of a model with many clips may take this many times as long as with one clip."""


class Times(NamedTuple):
    """Holds the seconds that it takes to skin one pose."""

    device: float
    numpy: float


def limb_with_vertices(count: int) -> Model:
    sides = 500
    return limb(rings=count // sides, sides=sides)


def time_one_pose(device: context.Device, model: Model, form: Form) -> Times:
    """Time the shader and the reference, after checking that they agree. Call it on the device's thread."""
    mesh = model.skinned.with_influences(4)
    matrices = posing.pose_at(model, model.animations[0], time=0.5).joint_matrices(mesh)
    with Resources(device) as resources:
        shader = GENERATED_SHADERS[form.stage](DeviceMesh(resources, mesh), form)

        def on_device() -> np.ndarray:
            shader.run(matrices)
            return shader.output.read()

        def in_numpy() -> np.ndarray:
            return reference.skin(mesh.vertices, mesh.joints, mesh.weights, matrices, form)

        np.testing.assert_allclose(on_device(), in_numpy(), atol=1e-5)
        return Times(device=seconds(on_device), numpy=seconds(in_numpy, 3))


def describe_speed(vertices: int, times: Times) -> str:
    millions = vertices / 1e6
    speedup = times.numpy / times.device
    return f"{millions / times.device:.1f} M/s; NumPy {millions / times.numpy:.1f} M/s; {speedup:.1f}x"


def report_speed(device: context.Device, name: str, form: Form) -> None:
    small = device.call(time_one_pose, device, limb_with_vertices(SMALL), form)
    large = device.call(time_one_pose, device, limb_with_vertices(LARGE), form)
    report(f"{name}, {SMALL:,} vertices, 4 influences", describe_speed(SMALL, small), "", True)
    fast_enough = large.numpy >= MIN_SPEEDUP * large.device
    report(f"{name}, {LARGE:,} vertices, 4 influences", describe_speed(LARGE, large), f"{MIN_SPEEDUP}x", fast_enough)
    growth = large.device / small.device
    report(f"{name}, time for 10x the vertices", f"{growth:.1f}x", "linear", growth <= LINEAR_GROWTH)


def report_alignment() -> None:
    """Time the step that `--prepared` adds to each pose, for a chain of joints with random rotations."""
    rotations = algebra.unit(np.random.default_rng(0).normal(size=(ALIGNED_JOINTS, 4)))
    matrices = algebra.affine(algebra.to_mat3(rotations), np.zeros(3))
    pairs = np.column_stack([np.arange(ALIGNED_JOINTS - 1), np.arange(1, ALIGNED_JOINTS)])
    building = seconds(partial(build_palette, matrices))
    aligning = seconds(partial(align_palette, build_palette(matrices), pairs))
    report(f"align_palette, {ALIGNED_JOINTS} joints", f"{1e3 * aligning:.2f} ms; build_palette {1e3 * building:.2f} ms")


def measure_memory() -> tuple[float, float]:
    """Return the peak megabytes of skinning the small and the large model, above those of starting up."""
    start_up, small, large = (peak_megabytes([sys.executable, __file__, str(n)]) for n in (TINY, SMALL, LARGE))
    return small - start_up, large - start_up


def report_memory(small: float, large: float) -> None:
    figure = f"{small:.0f} MB and {large:.0f} MB above start-up"
    report(f"peak of skin() at {SMALL:,} and {LARGE:,}", figure, "linear", large <= LINEAR_GROWTH * small)


def save_rig_with_clips(clip_count: int, folder: Path) -> Path:
    """Write a rig in which every clip has its own keys for the translation, rotation and scale of every joint."""
    sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
    from support.rigs import Rig

    joint_count, key_count = 60, 10
    rng = np.random.default_rng(0)
    rig = Rig(points=[(0, 0, 0)] * joint_count, joints=[{}] * joint_count, indices=np.arange(joint_count)[:, None])
    times = rig.add(np.linspace(0, 1, key_count))
    rig.json["animations"] = []
    for _ in range(clip_count):
        keys = {
            "translation": rng.normal(size=(key_count, 3)),
            "rotation": rng.normal(size=(key_count, 4)),
            "scale": np.ones((key_count, 3)),
        }
        samplers, channels = [], []
        for node in range(1, joint_count + 1):
            for path, values in keys.items():
                channels.append({"sampler": len(samplers), "target": {"node": node, "path": path}})
                samplers.append({"input": times, "output": rig.add(values)})
        rig.json["animations"].append({"samplers": samplers, "channels": channels})
    return rig.save(folder / f"{clip_count}.glb")


def time_command_with_clips(clip_count: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = save_rig_with_clips(clip_count, Path(folder))
        return seconds(partial(peak_megabytes, [sys.executable, "-m", "quatshade", "skin", str(path)]))


def report_many_clips() -> None:
    one, many = time_command_with_clips(1), time_command_with_clips(MANY_CLIPS)
    figure = f"{many:.2f} s, {many / one:.2f}x that with one"
    fast_enough = many <= MAX_CLIPS_SLOWDOWN * one
    report(f"one pose of a model with {MANY_CLIPS} clips", figure, f"{MAX_CLIPS_SLOWDOWN}x", fast_enough)


def main() -> None:
    # A child process can inherit its parent's peak memory, so this comes before the parent has grown.
    small_megabytes, large_megabytes = measure_memory()
    device = devices.choose()
    for name, form in FORMS.items():
        if form.stage == "vertex" or device.has_compute:
            report_speed(device, name, form)
    report_alignment()
    report_memory(small_megabytes, large_megabytes)
    report_many_clips()
    print(f"Device: {device.info}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        result = skin(limb_with_vertices(int(sys.argv[1])), influences=4)
        sys.exit(0 if result.passed else 1)
    main()
