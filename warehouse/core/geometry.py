"""Grids from coordinates: true latitudes and longitudes, and the weight of each point."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .errors import SpreadskillError
from .grid import Grid, GridKind

SERIES = Grid("series", np.array([np.nan]), np.array([np.nan]), np.ones(1))
# A step this many times those on both sides of it parts two regions, and belongs to no cell.
_GAP = 2.5


def decimal(values: np.ndarray) -> np.ndarray:
    """As float64, with float32 values at their shortest decimal, so that 0.1 lies on the edge of a box at 0.1."""
    values = np.asarray(values)
    if values.dtype != np.float32:
        return values.astype(np.float64)
    wide = values.astype(np.float64)
    for digits in range(9, -1, -1):
        rounded = np.round(values.astype(np.float64), digits)
        wide = np.where(rounded.astype(np.float32) == values, rounded, wide)
    return wide


def wrap(lon: np.ndarray) -> np.ndarray:
    """Longitudes in [-180, 180), without the rounding error that the shift leaves."""
    east = np.round((lon + 180) % 360 - 180, 10)
    return np.where(east >= 180, east - 360, east)


def unit_vectors(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Places on the unit sphere, along a new last axis."""
    lat, lon = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def make_grid(label: str, kind: GridKind, lat: np.ndarray, lon: np.ndarray, weight: np.ndarray) -> Grid:
    lat, lon = decimal(lat).ravel(), decimal(lon).ravel()
    for name, values, limit in (("latitude", lat, 90.001), ("longitude", lon, 720)):
        if (wrong := np.abs(values) > limit).any():
            raise SpreadskillError(
                f"{label}: {values[wrong][0]:g} is no {name}. Name the right coordinates with --dim lat=NAME "
                "--dim lon=NAME; a projected grid needs its CF grid_mapping."
            )
    weight = np.nan_to_num(np.ravel(weight).astype(np.float64)).clip(0)
    return Grid(kind, np.round(lat, 10).clip(-90, 90), wrap(lon), weight)


def latlon_grid(label: str, lat: np.ndarray, lon: np.ndarray) -> Grid:
    """Points in rows of constant latitude, weighted by area. Where they are evenly spaced, that is cos(latitude)."""
    if np.isnan(lat).any() or np.isnan(lon).any():
        raise SpreadskillError(f"{label}: some latitudes or longitudes are missing. Mend the coordinates.")
    grid = make_grid(label, "latlon", lat, lon, np.cos(np.radians(decimal(lat).clip(-90, 90))))
    rows, columns = np.unique(grid.lat), np.unique(grid.lon)
    if len(rows) * len(columns) > len(grid):  # of a part of a grid, the spacing is not known
        return grid
    north, east = np.searchsorted(rows, grid.lat), np.searchsorted(columns, grid.lon)
    return replace(grid, weight=row_areas(rows)[north] * column_widths(columns)[east])


def _halfway(centres: np.ndarray) -> np.ndarray | None:
    """[cell, 2] bounds that lie halfway to the neighbours, or None if those are evenly spaced. In any order."""
    distinct, index = np.unique(centres, return_inverse=True)
    if len(steps := np.diff(distinct)) < 2:
        return None
    beside = np.maximum(steps[:-2], steps[2:])
    steps[1:-1] = np.where(steps[1:-1] > _GAP * beside, beside, steps[1:-1])
    # Rounded coordinates and Gaussian latitudes stay close to a straight line.
    if np.abs(np.cumsum(steps - steps.mean())).max() < steps.mean() / 8:
        return None
    before, after = np.append(steps[0], steps), np.append(steps, steps[-1])
    return np.column_stack([distinct - before / 2, distinct + after / 2])[index]


def cell_widths(centres: np.ndarray, bounds: np.ndarray | None = None) -> np.ndarray:
    """The widths of cells along an axis, as shares of the widest. `bounds` is [cell, 2]."""
    bounds = _halfway(centres) if bounds is None else bounds
    widths = np.ones(len(centres)) if bounds is None else np.abs(bounds[:, 1] - bounds[:, 0])
    return np.ones(len(centres)) if np.allclose(widths, widths[0], rtol=1e-3, atol=0) else widths / widths.max()


def column_widths(lon: np.ndarray, bounds: np.ndarray | None = None) -> np.ndarray:
    """`cell_widths` of longitudes, which may cross any meridian or go round the globe."""
    if bounds is not None:
        return cell_widths(lon, wrap(bounds - lon[:, None]))
    distinct, index = np.unique(np.round(lon % 360, 6) % 360, return_inverse=True)
    before = np.diff(distinct, prepend=distinct[-1] - 360)
    widths = cell_widths((distinct - distinct[before.argmax()]) % 360)
    if np.ptp(widths) and before.max() <= 1.5 * np.sort(before)[-2]:
        widths = (before + np.roll(before, -1)) / 2
    return widths[index] / widths.max()


