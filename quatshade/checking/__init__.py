"""Checks users' own shader functions: finds what each computes, and whether it is right.

`checking.check` takes the files through five stages, and each stage has one module to start from:

1. Read (`sources`): read the files, and list their functions.
2. Find candidates (`candidates`): keep those whose signature could be a catalog operation's.
3. Run (`evidence`): run each on a few inputs, under every reading that its signature allows.
4. Judge (`judging.judge`): choose a reading, test it in full, and give a verdict by the rule in `verdicts`.
   What is no single operation is then tried as skinning, as packing, or result by result (`compound`).
5. Report (`reporting`): add notes, replacements and costs, and work out the exit status.

Each function has one `Finding`, which the stages fill in. Reading and calling shaders is the job of
`quatshade.shaders`, and what is special about an operation is in its catalog entry's `Recognition`.
"""

from quatshade.checking.checking import DEFAULT_TOLERANCE, File, check
from quatshade.checking.findings import Audit, Finding
from quatshade.shaders import DEFAULT_TIMEOUT

__all__ = ["DEFAULT_TIMEOUT", "DEFAULT_TOLERANCE", "Audit", "File", "Finding", "check"]
