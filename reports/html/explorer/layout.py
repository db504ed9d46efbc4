"""Which of a grid's points a map shows, and where."""

import base64
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from spreadskill.warehouse.core.geometry import unit_vectors
from spreadskill.warehouse.core.grid_shape import rectangle, unwrapped

# Each marker is an element of the page, and a browser slows down with many more.
_MOST_MARKERS = 5000
_MOST_CELLS = 160_000


def packed(values: Any, dtype: str) -> str:
    return base64.b64encode(np.asarray(values).astype(dtype).tobytes()).decode()


@dataclass(frozen=True, eq=False)
class Layout:
    """`shown` are rows of the grid. A raster has axes `x` and `y`, and in `cells` a position in `shown`, or -1."""

    shown: pd.DataFrame
    x: np.ndarray | None = None
    y: np.ndarray | None = None
    cells: np.ndarray | None = None

    @classmethod
    def of(cls, grid: pd.DataFrame, kind: str, most: int) -> "Layout":
        """At most about `most` points, evenly spread. Each keeps its own value; none is averaged."""
        grid = grid.assign(lon=unwrapped(grid.lon.to_numpy()))
        lat, lon, most = grid.lat.to_numpy(), grid.lon.to_numpy(), min(most, _MOST_CELLS)
        if kind == "stations" or not (np.ptp(lat) and np.ptp(lon)):
            return cls(grid.iloc[:: math.ceil(len(grid) / min(most, _MOST_MARKERS))])
        if kind == "latlon" and (box := rectangle(lat, lon)):
            step, cells = math.ceil(math.sqrt(len(grid) / most)), np.full((len(box.lat), len(box.lon)), -1)
            cells[box.row, box.column] = np.arange(len(grid))
            x, y, cells = box.lon[::step], box.lat[::step], cells[::step, ::step]
        else:
            x, y, cells = _resampled(
                lat, lon, most if most < len(grid) else min(_MOST_CELLS, max(4 * len(grid), 10_000))
            )
        kept = np.unique(cells[cells >= 0])
        return cls(grid.iloc[kept], x, y, np.where(cells < 0, -1, np.searchsorted(kept, cells)))

    def for_page(self) -> dict[str, Any]:
        found: dict[str, Any] = {name: packed(self.shown[name], "<f4") for name in ("lat", "lon")}
        if self.shown.station.notna().all():
            found["stations"] = self.shown.station.tolist()
        if self.x is not None and self.y is not None:
            found |= {"x": self.x.round(5).tolist(), "y": self.y.round(5).tolist(), "cells": packed(self.cells, "<i4")}
        return found

    def extent(self) -> tuple[float, float, float, float]:
        """West, east, south and north, with half a cell or a small margin around the points."""
        lon, lat = self.shown.lon, self.shown.lat
        margins = [
            max(np.ptp(lon), np.ptp(lat), 0.1) / 25 if axis is None or len(axis) < 2 else np.diff(axis).min() / 2
            for axis in (self.x, self.y)
        ]
        x, y = (points if axis is None else axis for points, axis in ((lon, self.x), (lat, self.y)))
        return x.min() - margins[0], x.max() + margins[0], y.min() - margins[1], y.max() + margins[1]


def _resampled(lat: np.ndarray, lon: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """About `count` cells of latitude and longitude, each with its nearest point unless it is off the grid."""
    shape = np.ptp(lat) / (np.ptp(lon) * max(0.4, math.cos(math.radians(lat.mean()))))
    x = np.linspace(lon.min(), lon.max(), max(2, int(math.sqrt(count / shape))))
    y = np.linspace(lat.min(), lat.max(), max(2, int(math.sqrt(count * shape))))
    tree = KDTree(unit_vectors(lat, lon))
    distance, nearest = tree.query(unit_vectors(*np.meshgrid(y, x, indexing="ij")))
    spacing = tree.query(tree.data[nearest], k=[min(5, len(lat))])[0][..., 0]
    return x, y, np.where(distance <= 0.75 * spacing, nearest, -1)
