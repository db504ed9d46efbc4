"""Adding up the cases' pair products, as `sql/pack/pair_totals.sql` defines it."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from spreadskill.warehouse.core.arrow import to_arrow, to_numpy, to_table
from spreadskill.warehouse.core.keys import group_rows
from spreadskill.warehouse.engine.connection import Engine

_BATCH_VALUES = 1 << 22
_KEY = ["lead", "piece", "stratum", "members"]
_ARRAYS = """
select lead, piece, stratum, len(members) as members, hash(members) as ensemble, members as numbers, products, errors
from pair_arrays
join case_stratum using (init, lead)
where lead between {first_lead} and {last_lead}
"""
_GROUPS = """
select region, period, lead, fewest_members, list(member order by member) as common
from _common_members
join _full_groups using (region, period, lead)
where lead between {first_lead} and {last_lead}
group by all
order by all
"""

# The products of all members, by lead, piece, stratum and the cases' number of members.
_Totals = dict[tuple[int, ...], np.ndarray]


def pair_totals(engine: Engine, members: list[int], leads: dict[str, int]) -> pa.Table:
    """The rows for the leads from `first_lead` to `last_lead`."""
    engine.execute(f"create or replace view pair_strata as {engine.text('pack/pair_strata', **leads)}")
    numbers = np.array(members)
    totals: _Totals = defaultdict(lambda: np.zeros((len(members), len(members))))
    for batch in engine.batches(_ARRAYS.format(**leads), max(1, _BATCH_VALUES // len(members) ** 2)):
        _add_arrays(totals, batch, numbers)
    if totals:
        for batch in engine.batches("from pair_strata", _BATCH_VALUES):
            a, b = (np.searchsorted(numbers, to_numpy(batch[name])) for name in ("member_a", "member_b"))
            for key, rows in _grouped(batch, _KEY):
                totals[key][a[rows], b[rows]] += to_numpy(batch["total"])[rows]
    if totals and (tables := list(_by_group(engine, totals, numbers, leads))):
        return pa.concat_tables(tables)
    return engine.fetch("pack/pair_totals")


def _grouped(batch: pa.RecordBatch, names: list[str]) -> Iterator[tuple[tuple[int, ...], np.ndarray]]:
    keys = np.array([to_numpy(batch[name]).astype(np.int64) for name in names])
    for rows in group_rows(*keys):
        yield tuple(keys[:, rows[0]].tolist()), rows


def _add_arrays(totals: _Totals, batch: pa.RecordBatch, numbers: np.ndarray) -> None:
    """Only the upper triangles of the totals count."""
    products, errors = (_Lists(batch[name]) for name in ("products", "errors"))
    for key, rows in _grouped(batch, [*_KEY, "ensemble"]):
        places = np.searchsorted(numbers, to_numpy(batch["numbers"][int(rows[0])].values))
        total, size = totals[key[:-1]], len(places)
        if len(triangles := products.of(rows)):
            upper = np.zeros(total.shape, bool)
            upper[places] = np.isin(np.arange(len(total)), places) & (np.arange(len(total)) >= places[:, None])
            total[upper] += triangles.reshape(-1, size * (size + 1) // 2).sum(axis=0)
        if len(factor := errors.of(rows).reshape(-1, size)):
            total[np.ix_(places, places)] += factor.T @ factor


class _Lists:
    def __init__(self, column: pa.ListArray) -> None:
        self._offsets, self._values = to_numpy(column.offsets), to_numpy(column.values)

    def of(self, rows: np.ndarray) -> np.ndarray:
        """The values of these rows, end to end."""
        starts, stops = self._offsets[rows].tolist(), self._offsets[rows + 1].tolist()
        return np.concatenate([self._values[start:stop] for start, stop in zip(starts, stops, strict=True)])


def _by_group(engine: Engine, totals: _Totals, numbers: np.ndarray, leads: dict[str, int]) -> Iterator[pa.Table]:
    in_region, in_period = (set(engine.execute(f"select {names}").fetchall()) for names in (
        "piece, region from piece_region", "stratum, period from stratum_period"
    ))  # fmt: skip
    by_lead: dict[int, list[tuple[tuple[int, ...], np.ndarray]]] = defaultdict(list)
    for (lead, *key), total in totals.items():
        by_lead[lead].append((tuple(key), total))
    for region, period, lead, fewest, common in engine.execute(_GROUPS.format(**leads)).fetchall():
        matrix = np.zeros((len(numbers), len(numbers)))
        for (piece, stratum, members), total in by_lead[lead]:
            if members >= fewest and (piece, region) in in_region and (stratum, period) in in_period:
                matrix += total
        if len(common) < len(numbers):
            matrix = matrix[np.ix_(*[np.searchsorted(numbers, common)] * 2)]
        labels = {"region": [region] * len(common), "period": [period] * len(common)}
        keys = {"lead": np.full(len(common), lead, np.int32), "member": np.array(common, np.int32)}
        upper, apart = ~np.tri(len(matrix), k=-1, dtype=bool), np.triu(matrix, 1)
        offsets = np.cumsum([0, *range(len(common), 0, -1)], dtype=np.int32)
        rows = {"others": np.broadcast_to(keys["member"], matrix.shape)[upper], "totals": matrix[upper]}
        lists = {name: pa.ListArray.from_arrays(to_arrow(offsets), to_arrow(values)) for name, values in rows.items()}
        yield to_table(labels | keys | lists | {"later_total": apart.sum(axis=1), "earlier_total": apart.sum(axis=0)})
