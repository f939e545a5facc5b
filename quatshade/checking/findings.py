"""Defines what `check` returns: a Finding for each function, and an Audit for the whole run."""

import copy
from dataclasses import dataclass, field
from typing import Any

from quatshade.checking.expectation import Statement
from quatshade.codegen.table import Counts
from quatshade.comparing.examples import Example
from quatshade.gpu.context import DeviceInfo
from quatshade.gpu.harness import Call
from quatshade.support.records import as_json

IGNORED = "ignored"
"""The verdict of a function that a comment excuses."""
WARNING = "warning: "
"""A note that starts with this points to a likely fault."""

_FLAG_PHRASES = {
    "inverse": ("inverse rotation", ""),
    "transposed": ("transposed", ""),
    "reversed": ("arguments reversed", ""),
    "degrees": ("degrees", ""),
    "angle_first": ("angle before axis", ""),
    "by_axis": ("angles stored by axis", ""),
    "short_way": ("short way", "no sign flip"),
    "translation": ("", "no translation"),
    "square_up": ("up at right angles", ""),
    "log_scale": ("sizes as logarithms", ""),
}
"""The words for a convention's flag when it is true, and when it is false."""

_VALUE_PHRASES = {
    "vec4": "vectors carried in four numbers",
    "results": "{}",
    "joints": "{} joints",
    "palette": "from {}",
}

_VERDICT_FIELDS = (
    *("verdict", "operation", "convention", "precision", "relevant", "message", "near_miss"),
    *("max_error", "bound", "max_degrees", "example", "example_degrees", "profile"),
)


@dataclass
class Finding:
    """A finding is all that `check` learned about one function."""

    file: str
    line: int
    name: str
    signature: str
    verdict: str = "unrecognised"
    """correct, approximate, wrong, unrecognised, error or ignored."""
    operation: str | None = None
    convention: dict[str, Any] = field(default_factory=lambda: {"order": None})
    precision: str | None = None
    max_error: float | None = None
    """In the units of the bound. Infinite, and null in JSON, if a result was not finite."""
    bound: float | None = None
    max_degrees: float | None = None
    message: str = ""
    """Where it fails, the compiler's error, or why it was not recognised or is ignored."""
    example: Example | None = None
    notes: list[str] = field(default_factory=list)
    cost: Counts | None = None
    our_cost: Counts | None = None
    suggestion: str | None = None
    source: str = field(default="", repr=False, metadata={"json": False})
    """The function's text, after preprocessing."""
    profile: list[tuple[float, float]] = field(default_factory=list, repr=False, metadata={"json": False})
    """The points of a plot of its error against the input's angle."""
    call: Call | None = field(default=None, repr=False, compare=False, metadata={"json": False})
    relevant: bool = False
    """Whether it is an operation, or looks as if it concerns quaternions."""
    remedy: str = ""
    """What would let it be checked."""
    missing: list[str] = field(default_factory=list)
    """The names that it needs and nothing defines."""
    near_miss: str = ""
    """The familiar mistake that explains its results, if one does."""
    example_degrees: float | None = None
    """How far off it is in the example."""
    calls: list[str] = field(default_factory=list)
    """If it was not checked: the checked functions that it calls."""
    listed_as: str = field(default="", repr=False, metadata={"json": False})
    """If it is only named, in one line with others of its kind: the words for that kind."""
    has_own_reason: bool = field(default=False, repr=False, metadata={"json": False})
    """Whether the reason why it was not checked says something of its behaviour, and so deserves its own lines."""
    missing_functions: list[str] = field(default_factory=list, repr=False, metadata={"json": False})
    """Those of the missing names that -D cannot supply."""
    statement: Statement | None = field(default=None, repr=False, metadata={"json": False})
    """What the comment above it says."""

    @property
    def unchecked(self) -> bool:
        """Say whether it looks like quaternion code, and yet has no verdict."""
        return self.relevant and self.verdict == "unrecognised"

    @property
    def label(self) -> str:
        """Return the verdict as reports word it."""
        return "not checked" if self.unchecked else self.verdict

    @property
    def is_helper(self) -> bool:
        """Say whether it has nothing to do with quaternions, as far as can be told."""
        return not (self.relevant or self.failed)

    @property
    def failed(self) -> bool:
        return self.verdict in ("wrong", "error")

    def fails_unchecked(self, require_all: bool) -> bool:
        """Say whether it has no verdict although it must have one, by its comment or by --require-all."""
        return self.unchecked and (require_all or self.statement is not None)

    def take_verdict_of(self, other: "Finding") -> None:
        """Copy all that running another function, or a part of this one, has shown."""
        for name in _VERDICT_FIELDS:
            setattr(self, name, copy.copy(getattr(other, name)))
        self.remedy = ""

    def note_lines(self) -> list[str]:
        """Return the notes as reports print them."""
        return [note if note.startswith(WARNING) else f"note: {note}" for note in self.notes]

    def describe_convention(self) -> str:
        """Put the convention in words, such as "xyzw, (q, v), transposed"."""
        phrases = [_convention_phrase(key, value) for key, value in self.convention.items()]
        return ", ".join(phrase for phrase in phrases if phrase)


