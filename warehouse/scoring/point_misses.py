"""Counting each point's ranks, and packing the chances that fewer members would miss, for `capture_map.min_size`.

In SQL that is a group for each point and rank, which takes many times as long as counting into an array.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from spreadskill.warehouse.core.arrow import to_arrow, to_numpy
from spreadskill.warehouse.core.keys import locate, make_keys
from spreadskill.warehouse.engine.connection import Engine

from .point_rows import point_rows

_BATCH_COUNTS = 16_000_000


def point_misses(engine: Engine, point_case: list[Path]) -> Iterator[pa.Table]:
    """For some points at a time, the rows (map, point, misses) of the cases in the table `_map_cases`.

    misses[n] is the share of the point's observations that n members miss, up to its smallest ensemble.
    """
    [(points, maps, sizes)] = engine.execute(
        "select (select max(point) + 1 from places), max(map) + 1, list(distinct members order by members) "
        "from _map_cases"
    ).fetchall()
    # Without a case there is still a table, of no rows.
    maps, sizes = maps or 0, np.array(sizes or [2])
    chances = np.concatenate([_chances(members, sizes[-1]) for members in sizes])
    starts = np.cumsum(sizes + 1) - (sizes + 1)
    mirror = np.repeat(2 * starts + sizes, sizes + 1) - np.arange(len(chances))
    in_map, cases = _split_cases(engine, maps)
    cases["start"] = starts[np.searchsorted(sizes, cases["members"])]
    step = max(1, _BATCH_COUNTS // max(1, sum(in_map.shape) * len(chances)))
    for first in range(0, points, step):
        width = min(step, points - first)
        by_share = _count_sides(point_case, cases, first, (in_map.shape[1], width, len(chances)), mirror)
        counts = (in_map @ by_share).reshape(-1, len(chances))
        by_size = np.add.reduceat(counts, starts, axis=1)
        (rows,) = np.nonzero(by_size.any(axis=1))
        held = sizes[(by_size[rows] > 0).argmax(axis=1)]
        misses = counts[rows] @ chances / (by_size[rows].sum(axis=1, keepdims=True) / 2)
        offsets, values = np.append(0, np.cumsum(held)), misses[np.arange(sizes[-1]) < held[:, None]]
        lists = pa.ListArray.from_arrays(to_arrow(offsets.astype(np.int32)), to_arrow(values))
        columns = [to_arrow(rows // width), to_arrow((first + rows % width).astype(np.int32)), lists]
        yield pa.Table.from_arrays(columns, ["map", "point", "misses"])


def _split_cases(engine: Engine, maps: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Cases of the same maps have one share. Returns 1 at each [map, share], and the cases' key, members and share."""
    engine.execute("""
        create or replace temp table case_share as
        select *, dense_rank() over (order by maps) - 1 as share
        from (select init, lead, members, list(map order by map) as maps from _map_cases group by all)
    """)
    shares = engine.execute("select distinct share, maps from case_share").fetchall()
    in_map = np.zeros((maps, len(shares)))
    for share, its_maps in shares:
        in_map[its_maps, share] = 1
    rows = engine.rows("select init, lead, members, share from case_share order by init, lead")
    init, lead, members, share = map(to_numpy, rows.columns)
    return in_map, {"key": make_keys(init, lead), "members": members, "share": share}


def _chances(members: int, most: int) -> np.ndarray:
    """C(k, n) / C(members, n), as [k from 0 to members, n from 1 to most]."""
    drawn = np.arange(most)
    left = np.maximum(np.arange(members + 1)[:, None] - drawn, 0)
    return np.cumprod(left / np.maximum(members - drawn, 1), axis=1)


def _count_sides(
    paths: list[Path], cases: dict[str, np.ndarray], first: int, shape: tuple[int, int, int], mirror: np.ndarray
) -> np.ndarray:
    """As [share, point and ensemble size and k]: how often k members were strictly on one side of the observation.

    Without a tie, the members above are the rest. `mirror` gives each k's column the column of that rest.
    """
    shares, width, columns = shape
    (untied, tied), one = np.zeros((2, shares * width * columns), np.int32), np.int32(1)
    for keys, lengths, point, below, ties in point_rows(paths, ["below", "ties"], range(first, first + width)):
        found, index = locate(keys, cases["key"])
        offset, members = np.zeros((2, len(keys)), np.int64)
        offset[found] = (cases["share"][index] * width - first) * columns + cases["start"][index]
        members[found] = cases["members"][index]
        cell = np.repeat(offset, lengths) + (point * np.int64(columns) + below)
        counted = np.repeat(found, lengths) & (point >= first) & (point < first + width)
        rows = np.flatnonzero(counted & (ties > 0))
        counted[rows] = False
        np.add.at(untied, cell[counted], one)
        above = members[np.searchsorted(np.cumsum(lengths), rows, "right")] - below[rows] - ties[rows]
        np.add.at(tied, np.concatenate([cell[rows], cell[rows] - below[rows] + above]), one)
    counts = untied.reshape(-1, columns).take(mirror, axis=1).ravel()
    counts += untied
    counts += tied
    return counts.reshape(shares, width * columns)
