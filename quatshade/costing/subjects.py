"""Describes a variant or a skinning shader as the call that a vendor's compiler is to count."""

from quatshade.codegen import skin
from quatshade.codegen.library import Recipe
from quatshade.codegen.options import Options
from quatshade.costing.compiler import compiler_for
from quatshade.gpu.harness import Call
from quatshade.validation import snippet_calls


def countable(recipe: Recipe, options: Options, gpu: str = "rdna2") -> Call:
    """Return one variant as a call in the language that this GPU's compiler is given.

    That is the compiler's own dialect whatever the target, except that HLSL at full precision is counted as it is.
    """
    compiler = compiler_for(gpu)
    if options.precision == "half":
        dialect = compiler.HALF_DIALECT
    elif options.target == "hlsl":
        dialect = "hlsl"
    else:
        dialect = compiler.DIALECT
    if (vectors := options.vectors_for(recipe.function)) > 1:
        return snippet_calls.call_for_several_vectors(recipe, options, dialect, vectors)
    return snippet_calls.call_of(recipe, options, dialect)


def countable_skin(form: skin.Form, gpu: str) -> Call:
    """Return a skinning shader's skin() as a call in the language that this GPU's compiler is given."""
    return snippet_calls.skin_call(form, compiler_for(gpu).DIALECT)
