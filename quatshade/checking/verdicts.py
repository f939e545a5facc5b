"""Holds the rule that decides a function's verdict, with its thresholds. docs/check.md has it as a table.

`Rules` holds what the user asks of a function. The rule asks three questions:

1. Did the function run? If not, `blame_for_failure` and `operation_missing_its_return_type` say if that is an `error`.
2. Which operation is it meant to be? `recognising.evidence.identify` answers, by the thresholds here. The share of
   inputs that must match can differ by operation, so it is the catalog's `Recognition.min_match_fraction`.
3. How accurate is it as that operation? `grade` answers from its errors on many inputs.

Two exceptions follow the grade: `may_be_colour_or_plane_code` withdraws a `wrong`, and a breach of --expect imposes
one. Nothing here runs a shader or edits a finding.
"""

from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import pairwise

from quatshade import catalog
from quatshade.catalog.model import Array, Function
from quatshade.checking import expectation
from quatshade.checking.expectation import Statement
from quatshade.checking.recognising import names
from quatshade.checking.recognising.names import Claim
from quatshade.errors import CompileError, QuatshadeError
from quatshade.gpu.hlsl import MisreadError
from quatshade.languages import GLSL, HLSL
from quatshade.languages.tokens import texts_of
from quatshade.shaders import UserFunction

CORRECT, APPROXIMATE, WRONG, ERROR, UNRECOGNISED = "correct", "approximate", "wrong", "error", "unrecognised"
BY_SEVERITY = (CORRECT, APPROXIMATE, WRONG)
"""The verdicts that `grade` gives, from the best to the worst."""

MATCH_RADIANS = 0.03
"""A result this near the operation's matches it. That admits an approximation, but does not let nlerp pass as slerp."""
CERTAIN_FRACTION = 0.9
"""A match on this fraction of the inputs leaves no doubt, and still allows for a fault in a small region."""
MISTAKE_TOLERANCE = MATCH_RADIANS / 3
"""Relative to the answer's size. It is tighter than a match, since naming a mistake accuses the function."""
LOOSE_NAME_RADIANS = 0.3
"""With a median deviation below this, which unrelated code does not reach, a loose name is enough to accuse."""
RIVAL_MARGIN = 0.2
"""Another operation whose match fraction is within this of the best leaves an uncertain match in doubt."""
TIE_MARGIN = 0.05
"""Match fractions this close may differ by chance on so few inputs, so the full test decides between them."""
SCREENING_ROWS, SCREENING_MATCHES = 12, 2
"""A helper is tried in full only if it matches on 2 of 12 inputs, which is well under what a match needs."""


@dataclass(frozen=True)
class Rules:
    """The rules are what the user asks of a function. A run has one set, which a function's comment may change."""

    tolerance: float
    """In degrees. A function that misses its bound by no more than this is approximate, not wrong."""
    expected: Mapping[str, str]
    """The keys of --expect: the conventions that the user requires, and what they say of the inputs."""
    operation_is_given: bool
    """Whether the user named the operation, with --as or in a comment."""
    worst_case: bool
    """Whether to judge again with built-ins that are as inexact as the graphics APIs allow."""
    strict: bool
    """Whether failing on an input that has no answer counts."""
    require_all: bool = False
    """Whether a function that is not checked fails the run."""
    allow_empty: bool = False
    """Whether a run in which nothing could be checked passes."""

    def with_statement(self, statement: Statement | None) -> "Rules":
        """Return the rules for one function. Its comment overrides the keys that it names, and leaves the others."""
        if statement is None:
            return self
        expected = expectation.with_defaults({**self.expected, **statement.named})
        is_given = self.operation_is_given or statement.operation is not None
        return replace(self, expected=expected, operation_is_given=is_given)


class Blame(Enum):
    """This says what is at fault when a function does not compile or run. Only FUNCTION gives `error`."""

    FUNCTION = auto()
    MISSING_DEFINITIONS = auto()
    TRANSLATION = auto()
    UNKNOWN = auto()