def _convention_phrase(key: str, value: Any) -> str:
    """Put one key of a convention in words, or return "" if its value goes without saying."""
    if isinstance(value, bool):
        words = key.replace("_", " ")
        if_true, if_false = _FLAG_PHRASES.get(key, (words, f"not {words}"))
        return if_true if value else if_false
    if key == "order":
        return "either order" if value == "any" else value or ""
    if key == "arguments":
        return f"({', '.join(value)})" if len(value) > 1 else ""
    if (key, value) == ("joints", 1):
        return "1 joint"
    return _VALUE_PHRASES.get(key, f"{key.replace('_', ' ')} {{}}").format(value)


@dataclass(frozen=True)
class Audit:
    """An audit is the result of one run of `check`. It is true if the run passed."""

    status: int
    """The command's exit status: 1 if a function is wrong or in error, 2 if nothing could be checked."""
    tolerance: float
    devices: list[DeviceInfo]
    functions: list[Finding]
    notes: list[str]
    problem: str = ""
    """Why the status is 2."""
    worst_case: bool = False
    gpu: str = "rdna2"
    """Whose counts the costs are."""
    strict: bool = False
    verbose: bool = False
    files: int = 1
    helpers: int = 0
    """How many functions have nothing to do with quaternions, as far as can be told."""
    require_all: bool = False
    """Whether a function that is not checked fails the run."""

    @property
    def shown(self) -> list[Finding]:
        """Return the findings that a report prints, in order. Helpers and ignored functions need `verbose`."""
        findings = self.functions
        if not self.verbose:
            findings = [finding for finding in findings if not finding.is_helper and finding.verdict != IGNORED]
        return sorted(findings, key=_report_order)

    @property
    def ignored(self) -> int:
        """Count the functions that a comment excuses."""
        return sum(finding.verdict == IGNORED for finding in self.functions)

    @property
    def passed(self) -> bool:
        return self.status == 0

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        """Return the audit as `--json` prints it."""
        unchecked = [_unchecked_summary(finding) for finding in self.functions if finding.unchecked]
        return {"passed": self.passed, **as_json(self), "unchecked": unchecked, "ignored": self.ignored}


def _report_order(finding: Finding) -> tuple[bool, bool, bool]:
    """Give a sort key that puts faults first, then the other verdicts, then what was not checked, then helpers."""
    return not finding.failed, finding.verdict in ("unrecognised", IGNORED), not finding.relevant


def _unchecked_summary(finding: Finding) -> dict[str, Any]:
    return {
        "file": finding.file,
        "line": finding.line,
        "name": finding.name,
        "reason": finding.message,
        "remedy": finding.remedy,
    }
