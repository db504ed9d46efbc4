"""Running totals to the amounts in intervals of one length."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spreadskill.warehouse.core.errors import SpreadskillError, counted, log
from spreadskill.warehouse.core.keys import describe_key, make_keys
from spreadskill.warehouse.core.quantity import Quantity, interval_text, parse_interval
from spreadskill.warehouse.core.units import conversion

from .choices import listed
from .meaning import from_grib
from .options import NeedsOption
from .points import same_places
from .restarts import Falls, Steps
from .source import Source
from .times import DAY_MINUTES, to_leads

# Amounts hardly ever grow everywhere for so many steps.
_TELLING_STEPS = 6
# The start of an observed total that has run since before the record.
_LONG_AGO = np.iinfo(np.int64).min // 2


@dataclass(eq=False)
class _Totals:
    """The cases of several sources in a row, each the total from minute `start` to minute `end` of its run.

    A forecast's run is its init. Observations are one run, whose minutes count from 1970.
    """

    sources: list[Source]

    def __post_init__(self) -> None:
        runs, starts, ends = [], [], []
        for source in self.sources:
            seconds = source.time.astype(np.int64)
            at = source.lead * _minutes(f"1 {source.lead_unit}") if source.lead_unit else seconds // 60
            runs.append(seconds if source.lead_unit else seconds * 0)
            starts.append(at if source.interval else np.full(len(at), 0 if source.lead_unit else _LONG_AGO))
            ends.append(at + _minutes(source.interval))
        self.run, self.start, self.end = map(np.concatenate, (runs, starts, ends))
        self.first = self.sources[0]
        self.stated = any(source.interval for source in self.sources)

    def read(self, cases: np.ndarray) -> np.ndarray:
        """Case -1 is a total of zero, and so is a missing one over no time."""
        totals, first = np.zeros((len(cases), len(self.first.members), len(self.first.grid))), 0
        for source in self.sources:
            if (own := (cases >= first) & (cases < first + len(source.time))).any():
                rows, index = np.unique(cases[own] - first, return_inverse=True)
                totals[own] = np.ma.filled(source.read(rows), np.nan)[index]
            first += len(source.time)
        length = self.end[cases] - self.start[cases]
        totals[length == 0] = np.nan_to_num(totals[length == 0])
        return totals * length[:, None, None] if self.first.statistic == "mean" else totals

    @cached_property
    def steps(self) -> Steps:
        cases = np.flatnonzero(self.run == self.run[0])
        minutes, index = np.unique(self.end[cases], return_index=True)
        return Steps.of(self.first, minutes, lambda at: self.read(cases[index[at : at + 1]]))

    def restarts(self) -> tuple[int, int] | None:
        observed = self.first.lead_unit is None
        # ERA5-Land starts afresh at 00 UTC, which a short or dry record need not show.
        usual = (DAY_MINUTES, 0) if observed and from_grib(self.first.attributes) else None
        if usual and not np.any(self.steps.minutes[self.steps.fell] % DAY_MINUTES):
            return usual
        return self.steps.restarts(daily=observed)

    def _agree(self, one: int, other: int) -> bool:
        both = self.read(np.array([one, other]))
        return np.allclose(both[0], both[1], rtol=1e-4, atol=0, equal_nan=True)

    def pairs(self, length: int) -> tuple[np.ndarray, np.ndarray, int]:
        """The later and earlier case for each interval of this length, and how many intervals have none."""
        cases: dict[tuple[int, int, int], int] = {}
        for case, key in enumerate(zip(self.run.tolist(), self.start.tolist(), self.end.tolist(), strict=True)):
            twin = cases.setdefault(key, case)
            if twin != case and not self._agree(twin, case):
                label = self.sources[-1].label
                raise SpreadskillError(f"{label}: two totals for the same time and member differ. Leave one out.")
        pairs: dict[tuple[int, int], tuple[int, int]] = {}
        # Of a bucket and a total since the init, the bucket keeps more digits, and comes last.
        for (run, start, end), case in sorted(cases.items()):
            earlier = cases.get((run, start, end - length), -1)
            if earlier >= 0 or start == end - length:
                pairs[run, end] = case, earlier
        wanted = {(run, end) for run, _, end in cases if end >= length or self.first.lead_unit is None}
        later, earlier_cases = np.array([pairs[key] for key in sorted(pairs)], np.int64).reshape(-1, 2).T
        return later, earlier_cases, len(wanted) - len(pairs)


@dataclass(eq=False)
class _Differences:
    totals: _Totals
    later: np.ndarray
    earlier: np.ndarray
    length: int
    # Where nothing states the ranges, a fall shows that they were misjudged.
    falls: Falls | None

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        totals, first = self.totals, self.totals.first
        later, earlier = totals.read(self.later[rows]), totals.read(self.earlier[rows])
        if self.falls and (fell := self.falls(earlier, later, anywhere=True)).any():
            case = self.later[rows][fell][0]
            run, end = totals.run[case], totals.end[case]
            key = make_keys(run, end) if first.lead_unit else make_keys(end * 60)
            raise SpreadskillError(
                f"{first.label}: the total falls at {describe_key(int(key), first.lead_unit and 'minutes')}, and "
                "keeps no rhythm of restarts. If the values are amounts already, pass --interval LENGTH --stamp end "
                "in place of --deaccumulate. If they are buckets, load the GRIB file, or give the times bounds."
            )
        return (later - earlier) / (self.length if first.statistic == "mean" else 1)


def _minutes(interval: str | None) -> int:
    length, unit = parse_interval(interval) if interval else (0, "minutes")
    if unit == "months":
        raise SpreadskillError("--deaccumulate works on leads and intervals in hours or days, not in months.")
    return length * (60 if unit == "hours" else 1)


def seem_running(sources: list[Source], surely: bool = False) -> bool:
    """Whether totals that state no ranges only grow, but for restarts that keep a rhythm.

    A forecast's usually do, so they get the benefit of the doubt unless `surely` is set.
    """
    totals = _Totals(_groups(sources)[0])
    steps, ahead = totals.steps, totals.first.lead_unit is not None
    if ahead and not steps.fell.any():
        return not surely or bool(steps.could_fall.sum() >= _TELLING_STEPS)
    telling = (ahead and not surely) or steps.could_fall.sum() >= 3 * steps.fell.sum() + _TELLING_STEPS
    return bool(telling) and totals.restarts() is not None


def deaccumulate(sources: list[Source], interval: str | None) -> list[Source]:
    first = sources[0]
    for source in sources:
        _require_totals(source, stated=any(other.interval for other in sources))
        if not same_places(source.grid, first.grid) or source.units != first.units:
            raise SpreadskillError(f"{source.label}: has another grid or unit than {first.label}. Load them apart.")
    groups = [_Totals(group) for group in _groups(sources)]
    length = _minutes(interval) or _only_step(_Totals(sources))
    if restarts := None if groups[0].stated else groups[0].restarts():
        _restart(groups, *restarts)
    differenced, unpaired = [], 0
    for totals in groups:
        later, earlier, lone = totals.pairs(length)
        unpaired += lone
        if len(later):
            read = _Differences(totals, later, earlier, length, None if totals.stated else Falls.of(first))
            differenced.append(_amounts(totals, read, length))
    if not differenced:
        raise SpreadskillError(
            f"{first.label}: no two totals are {interval_text(length, 'minutes')} apart. Load all times of a run in "
            "one command, and check --interval."
        )
    log.info("Totals are differenced over %s, and keyed by the start of each interval.", differenced[0].interval)
    if unpaired:
        log.warning("Warning: left out %s with no earlier one to subtract.", counted(unpaired, "total"))
    return differenced


def _require_totals(source: Source, stated: bool) -> None:
    """A mean over a stated range is a total in disguise. Many a running total is labelled an instant."""
    if source.statistic == "instant":
        fits = not source.units or any(conversion(source.units, units) for units in ("mm", "J m-2", "s"))
    else:
        fits = source.statistic in (None, "total") or (source.statistic == "mean" and stated)
    if not fits:
        raise SpreadskillError(
            f"{source.label}: holds {Quantity(source.statistic).describe(source.units)}, and only totals can be "
            "differenced. Leave --deaccumulate out; if they are running totals after all, add --statistic total."
        )


def _restart(groups: list[_Totals], period: int, phase: int) -> None:
    for totals in groups:
        last = (totals.end - 1 - phase) // period * period + phase
        totals.start = np.maximum(totals.start, last)
    hour, minute = divmod(phase % period, 60)
    since = "the init" if groups[0].first.lead_unit else f"{hour:02}:{minute:02} UTC"
    log.info("The totals are read as restarting every %s from %s.", interval_text(period, "minutes"), since)


def _amounts(totals: _Totals, read: _Differences, length: int) -> Source:
    first, start = totals.first, totals.end[read.later] - length
    amounts = replace(first, read=read, interval=interval_text(length, "minutes"))
    amounts.statistic = "mean" if first.statistic == "mean" else "total"
    if first.lead_unit is None:
        return replace(amounts, time=(start * 60).astype("datetime64[s]"), lead=start * 0)
    lead, unit = to_leads(first.label, "lead", start, "minutes")
    return replace(amounts, time=totals.run[read.later].astype("datetime64[s]"), lead=lead, lead_unit=unit)


def _groups(sources: list[Source]) -> list[list[Source]]:
    """Sources with the same members and overlapping inits, so that a worker is sent only those that it reads."""
    if sources[0].lead_unit is None:
        return [sources]
    groups: list[list[Source]] = []
    last = sources[0].time[0]
    for source in sorted(sources, key=lambda source: (str(source.members), source.time.min())):
        if not groups or source.members != groups[-1][0].members or source.time.min() > last:
            groups.append([])
            last = source.time.max()
        groups[-1].append(source)
        last = max(last, source.time.max())
    return groups


def _only_step(totals: _Totals) -> int:
    ends, observed = np.unique(totals.end), totals.first.lead_unit is None
    steps = np.unique(np.diff(ends) if len(ends) > 1 else np.maximum(totals.end - totals.start.clip(min=0), 0))
    if observed and len(ends) > 1 and not np.any(steps % steps[0]):  # the longer ones are gaps in the record
        return int(steps[0])
    if len(steps) != 1 or not steps[0] or (observed and not totals.stated):
        texts = [interval_text(step, "minutes") for step in steps.tolist() if step] if len(ends) > 1 else []
        found = f"its times are {listed(texts)} apart" if texts else "has only one time"
        raise NeedsOption(
            f"{totals.first.label}: {found}. Pass the length to difference over, like --interval 24h.",
            interval=(texts or ["24h"])[-1].replace(" ", ""),
        )
    return int(steps[0])