def blame_for_failure(
    function: UserFunction, error: QuatshadeError, *, is_meant: bool, names_elsewhere: Set[str], as_other_language: bool
) -> Blame:
    """Decide what is at fault for a compile error, a hang or a crash.

    `is_meant` says that the function is plainly meant as an operation. `names_elsewhere` are those that any of the
    files defines. `as_other_language` says that desktop GLSL had to be compiled as GLSL ES, which is stricter.
    """
    shader = function.shader
    if isinstance(error, MisreadError):  # the code may be sound, and the message says what to install
        return Blame.UNKNOWN
    if isinstance(error, CompileError):
        if _lacks_definitions(function, names_elsewhere):
            return Blame.MISSING_DEFINITIONS
        if shader.language.cpp:
            return Blame.TRANSLATION
    if is_meant and not as_other_language and not shader.assumed_macros:
        return Blame.FUNCTION
    return Blame.UNKNOWN


def _lacks_definitions(function: UserFunction, names_elsewhere: Set[str]) -> bool:
    """Say whether the undefined names in a function are for its engine to define, and are not typos.

    A user who has given -D or --set may be part of the way through a hint, which must not lead to `error`.
    """
    shader, excerpt = function.shader, function.excerpt
    if not excerpt.undefined_names:
        return False
    if shader.absent_includes or shader.has_given_values or excerpt.undefined_types:
        return True
    return any(_may_come_from_engine(name, names_elsewhere) for name in excerpt.undefined_names)


def _may_come_from_engine(name: str, names_elsewhere: Set[str]) -> bool:
    """Say whether an engine, which joins shaders from parts and adds macros, may define this. If not, it is a typo."""
    looks_like_macro = name.upper() == name
    is_built_in_elsewhere = GLSL.is_built_in(name) or HLSL.is_built_in(name)
    return looks_like_macro or is_built_in_elsewhere or name in names_elsewhere or names.is_about_quaternions(name)


def operation_missing_its_return_type(function: UserFunction, given_operation: str | None) -> str | None:
    """If a function returns a value with no return type, name the operation as which that is an `error`.

    That is the operation that the user gave or, with none, the one that its name plainly claims.
    """
    signature = function.signature
    texts = texts_of(function.item.tokens)
    returns_value = any(word == "return" and following != ";" for word, following in pairwise(texts))
    if signature.result or not returns_value:
        return None
    if given_operation:
        return given_operation
    widths = [slot.type.width for slot in signature.slots]
    for operation in reversed(catalog.functions().values()):
        params_fit = widths == [kind.width for kind in operation.params.values()]
        if params_fit and names.claim(function.name, signature, set(texts), operation) is Claim.PLAIN:
            return operation.name
    return None


@dataclass(frozen=True)
class Grade:
    """A grade is a verdict on accuracy, with masks for the inputs that it rests on."""

    verdict: str
    counted: Array
    """The inputs that count towards the verdict."""
    failing: Array
    """The inputs on which the function is wrong, whether they count or not."""


def grade(errors: Array, degrees: Array, has_no_answer: Array, bound: float, rules: Rules) -> Grade:
    """Grade a function by its errors, which are given for each input in the bound's units and in degrees."""
    beyond_bound = errors > bound
    failing = beyond_bound & (degrees > rules.tolerance)
    counted = ~has_no_answer
    if rules.strict:
        counted = counted | failing
    if (failing & counted).any():
        return Grade(WRONG, counted, failing)
    if (beyond_bound & counted).any():
        return Grade(APPROXIMATE, counted, failing)
    return Grade(CORRECT, counted, failing)


def may_be_colour_or_plane_code(verdict: str, function: Function, looks_relevant: bool, rules: Rules) -> bool:
    """Say whether a `wrong` is withdrawn, because the function may as well be about colours or planes."""
    is_meant_for_quaternions = looks_relevant or rules.operation_is_given
    return verdict == WRONG and function.recognition.applies_to_any_vector and not is_meant_for_quaternions
