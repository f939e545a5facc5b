"""Words each reason why a function was not checked, and what would help. Each function writes both in a finding."""

from collections.abc import Sequence
from itertools import pairwise

from quatshade.checking.findings import Finding
from quatshade.errors import QuatshadeError
from quatshade.languages.tokens import tokenize
from quatshade.shaders import ShaderFile, UserFunction

_MAX_MACROS = 4
"""The file is read again for each macro of a condition, up to this many."""
_UNLIKE_ANY_OPERATION = "it behaves like no operation with this signature"
_MOVE_TO_PLAIN_FUNCTION = (
    "put its quaternion arithmetic in a plain function with a signature that 'quatshade list' shows"
)


def unlike_any_signature(finding: Finding, operation: str | None = None) -> None:
    finding.message = (
        f"its signature is not that of {operation}" if operation else "its signature is that of no operation"
    )
    finding.remedy = _MOVE_TO_PLAIN_FUNCTION


def unlike_any_operation(finding: Finding) -> None:
    finding.message = _UNLIKE_ANY_OPERATION
    finding.remedy = "if it is meant as one, name that with --function and --as"


def nearly_an_operation(finding: Finding, operation: str, difference: str) -> None:
    observed(finding, f"it behaves like {operation} but for {difference}, which may be meant")
    finding.remedy = f"give --function {finding.name} --as {operation}"


def observed(finding: Finding, behaviour: str) -> None:
    """Name a function whose results show that it concerns quaternions, although they give it no verdict."""
    finding.message, finding.remedy = behaviour, ""
    finding.relevant = finding.has_own_reason = True


def screened_out(finding: Finding) -> None:
    finding.message = _UNLIKE_ANY_OPERATION


def unrelated_include(finding: Finding) -> None:
    finding.message = "not run: it is in an included file, and does not look as if it concerns quaternions"


def left_out_by(finding: Finding, condition: str, shader: ShaderFile) -> None:
    finding.message = f"not run: {condition} leaves it out"
    macros = [
        token.text
        for token in tokenize(condition)[2:]
        if token.is_name and token.text.isascii() and token.text != "defined"
    ]
    fixed = [macro for macro in dict.fromkeys(macros[:_MAX_MACROS]) if not shader.can_set(macro)]
    if fixed:
        finding.remedy = f"change the file's own definition of {' and '.join(fixed)}"
    else:
        finding.remedy = "choose that branch with -D" if macros else "change that line"


def unreadable(finding: Finding, function: UserFunction, obstacle: str) -> None:
    finding.message = f"not read as plain {function.shader.language.title}: {obstacle}"
    finding.remedy = _MOVE_TO_PLAIN_FUNCTION


def failed_to_run(finding: Finding, error: QuatshadeError) -> None:
    finding.message, finding.remedy = f"not run: {error}", ""


def lacks_definitions(finding: Finding, function: UserFunction, undefined: Sequence[str]) -> None:
    finding.missing = list(undefined)
    finding.message = f"not run: nothing here defines {', '.join(undefined)}"
    functions = _called_functions(function, undefined)
    remedies = []
    if function.shader.absent_includes:
        remedies.append("give the folder of its includes with -I")
    elif functions:
        aliases = " ".join(f"-D {name}=FUNCTION" for name in functions if name.isupper())
        alternative = f" (or name another function with {aliases})" if aliases else ""
        remedies.append(f"include the file that defines {', '.join(functions)}{alternative}")
    if flags := " ".join(f"-D {name}=..." for name in undefined if name not in functions):
        remedies.append(flags if remedies and not functions else f"give {flags}")
    finding.remedy = (", and " if functions else ", or ").join(remedies)
    finding.missing_functions = functions


def _called_functions(function: UserFunction, undefined: Sequence[str]) -> list[str]:
    """Return those of the undefined names that are called, and are not types. -D cannot give them a body."""
    excerpt = function.excerpt
    called = {name for name, after in pairwise(excerpt.text.split()) if after == "("}
    return [name for name in undefined if name in called and name not in excerpt.undefined_types]


def lacks_definitions_or_state(finding: Finding, function: UserFunction) -> None:
    """Name everything that the function lacks at once, so that one more try is enough."""
    undefined = function.excerpt.undefined_names
    if undefined:
        lacks_definitions(finding, function, undefined)
    if not function.excerpt.state_names:
        return
    is_settable = function.needed_state()
    message = f"it needs engine state ({', '.join(is_settable)})"
    if all(is_settable.values()):
        remedy = "give " + " ".join(f"--set {path}=..." for path in is_settable)
    else:
        remedy = _MOVE_TO_PLAIN_FUNCTION
    if undefined:
        finding.message += f", and {message}"
        finding.remedy += f"; {remedy}"
    else:
        finding.message = f"not run: {message}"
        finding.remedy = remedy
