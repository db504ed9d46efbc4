"""Dates, leads and lengths of time. Times are datetime64[s] in UTC."""

import re
from datetime import UTC, datetime
from typing import Any

import numpy as np

from spreadskill.warehouse.core.errors import SpreadskillError
from spreadskill.warehouse.core.keys import MAX_LEAD, climatology_keys, time_of
from spreadskill.warehouse.core.quantity import UNIT_MONTHS as UNIT_MONTHS
from spreadskill.warehouse.core.quantity import UNIT_SECONDS as UNIT_SECONDS
from spreadskill.warehouse.core.quantity import interval_text as interval_text
from spreadskill.warehouse.core.quantity import parse_interval as parse_interval
from spreadskill.warehouse.core.quantity import time_unit as time_unit

from .options import NeedsOption
from .source import LeadUnit

# NumPy is ceasing to add bare numbers to times.
SECOND, DAY, MONTH = np.timedelta64(1, "s"), np.timedelta64(1, "D"), np.timedelta64(1, "M")
DAY_MINUTES = 1440
UTC_NAMES = ("UTC", "GMT", "UT", "Z", "ZULU", "ETC/UTC", "ETC/GMT")
_DIGITS_FORMAT = {4: "%Y", 6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def parse_date(text: str, what: str) -> np.datetime64:
    """An ISO date and time, or its leading digits from YYYY to YYYYMMDDHHMMSS."""
    bare = text.strip()
    try:
        if re.fullmatch(r"[0-9]+|[0-9]{4}-[0-9]{2}", bare):
            digits = bare.replace("-", "")
            date = datetime.strptime(digits, _DIGITS_FORMAT[len(digits)])
        else:
            date = datetime.fromisoformat(bare)
        return np.datetime64(date.astimezone(UTC).replace(tzinfo=None) if date.tzinfo else date, "s")
    except (ValueError, KeyError, OverflowError):
        raise SpreadskillError(
            f"{what}: {text!r} is not a date. Write it like 2024-03-01 or 2024-03-01T12:00."
        ) from None


def from_years(years: np.ndarray, month: int | None = None) -> np.ndarray:
    """A bare year is keyed by the first day of this month, or of January."""
    return month_start((np.asarray(years).astype(np.int64) - 1970) * 12 + ((month or 1) - 1))


def in_year_2000(time: np.ndarray) -> np.ndarray:
    """The same month, day and hour in the leap year that keys a climatology."""
    return time_of(climatology_keys(time, "hour"))


def month_start(time: Any) -> Any:
    return time.astype("datetime64[M]").astype("datetime64[s]")


def add_leads(time: Any, lead: np.ndarray | int, unit: str | None) -> Any:
    """Valid times, or with negative leads, inits. Months count from the start of the month."""
    if unit == "months":
        return month_start(time.astype("datetime64[M]") + lead * MONTH)
    return time + np.asarray(lead, np.int64) * int(UNIT_SECONDS[unit or "hours"]) * SECOND


def to_leads(label: str, name: str, values: np.ndarray, unit: str | None) -> tuple[np.ndarray, LeadUnit]:
    """Leads in any unit as whole hours, minutes where hours won't do, or months."""
    values = np.asarray(values, np.float64)
    found = f"values {values.min():g}..{values.max():g}" if values.size else "no values"
    if not (known := time_unit(unit)):
        raise NeedsOption(
            f"{label}: cannot tell the unit of lead {name!r} ({found}). Pass --lead-unit hours, days, months or years.",
            lead_unit=next((f"{unit}s" for unit in ("year", "month", "week", "day") if unit in name.lower()), "hours"),
        )
    scales: dict[LeadUnit, float] = (
        {"months": UNIT_MONTHS[known]}
        if known in UNIT_MONTHS
        else {"hours": UNIT_SECONDS[known] / 3600, "minutes": UNIT_SECONDS[known] / 60}
    )
    for lead_unit, scale in scales.items():
        if not np.all((values >= 0) & (values <= MAX_LEAD / scale)):
            raise SpreadskillError(
                f"{label}: lead {name!r} ({found} {known}) is negative, missing or too long. Check it and the init."
            )
        leads = np.rint(values * scale)
        if np.allclose(values * scale, leads, rtol=2e-7, atol=1e-4):
            return leads.astype(np.int64), lead_unit
    raise SpreadskillError(f"{label}: lead {name!r} ({found} {known}) is not in whole {lead_unit}. Check its unit.")


def leads_between(label: str, init: np.ndarray, valid: np.ndarray, months: bool = False) -> tuple[np.ndarray, LeadUnit]:
    unit = "datetime64[M]" if months else "datetime64[s]"
    init, valid = np.broadcast_arrays(np.asarray(init).astype(unit), np.asarray(valid).astype(unit))
    if (early := valid < init).any():
        raise SpreadskillError(
            f"{label}: the valid time {valid[early][0]} is before its init {init[early][0]}. Check which is which."
        )
    return to_leads(label, "valid time - init", (valid - init).astype(np.int64), "months" if months else "seconds")


def whole_months(start: Any, end: Any) -> tuple[Any, int] | None:
    """The first months and the length of intervals that are all the same number of calendar months.

    Files open a month a time step early or late, and may end it on its last day or hour.
    """
    first, last = month_start(start + DAY - SECOND), month_start(end + DAY)
    months = np.unique((last.astype("datetime64[M]") - first.astype("datetime64[M]")).astype(np.int64))
    fits = np.all(abs(start - first) < DAY) and np.all(abs(end - last) <= DAY) and len(months) == 1 and months[0] > 0
    return (first, int(months[0])) if fits else None
