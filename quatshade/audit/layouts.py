"""The ways in which a function's parameters could hold an operation's arguments."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from quatshade.audit.signatures import Signature
from quatshade.gpu.harness import ShaderType

Shape = tuple[int, ...]

_BY_WIDTH: dict[int, Shape] = {1: (), 3: (3,), 4: (4,), 8: (2, 4)}


@dataclass(frozen=True)
class Group:
    """One or more neighbouring parameters that together are one argument."""

    slots: tuple[int, ...]
    shape: Shape


@dataclass(frozen=True)
class Layout:
    inputs: tuple[Group, ...]
    output: Shape


def shape_of(types: Sequence[ShaderType]) -> Shape | None:
    """Structs, and several values together, count as the vector or dual quaternion of their width."""
    leaves = [leaf for type in types for _, leaf in type.leaves("")]
    if len(leaves) == 1:
        return leaves[0].shape
    return None if any(len(leaf.shape) == 2 for leaf in leaves) else _BY_WIDTH.get(sum(t.width for t in types))


def _groupings(signature: Signature, slots: Sequence[int]) -> Iterator[list[tuple[int, ...]]]:
    shapes = [shape_of([signature.slots[index].type]) for index in slots]
    yield [(index,) for index in slots]
    if shapes == [(), (), ()]:  # three angles
        yield [tuple(slots)]
    paired: list[tuple[int, ...]] = []
    rest = list(zip(slots, shapes, strict=True))
    while rest:  # a dual quaternion as two vectors
        length = 2 if [shape for _, shape in rest[:2]] == [(4,), (4,)] else 1
        paired.append(tuple(index for index, _ in rest[:length]))
        del rest[:length]
    if len(paired) < len(slots):
        yield paired


def layouts(signature: Signature) -> list[Layout]:
    results = [*filter(None, [signature.result]), *(slot.type for slot in signature.slots if slot.writes)]
    output = shape_of(results)
    if output is None:
        return []
    readable = [index for index, slot in enumerate(signature.slots) if slot.reads]
    # An inout parameter, or a WGSL pointer, may be there only to take the result.
    only_read = [index for index in readable if not signature.slots[index].writes]
    found = []
    for slots in (readable, only_read):
        for grouping in _groupings(signature, slots):
            shapes = [shape_of([signature.slots[index].type for index in group]) for group in grouping]
            groups = [Group(group, shape) for group, shape in zip(grouping, shapes, strict=True) if shape is not None]
            if groups and len(groups) == len(grouping):
                found.append(Layout(tuple(groups), output))
    return list(dict.fromkeys(found))
