"""Chooses an orthographic camera that frames every pose of a picture or clip."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import InputError

_LONG_SIDE_PIXELS = 640
_MIN_SIDE_PIXELS = 400
MARGIN = 1.12
"""The view is this much larger than the model."""
_MIN_RELATIVE_EXTENT = 1e-3
_MIN_EXTENT = 1e-20
"""These two floors give a flat model, or a single point, a view of some size."""


class View(NamedTuple):
    """Says where the camera stands. At an azimuth of 0 it is on +Z, and at 90 degrees it is on +X."""

    azimuth_degrees: float
    elevation_degrees: float
    preference: float = 1.0
    """The area that the view shows is multiplied by this, so a less natural view must show more to be chosen."""


# glTF models face +Z, with +Y up.
_VIEWS = [
    View(azimuth_degrees=25, elevation_degrees=12, preference=1.0),  # from the front
    View(azimuth_degrees=65, elevation_degrees=15, preference=0.75),  # from the side
    View(azimuth_degrees=25, elevation_degrees=60, preference=0.4),  # from above
]
_MAX_ELEVATION_DEGREES = 90


def parse_view(view: str | Sequence[float]) -> View:
    """Read the value of `--view`, which is an azimuth and an elevation in degrees, as text or as two numbers."""
    try:
        azimuth, elevation = map(float, view.split(",") if isinstance(view, str) else view)
    except (TypeError, ValueError):
        azimuth = elevation = math.nan
    if not (math.isfinite(azimuth) and abs(elevation) <= _MAX_ELEVATION_DEGREES):
        raise InputError(
            f"--view takes AZIMUTH,ELEVATION in degrees, such as 90,10, with an elevation from -90 to 90; got {view!r}"
        )
    return View(azimuth, elevation)


def candidate_views(asked: View | None, faces_away: bool) -> list[View]:
    """Return the views to choose among: the one that was asked for, or else the usual ones around the model's front."""
    if asked:
        return [asked]
    turn = 180 if faces_away else 0
    return [view._replace(azimuth_degrees=view.azimuth_degrees + turn) for view in _VIEWS]


@dataclass(frozen=True)
class Camera:
    """Holds the view of a picture, and its size."""

    rotation: Array
    """The 3x3 matrix from world space to view space."""
    matrix: Array
    """The 4x4 matrix from world space to clip space."""
    size: tuple[int, int]
    """The picture's width and height in pixels."""


def _view_rotation(azimuth_degrees: float, elevation_degrees: float) -> Array:
    """Return the matrix whose rows are the camera's right, up and back directions."""
    azimuth, elevation = np.radians([azimuth_degrees, elevation_degrees])
    back = np.array([np.sin(azimuth) * np.cos(elevation), np.sin(elevation), np.cos(azimuth) * np.cos(elevation)])
    right = np.array([np.cos(azimuth), 0, -np.sin(azimuth)])
    return np.stack([right, np.cross(back, right), back])


class Framing:
    """Gathers the bounding box of the poses as each candidate view sees them."""

    def __init__(self, views: Sequence[View]) -> None:
        self._views = views
        self._rotations = [_view_rotation(view.azimuth_degrees, view.elevation_degrees) for view in views]
        self._low = np.full((len(views), 3), np.inf)
        self._high = np.full((len(views), 3), -np.inf)

    def include(self, positions: Array) -> None:
        """Grow the boxes to hold these world-space positions."""
        finite = np.nan_to_num(positions, posinf=0, neginf=0)
        for view, rotation in enumerate(self._rotations):
            in_view = finite @ rotation.T
            self._low[view] = np.minimum(self._low[view], in_view.min(axis=0))
            self._high[view] = np.maximum(self._high[view], in_view.max(axis=0))

    def camera(self) -> Camera:
        """Choose the view that shows the most, and shape the picture like what it shows."""
        extents = self._high - self._low
        areas = extents[:, 0] * extents[:, 1]
        best = int(np.argmax(areas * [view.preference for view in self._views]))
        min_extent = max(extents[best].max() * _MIN_RELATIVE_EXTENT, _MIN_EXTENT)
        extent = np.maximum(extents[best], min_extent) * MARGIN

        pixels_per_unit = _LONG_SIDE_PIXELS / extent[:2].max()
        width = max(round(extent[0] * pixels_per_unit), _MIN_SIDE_PIXELS)
        height = max(round(extent[1] * pixels_per_unit), _MIN_SIDE_PIXELS)
        to_clip_space = 2 * np.array([pixels_per_unit / width, pixels_per_unit / height, -1 / extent[2]])
        matrix = np.eye(4)
        matrix[:3, :3] = to_clip_space[:, None] * self._rotations[best]
        matrix[:3, 3] = -to_clip_space * (self._low[best] + self._high[best]) / 2
        return Camera(rotation=self._rotations[best], matrix=matrix, size=(width, height))
