"""Reads folders of the user's own templates, as further functions beside the catalog's.

Nothing here runs Python from a folder. A function's reference is loaded only to validate it, by `validation.own`.
"""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from quatshade import catalog
from quatshade.catalog import model
from quatshade.catalog.model import Bound, Function, Kind
from quatshade.codegen import advice, library, templates
from quatshade.codegen.parser import parse
from quatshade.codegen.templates import RenderedTemplate, UserTemplate
from quatshade.codegen.typecheck import is_reserved
from quatshade.errors import InputError
from quatshade.languages.printing.syntax import TYPES, TemplateVariable
from quatshade.support import files

SUFFIX = ".glsl.j2"

_KINDS = {kind.type: kind for kind in (model.FLOAT, model.VEC3, model.QUAT, model.DUAL, model.MAT3, model.MAT4)}
_KINDS |= {"vec2": Kind("numbers", "vec2", (2,)), "vec4": Kind("numbers", "vec4", (4,))}
_KINDS |= {"int": model.INT, "uint": model.WORD}
_OTHER_GENERATED_NAMES = ("DualQuat", "quat_mat3", "quat_mat4", "quat_fxc_pragma", "skin")

Texts = tuple[tuple[Path, str], ...]
"""The file and the text of each template."""


def read(folders: Sequence[str]) -> Texts:
    found = []
    for folder in {os.path.realpath(folder): folder for folder in folders}.values():
        if not folder.isprintable():
            raise InputError(f"the library's folder {folder!r} has a control character in its name; rename it")
        if not os.path.isdir(folder):
            problem = "is a file; give its folder" if os.path.exists(folder) else "does not exist; check the path"
            raise InputError(f"the library {folder} {problem}")
        paths = sorted(path for path in Path(folder).glob(f"*{SUFFIX}") if not path.name.startswith("."))
        if not paths:
            raise InputError(f"the library {folder} has no template; name each one NAME{SUFFIX}")
        found += [(path, files.read_text(path)) for path in paths]
    return tuple(found)


def _require_free_name(name: str, file: Path, taken: Mapping[str, Function]) -> None:
    """Names that differ only in case clash too, since they would share an include guard."""
    if not re.fullmatch(r"[A-Za-z]\w{0,127}", name, re.ASCII) or is_reserved(name) or name in TYPES:
        raise InputError(f"{file}: {name!r} cannot name a function in every target; rename the file and its function")
    ours = {short.upper(): full for full in catalog.RESERVED_NAMES for short in (full, full.removeprefix("quat_"))}
    ours |= {other.upper(): other for other in _OTHER_GENERATED_NAMES}
    if name.upper() in ours:
        raise InputError(
            f"{file}: {name} clashes with quatshade's {ours[name.upper()]}; rename the file and its function"
        )
    for other in taken.values():
        if other.user_template and other.name.upper() == name.upper():
            raise InputError(f"{file}: {name} is also defined by {other.user_template.file}; rename one of them")


def _give_way(name: str, every: dict[str, Function]) -> None:
    """Leave out a later function of ours that has this one's name or short name. Ours never call through `every`."""
    for ours in [each.name for each in every.values() if not each.user_template]:
        if ours not in catalog.RESERVED_NAMES and ours in (name.lower(), name.lower().removeprefix("quat_")):
            del every[ours]


def _kind_of(variable: TemplateVariable, source: RenderedTemplate) -> Kind:
    if variable.type not in _KINDS:
        what = f"the type '{variable.type}' for a parameter or a result"
        raise advice.refusal(source, variable.line, what, f"use {', '.join(_KINDS)}")
    return _KINDS[variable.type]


def _not_loaded(*_: Any) -> Any:
    raise AssertionError("a user's function must go through validation.own before it is validated")


def _function(name: str, template: UserTemplate) -> Function:
    """Make a catalog entry with the signature that the template's first variant has."""
    source = templates.render_users(template, templates.variants_in(template.text)[0], "full")
    definition = parse(source).function(name)
    if not definition.params:
        raise advice.refusal(
            source, definition.result.line, "a function with no parameter", "write a const where it is used"
        )
    return Function(
        name=name,
        params={param.name: _kind_of(param, source) for param in definition.params},
        result=_kind_of(definition.result, source),
        reference=_not_loaded,
        error=_not_loaded,
        bound=Bound(0, origin="", scale="max(1, |expected|)"),
        families=(),
        cases=(),
        angle=_not_loaded,
        user_template=template,
    )


def users_callees(function: Function) -> list[Function]:
    """List the user's functions that any variant of this one calls, at either precision."""
    found: dict[str, Function] = {}
    for variant in templates.variants(function):
        for precision in model.PRECISIONS:
            found |= {each.name: each for each in library.callees(function, variant, precision) if each.user_template}
    return list(found.values())


def _require_no_recursion(function: Function, callers: Sequence[str], cleared: set[str]) -> None:
    if function.name in callers:
        circle = " calls ".join([*callers[callers.index(function.name) :], function.name])
        raise InputError(f"{function.user_template.file}: {circle}, and shaders have no recursion; write a loop")
    if function.name not in cleared:
        for callee in users_callees(function):
            _require_no_recursion(callee, [*callers, function.name], cleared)
        cleared.add(function.name)


@cache
def functions(texts: Texts, *catalog_settings: Any) -> dict[str, Function]:
    """Return the catalog for these settings, followed by the functions of the templates."""
    every = dict(catalog.functions(*catalog_settings))
    own = []
    for file, text in texts:
        name = file.name.removesuffix(SUFFIX)
        _require_free_name(name, file, every)
        _give_way(name, every)
        every[name] = _function(name, UserTemplate(file, text, callable=every))
        own.append(every[name])
    cleared: set[str] = set()
    for function in own:
        _require_no_recursion(function, [], cleared)
    return every
