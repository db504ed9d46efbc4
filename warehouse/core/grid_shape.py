"""The rows and columns of a grid, found again from its flat list of points."""

from dataclasses import dataclass

import numpy as np

from .geometry import unit_vectors


@dataclass(frozen=True, eq=False)
class Rectangle:
    """Ascending latitudes and longitudes, and the `row` and `column` of each point."""

    lat: np.ndarray
    lon: np.ndarray
    row: np.ndarray
    column: np.ndarray


def unwrapped(lon: np.ndarray) -> np.ndarray:
    """Longitudes with the widest gap at the edge, so that a region across the date line is in one piece."""
    ordered = np.unique(lon)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    if gaps.max() <= max(1.5 * gaps[-1], 10):
        return lon
    return np.where(lon <= ordered[gaps.argmax()], lon + 360, lon)


def rectangle(lat: np.ndarray, lon: np.ndarray) -> Rectangle | None:
    """None if the points fill under a quarter of one, as on a reduced or a rotated grid."""
    if np.isnan(lat + lon).any():
        return None
    (lats, row), (lons, column) = (np.unique(values, return_inverse=True) for values in (lat, unwrapped(lon)))
    return Rectangle(lats, lons, row, column) if len(lats) * len(lons) <= 4 * len(lat) else None


def row_length(lat: np.ndarray, lon: np.ndarray) -> int | None:
    """The points in a row of a curvilinear grid that is listed row by row, or None if it is not.

    A point's neighbour in the next row is the nearest one that lies across its own row and not along it.
    """
    places, points, steps = unit_vectors(lat, lon), len(lat), {}
    for length in (np.flatnonzero(points % np.arange(2, points // 2 + 1) == 0) + 2).tolist():
        rows = places.reshape(-1, length, 3)
        along, across = np.diff(rows[:-1], axis=1), np.diff(rows[:, :-1], axis=0)
        sizes = [np.linalg.norm(step, axis=-1) for step in (along, across)]
        crossing = np.linalg.norm(np.cross(along, across), axis=-1) > 0.5 * sizes[0] * sizes[1]
        if crossing.mean() > 0.8:
            steps[length] = np.nanmean(sizes[1])
    return min(steps, key=steps.__getitem__, default=None)
