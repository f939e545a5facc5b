"""Lists the ways in which a function's inputs could hold its bones, and fills them."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from quatshade.catalog.maths import algebra, dual
from quatshade.catalog.model import Array
from quatshade.checking.expectation import MAX_JOINTS
from quatshade.checking.skinning.ports import SCALE, Port, Ports

MIN_BONES = 4
_MAX_ARRAY_LAYOUTS = 6
_PARAMETER_BONES = 64
"""How many bones there are to choose from, when a vertex's own are given as parameters."""

_DUAL_PART = re.compile(r"duals?|d|qe|qd|e|t|trans\w*|pos\w*")
_BONES = re.compile(r"(bone|joint|dq|dual|quat|rot|pose)\w*|real|palette|anim\w*|skin\w*|rig|skeleton")
_WIDTH, _HEIGHT = re.compile("width|size|res(olution)?"), re.compile("height")
_HOW_MANY, _OF_BONES = re.compile("n|num(ber)?|count|total"), re.compile("(bone|joint)s?")
_OF_A_VERTEX = re.compile("per|vert(ex)?|weights?|influences?")
_INVERSE = re.compile("inv(erse)?|rcp|texel")
_WIDTHS = range(2, 4097)
_TRANSLATION = re.compile(r"trans\w*|pos\w*|offsets?")


@dataclass(frozen=True)
class BoneLayout:
    """A layout says where the two parts of each bone lie."""

    description: str
    ports: tuple[Port, ...]
    """One port that holds both parts, one for each, or all the parameters that hold a vertex's own bones."""
    is_dual_first: bool = False
    has_translations: bool = False
    """Whether the second port holds plain translations, from which the code makes the dual parts."""
    index_step: int = 1
    """An index into an interleaved array may be a joint's number, or already twice that."""
    is_parameters: bool = False
    width: int | None = None
    """How many texels a texture has to a row, if it has several rows."""
    is_transposed: bool = False
    """Whether those rows are really its columns."""
    texels: int | None = None
    """How many a texture has in all, if the code takes that for granted."""
    is_refold: bool = False
    """Whether its first bones lie as in an earlier layout, so that it can suit only if that one did in part."""

    @property
    def is_interleaved(self) -> bool:
        return len(self.ports) == 1 and _is_array_of_vectors(self.ports[0])

    @property
    def capacity(self) -> int:
        if self.is_parameters:
            return _PARAMETER_BONES
        length = self.texels or min(port.lengths[0] for port in self.ports)
        return length // 2 if self.is_interleaved else length

    @property
    def has_declared_length(self) -> bool:
        return all(port.has_declared_length for port in self.ports)

    def filled_with(self, palette: Array, joints: Array) -> dict[Port, Array]:
        """Return the value of each of its ports, given (bones, 2, 4) numbers and each vertex's joints."""
        if self.is_parameters:
            return self._dealt_out(palette[joints].reshape(len(joints), -1))
        parts = palette[:, ::-1] if self.is_dual_first else palette
        if self.has_translations:  # a w beside a translation is a scale
            arrays = [palette[:, 0], algebra.join(dual.translation(palette), 1)[:, : self.ports[1].shape[0]]]
        elif len(self.ports) == 2:
            arrays = [parts[:, 0], parts[:, 1]]
        elif self.is_interleaved:
            arrays = [parts.reshape(-1, 4)]
        else:
            arrays = [parts.swapaxes(1, 2) if self.ports[0].shape == (4, 2) else parts]
        pairs = zip(self.ports, arrays, strict=True)
        return {port: self._shaped_for(port, array) for port, array in pairs}

    def sizes_for(self, ports: Sequence[Port]) -> dict[Port, Array]:
        """Return the value of each of these that is named for the texture's size, its inverse or its bones' count."""
        texture = self.ports[0].texture
        if not texture or texture.axes != 2:
            return {}
        height, width = self._shaped_for(self.ports[0], np.zeros(1)).shape[:2]
        found = {}
        for port in ports:
            if not port.lengths and (port.is_called(_WIDTH) or port.is_called(_HEIGHT)) and port.size in (1, 2, 4):
                sizes = np.array([height] if port.is_called(_HEIGHT) else [width, height], float)
                numbers = np.concatenate([1 / sizes, sizes]) if port.is_called(_INVERSE) else sizes  # as Unity has it
                found[port] = np.resize(numbers, port.shape)
            elif port.path and port.size == 1 and _counts_bones(port):
                found[port] = np.full(port.shape, self.capacity)
        return found

    def _shaped_for(self, port: Port, array: Array) -> Array:
        if not port.texture or port.texture.axes != 2:
            return np.resize(array, port.lengths + port.shape)
        count = self.texels or port.lengths[0]
        width = self.width or count
        texels = np.resize(array, (math.ceil(count / width), width, 4))
        return texels.swapaxes(0, 1) if self.is_transposed else texels

    def _dealt_out(self, numbers: Array) -> dict[Port, Array]:
        """Give the parameters each vertex's numbers, in the order in which they are declared."""
        places = {port: port.column.places for port in self.ports if port.column}
        in_order = np.sort(np.concatenate([each.ravel() for each in places.values()]))
        return {port: numbers[:, np.searchsorted(in_order, each)] for port, each in places.items()}


