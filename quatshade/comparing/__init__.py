"""Holds a shader's results to a reference, for `validate`, `check`, `skin` and `assert_matches` alike.

Inputs come in batches, from `catalog.batching` or from a model's poses. Each caller brings its own metric.
Start at `tally`.

- `tally` measures each row, keeps the worst, and sums up where the failures lie.
- `examples` writes out one row for a report.
- `worst_case` repeats a test with built-ins that are as inexact as the graphics APIs allow.
- `references` loads and calls a reference that the user wrote, and `jumps` allows for the places where it jumps.
"""
