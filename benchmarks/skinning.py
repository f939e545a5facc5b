"""Vertices per second of the skinning shaders beside the NumPy reference, and how they scale.

The device's time covers building and uploading the palette, the vertex stage, and reading positions
and normals back. The mesh is uploaded once, beforehand.
"""

import sys

import numpy as np
from timing import peak_megabytes, report, seconds

from quatshade.codegen.skin import METHODS, Form
from quatshade.gpu import context
from quatshade.skinning import limb, posing, reference, skin
from quatshade.skinning.capture import DeviceMesh, Resources, Skinner
from quatshade.skinning.model import Model

COUNTS = (100_000, 1_000_000)


def model_of(count: int) -> Model:
    return limb(rings=count // 500, sides=500)


def times(device: context.Device, model: Model, method: str) -> tuple[float, float]:
    mesh, form = model.skinned.with_influences(4), Form(method)
    matrices = posing.pose(model, model.animations[0], 0.5).joint_matrices(mesh)
    with Resources(device) as owner:
        skinner = Skinner(DeviceMesh(owner, mesh), form)

        def on_device() -> np.ndarray:
            skinner.run(matrices)
            return skinner.read()

        def in_numpy() -> np.ndarray:
            return reference.skin(mesh.vertices, mesh.joints, mesh.weights, matrices, form)

        np.testing.assert_allclose(on_device(), in_numpy(), atol=1e-5)
        return seconds(on_device), seconds(in_numpy, 3)


def main() -> None:
    base, *peaks = (peak_megabytes([sys.executable, __file__, str(count)]) for count in (1000, *COUNTS))
    device = context.device()
    for method in METHODS:
        measured = [device.call(times, device, model_of(count), method) for count in COUNTS]
        for count, (ours, numpy) in zip(COUNTS, measured, strict=True):
            figure = f"{count / ours / 1e6:.1f} M/s; NumPy {count / numpy / 1e6:.1f} M/s; {numpy / ours:.1f}x"
            judged = count == COUNTS[-1]
            report(
                f"{method}, {count:,} vertices, 4 influences", figure, "3x" * judged, not judged or numpy >= 3 * ours
            )
        growth = measured[1][0] / measured[0][0]
        report(f"{method}, time for 10x the vertices", f"{growth:.1f}x", "linear", growth <= 15)
    small, large = (peak - base for peak in peaks)
    figure = f"{small:.0f} MB and {large:.0f} MB above start-up"
    report("peak of skin() at 100,000 and 1,000,000", figure, "linear", large <= 15 * small)
    print(f"Device: {device.info}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        sys.exit(not skin(model_of(int(sys.argv[1])), influences=4))
    main()
