"""Turns templates and measurements into snippets. Nothing here needs a device or a compiler.

Start at `generate`. It reads its `options`, chooses each variant from the `table`, and has `snippet` assemble the text.
`library` gives a variant as a tree: `templates` renders it, `parser` reads it, and `lowering` checks it, by the rules
in `typecheck`. A user's template also goes through the `sandbox` and `preprocess`, and may need the `rewrites`.
"""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from quatshade.catalog import DEFAULT_BEZIER_DEGREE
from quatshade.codegen import library, snippet, table, templates, user_counts
from quatshade.codegen.library import Recipe
from quatshade.codegen.options import Folders, Options, Variants
from quatshade.errors import checks_keywords

Names = str | Iterable[str] | None

_USERS_CALL = 4
"""How far up the stack a warning points: past the public function, and past `checks_keywords`."""


class BaselineWarning(UserWarning):
    """A variant that misses its function's error bound, always or under some condition, was asked for by name."""


class MissingCountsWarning(UserWarning):
    """A function of the user's has several variants, and no current counts to choose among them by."""


def warn_of_baselines(options: Options) -> None:
    """Warn of each variant that was asked for by name, and that would never be chosen."""
    for name, variant in options.variant.items():
        function = options.function(name)
        if variant in function.baselines:
            problem = "is a baseline that misses the error bound"
        elif missed := table.misses(table.choose(function, options), options):
            problem = f"fails with {' and with '.join(missed)}"
        else:
            continue
        warnings.warn(
            f"{name}={variant} {problem}; omit it to get one that holds", BaselineWarning, stacklevel=_USERS_CALL
        )


def _warn_of_missing_counts(recipes: Iterable[Recipe], options: Options) -> None:
    """Warn of each of the user's functions whose variant had to be taken without comparing them all."""
    used = {step.function.name: step for recipe in recipes for step in recipe.walk() if step.function.user_template}
    for name, recipe in used.items():
        rivals = table.every_variant(recipe.function, options)
        uncounted = [rival for rival in rivals if table.lookup(rival, options) is None]
        if uncounted and len(rivals) > 1 and name not in options.variant:
            reason = user_counts.why_absent(uncounted[0], options.precision)
            shaping = replace(options, target="glsl", engine=None, prefix="", enable_f16=True)
            command = " ".join(["quatshade cost", name, *shaping.arguments(), "--measure"])
            message = f"{name}={recipe.variant} was not compared with its rivals, since {reason}; run: {command}"
            warnings.warn(message, MissingCountsWarning, stacklevel=_USERS_CALL)


@checks_keywords
def generate(
    functions: Names = None,
    *more: str,
    target: str | None = None,
    order: str | None = None,
    prefix: str = "",
    precision: str = "full",
    optimize: str = "registers",
    gpu: str = "all",
    vectors: int = 1,
    variant: Variants = None,
    engine: str | None = None,
    euler_order: str | None = None,
    euler_layout: str | None = None,
    forward: str | None = None,
    bezier_degree: int = DEFAULT_BEZIER_DEGREE,
    enable_f16: bool | None = None,
    library: Folders = None,
) -> str:
    """Return the shader text of the named functions and of what they call. No names means all.

    The keywords are the command's options. `variant` is a mapping such as `{"rotate": "two_cross"}`. An `engine`
    supplies those that are left as None. Without one, they give GLSL in xyzw order, with the Euler order xyz, the
    forward axis +z, and a line that enables f16 in half-precision WGSL.
    """
    settings = Options.of_arguments(locals())
    recipes = [table.choose(settings.function(name), settings) for name in settings.select(functions, *more)]
    text = snippet.assemble(recipes, settings)
    warn_of_baselines(settings)
    if warning := snippet.order_warning(recipes, settings):
        warnings.warn(warning, stacklevel=_USERS_CALL - 1)
    _warn_of_missing_counts(recipes, settings)
    return text


def _describe(name: str, options: Options) -> dict[str, Any]:
    recipe = table.choose(options.function(name), options)
    definition = library.definition(recipe.function, recipe.variant, options.order, options.precision)
    printer = snippet.printer_for(options)
    signature = printer.signature(definition)
    comments = printer.with_comments_fitted(definition.comments, definition)
    return {
        "name": name,
        "signature": " ".join(signature.split()).replace("( ", "(").replace(" )", ")"),  # on one line
        "summary": " ".join(line.removeprefix("// ") for line in comments),
        "variants": list(templates.variants(recipe.function)),
        "default": recipe.variant,
        "baselines": list(recipe.function.baselines),
    }


@checks_keywords
def list_functions(
    *,
    target: str | None = None,
    order: str | None = None,
    prefix: str = "",
    precision: str = "full",
    optimize: str = "registers",
    gpu: str = "all",
    vectors: int = 1,
    variant: Variants = None,
    engine: str | None = None,
    euler_order: str | None = None,
    euler_layout: str | None = None,
    forward: str | None = None,
    bezier_degree: int = DEFAULT_BEZIER_DEGREE,
    enable_f16: bool | None = None,
    library: Folders = None,
) -> list[dict[str, Any]]:
    """List each function's name, signature, summary and variants, and the variant that these options choose."""
    settings = Options.of_arguments(locals())
    return [_describe(name, settings) for name in settings.functions]
