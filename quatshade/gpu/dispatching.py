"""Runs a user's compute kernel, in the shader that `harness/kernel.j2` puts around it.

The kernel's buffers have whatever layout the compiler gives them, which the host never needs to know: the same shader
fills them from plain words beforehand, and turns them back into words afterwards. The first input word says which of
those steps to do. Inputs and outputs are equally long, and both have a header and then the buffers' words.
"""

import math
from collections.abc import Callable, Sequence
from enum import IntEnum

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import InputError
from quatshade.gpu import faults

HEADER_WORDS = 8
FIRST_BINDING = 3
"""The kernel's buffers follow the inputs, the outputs and WGSL's given words."""
GROUPS_PER_ROW = 1024
"""Filling and reading back use rows of this many groups, with one thread for each element."""
_MAX_GROUPS = 65535
"""Every device takes this many along each axis. Beyond its limit, OpenGL runs nothing."""


class Step(IntEnum):
    MEASURE = 0
    """Write the group's size into the first three output words, and no fault into the fourth."""
    FILL = 1
    RUN = 2
    READ = 3


def header(threads: Sequence[int], longest_buffer: int) -> Array:
    """Return the first input words, given the threads along three axes and the most elements that a buffer has."""
    return np.array([0, *threads, longest_buffer, 0, 0, 0], np.uint32)


def run(inputs: Array, state: bytes, do: Callable[[Array, Sequence[int]], None], read: Callable[[int], Array]) -> Array:
    """Return the outputs. `do` overwrites the first input word and runs groups, and `read` gives the first outputs."""
    *threads, longest_buffer = inputs[1:5].tolist()
    do(np.array([Step.MEASURE], np.uint32), (1, 1, 1))
    group_size = read(3).tolist()
    groups = [math.ceil(count / size) for count, size in zip(threads, group_size, strict=True)]
    if max(groups) > _MAX_GROUPS:
        raise InputError(
            f"these threads need {max(groups):,} groups along one axis, and a device takes {_MAX_GROUPS:,}; "
            "spread them over more axes"
        )
    for_elements = math.ceil(longest_buffer / math.prod(group_size))
    rows = (min(for_elements, GROUPS_PER_ROW), math.ceil(for_elements / GROUPS_PER_ROW), 1)
    for step, counts in ((Step.FILL, rows), (Step.RUN, groups), (Step.READ, rows)):
        do(np.array([step], np.uint32), counts)
    outputs = read(len(inputs))
    faults.require_none(int(outputs[3]), state)
    return outputs
