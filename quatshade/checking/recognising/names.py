"""Reads what a function's names say: whether it concerns quaternions, and whether it claims an operation.

A name never identifies a function. It only decides whether one that matches nothing is `wrong` or `unrecognised`.

A catalog entry's `name_pattern` is matched against the words of a name, run together in lower case and without
filler: `rotate_vector` gives "rotate". A leading Q in a pattern asks for some other sign of a quaternion, in the name
or in the parameters, so "Qmul" matches `quat_mul(a, b)` and `mul(q1, q2)`, but not `mul(a, b)`.
"""

import re
from collections import defaultdict
from collections.abc import Sequence, Set
from enum import IntEnum
from functools import lru_cache
from itertools import pairwise

from quatshade.catalog.model import DUAL, Function
from quatshade.checking.recognising.readings import ANGLE_KINDS
from quatshade.gpu.harness import ShaderType
from quatshade.shaders import Signature


class Claim(IntEnum):
    """A claim says how surely a function's name presents it as an operation."""

    NONE = 0
    LOOSE = 1
    """The name has the operation's, and also words of unknown meaning, as in `quat_mul_legacy`."""
    PLAIN = 2
    """The name is the operation's, perhaps with harmless words, as in `fast_quat_mul`."""


def _word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_QUATERNION_WORDS = _word_set("q quat quats quaternion quaternions dq")
_DUAL_WORDS = _word_set("dq dual dualquat")
_FILLER_WORDS = _QUATERNION_WORDS | _word_set("by with v vec vector get make create calc compute f")
_MODIFYING_WORDS = _word_set(
    """sq sqr squared inv inverse conj conjugate neg add sub and div half scale scaled cos sin delta diff derivative
    grad x y z component wise uv hue color colour light pivot around about elementwise componentwise"""
)
"""Beside an operation's name, these make it a different operation."""
_HARMLESS_WORDS = _word_set(
    """my fast safe unit direction directions dir vectors point position pos rotation from to of util utils math
    operator build convert short shortest splat gaussian"""
)
"""Beside an operation's name, these leave it the same operation."""

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_GLUED_PREFIX = re.compile(r"(quaternion|quat(?!e?r[na])|q(?!u))(.+)")
"""A word such as qmul or quatmul, which is really two."""
_QUATERNION_TERM = re.compile(r"quat(s|ernions?|erions?)?|dq\w?|[sn]lerp|squad|rotor|versor|qtangent")
_AFTER_DUAL = re.compile("q|part|mul|rot|conj|inv|norm|trans|blend|skin|to")
"""The word "dual" means a dual quaternion only before one of these. A dual filter is a blur."""
_THREE_D = re.compile("3(?:D|d(?![a-z]))")
_VERB_AFTER_Q = re.compile("mul|rot|conj|inv|[sn]?lerp|norm|trans")
_ROTATION_PARAMETER = re.compile(r"_?(q[a-z]?|rot|rotation|orient|orientation|attitude)_?\d?", re.IGNORECASE)
_NON_QUATERNION_TYPE = re.compile(
    r"(float|half|real|fixed|[fiu]32|f16|double|u?int|bool|[biu]?vec)[23]?[fhiu]?|.*(mat|\dx\d).*"
)
_DUAL_QUATERNION_MATRIX = re.compile(r"(mat|float|half)2x4f?")
_ROTATION_IDIOM = re.compile(r"cross \( (\w+(?: \[ \w+ \]| \. \w+)?) \. (?:xyz \S.*\b\1 \. w|yzw \S.*\b\1 \. x)\b")
"""The usual way to rotate a vector: `cross(q.xyz, ...` and later `q.w`, or the same for wxyz."""
_COMPONENT_PRODUCT = re.compile(r"(?<!\S)(\w+ \. |\w*)([xyzw]) \* (?=\1([xyzw])\b)")
"""A product such as `q.x * q.w`, `qx * qw` or `x * w`."""
_MIN_PAIRS = 5
_IDIOM_SEARCH_TOKENS = 2000
"""How much of a body is searched for the idiom, since the search is slow on long ones."""


@lru_cache(maxsize=4096)
def _words(name: str) -> tuple[str, ...]:
    """Split a name into lower-case words, without numbers: `quat2Mat3` gives quat, to and mat."""
    found = [word.lower() for word in _WORD.findall(_THREE_D.sub("_", name))]
    words: list[str] = []
    for index, word in enumerate(found):
        glued = _GLUED_PREFIX.fullmatch(word)
        if word == "2" and 0 < index < len(found) - 1:
            words.append("to")
        elif glued and word not in _QUATERNION_WORDS:
            words += glued.groups()
        elif not word.isdigit():
            words.append(word)
    return tuple(words)


def words_in(names: Sequence[str]) -> set[str]:
    """Return the lower-case words that these names are made of."""
    return {word for name in names for word in _words(name)}


