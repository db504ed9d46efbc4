"""A case's key: its time and lead in one int64, so that sets of cases sort, match and merge as plain arrays.

The time is the init of a forecast, the valid time of an observation, or a date in the leap year 2000 for a
climatology. Only forecasts have a lead other than 0.
"""

import numpy as np

_LEAD_BITS = 24
MAX_LEAD = (1 << _LEAD_BITS) - 1
SECONDS = {"minutes": 60, "hours": 3600, "days": 86400}
_YEAR_2000 = np.datetime64("2000-01", "M")


def make_keys(time: np.ndarray, lead: np.ndarray | int = 0) -> np.ndarray:
    return (np.asarray(time).astype("datetime64[s]").astype(np.int64) << _LEAD_BITS) + lead


def time_of(keys: np.ndarray) -> np.ndarray:
    return (keys >> _LEAD_BITS).astype("datetime64[s]")


def lead_of(keys: np.ndarray) -> np.ndarray:
    return (keys & MAX_LEAD).astype(np.int32)


def valid_time_of(keys: np.ndarray, lead_unit: str | None) -> np.ndarray:
    """Lead 0 months is the month of the init, and is keyed by that month's start."""
    if lead_unit == "months":
        return (time_of(keys).astype("datetime64[M]") + lead_of(keys)).astype("datetime64[s]")
    return time_of(keys) + lead_of(keys).astype(np.int64) * SECONDS[lead_unit or "hours"]


def year_of(time: np.ndarray) -> np.ndarray:
    return time.astype("datetime64[Y]").astype(np.int64) + 1970


def month_of(time: np.ndarray) -> np.ndarray:
    return time.astype("datetime64[M]").astype(np.int64) % 12 + 1


def day_of(time: np.ndarray) -> np.ndarray:
    return (time.astype("datetime64[D]") - time.astype("datetime64[M]")).astype(np.int64) + 1


def hour_of(time: np.ndarray) -> np.ndarray:
    return time.astype("datetime64[h]").astype(np.int64) % 24


def climatology_keys(time: np.ndarray, step: str) -> np.ndarray:
    """The keys under which a climatology by `step` (month, day or hour) holds its values for these times."""
    date = (_YEAR_2000 + (month_of(time) - 1)).astype("datetime64[s]")
    if step != "month":
        date = date + (day_of(time) - 1) * SECONDS["days"]
    if step == "hour":
        date = date + hour_of(time) * SECONDS["hours"]
    return make_keys(date)


def describe_time(seconds: int) -> str:
    return str(np.datetime64(seconds, "s"))[:16].replace("T", " ")


def describe_key(key: int, lead_unit: str | None) -> str:
    keys = np.array([key])
    time = describe_time(int(key) >> _LEAD_BITS)
    return f"init {time}, lead {lead_of(keys)[0]} {lead_unit}" if lead_unit else time


def locate(wanted: np.ndarray, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which of `wanted` are in the ascending array `among`, and the index in `among` of each that is."""
    if not len(among):
        return np.zeros(wanted.shape, bool), np.zeros(0, np.intp)
    index = np.minimum(np.searchsorted(among, wanted), len(among) - 1)
    found = among[index] == wanted
    return found, index[found]


def group_rows(*columns: np.ndarray) -> list[np.ndarray]:
    """The ascending indexes of the rows that agree in every column, for each such group in order."""
    order = np.lexsort(columns[::-1])
    changes = np.any([column[order][1:] != column[order][:-1] for column in columns], axis=0)
    return np.split(order, np.flatnonzero(changes) + 1) if len(order) else []
