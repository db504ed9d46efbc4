"""The sums over the members at each point, as `sql/pack/point_sums.sql` defines them."""

import numpy as np
import pyarrow as pa

from spreadskill.warehouse.core.arrow import to_lists, to_table
from spreadskill.warehouse.engine.connection import Engine
from spreadskill.warehouse.storage.facts.cube import as_slice

# So many values stay in a core's cache from one step to the next.
_TILE_VALUES = 1 << 18


def sums_in_sql(engine: Engine, forecast: np.ndarray, observation: np.ndarray) -> tuple[pa.Table, np.ndarray]:
    """`forecast` is [member, point]. Returns the sums, and the middle member's value."""
    ordered = np.array(forecast.T, order="C")
    ordered.sort(axis=1)
    errors, centre = ordered - observation[:, None], ordered[:, len(forecast) // 2]
    packed = {"errors": errors, "magnitudes": np.abs(errors), "offsets": ordered - centre[:, None]}
    engine.feed("packed_points", {name: to_lists(values) for name, values in packed.items()})
    return engine.fetch("pack/point_sums", members=len(forecast)), centre


def sums_in_numpy(forecast: np.ndarray, observation: np.ndarray, counts: np.ndarray) -> tuple[pa.Table, np.ndarray]:
    """As `sums_in_sql` on the points where `counts`. Dropping the others afterwards spares a copy of the members."""
    members, points = forecast.shape
    centre, width, total, squares, absolutes, distances = np.empty((6, points))
    below, ties = np.zeros((2, points), np.int32)
    ones, steps = np.ones(members), np.arange(1.0 - members, members, 2)
    step = max(1, _TILE_VALUES // members)
    buffer, tally = np.empty(members * min(step, points)), np.min_scalar_type(members)
    for start in range(0, points, step):
        at = slice(start, start + step)
        if not counts[at].any():
            continue
        tile = forecast[:, at]
        errors = np.subtract(tile, observation[at], buffer[: tile.size].reshape(tile.shape))
        for count, flags in ((below, errors < 0), (ties, errors == 0)):
            count[at] = flags.view(np.uint8).sum(axis=0, dtype=tally)
        absolutes[at] = ones @ np.abs(errors, errors)
        ordered = errors.reshape(-1, members)
        ordered[:] = tile.T
        ordered.sort(axis=1)
        centre[at] = ordered[:, members // 2]
        width[at] = ordered[:, -1] - ordered[:, 0]
        ordered -= centre[at, None]
        total[at], distances[at], squares[at] = ordered @ ones, ordered @ steps, np.vecdot(ordered, ordered)
    sums = {"width": width, "total": total, "squares": squares, "absolutes": absolutes, "distances": distances}
    kept = as_slice(np.flatnonzero(counts))
    columns = {name: values[kept] for name, values in (sums | {"below": below, "ties": ties}).items()}
    return to_table({"middle": centre[kept] - observation[kept], **columns}), centre[kept]
