"""How sure a score is: intervals from the sums of its cases."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .bootstrap import method_for, ratio_interval
from .scores import BY_LEAD, IN_PERIOD, KEY, Scores, Unsupported, narrowed, where

CONFIDENCE = 0.95
# The sums whose ratio makes each score. msss is that of the relation skill.
_RATIOS = {
    "crpss_fair": ("sum_crps_fair", "sum_crps_fair_climate"),
    "rpss_fair": ("sum_rps_fair", "sum_rps_climate"),
    "msss": ("sum_squared_error", "sum_squared_anomaly"),
    "spread_error_ratio": ("sum_spread", "sum_squared_error"),
}
_APART, _FEWEST_SPELLS = np.timedelta64(89, "D"), 5
_CASE = "model, variable, region, init, lead"


@dataclass(frozen=True)
class Estimate:
    """The bounds are NaN where the cases cannot give any."""

    value: float
    low: float
    high: float
    cases: int

    @property
    def tested(self) -> bool:
        return not np.isnan(self.low)


class Sample:
    """The cases of one model, variable, region and period. `sums` has an array for each column, init and lead too."""

    def __init__(self, sums: Mapping[str, np.ndarray]) -> None:
        self._sums = sums
        self._known: dict[tuple[Any, ...], Estimate] = {}
        self.leads: list[int] = np.unique(sums["lead"]).tolist()

    def estimate(self, score: str, leads: Sequence[int], confidence: float = CONFIDENCE) -> Estimate:
        """Several leads are summed for each init first, as they are not independent."""
        if (key := (score, tuple(leads), confidence)) not in self._known:
            top, bottom = (self._sums[name] for name in _RATIOS[score])
            chosen = np.isin(self._sums["lead"], leads) & ~np.isnan(top + bottom)
            inits, case = np.unique(self._sums["init"][chosen], return_inverse=True)
            cases, (inits, case) = len(inits), _in_spells(inits, case)
            top, bottom = (np.bincount(case, side[chosen]) for side in (top, bottom))
            ratios = _bounded_ratio(top, bottom, confidence, inits) if bottom.sum() > 0 else np.full(3, np.nan)
            value, low, high = np.sqrt(ratios) if score == "spread_error_ratio" else 1 - ratios[[0, 2, 1]]
            self._known[key] = Estimate(value, low, high, cases)
        return self._known[key]


def _bounded_ratio(top: np.ndarray, bottom: np.ndarray, confidence: float, inits: np.ndarray) -> np.ndarray:
    """The ratio and its bounds.

    The t-test is of its logarithm, as the bootstrap is. That of the plain differences suffers from the skew of squares,
    and is far too wide where the ratio is far from 1 and the spells differ in length.
    """
    ratio = top.sum() / bottom.sum()
    if ratio > 0 and method_for(inits) == "t-test":
        reach = ratio_interval(top / ratio, bottom, confidence, 0, inits)[1] - 1
        return ratio * np.exp([0, -reach, reach])
    return np.array([ratio, *ratio_interval(top, bottom, confidence, 0, inits)])


def _in_spells(inits: np.ndarray, case: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Inits that come in spells far apart, as a season's do, count as one case for each spell."""
    first = np.diff(inits, prepend=inits[:1] - _APART) >= _APART
    return (inits[first], np.cumsum(first)[case] - 1) if first.sum() >= _FEWEST_SPELLS else (inits, case)


def samples(scores: Scores, chosen: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], Sample]]:
    """Each under its model, variable, region, period and lead unit. They are read one forecast at a time."""
    climate = ["sum_crps_fair", "sum_crps_fair_climate", "sum_rps_fair", "sum_rps_climate"]
    query = f"""
        select
            region, period, init, lead, sum_squared_error, sum_squared_anomaly, climate.* exclude ({_CASE}),
            sum_variance * (members + 1) / members as sum_spread
        from case_sums
        {IN_PERIOD}
        left join {scores.part("climate_sums", _CASE, *climate)} as climate using ({_CASE})
    """
    for forecast in narrowed(scores.forecasts, chosen).query("cases > 0").itertuples():
        condition, params = where({**chosen, "model": forecast.model, "variable": forecast.variable})
        rows = scores.sql(f"{query} where {condition}", params)
        sums = {name: rows[name].to_numpy(float, na_value=np.nan) for name in rows if name.startswith("sum_")}
        sums |= {name: rows[name].to_numpy() for name in ("init", "lead")}
        for (region, period), at in rows.groupby(["region", "period"]).indices.items():
            key = forecast.model, forecast.variable, region, period, forecast.lead_unit
            yield key, Sample({name: values[at] for name, values in sums.items()})


def intervals(scores: Scores, chosen: Mapping[str, Any], score: str) -> pd.DataFrame:
    """A row for each chosen model, variable, region, period and lead: the score as value, low, high, and cases."""
    rows = [
        dict(zip([*KEY, "lead_unit"], key, strict=True), lead=lead, **vars(sample.estimate(score, [lead])))
        for key, sample in samples(scores, chosen)
        for lead in sample.leads
    ]
    found = pd.DataFrame(rows, columns=[*BY_LEAD, "value", "low", "high", "cases"]).dropna(subset="value")
    if found.empty:
        raise Unsupported(scores.why_none("skill", chosen, score))
    return found.sort_values(BY_LEAD, ignore_index=True)
