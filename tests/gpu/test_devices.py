"""Opens each kind of OpenGL context for real, in a process of its own."""

import sys

import pytest

from quatshade.gpu import context, devices

VALIDATE = ["-m", "quatshade", "validate", "--samples", "1000"]
XVFB = ["xvfb-run", "--auto-servernum"]
LIKE_MACOS = {
    "MESA_GL_VERSION_OVERRIDE": "4.1",
    "MESA_GLSL_VERSION_OVERRIDE": "410",
    "MESA_EXTENSION_OVERRIDE": "-GL_ARB_compute_shader",
}
# Without DISPLAY, the native backend still tries display :0, so its library is hidden too.
NO_DISPLAY = {"DISPLAY": None, "GLCONTEXT_LINUX_LIBX11": "absent.so"}
NO_EGL = {**NO_DISPLAY, "GLCONTEXT_LINUX_LIBEGL": "absent.so"}
NO_DEVICE = {**NO_EGL, "OSMESA_LIBRARY": "absent.so"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("backend", "setting"), [("native", {"before": XVFB}), ("egl", NO_DISPLAY), ("osmesa", NO_EGL)]
)
def test_backends_are_tried_in_turn(python, backend, setting):
    report = python(*VALIDATE, "--json", **setting).json
    assert (report["passed"], report["device"]["backend"]) == (True, backend)
    assert python("-m", "quatshade", "skin", "-o", "limb.png", **setting).status == 0


@pytest.mark.slow
@pytest.mark.parametrize("setting", [LIKE_MACOS, {"GALLIUM_DRIVER": "softpipe"}], ids=["4.1", "softpipe"])
def test_a_device_without_compute_shaders_uses_transform_feedback(python, setting):
    report = python(*VALIDATE, "--json", **setting).json
    assert (report["passed"], report["stage"]) == (True, "vertex")
    assert python("-m", "quatshade", "skin", **setting).status == 0
    python(*VALIDATE, "--stage", "compute", **setting).assert_refused("--stage vertex", status=3)


def test_a_device_that_ignores_mediump_is_reported(python):
    ran = python(*VALIDATE, "rotate", "--target", "glsl-es", "--precision", "half", GALLIUM_DRIVER="softpipe")
    assert ran.status == 0
    assert "Half precision was not exercised" in ran.out


@pytest.mark.slow
@pytest.mark.parametrize("command", [["validate"], ["skin"], ["check", "q.glsl"]])
def test_no_device(python, tmp_path, command):
    assert python("-m", "quatshade", "generate", "rotate", "-o", "q.glsl", **NO_DEVICE).status == 0
    ran = python("-m", "quatshade", *command, **NO_DEVICE)
    assert ran.status == 3
    assert all(word in ran.err for word in ("native:", "egl:", "osmesa:", "apt-get install libegl1"))
    assert "Traceback" not in ran.err


@pytest.mark.slow
def test_doctor(python):
    parts = python("-m", "quatshade", "doctor", "--json", before=XVFB, QUATSHADE_CACHE="absent").json["parts"]
    unavailable = ["meshopt"] if sys.version_info < (3, 11) else []
    unpacked = [f"{name} compiler" for name in ("Intel", "Adreno", "Mali", "Apple")]  # test_vendors.py covers these
    assert [part["name"] for part in parts if not part["works"] and part["name"] not in unpacked] == unavailable
    ran = python("-m", "quatshade", "doctor", PATH="", QUATSHADE_CACHE="absent", **NO_DEVICE)
    assert ran.status == 3
    assert all(f"apt-get install {name}" in ran.out for name in ("libosmesa6", "glslang-tools", "spirv-cross"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "command", "fix"),
    [
        ("wgpu", "validate --target wgsl", "wgpu"),
        ("vulkan", "cost --measure --gpu rdna2", "vulkan"),
        ("nvidia", "cost --measure --gpu nvidia", "nvidia-cuda-"),
    ],
)
def test_a_missing_extra(python, module, command, fix):
    script = f"import sys; sys.modules[{module!r}] = None; from quatshade import cli; sys.exit(cli.main())"
    python("-c", script, *command.split()).assert_refused(f'-m pip install "{fix}', status=3)


def test_a_missing_compiler(python):
    python(*VALIDATE, "--target", "hlsl", PATH="").assert_refused("apt-get install spirv-cross", status=3)
    python(*VALIDATE, "--target", "cuda", PATH="").assert_refused("apt-get install g++", status=3)


@pytest.mark.slow
@pytest.mark.parametrize(("settings", "before"), [("backend='egl'", []), ("", XVFB)], ids=["egl", "native"])
def test_the_callers_own_context_keeps_working(python, settings, before):
    script = f"""
import moderngl, quatshade
context = moderngl.create_context(standalone=True, {settings})
buffer, target = context.buffer(b"mine"), context.simple_framebuffer((1, 1))
target.use()
for options in ({{}}, {{"backend": "egl"}}, {{"backend": "osmesa"}}, {{"target": "wgsl"}}):
    assert quatshade.run("length", [0, 0, 3, 4], **options) == 5
    assert buffer.read() == b"mine"
assert quatshade.skin(output="limb.png")
context.clear(1, 0, 1)
assert target.read() == b"\\xff\\0\\xff" and context.error == "GL_NO_ERROR"
assert moderngl.get_context() is context
"""
    ran = python("-c", script, before=before)
    assert ran.status == 0, ran.err


@pytest.mark.slow
def test_each_device_that_doctor_lists_can_be_chosen(python):
    everything = python("-m", "quatshade", "doctor", "--json", QUATSHADE_CACHE="absent").json["devices"]
    for api, target in [("OpenGL", "glsl"), ("WebGPU", "wgsl")]:
        listed = [each for each in everything if each["api"] == api]
        assert listed
        for choice, each in [*((each["index"], each) for each in listed), (listed[0]["name"][:6].upper(), listed[0])]:
            device = python(*VALIDATE, "rotate", "--target", target, "--device", choice, "--json").json["device"]
            assert device == {key: each[key] for key in device}
        python(*VALIDATE, "--target", target, "--device", 9).assert_refused("'9'", f"0: {listed[0]['name']}")


@pytest.mark.slow
@pytest.mark.parametrize("command", ["skin", "check q.glsl", "cost rotate --time"])
def test_a_device_that_is_not_there(python, command):
    python("-m", "quatshade", "generate", "rotate", "-o", "q.glsl")
    python("-m", "quatshade", *command.split(), "--device", "voodoo").assert_refused("voodoo", "via egl")


def test_a_bad_egl_index_in_the_environment_is_an_error(python):
    python(*VALIDATE, DISPLAY=None, GLCONTEXT_DEVICE_INDEX="7").assert_refused("'7'", "via egl")


def test_hardware_is_preferred_whichever_backend_has_it(monkeypatch):
    machine = {("native", 0): "llvmpipe", ("egl", 0): "llvmpipe", ("egl", 1): "Radeon 780M"}

    def try_device(backend, index=0):
        if (backend, index) not in machine:
            return "requested device index 2, but found 2 devices"
        device = object.__new__(context.Device)
        device.info = context.DeviceInfo(machine[backend, index], "", backend)
        return device

    monkeypatch.setattr(context, "try_device", try_device)
    assert devices.choose().info.name == "Radeon 780M"
    assert devices.choose("native").info.name == "llvmpipe"
