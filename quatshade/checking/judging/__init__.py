"""Tests an identified function in full, and writes its verdict, its worst error and an example in its finding.

Start at `judge`. It runs the full test in `accuracy`, which also settles `ties` between readings. `thresholds` adds the
inputs that the function's own constants choose, by the `measures` of an input. `faults` says where a function fails,
and `side_checks` tries the inputs that the full test leaves out.
`flags` repeats all this for each value of a bool.
"""