def _counts_bones(port: Port) -> bool:
    return port.is_called(_HOW_MANY) and port.is_called(_OF_BONES) and not port.is_called(_OF_A_VERTEX)


def layouts_for(ports: Ports, code: str, constants: Sequence[float]) -> list[BoneLayout]:
    """List the layouts, the likeliest first. There are none if the function has no weights, or too many joints."""
    if not ports.weights or not 1 <= ports.joint_count <= MAX_JOINTS:
        return []
    if not ports.joints:
        return _parameter_layouts(ports)
    arrays = [port for port in ports.inputs if not port.texture or port.texture.axes == 1]
    images = [port for port in ports.inputs if port not in arrays and port.texture and port.texture.channels == 4]
    images = [port for port in images if port.is_called(_BONES)] or images
    in_images = list(_texture_layouts(_array_layouts(images), code, constants))
    return [layout for layout in _array_layouts(arrays) + in_images if layout.capacity >= MIN_BONES]


def _texture_layouts(layouts: Sequence[BoneLayout], code: str, constants: Sequence[float]) -> Iterator[BoneLayout]:
    """Fold each layout into rows. The code's constants may be the width, in joints or in texels, or the whole size."""
    sizes = [int(constant) for constant in reversed(constants) if constant in _WIDTHS]
    divisors = [int(number) for number in re.findall(r"% (\d+)", code) if int(number) in _WIDTHS]
    is_sampled = not re.search(r"texelFetch|Load", code)
    for layout in layouts:
        per_joint = 2 if layout.is_interleaved else 1
        first_texels = MIN_BONES * per_joint
        widths = [factor * size for size in (*divisors, *sizes) for factor in (per_joint, 1)]
        folds = [replace(layout, width=width) for width in widths[: len(divisors)]] or [layout]
        if not divisors and layout.index_step == 1:
            folds += [replace(layout, width=per_joint, is_transposed=is_transposed) for is_transposed in (False, True)]
        for size in (size for size in sizes if size >= first_texels and is_sampled):
            folds.append(replace(layout, texels=size))
            folds += [replace(layout, texels=size * per_joint, width=width) for width in (None, per_joint)]
        folds += [replace(layout, width=width, is_refold=not is_sampled) for width in widths if width >= first_texels]
        for fold in dict.fromkeys(folds):
            lines = f"{fold.width} texels to a {'column' if fold.is_transposed else 'row'}" if fold.width else "one row"
            yield replace(fold, description=f"{layout.description.replace(' (interleaved)', '')} ({lines})")


def _parameter_layouts(ports: Ports) -> list[BoneLayout]:
    """Weights that come one by one may be those of a plain weighted sum, whose caller aligns the signs."""
    named_vectors = [port for port in ports.vectors if port.is_position or port.is_direction]
    parameters = [port for port in ports.inputs if port.column and port not in ports.weights + named_vectors]
    bones = [port for port in parameters if port.scalar == "float" and port.size % 4 == 0]
    if len(ports.weights) > 1 or ports.joint_count == 1 or sum(port.size for port in bones) != 8 * ports.joint_count:
        return []
    return [BoneLayout("its parameters", tuple(bones), is_parameters=True)]


def _is_array_of_vectors(port: Port) -> bool:
    return len(port.lengths) == 1 and port.shape == (4,)


def _array_layouts(inputs: Sequence[Port]) -> list[BoneLayout]:
    arrays = [port for port in inputs if port.lengths and port.scalar == "float" and not port.is_called(SCALE)]
    pairs = [port for port in arrays if port.lengths[1:] + port.shape in ((2, 4), (4, 2))]
    vectors = sorted(filter(_is_array_of_vectors, arrays), key=lambda port: port.is_called(_DUAL_PART))
    layouts = [BoneLayout(port.name, (port,)) for port in pairs]
    layouts += [BoneLayout(f"{real.name} and {other.name}", (real, other)) for real, other in permutations(vectors, 2)]
    layouts += _rigid_layouts(arrays)
    layouts += [
        BoneLayout(f"{port.name} (interleaved)", (port,), index_step=step) for port in vectors for step in (1, 2)
    ]
    layouts += [_with_dual_first(layout) for layout in layouts if len(layout.ports) == 1]
    return layouts[:_MAX_ARRAY_LAYOUTS]


def _with_dual_first(layout: BoneLayout) -> BoneLayout:
    return replace(layout, description=f"{layout.description} with the dual part first", is_dual_first=True)


def _rigid_layouts(arrays: Sequence[Port]) -> list[BoneLayout]:
    """List the layouts of a rotation and a translation for each bone. Only their names tell those from other arrays."""
    rotations = [port for port in arrays if _is_array_of_vectors(port) and port.is_rotation]
    vectors = [port for port in arrays if len(port.lengths) == 1 and port.shape in ((3,), (4,))]
    return [
        BoneLayout(f"{rotation.name} and translations in {vector.name}", (rotation, vector), has_translations=True)
        for rotation in rotations
        for vector in vectors
        if vector is not rotation and vector.is_called(_TRANSLATION)
    ]
