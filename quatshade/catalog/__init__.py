"""The catalog describes every function that quatshade knows. Nothing here depends on shaders or devices.

Start with `model.Function`, which is one entry. The modules fall into four groups:

- `maths/`: the float64 references;
- `entries/`: the entries, by subject;
- parts that entries are built from: `model`, `precision`, `sampler`, `inputs`, `metrics` and `recognition`;
- batches of test inputs for an entry: `batching` and `storage`.
"""

import difflib
from collections.abc import Collection, Iterable
from functools import cache

from quatshade.catalog.entries import (
    aiming,
    angles,
    blending,
    core,
    curves,
    dual_quaternions,
    euler,
    interpolation,
    matrices,
    packing,
    splats,
    swing_twist,
    tangent_frames,
    transforms,
)
from quatshade.catalog.entries.curves import BEZIER_DEGREES
from quatshade.catalog.entries.euler import EULER_ORDERS
from quatshade.catalog.model import Function
from quatshade.errors import InputError, listed

DEFAULT_BEZIER_DEGREE = 3
DEFAULT_EULER_ORDER = "xyz"

_NAMES_OF_0_3_0 = """
quat_rotate quat_rotate_inverse quat_multiply quat_concatenate quat_conjugate quat_inverse quat_length
quat_normalize quat_align quat_to_mat3 quat_to_mat4 quat_to_mat3_any quat_from_mat3 quat_from_mat4
quat_to_tangent_frame quat_from_tangent_frame quat_covariance quat_covariance_2d quat_axis_x quat_axis_y quat_axis_z
quat_from_mat3_any trs_to_mat4 trs_transform_point trs_transform_normal quat_from_axis_angle quat_to_axis_angle
quat_from_rotvec quat_to_rotvec quat_angle_between quat_integrate quat_from_euler quat_to_euler quat_from_to
quat_from_to_any quat_look_at quat_twist quat_swing quat_slerp quat_nlerp quat_slerp_arc quat_bezier quat_bezier_arc
quat_squad quat_squad_tangent quat_pack32 quat_unpack32 dq_from_rigid dq_from_mat4 dq_translation dq_to_mat4
dq_multiply dq_inverse dq_normalize dq_transform_point dq_transform_vector dq_blend4
"""
RESERVED_NAMES = frozenset(_NAMES_OF_0_3_0.split())
"""The functions of 0.3.0, whose names a user's library has never been able to take. Nothing is ever added here.

A library may already have the name of any later function, and then its own wins.
"""

_MAX_SUGGESTIONS = 3
_SIMILAR_ENOUGH = 0.6
"""How alike, from 0 to 1, a name must be to pass for a misspelling of another. It is difflib's default."""


@cache
def functions(
    bezier_degree: int = DEFAULT_BEZIER_DEGREE,
    euler_order: str = DEFAULT_EULER_ORDER,
    euler_layout: str = "letters",
    forward: str = "+z",
) -> dict[str, Function]:
    """Return the entries for these options by name, in the order in which snippets and reports list them."""
    entries = [
        *core.ENTRIES,
        *matrices.ENTRIES,
        *tangent_frames.ENTRIES,
        *splats.ENTRIES,
        *transforms.ENTRIES,
        *angles.ENTRIES,
        *euler.entries(euler_order, euler_layout),
        *aiming.entries(forward),
        *swing_twist.ENTRIES,
        *interpolation.ENTRIES,
        *curves.entries(bezier_degree),
        *packing.ENTRIES,
        *dual_quaternions.ENTRIES,
        *blending.ENTRIES,
    ]
    return {entry.name: entry for entry in entries}


@cache
def every_form() -> list[Function]:
    """List each function once for each Bezier degree, Euler order or forward axis that changes it, defaults first."""
    catalogs = [functions()]
    catalogs += [functions(bezier_degree=degree) for degree in BEZIER_DEGREES]
    catalogs += [functions(euler_order=order) for order in EULER_ORDERS]
    catalogs += [functions(forward=axis) for axis in aiming.FORWARDS]
    entries = [entry for catalog in catalogs for entry in catalog.values()]
    return list(dict.fromkeys(entries))  # an entry that no option changes is the same object in every catalog


def resolve(name: str, known: Collection[str] = ()) -> str:
    """Return the full name for what the user typed: `rotate` is short for `quat_rotate`.

    `known` are the names to choose from, if they are not just the catalog's.
    """
    known = known or functions()
    for candidate in (str(name), f"quat_{name}"):
        if candidate in known:
            return candidate
    suggestions = " or ".join(_nearest_names(str(name), known))
    raise InputError(f"unknown function {name!r}; did you mean {suggestions}? 'quatshade list' shows all")


def _nearest_names(typed: str, known: Iterable[str]) -> list[str]:
    """List the catalog names that are most like an unknown one. The common prefix does not count as a likeness."""
    full_names = {name.removeprefix("quat_"): name for name in known}
    typed = typed.lower().removeprefix("quat_")
    matches = difflib.get_close_matches(typed, full_names, n=_MAX_SUGGESTIONS, cutoff=_SIMILAR_ENOUGH)
    if not matches:
        matches = difflib.get_close_matches(typed, full_names, n=_MAX_SUGGESTIONS, cutoff=0)
    return [full_names[match] for match in matches]


def select(names: str | Iterable[str] | None, *more: str, known: Collection[str] = ()) -> list[str]:
    """Return the catalog names of these functions, once each and in catalog order. No names means all."""
    known = known or functions()
    wanted = {resolve(name, known) for name in (*listed(names), *more)}
    if not wanted:
        return list(known)
    return [name for name in known if name in wanted]
