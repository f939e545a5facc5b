"""Compares a user's shader function with their own NumPy reference. `quatshade.testing` offers it."""

from quatshade.comparing.matching.comparison import Match, assert_matches

__all__ = ["Match", "assert_matches"]
