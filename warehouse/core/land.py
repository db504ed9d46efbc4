"""Natural Earth's land at 1:110m, for the land mask and wide maps, and its coasts at 1:10m. See data/NOTICE."""

import json
from functools import cache
from importlib.resources import files

import numpy as np


@cache
def land_rings() -> list[np.ndarray]:
    """Closed outlines as [vertex, (lon, lat)]. Longitudes never jump, so some run past ±180. A lake is a ring too."""
    topology = json.loads((files(__package__) / "data" / "land-110m.json").read_bytes())
    scale, translate = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + translate for arc in topology["arcs"]]
    rings = []
    for polygon in topology["objects"]["land"]["geometries"][0]["arcs"]:
        for arc_numbers in polygon:
            ring = np.concatenate([arcs[number] if number >= 0 else arcs[~number][::-1] for number in arc_numbers])
            ring[:, 0] = np.unwrap(ring[:, 0], period=360)
            if abs(ring[-1, 0] - ring[0, 0]) > 180:  # Antarctica goes round the globe: close it beyond the pole
                ring = np.vstack([ring, [ring[-1, 0], -91], [ring[0, 0], -91], ring[0]])
            rings.append(ring)
    return rings


@cache
def fine_coasts() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The longitude, the latitude and the number of the line, for each vertex in order."""
    with (files(__package__) / "data" / "coasts-10m.npz").open("rb") as file, np.load(file) as packed:
        lon, lat = packed["steps"].cumsum(axis=1) * packed["scale"][:, None] + packed["translate"][:, None]
        return lon, lat, np.repeat(np.arange(len(packed["lengths"])), packed["lengths"])


def is_land(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """A point is on land if an odd number of coasts cross its latitude to its east."""
    order = np.argsort(lat)
    lat, lon, crossings = lat[order], lon[order], np.zeros(len(lat), int)
    for ring in land_rings():
        x, y = ring.T
        rows = np.asarray(np.searchsorted(lat, y))
        first, counts = np.minimum(rows[:-1], rows[1:]), np.abs(np.diff(rows))
        edge = np.repeat(np.arange(len(counts)), counts)
        point = first[edge] + np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge]
        coast = x[edge] + (lat[point] - y[edge]) / np.diff(y)[edge] * np.diff(x)[edge]
        # The nudge keeps a point on the date line off the seam of Antarctica's ring.
        west_of_it = x.min() + (lon[point] - x.min() + 1e-6) % 360 < coast
        np.add.at(crossings, order[point[west_of_it]], 1)
    return crossings % 2 == 1
