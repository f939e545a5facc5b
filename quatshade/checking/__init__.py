"""Checks users' own shader functions: finds what each computes, and whether it is right.

Start with `checking.check`. Each function has one `Finding`, which these steps fill in:

1. Find (`candidates`): read the files, and keep the functions whose signature could be a catalog operation's.
   What the user states, in options (`expectation`) or in `comments`, narrows the choice and sets each function's rules.
2. Recognise (`recognising`): run each on a few inputs, under every reading that its signature allows, and choose one.
3. Judge (`judging`): test that reading in full, and give a verdict by the rule in `verdicts`, or one of the `reasons`
   for none. What is no single operation is then tried as `skinning`, as packing, or result by result (`compound`).
4. Suggest (`suggesting`): write a replacement, and test it beside the original.
5. Report (`reporting`, `counting`): add notes and costs, and work out the exit status.

`constants` lists the numbers in a function's code, and `differences` compares its results with the right ones.
Reading and calling shaders is the job of `quatshade.shaders`, and what is special about an operation is in its
catalog entry's `Recognition`.
"""

from quatshade.checking.checking import DEFAULT_TOLERANCE, File, check
from quatshade.checking.findings import Audit, Finding
from quatshade.shaders import DEFAULT_TIMEOUT

__all__ = ["DEFAULT_TIMEOUT", "DEFAULT_TOLERANCE", "Audit", "File", "Finding", "check"]
