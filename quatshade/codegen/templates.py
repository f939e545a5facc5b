"""Renders shader templates, and remembers which line of the template gave each line of the result."""

import hashlib
import json
import re
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import jinja2

from quatshade import catalog
from quatshade.catalog.entries.euler import Axes
from quatshade.catalog.model import PRECISIONS, Function
from quatshade.codegen import sandbox
from quatshade.codegen.preprocess import preprocessed
from quatshade.errors import TemplateError, one_line
from quatshade.support.resources import TEMPLATES, environment

_MARK = re.compile("\x01(\\d+)\x02")
"""A line's number, which is put before it ahead of rendering and taken off afterwards."""
_OPENS_BEFORE_CODE = re.compile(r"\s*\{% (for|if) [^%]* %\}(?= *[\w(])")
_VARIANT_TEST = re.compile(r"""\bvariant\s*==\s*["'](\w+)["']""", re.ASCII)
_TERMS_PER_LINE = 3
_POLYNOMIALS = "polynomials.json"

_DECLARE_TINY = """\
// Keeps zero from giving NaN.
// WebGL: do not make it smaller, since Firefox reads anything below 1e-37 as 0.
const highp float tiny = 1.2e-37;"""
"""Starting a sum of squares with `tiny` costs nothing, since it joins the first multiply-add."""
_ROOT_OF_ZERO = "2.8e18"
"""A little below inversesqrt(tiny), and far above that of any valid squared length."""
_RECIPROCAL_OF_ZERO = "8.0e36"
"""A little below 1 / tiny."""


@dataclass(frozen=True)
class RenderedTemplate:
    path: str
    """The template's file, as messages name it."""
    text: str
    lines: tuple[int, ...]
    """For each line of `text`, its line in the template."""


@dataclass(frozen=True, eq=False)
class UserTemplate:
    """The template of a function in a user's library."""

    file: Path
    text: str
    callable: Mapping[str, Function]
    """Every function that it may call, by name: ours, and those of all the libraries in use."""


def path_of(name: str) -> str:
    return f"functions/{name}.glsl.j2"


@cache
def read(template: str) -> str:
    return (TEMPLATES / template).read_text(encoding="utf-8")


def _text_of(function: Function | str) -> str:
    """Return a function's template. One of ours may be given by its name."""
    if isinstance(function, str):
        return read(path_of(function))
    return function.user_template.text if function.user_template else read(path_of(function.name))


@cache
def variants_in(text: str) -> list[str]:
    """List the names that a template compares `variant` with. One with a sole formula has `textbook`."""
    return list(dict.fromkeys(_VARIANT_TEST.findall(text))) or ["textbook"]


def variants(function: Function | str) -> list[str]:
    return variants_in(_text_of(function))


def well_known(function: Function | str) -> list[str]:
    """List the variants that are forms in common use, which the template names in a line {# well known: ... #}.

    The default variant may not need more instructions than one of these. A sole formula of ours counts as one.
    """
    text = _text_of(function)
    is_ours = isinstance(function, str) or not function.user_template
    if is_ours and not _VARIANT_TEST.search(text):
        return variants_in(text)
    return " ".join(re.findall(r"\{# well known: ([\w ]+) #\}", text)).split()


def fingerprint(texts: Iterable[str]) -> str:
    """Return a hash of the code alone, since comments and white space change no measurement."""
    code = "".join(re.sub(r"//.*|\s+", "", text) for text in texts)
    return hashlib.sha256(code.encode()).hexdigest()[:16]


def fingerprinted_text(function: Function, variant: str, precision: str) -> str:
    """Return a variant's code with the names that its variables were released under.

    Users' stored counts have a fingerprint of the functions of ours that they call, which a new name must not change.
    So a template of ours lists such names in a line {# renamed: OLD=NEW ... #}.
    """
    text = render_function(function, variant, precision).text
    if not function.user_template:
        for pair in " ".join(re.findall(r"\{# renamed: ([\w= ]+) #\}", _text_of(function))).split():
            old, new = pair.split("=")
            text = re.sub(rf"\b{new}\b", old, text)
    return text


def digest(name: str) -> str:
    """Return a fingerprint of a function's code in every form, variant and precision."""
    forms = [function for function in catalog.every_form() if function.name == name]
    return fingerprint(fingerprinted_text(*each) for each in product(forms, variants(name), PRECISIONS))