def row_areas(lat: np.ndarray, bounds: np.ndarray | None = None) -> np.ndarray:
    """The areas of bands of latitude as shares of the largest, or cos(latitude) if they are all as wide."""
    bounds = _halfway(lat) if bounds is None else bounds
    if bounds is None or not np.ptp(cell_widths(lat, bounds)):
        return np.cos(np.radians(lat.clip(-90, 90)))
    areas = np.abs(np.diff(np.sin(np.radians(bounds.clip(-90, 90))))[:, 0])
    return areas / areas.max()


def polygon_areas(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """The areas of small cells whose corners run along the last axis."""
    corners = unit_vectors(lat, lon)
    sides = corners[..., 1:, :] - corners[..., :1, :]
    return np.linalg.norm(np.nansum(np.cross(sides[..., :-1, :], sides[..., 1:, :]), axis=-2), axis=-1) / 2


def area_grid(label: str, kind: GridKind, lat: np.ndarray, lon: np.ndarray, area: np.ndarray) -> Grid:
    """Points weighted by their areas, scaled so that the largest is 1."""
    if not np.any(area > 0):
        raise SpreadskillError(f"{label}: no cell has an area above zero. Mend the areas or the coordinates.")
    return make_grid(label, kind, lat, lon, area / np.nanmax(area))


def mesh_grid(label: str, lat: np.ndarray, lon: np.ndarray) -> Grid:
    """Two-dimensional coordinates. A cell's area is estimated from the distances to its neighbours."""
    for rows, columns in ((lat, lon), (lat.T, lon.T)):
        if np.all(rows == rows[:, :1]) and np.all(columns == columns[:1]):
            return latlon_grid(label, lat, lon)
    if min(lat.shape) < 2:
        return make_grid(label, "curvilinear", lat, lon, np.ones(lat.size))
    place = unit_vectors(decimal(lat), decimal(lon))
    area = np.linalg.norm(np.cross(np.gradient(place, axis=0), np.gradient(place, axis=1)), axis=-1)
    if np.isnan(area).any() and not np.isnan(area).all():  # beside a point without a place
        area = np.where(np.isnan(area), np.nanmedian(area), area)
    return area_grid(label, "curvilinear", lat, lon, area)


def cell_edges(centres: np.ndarray) -> np.ndarray:
    """Edges halfway between ascending centres, and as far beyond the ends."""
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def reduced_grid(label: str, lat: np.ndarray, lon: np.ndarray) -> Grid:
    """Rows with fewer points towards the poles, where cos(latitude) would count the shrinking twice."""
    lat, lon = decimal(lat), decimal(lon)
    rows, row_of, counts = np.unique(lat, return_inverse=True, return_counts=True)
    if len(rows) < 2:
        return latlon_grid(label, lat, lon)
    bands = np.diff(np.sin(np.radians(cell_edges(rows).clip(-90, 90))))
    by_row = np.split(lon[np.lexsort((lon, row_of))], np.cumsum(counts)[:-1])
    widths = np.array([np.diff(row).min() if len(row) > 1 else np.nan for row in by_row])
    widths = np.where(widths > 0, widths, np.fmax.reduce(widths))
    return area_grid(label, "latlon", lat, lon, (bands * widths)[row_of])


def station_grid(label: str, ids: Sequence[str] | None, lat: np.ndarray, lon: np.ndarray) -> Grid:
    grid = make_grid(label, "stations", lat, lon, np.ones(len(lat)))
    return Grid("stations", grid.lat, grid.lon, grid.weight, None if ids is None else tuple(ids))


def in_rows(lat: np.ndarray) -> bool:
    return len(np.unique(lat)) * 4 <= len(lat)


def point_grid(label: str, lat: np.ndarray, lon: np.ndarray) -> Grid:
    """Distinct places without ids: a latitude-longitude grid, a reduced one, or stations."""
    lat, lon = decimal(lat), decimal(lon)
    rows, columns = len(np.unique(lat)), len(np.unique(lon))
    if rows * columns == len(lat) or (in_rows(lat) and columns * 4 <= len(lat) and rows * columns <= 4 * len(lat)):
        return latlon_grid(label, lat, lon)
    if in_rows(lat):
        return reduced_grid(label, lat, lon)
    return station_grid(label, None, lat, lon)
