"""Loads a shader file, and offers its functions by name."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from quatshade import gpu, shaders
from quatshade.catalog.model import Array
from quatshade.errors import InputError, listed, require_choice, require_seconds, unknown
from quatshade.gpu import browser
from quatshade.shaders import ReadOptions, ShaderFile, State
from quatshade.shaders.loading.functions import Kernels, ShaderFunction
from quatshade.shaders.loading.overloads import Overload
from quatshade.shaders.shader_file import distinct_functions

File = str | os.PathLike[str]

_LONGEST_SETTINGS = 300


class UnknownFunction(InputError, AttributeError, KeyError):
    """A shader has no function of this name. It suits both `shader.name` and `shader["name"]`."""

    def __str__(self) -> str:
        return str(self.args[0])


class Shader:
    """A loaded shader file. Its functions are attributes, and items too: `shader.rotate` or `shader["rotate"]`.

    It runs them in a child process, which ends on `close()`, at the end of a `with` block, or when neither the shader
    nor any of its functions is referred to any more.
    """

    def __init__(self, file: ShaderFile, kernels: Kernels, loaded_by: str, others: Sequence[ShaderFile] = ()) -> None:
        """`others` are the rest of a host file's shaders."""
        self._path, self._kernels = file.path, kernels
        by_name: dict[str, list[Overload]] = {}
        for function in distinct_functions([file, *others]):
            by_name.setdefault(function.name, []).append(Overload(function))
        self._functions = {name: ShaderFunction(overloads, kernels, loaded_by) for name, overloads in by_name.items()}
        if "dispatch" in self._functions:  # the file's own keeps its name, and the method is then Shader.dispatch
            vars(self)["dispatch"] = self._functions["dispatch"]

    @property
    def functions(self) -> dict[str, list[str]]:
        """Return the signatures of each function, by its name. An overloaded function has several."""
        return {name: function.signatures for name, function in self._functions.items()}

    @property
    def device(self) -> gpu.DeviceInfo:
        return self._kernels.runner.info

    def dispatch(self, name: str, threads: int | Sequence[int]) -> dict[str, Any]:
        """Run a compute entry point, and return the buffers that it may write. They start as `set` gave them.

        `threads` is a number, or up to three for as many axes. Whole groups run, so it is rounded up as in an engine.
        """
        return self._kernels.dispatch(self[name].overloads[0].function, threads)

    def close(self) -> None:
        """Stop the child process, or end the browser's run."""
        self._kernels.close()

    def __getitem__(self, key: str) -> ShaderFunction:
        """Return a function by its name, or one overload by its parameter types, as in "rotate(vec4, vec3)"."""
        name, bracket, _ = str(key).partition("(")
        if name.strip() not in self._functions:
            if not self._functions:
                raise UnknownFunction(f"{self._path} defines no function")
            raise UnknownFunction(str(unknown("function", name, self._functions)))
        function = self._functions[name.strip()]
        return _one_overload(function, "".join(key.split())) if bracket else function

    def __getattr__(self, name: str) -> ShaderFunction:
        if name.startswith("__") or name == "_functions":  # as asked for by copy and pickle
            raise AttributeError(name)
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._functions)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._functions]

    def __repr__(self) -> str:
        signatures = [f"\n    {signature}" for each in self.functions.values() for signature in each]
        return f"<shader {self._path}{''.join(signatures)}>"

    def __enter__(self) -> "Shader":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _one_overload(function: ShaderFunction, key: str) -> ShaderFunction:
    by_key = {}
    for overload in function.overloads:
        with suppress(InputError):  # one that cannot be called
            by_key[overload.key] = overload
    if key not in by_key:
        raise UnknownFunction(str(unknown("overload", key, by_key)))
    return ShaderFunction([by_key[key]], function.kernels, function.loaded_by)


def _read(path: Path, options: ReadOptions, settings: Mapping[str, Array]) -> dict[ShaderFile, State]:
    """Read the file's shaders and the values for their state. What nothing declares may stand where a constant must."""
    files = shaders.read_shader_files(path, options)
    if len({file.language.compiled_as for file in files}) > 1:
        names = " or ".join(dict.fromkeys(repr(file.language.name) for file in files))
        raise InputError(f"{path} holds shaders in several languages; choose with language={names}")
    undeclared = {name: settings[name] for file in files for name in file.declarations.undeclared(settings)}
    if len(files) > 1:  # a part of a shader may read what only the whole declares
        undeclared = {name: value for name, value in undeclared.items() if not any(_declares(f, name) for f in files)}
    if undeclared:
        files = shaders.read_shader_files(path, replace(options, uniform_values=undeclared))
    declared = {name: value for name, value in settings.items() if name not in undeclared}
    misfits = {name for name in declared if not any(_declares(file, name) for file in files)}  # State refuses these
    states = {}
    for file in files:
        own = {name: value for name, value in declared.items() if name in misfits or _declares(file, name)}
        states[file] = State(shaders.state_variables(file), own, gaps_are_errors=True)
    return states


def _declares(file: ShaderFile, setting: str) -> bool:
    return setting.partition(".")[0] in shaders.state_variables(file)


def _load_call(file: File, options: Mapping[str, Any], settings: Mapping[str, Array]) -> str:
    """Write the call of `load` that a report tells the user to repeat. Long settings get a placeholder."""
    given = [f"{name}={value!r}" for name, value in options.items() if value]
    if settings:
        text = repr({name: value.tolist() for name, value in settings.items()})
        given.append(f"set={text if len(text) <= _LONGEST_SETTINGS else 'your_settings'}")
    return f"quatshade.load({', '.join([repr(os.fspath(file)), *given])})"


def load(
    file: File,
    *,
    language: str | None = None,
    include: File | Iterable[File] | None = None,
    define: str | Iterable[str] | None = None,
    set: shaders.UniformSettings = None,
    worst_case: bool | str = False,
    timeout: float = shaders.DEFAULT_TIMEOUT,
    backend: str = "auto",
    device: gpu.Choice = None,
    listen: str | None = None,
    wait: float = browser.DEFAULT_WAIT,
) -> Shader:
    """Load a shader file in any language that `check` reads, so that its functions can be called on arrays.

        shader = quatshade.load("anim.hlsl", set={"gain": 2.0, "bones": palette})
        halfway = shader.quat_pow(q, 0.5)

    `set` fills uniforms, buffers and textures, by name. The options are those of `check`. Each function is
    compiled when it is first called, which raises CompileError with the file and line if it does not compile. A hang
    or a driver crash raises DeviceError, and the next call works.
    """
    require_choice("language", language or "glsl", shaders.LANGUAGES)
    browser.require_fit(backend, device, listen, wait)
    require_seconds(timeout)
    settings = shaders.parse_uniform_settings(set)
    options = ReadOptions(language, shaders.existing_folders(include), listed(define))
    states = _read(Path(file), options, settings)
    files = list(states)
    if backend == "browser":
        shaders.require_browser_can_run(files)
    with ExitStack() as cleanup:
        runners = cleanup.enter_context(shaders.open_runners(backend, float(timeout), device, listen, wait))
        kernels = Kernels(runners.for_shader(files[0]), cleanup.pop_all(), states, worst_case)
    repeated = {
        "language": language,
        "include": [os.fspath(folder) for folder in options.include_folders],
        "define": options.defines,
        "backend": None if backend == "auto" else backend,
        "device": device,
        "worst_case": worst_case,
    }
    return Shader(files[0], kernels, _load_call(file, repeated, settings), files[1:])
