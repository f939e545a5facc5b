"""Runs generated functions on a device, and compares them with the catalog's reference.

Start at `validating`, which is `validate`. It hands each function to `variants`, and reports in `results`. `probes`
measures the device's built-ins, on which the bounds depend. `own` gives a library's function its reference.
`conditions` are the further tests that a default must pass. `arrays` is `run`, and `snippet_calls` makes a snippet
something that can be run or counted.
"""

from quatshade.validation.arrays import evaluate, run
from quatshade.validation.probes import probe
from quatshade.validation.results import Result, Validation
from quatshade.validation.validating import DEFAULT_SAMPLES, Progress, validate
from quatshade.validation.variants import prove

__all__ = ["DEFAULT_SAMPLES", "Progress", "Result", "Validation", "evaluate", "probe", "prove", "run", "validate"]