def literal(value: float) -> str:
    """Write a float literal with the digits that float32 can use."""
    mantissa, _, exponent = f"{value:.9g}".partition("e")
    if "." not in mantissa:
        mantissa += ".0"
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def _threshold(value: float) -> str:
    """Write a float literal with two digits, for a limit whose exact value does not matter."""
    return literal(float(f"{value:.2g}"))


def _polynomial(precision: str, name: str, x: str, scale: float = 1.0) -> str:
    """Write one of the fitted polynomials, times `scale`, in Horner's form."""
    digits = 9 if precision == "full" else 4
    coefficients = json.loads(read(_POLYNOMIALS))[name][precision]["coefficients"]
    text, *middle, last = (literal(float(f"{coefficient * scale:.{digits}g}")) for coefficient in coefficients)
    for count, coefficient in enumerate(middle, 1):
        space = "\n" if count % _TERMS_PER_LINE == 0 else " "
        text += f"{space}+ {x} * ({coefficient}"
    sign = "-" if last.startswith("-") else "+"
    return f"{text} {sign} {x} * {last.removeprefix('-')}" + ")" * len(middle)


def _with_line_marks(text: str) -> str:
    """Put its number before each line, or before the code after a tag that starts it. Tags alone get none."""
    lines, open_tags = [], 0
    for number, line in enumerate(re.findall(r".*\n|.+", text), 1):  # splitlines would also split inside comments
        is_jinja = open_tags > 0 or line.lstrip().startswith(("{%", "{#"))
        mark = f"\x01{number}\x02"
        if not is_jinja:
            line = mark + line
        elif opening := _OPENS_BEFORE_CODE.match(line):
            line = opening[0] + mark + line[opening.end() :]
        lines.append(line)
        open_tags = max(open_tags + len(re.findall(r"\{[%{]", line)) - len(re.findall(r"[%}]\}", line)), 0)
    return "".join(lines)


@cache
def _compiled(text: str) -> jinja2.Template:
    return environment().from_string(text)


def _render_ours(text: str, values: Mapping[str, Any]) -> str:
    return _compiled(text).render(**values)


def _line_of(error: Exception) -> int:
    """Jinja puts a template's lines into the traceback, under the file name <template>."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == "<template>" and frame.lineno]
    return lines[-1] if lines else getattr(error, "lineno", 1)


def _render(
    path: str, text: str, engine: Callable[[str, Mapping[str, Any]], str], values: Mapping[str, Any]
) -> RenderedTemplate:
    try:
        marked = engine(_with_line_marks(text), values)
    except Exception as error:  # a template's own expressions can raise anything
        problem = getattr(error, "message", None) or one_line(error)
        if isinstance(error, jinja2.UndefinedError):
            problem += f"; a template gets {', '.join(values)}"
        raise TemplateError(f"{path}:{_line_of(error)}: {problem}") from None
    numbers = [1]
    for line in marked.split("\n"):
        mark = _MARK.search(line)
        numbers.append(int(mark[1]) if mark else numbers[-1])
    return RenderedTemplate(path, _MARK.sub("", marked), tuple(numbers[1:]))


def render(template: str, /, **values: Any) -> RenderedTemplate:
    """Render one of our own templates."""
    return _render(f"templates/{template}", read(template), _render_ours, values)


def _values(variant: str, precision: str) -> dict[str, Any]:
    """Return what the template of every function gets. docs/library.md describes each."""
    return {
        "variant": variant,
        "half": precision == "half",
        "eps": PRECISIONS[precision].eps,
        "declare_tiny": _DECLARE_TINY,
        "root_of_zero": _ROOT_OF_ZERO,
        "reciprocal_of_zero": _RECIPROCAL_OF_ZERO,
        "literal": literal,
        "threshold": _threshold,
        "polynomial": partial(_polynomial, precision),
    }


def render_users(template: UserTemplate, variant: str, precision: str) -> RenderedTemplate:
    """Render a user's template, in Jinja's sandbox, and then apply its preprocessor directives."""
    source = _render(str(template.file), template.text, sandbox.render, _values(variant, precision))
    return replace(source, text=preprocessed(source.path, source.text, source.lines))


@cache
def render_function(function: Function, variant: str, precision: str) -> RenderedTemplate:
    if function.user_template:
        return render_users(function.user_template, variant, precision)
    settings = {"forward": "+z", "euler_layout": "letters", **function.settings}
    if "euler_order" in settings:
        settings["axes"] = Axes.of(settings["euler_order"])
    return render(path_of(function.name), **_values(variant, precision), **settings)
