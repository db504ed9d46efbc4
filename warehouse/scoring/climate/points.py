"""Counting the members beyond each threshold at a point, and handing SQL the climate sample there."""

from collections import defaultdict

import numpy as np
import pyarrow as pa

from spreadskill.warehouse.core.arrow import to_arrow, to_table
from spreadskill.warehouse.core.settings import Threshold
from spreadskill.warehouse.engine.connection import Engine

from .events import beyond
from .sample_file import Summary

# Those of climate_points.sql.
_COLUMNS = "error_climate", "crps_climate", "crps_fair_climate", "rps", "rps_fair", "rps_climate"
_WAITING_ROWS = 1 << 18


class AgainstClimate:
    """Fills the table piece_events, and gives the further columns of the points that count."""

    def __init__(self, engine: Engine, thresholds: list[Threshold]) -> None:
        self._engine, self._thresholds = engine, thresholds
        self._results: list[pa.Table] = []
        # Blocks wait until they are worth a query.
        self._events: dict[int, list[pa.Table]] = defaultdict(list)
        self._samples: list[pa.Table] = []
        self._rows = 0

    def add(
        self,
        keys: dict[str, np.ndarray],
        counts: np.ndarray,
        *,
        forecast: np.ndarray,
        observation: np.ndarray,
        climatology: np.ndarray | None,
        sample: Summary,
    ) -> None:
        """`forecast` is [case, member, point]. `counts`, the truths and the sample are [case, point], and `keys` are
        the case_id, piece, weight and members of the points that count.
        """
        observed, nothing = observation[counts], np.full(len(keys["weight"]), np.nan)
        at_points = {name: values[counts] for name, values in sample.items()}
        tallies = {}
        for number, threshold in enumerate(self._thresholds):
            marks = {"value": np.zeros(counts.shape), "anomaly": climatology}
            if (mark := marks.get(threshold.kind, sample.get(f"level_{number}"))) is not None:
                flags = beyond(threshold, forecast, mark[:, None]).view(np.uint8)
                votes = flags.sum(axis=1, dtype=np.min_scalar_type(flags.shape[1]))[counts].astype(np.int32)
                tallies[number] = votes, beyond(threshold, observed, mark[counts]), np.isnan(mark[counts])
        for number, (votes, happened, undefined) in tallies.items():
            events = {"votes": to_arrow(votes, undefined), "happened": happened}
            share = _nullable(at_points.get(f"share_{number}", nothing))
            self._events[number].append(to_table(keys | events | {"share": share}))
        if sample:
            columns = {name: _nullable(at_points[name]) for name in ("mean", "size", "absolutes", "distances")}
            for number, side in enumerate(("lower", "upper")):
                votes, happened, undefined = tallies[number]
                columns[f"{side}_votes"] = to_arrow(votes, undefined)
                columns[f"{side}_happened"] = to_arrow(happened, undefined)
            self._samples.append(to_table(columns | {"observation": observed, "members": keys["members"]}))
        else:
            self._score_samples()
            self._results.append(to_table(dict.fromkeys(_COLUMNS, pa.nulls(len(observed), pa.float64()))))
        self._rows += len(observed)
        if self._rows > _WAITING_ROWS:
            self._run_waiting()

    def finish(self) -> pa.Table:
        """A row for each point that counts, in the order in which they came."""
        # No rows create the table, with its types.
        keys = {name: np.zeros(0, np.int32) for name in ("case_id", "votes")} | {"piece": np.zeros(0, np.int64)}
        self._events[-1] = [to_table(keys | {"happened": np.zeros(0, bool), "weight": [], "share": []})]
        self._run_waiting()
        return pa.concat_tables(self._results)

    def _run_waiting(self) -> None:
        for number, tables in self._events.items():
            self._engine.feed("packed_events", pa.concat_tables(tables))
            self._engine.collect("pack/piece_events", event=number)
        self._events.clear()
        self._score_samples()
        self._rows = 0

    def _score_samples(self) -> None:
        if self._samples:
            self._engine.feed("packed_climate", pa.concat_tables(self._samples))
            self._results.append(self._engine.fetch("pack/climate_points"))
            self._samples = []


def _nullable(values: np.ndarray) -> pa.Array:
    return to_arrow(values, np.isnan(values))
