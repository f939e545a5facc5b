"""Holds the defaults that the commands and the Python functions share.

It imports nothing, so the command line can show them without loading the code that uses them.
"""

SAMPLES = 100_000
"""The number of random inputs that `validate` gives each function."""

TOLERANCE_DEGREES = 0.1
"""The largest error that `check` calls approximate rather than wrong."""

TIMEOUT_SECONDS = 10
"""The time limit for each compilation and each run of a user's shader."""

BROWSER_WAIT_SECONDS = 120
"""The time that a browser has to connect, which allows for typing the address into a phone."""
