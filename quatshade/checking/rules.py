"""Holds the user's choices that bear on how functions are judged."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Rules:
    """The rules are the same for every function in one run of `check`."""

    tolerance: float
    """In degrees. A function that misses its bound by no more than this is approximate, not wrong."""
    expected: Mapping[str, str]
    """The conventions that the user requires with --expect."""
    operation_is_given: bool
    """Whether the user named the operation with --as."""
    worst_case: bool
    """Whether to judge again with built-ins that are as inexact as the graphics APIs allow."""
    strict: bool
    """Whether failing on an input that has no answer counts."""
    require_all: bool = False
    """Whether a function that is not checked fails the run."""
