"""Whether the bias and the skill against the climate at each point could be chance."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from .bootstrap import FEWEST_CASES
from .scores import IN_PERIOD, Scores, where

FALSE_DISCOVERY_RATE = 0.1
# Each score is zero where the mean of this value over the cases is.
_TESTED = {"bias": "error", "crpss_fair": "crps_fair_climate - crps_fair", "rpss_fair": "rps_climate - rps_fair"}


def significant_points(scores: Scores, chosen: Mapping[str, Any], correlation_p: pd.Series) -> pd.DataFrame:
    """By point, whether the bias differs from 0 and whether each skill is above 0; NA where it cannot be tested.

    `chosen` names one model, variable, period and lead. A skill's p-value is at least `correlation_p`, that of the
    point's correlation: gains in RPS are so skewed that the t-test alone marks most maps of forecasts without skill.
    """
    condition, params = where(chosen)
    series = ", ".join(f"{x} as {name}, lag({x}) over inits as last_{name}" for name, x in _TESTED.items())
    moments = ", ".join(
        f"count({name}) as n_{name}, avg({name}) / nullif(stddev_samp({name}), 0) as size_{name}, "
        f"corr({name}, last_{name}) as memory_{name}"
        for name in _TESTED
    )
    cases = f"point_case {IN_PERIOD}"
    query = f"select point, {series} from {cases} where {condition} window inits as (partition by point order by init)"
    rows = scores.sql(f"select point, {moments} from ({query}) group by point", params).set_index("point").astype(float)
    found = {}
    for name in _TESTED:
        t, degrees = _student(*(rows[f"{moment}_{name}"] for moment in ("n", "size", "memory")))
        if name == "bias":
            found[name] = discoveries(2 * stdtr(degrees, -t.abs()))
        else:
            found[name] = discoveries(np.maximum(stdtr(degrees, -t), correlation_p.reindex(rows.index).astype(float)))
    return pd.DataFrame(found, index=rows.index)


def _student(cases: pd.Series, size: pd.Series, memory: pd.Series) -> tuple[pd.Series, pd.Series]:
    """t and its degrees of freedom, counting fewer cases where one resembles the next.

    `size` is the mean in standard deviations. A short series understates its `memory`, by about (1 + 3r) / n.
    """
    memory = (memory + (1 + 3 * memory) / cases).fillna(0).clip(0, 0.99)
    independent = (cases * (1 - memory) / (1 + memory)).clip(lower=2).where(cases >= FEWEST_CASES)
    return size * np.sqrt(independent), independent - 1


def discoveries(p_values: pd.Series) -> pd.Series:
    """Benjamini and Hochberg: every p up to the largest that is within its rank's share of the rate."""
    passes = p_values <= FALSE_DISCOVERY_RATE * p_values.rank(method="max") / p_values.count()
    return (p_values <= p_values[passes].max()).astype("boolean").mask(p_values.isna())
