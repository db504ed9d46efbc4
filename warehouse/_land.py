"""Natural Earth's 1:110m land, for the built-in land mask and for coastlines. See data/NOTICE."""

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


def is_land(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    from matplotlib.path import Path

    land = np.zeros(len(lat), bool)
    for ring in land_rings():
        (west, south), (east, north) = ring.min(axis=0), ring.max(axis=0)
        band = np.flatnonzero((lat >= south) & (lat <= north))
        # The nudge keeps a point on the date line off the seam of Antarctica's ring.
        x = west + (lon[band] - west + 1e-6) % 360
        near = x <= east
        land[band[near]] ^= Path(ring).contains_points(np.column_stack([x[near], lat[band[near]]]))
    return land