def is_about_quaternions(name: str) -> bool:
    """Say whether a name has a word that only quaternion code would use."""
    words = _words(name)
    if words[:1] == ("q",) and _VERB_AFTER_Q.match("".join(words[1:])):
        return True
    if any(word == "dual" and _AFTER_DUAL.match(following) for word, following in pairwise(words)):
        return True
    return any(_QUATERNION_TERM.fullmatch(word) for word in words)


def looks_relevant(name: str, header: Sequence[str], body: Sequence[str]) -> bool:
    """Say whether a reader would take a function to concern quaternions, given the texts of its tokens."""
    identifiers = [word for word in {name, *header, *body} if word.isidentifier()]
    if any(is_about_quaternions(word) for word in identifiers) or {"real", "dual"} <= words_in(identifiers):
        return True
    if any(_DUAL_QUATERNION_MATRIX.fullmatch(word) for word in header) or _has_rotation_parameter(header):
        return True
    if has_matrix_products(body):
        return True
    return "cross" in body and bool(_ROTATION_IDIOM.search(" ".join(body[:_IDIOM_SEARCH_TOKENS])))


def has_matrix_products(body: Sequence[str]) -> bool:
    """Say whether code multiplies nearly every two of one value's x, y, z and w, as a quaternion's matrix does."""
    pairs = defaultdict(set)
    for owner, first, second in _COMPONENT_PRODUCT.findall(" ".join(body[:_IDIOM_SEARCH_TOKENS])):
        if first != second:
            pairs[owner].add(frozenset((first, second)))
    return any(len(found) >= _MIN_PAIRS for found in pairs.values())


def _has_rotation_parameter(header: Sequence[str]) -> bool:
    """Say whether a parameter is named like a rotation, and has a type that could be a quaternion."""
    padded = ["", *header, "", ""]
    for index, word in enumerate(padded):
        if not _ROTATION_PARAMETER.fullmatch(word) or padded[index + 1] == "(":
            continue
        type_follows = padded[index + 1] == ":"  # as in WGSL
        type = padded[index + 2] if type_follows else padded[index - 1]
        if type not in ("", "(", ",") and not _NON_QUATERNION_TYPE.fullmatch(type):
            return True
    return False


def claim(name: str, signature: Signature, code_words: Set[str], function: Function) -> Claim:
    """Say how surely a function is meant as this operation, given its name, its signature and its tokens' texts."""
    recognition = function.recognition
    if not code_words.isdisjoint(recognition.ruled_out_by):
        return Claim.NONE
    if _words(name) == _words(function.name):
        return Claim.PLAIN
    if not recognition.name_pattern:
        return Claim.NONE
    types = [slot.type for slot in signature.slots]
    if signature.result:
        types.append(signature.result)
    signature_words = words_in([slot.name for slot in signature.slots] + [type.name for type in types])
    kinds = {*function.params.values(), function.result}
    # Any two vectors could be a dual quaternion, so some name has to say that they are one.
    if DUAL in kinds and not _says_dual({*_words(name), *signature_words}, types):
        return Claim.NONE
    if "angle" in signature_words and kinds.isdisjoint(ANGLE_KINDS):
        return Claim.NONE
    return _match_name(name, signature_words, recognition.name_pattern)


def is_plainly_named(name: str, pattern: str) -> bool:
    """Say whether a name is this pattern, with only harmless words beside it."""
    return _match_name(name, {"quat"}, pattern) is Claim.PLAIN


def _says_dual(words: Set[str], types: Sequence[ShaderType]) -> bool:
    """Say whether these words, a struct's members or a 2 by 4 matrix point to a dual quaternion."""
    member_words = words_in([member for type in types for member, _ in type.fields])
    return not _DUAL_WORDS.isdisjoint({*words, *member_words}) or any("2x4" in type.name for type in types)


def _match_name(name: str, signature_words: Set[str], pattern: str) -> Claim:
    """Try the pattern on each run of neighbouring words in a name, and return the surest claim."""
    mentions_quaternion = not _QUATERNION_WORDS.isdisjoint({*_words(name), *signature_words})
    words = [word for word in _words(name) if word not in _FILLER_WORDS]
    best = Claim.NONE
    for start in range(len(words)):
        for end in range(start + 1, len(words) + 1):
            run = "".join(words[start:end])
            if re.fullmatch(pattern, run) or (mentions_quaternion and re.fullmatch(pattern, f"Q{run}")):
                other_words = {*words[:start], *words[end:]}
                is_quaternion_code = mentions_quaternion or "lerp" in run  # slerp and nlerp say so themselves
                best = max(best, _claim_beside(other_words, is_quaternion_code))
    return best


def _claim_beside(other_words: Set[str], is_quaternion_code: bool) -> Claim:
    """Weigh the words that a name has beside the operation's."""
    if not other_words:
        return Claim.PLAIN
    if not is_quaternion_code or not _MODIFYING_WORDS.isdisjoint(other_words):
        return Claim.NONE
    return Claim.PLAIN if other_words <= _HARMLESS_WORDS else Claim.LOOSE
