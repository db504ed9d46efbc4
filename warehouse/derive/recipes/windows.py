"""Windows over lead, over time, or round a climatology's year: where they are, and their statistics."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spreadskill.warehouse.core.keys import (
    MAX_LEAD,
    SECONDS,
    climatology_keys,
    hour_of,
    make_keys,
    time_of,
    valid_time_of,
)
from spreadskill.warehouse.core.units import over_time
from spreadskill.warehouse.derive.arrays import HELD_VALUES, blocks, dense, evaluate
from spreadskill.warehouse.derive.climatology import calendar_keys
from spreadskill.warehouse.derive.workshop import Workshop
from spreadskill.warehouse.engine.connection import Engine
from spreadskill.warehouse.storage.catalogue import Dataset
from spreadskill.warehouse.storage.facts.cube import Cube
from spreadskill.warehouse.storage.facts.file import BLOCK_VALUES, GROUP_VALUES, block_size
from spreadskill.warehouse.storage.facts.reader import Facts
from spreadskill.warehouse.storage.sample_rule import day_slot

DAY = SECONDS["days"]
LONGEST_MONTH = 31 * DAY


def _months(seconds: np.ndarray) -> np.ndarray:
    """The months since 1970 in which these seconds since 1970 fall."""
    return seconds.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)


def _seconds(months: np.ndarray) -> np.ndarray:
    return months.astype("datetime64[M]").astype("datetime64[s]").astype(np.int64)


@dataclass(frozen=True)
class Window:
    """Values `step` apart over a `length` that starts `back` before the window's key: in months if `monthly`, or else
    in seconds.

    A `calendar` window has a length in months and a step in seconds. Its values are `phase` seconds after a whole
    number of steps from the init, or from midnight.
    """

    monthly: bool
    step: int
    length: int
    back: int = 0
    calendar: bool = False
    phase: int = 0

    @property
    def in_months(self) -> bool:
        return self.monthly or self.calendar

    @property
    def most_steps(self) -> int:
        return self.length * (LONGEST_MONTH if self.calendar else 1) // self.step

    def reach(self, first: int, last: int) -> tuple[int, int]:
        unit = LONGEST_MONTH if self.in_months else 1
        return first - self.back * unit, last + (self.length - self.back) * unit - 1

    def extent(self, source: Dataset, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first value of each window, in months or seconds since 1970, and how many values it has."""
        time = time_of(keys)
        if source.kind == "forecast":
            start = valid_time_of(keys, "months" if self.in_months else source.lead_unit).astype(np.int64)
        elif source.kind == "observation":
            start = time.astype(np.int64)
        else:  # 1970 stands in for a year without a 29 February
            start = (day_slot(time) - 1) * DAY + hour_of(time) * SECONDS["hours"]
        if not self.calendar:
            return (_months(start) if self.monthly else start) - self.back, np.full(len(keys), self.most_steps)
        anchor = self.phase + (time.astype(np.int64) if source.kind == "forecast" else 0)
        end = _seconds(_months(start) + self.length)
        return start + (anchor - start) % self.step, (end - start) // self.step

    def source_keys(self, source: Dataset, keys: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The keys of the values at [window, step] times. Those that no case can have are given the longest lead."""
        clock = "datetime64[M]" if self.monthly else "datetime64[s]"
        if source.kind == "climatology":
            return climatology_keys((times % (12 if self.monthly else 365 * DAY)).astype(clock), source.step or "")
        if source.kind == "observation":
            return make_keys(times.astype(clock))
        init = time_of(keys)[:, None]
        lead, rest = np.divmod(times - init.astype(clock).astype(np.int64), SECONDS.get(source.lead_unit or "", 1))
        return make_keys(init) + np.where((lead < 0) | (rest > 0), MAX_LEAD, np.minimum(lead, MAX_LEAD))

    def within(self, source: Dataset, keys: np.ndarray, stored: np.ndarray) -> np.ndarray:
        """The windows that reach beyond neither the source's leads nor, for observations, its times."""
        first, count = self.extent(source, keys)
        ends = self.source_keys(source, keys, np.column_stack([first, first + (count - 1) * self.step]))
        low, high = stored[0], stored[-1]
        if source.kind == "forecast":
            ends, low, high = ends & MAX_LEAD, source.leads[0], source.leads[-1]
        return keys[((ends >= low) & (ends <= high)).all(axis=1)]


@dataclass(frozen=True)
class Windowed:
    """The formula of a statistic over each full window.

    A mean weights values `by_time`, or equally, and is multiplied by `scale`. A total of a rate has the rate's and its
    own `units`.
    """

    window: Window
    statistic: str
    by_time: bool = False
    scale: float = 1.0
    units: tuple[str, str] | None = None

    def cubes(self, engine: Engine, keys: np.ndarray, sources: list[Facts], points: int) -> Iterator[Cube]:
        (source,) = sources
        members, steps = np.array(source.dataset.members), self.window.most_steps
        together = max(1, min(HELD_VALUES // (len(members) * points), GROUP_VALUES // steps))
        # Neighbours share their cases, so a run holds as many as fit at the width of a stored row group.
        most_cases = max(
            HELD_VALUES // (len(members) * min(points, block_size(len(members), GROUP_VALUES))), 2 * steps - 1
        )
        while len(keys):
            needs, weights = self._needs(source.dataset, keys[:together])
            newly = np.bincount(np.unique(needs, return_index=True)[1] // steps, minlength=len(needs))
            size = int(np.searchsorted(np.cumsum(newly), most_cases, side="right"))
            run, keys, needs, weights = keys[:size], keys[size:], needs[:size], weights[:size]
            cases, places = np.unique(needs, return_inverse=True)
            if (full := (source.digests(cases) != 0)[places].reshape(needs.shape).all(axis=1)).any():
                values = self._reduce(engine, source, needs[full], weights[full], members, points)
                yield Cube(run[full], members, np.arange(points), values)

    def _needs(self, source: Dataset, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[window, step] keys and weights. A short month repeats its last value, with no weight."""
        window = self.window
        first, count = window.extent(source, keys)
        steps = np.arange(window.most_steps)
        times = first[:, None] + np.minimum(steps, count[:, None] - 1) * window.step
        seconds = _seconds(times + window.step) - _seconds(times) if window.monthly else np.array(window.step)
        weights = seconds / DAY if self.by_time and window.monthly else np.ones(1)
        if self.units and (change := over_time(*self.units, seconds, window.step if window.monthly else None)):
            weights = change[0]
        return window.source_keys(source, keys, times), np.where(steps < count[:, None], weights, 0)

    def _reduce(
        self, engine: Engine, source: Facts, needs: np.ndarray, weights: np.ndarray, members: np.ndarray, points: int
    ) -> np.ndarray:
        cases, places = np.unique(needs, return_inverse=True)
        places, result = places.reshape(needs.shape), np.empty((len(needs), len(members), points))
        alike: dict[bytes, list[int]] = {}
        for number, row in enumerate(weights):
            alike.setdefault(row.tobytes(), []).append(number)
        for block in blocks(points, block_size(len(cases) * len(members), HELD_VALUES)):
            values = dense(source, cases, members, block)
            for windows in map(np.array, alike.values()):
                its_weights = np.trim_zeros(weights[windows[0]])
                parameters = {"statistic": self.statistic, "weights": its_weights.tolist(), "scale": self.scale}
                for some in blocks(len(windows), BLOCK_VALUES // (len(its_weights) * values[0].size)):
                    steps = _steps_last(values, places[windows[some], : len(its_weights)])
                    found = evaluate(engine, "derive/aggregated", {"steps": steps}, lists=True, **parameters)
                    result[windows[some], :, block.start : block.stop] = found
            del values, steps  # before the next block is read
        return result


def _steps_last(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """[window, member, point, step], without a copy for a single window of consecutive cases."""
    if len(places) == 1 and np.all(np.diff(places[0]) == 1):
        return np.moveaxis(values[None, places[0, 0] : places[0, -1] + 1], 1, -1)
    return np.moveaxis(values[places], 1, -1)


def make_windows(
    workshop: Workshop, source: Dataset, wanted: Dataset, formula: Windowed, starts: np.ndarray | None = None
) -> Dataset | None:
    """Make `wanted` from the windows of its source that are keyed by `starts`, or else from all that there can be."""
    window, stored = formula.window, workshop.keys(source)
    if source.kind == "climatology":
        # A monthly climatology of daily values changes within a window, so the result has a value for each day.
        whole_days = window.step % DAY == 0 and source.step != "hour"
        step = "month" if window.in_months else "day" if whole_days else "hour"
        hours = np.unique(hour_of(time_of(stored))) if source.step == "hour" else np.arange(24)
        wanted, keys = replace(wanted, step=step, layout=None), calendar_keys(step, hours)
    else:
        if starts is None:
            starts = np.unique(make_keys(time_of(stored).astype("datetime64[M]"))) if window.calendar else stored
        keys = window.within(source, starts, stored)
    return workshop.make(wanted, keys, formula, [source], reach=window.reach, lacking="their window has a gap")
