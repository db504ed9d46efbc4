"""Maps of values at a variable's points, with coastlines, whatever the kind of grid."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy.spatial import KDTree

from spreadskill.reports.data.scores import Unsupported
from spreadskill.warehouse.core.geometry import unit_vectors
from spreadskill.warehouse.core.grid_shape import unwrapped

from .canvas import GREY, INK, Canvas, Panel, floats, panel_width
from .coasts import coasts
from .subject import Subject

CREDIT = "Coastlines: Natural Earth."
_PIXELS, _MOST_DOTS, _DOTS_APART = 480, 400, 12


class Map:
    """The points of a subject's region. A grid becomes an image of fixed size, so a finer one costs no more to draw."""

    def __init__(self, subject: Subject) -> None:
        grid = subject.scores.sql(
            "select point, lat, lon from grid semi join (from region_point where variable = $1 and region = $2) "
            "using (point) where variable = $1 and lat is not null and lon is not null order by point",
            [subject.key["variable"], subject.key["region"]],
        )
        if len(grid.drop_duplicates(["lat", "lon"])) < 2:
            lack = "is a single series" if subject.forecast.points == 1 else "has no two such points in this region"
            raise Unsupported(f"A map needs points with a latitude and a longitude, and this variable {lack}.")
        self.points, self.lat, self.lon = pd.Index(grid.point), grid.lat.to_numpy(), unwrapped(grid.lon.to_numpy())
        kind = subject.forecast.grid_kind
        steps = [_step(values, self.lon, self.lat, kind) for values in (self.lon, self.lat)]
        self.extent = (
            self.lon.min() - steps[0] / 2,
            self.lon.max() + steps[0] / 2,
            max(-90, self.lat.min() - steps[1] / 2),
            min(90, self.lat.max() + steps[1] / 2),
        )
        west, east, south, north = self.extent
        self.aspect = 1 / max(0.4, math.cos(math.radians((south + north) / 2)))
        self.shape = (north - south) * self.aspect / (east - west)
        self.nearest = None if kind == "stations" else self._nearest(kind)
        self.station_size = float(np.clip(17000 / len(grid), 3, 60))
        self.coasts = coasts(self.extent)

    def _nearest(self, kind: str) -> np.ndarray:
        """For each pixel, the position of the point that it shows, or -1 off the grid."""
        west, east, south, north = self.extent
        width, height = (max(8, round(_PIXELS * min(1, ratio))) for ratio in (1 / self.shape, self.shape))
        lon, lat = np.meshgrid(
            west + (np.arange(width) + 0.5) / width * (east - west),
            south + (np.arange(height) + 0.5) / height * (north - south),
        )
        if kind == "latlon":
            return self._nearest_in_rows(lon[0], lat[:, 0])
        tree = KDTree(unit_vectors(self.lat, self.lon))
        distance, nearest = tree.query(unit_vectors(lat, lon))
        shown, position = np.unique(nearest, return_inverse=True)
        spacing = tree.query(tree.data[shown], k=[min(5, len(self.lat))])[0][:, 0]
        return np.where(distance <= 0.75 * spacing[position].reshape(distance.shape), nearest, -1)

    def _nearest_in_rows(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Rows may differ in length, as on a reduced grid, and have gaps, as in a region of land."""
        order = np.lexsort((self.lon, self.lat))
        rows, starts = np.unique(self.lat[order], return_index=True)
        in_row, nearest = np.split(order, starts[1:]), np.full((len(lat), len(lon)), -1)
        for line, row in enumerate(_closest(rows, lat)):
            points = in_row[row]
            found = points[_closest(self.lon[points], lon)]
            step = np.diff(self.lon[points]).min() if len(points) > 1 else 2 * (self.lon.min() - self.extent[0])
            nearest[line] = np.where(np.abs(self.lon[found] - lon) <= 0.51 * step, found, -1)
        return nearest

    def layout(self, maps: int) -> dict[str, Any]:
        """The options of `Canvas.finish` for this many maps: side by side, or in pairs if they are wide."""
        columns = 2 if maps % 2 == 0 and self.shape < 0.7 else min(maps, 4)
        return {"columns": columns, "height": self.height(columns)}

    def height(self, columns: int) -> float:
        return min(3.4, max(0.6, panel_width(columns) * self.shape))

    def mark(self, panel: Panel, marked: pd.Series) -> None:
        """`marked` is indexed by point. Stations get a ring, and cells a dot: on a fine grid, only some of them."""
        chosen = marked.reindex(self.points).to_numpy(bool, na_value=False)
        style: dict[str, Any] = {"color": "black", "markeredgewidth": 0, "zorder": 4}
        if self.nearest is None:
            lon, lat, size = self.lon[chosen], self.lat[chosen], self.station_size**0.5
            style |= {"markerfacecolor": "none", "markeredgewidth": 0.5}
        elif len(chosen) <= _MOST_DOTS:
            lon, lat, size = self.lon[chosen], self.lat[chosen], 3 if len(chosen) < 100 else 1.6
        else:
            (height, width), (west, east, south, north) = self.nearest.shape, self.extent
            lattice = np.mgrid[_DOTS_APART // 2 : height : _DOTS_APART, _DOTS_APART // 2 : width : _DOTS_APART]
            row, column = lattice[:, np.append(chosen, False)[self.nearest[tuple(lattice)]]]
            lon, lat = west + (column + 0.5) / width * (east - west), south + (row + 0.5) / height * (north - south)
            size = 1.6
        panel.axes.plot(lon, lat, "o", markersize=size, rasterized=len(lon) > _MOST_DOTS, **style)

    def draw(self, canvas: Canvas, title: str, values: pd.Series, **colours: Any) -> tuple[Panel, ScalarMappable]:
        """`values` are indexed by point. Points without one stay blank."""
        panel, shown = canvas.panel(title), floats(values.reindex(self.points))
        axes = panel.axes
        image: Any
        if self.nearest is None:
            image = axes.scatter(
                self.lon, self.lat, s=self.station_size, c=shown, edgecolors=GREY, linewidths=0.2, **colours
            )
            image.set(rasterized=len(shown) > 300, zorder=3)
        else:
            pixels = np.append(shown, np.nan)[self.nearest]
            image = axes.imshow(pixels, extent=self.extent, origin="lower", interpolation="none", **colours)
        axes.plot(*self.coasts.T, color=INK, linewidth=0.55, scalex=False, scaley=False)
        axes.set(xlim=self.extent[:2], ylim=self.extent[2:], aspect=self.aspect, anchor="S")
        axes.grid(False)
        axes.spines[:].set(visible=True, color=GREY, linewidth=0.6)
        axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 3, 5, 6, 9, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 3, 6, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda lon, _: degrees((lon + 180) % 360 - 180, "WE")))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda lat, _: degrees(lat, "SN")))
        return panel, image


def degrees(value: float, sides: str) -> str:
    value = round(value, 6)
    return f"{abs(value):g}°{sides[int(value > 0)] if abs(value) not in (0, 180) else ''}"


def _closest(ordered: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.searchsorted((ordered[1:] + ordered[:-1]) / 2, values)


def _step(values: np.ndarray, lon: np.ndarray, lat: np.ndarray, kind: str) -> float:
    """The room to leave around the outermost points: a cell, or a margin where cells have no common size."""
    gaps = np.diff(np.unique(values.round(4)))
    if kind == "latlon" and len(gaps):
        return float(np.median(gaps))
    return max(np.ptp(lon), np.ptp(lat)) / min(12, math.sqrt(len(lon)))
