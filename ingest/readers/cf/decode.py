"""Coordinates to what they mean, by the CF conventions: numbers, text, dates and calendars."""

import re
import warnings
from dataclasses import dataclass, replace
from datetime import timedelta
from math import prod
from typing import Any

import numpy as np

from spreadskill.ingest.source.times import (
    DAY,
    MONTH,
    UNIT_MONTHS,
    UNIT_SECONDS,
    from_years,
    month_start,
    parse_date,
    time_unit,
)
from spreadskill.warehouse.core.errors import SpreadskillError, reading
from spreadskill.warehouse.core.geometry import decimal
from spreadskill.warehouse.core.limits import check_limit

from .arrays import Array
from .packing import EVERYTHING, Packing
from .reference_time import read_reference

REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
_CALENDAR_SPELLINGS = {"": "standard", "360": "360_day", "365": "noleap", "365_day": "noleap", "366_day": "all_leap"}
_CALENDAR_SPELLINGS["utc"] = "standard"  # but for leap seconds
SINCE = re.compile(r"\s*(\w+)\s+since\s+(\S.*)", re.I)
_MOST_SECONDS = 4e11  # keys hold about 17,000 years either side of 1970


def coordinate_dims(array: Array) -> tuple[str, ...]:
    """Its dimensions, without the one along the letters of NetCDF 3 text."""
    return array.dims[:-1] if array.dtype == "S1" else array.dims


def coordinate_values(label: str, array: Array) -> np.ndarray:
    """All of a coordinate: floats with NaN for missing, text, or the dates and durations that xarray decoded."""
    check_limit(label, "points", prod(array.shape[: len(coordinate_dims(array))]))
    check_limit(label, "values in one case", prod(array.shape))
    with reading(label):
        values = np.asarray((array.peek or array.fetch)((slice(None),) * len(array.shape)))
    if values.dtype.kind in "iufb":
        packing = Packing.of(label, array)
        # A stated range is often that of another longitude convention. The least int64 is xarray's missing time.
        fills = (*packing.fills, np.iinfo(np.int64).min) if values.dtype == np.int64 else packing.fills
        return replace(packing, fills=fills, valid=EVERYTHING).unpack(values)
    if array.dtype == "S1" and values.ndim:
        values = np.ascontiguousarray(values).view(f"S{values.shape[-1]}")[..., 0]
    if values.dtype.kind in "Mm" or (values.size and hasattr(values.flat[0], "calendar")):
        return values
    texts = [
        item.decode(errors="replace") if isinstance(item, bytes) else str(item) for item in values.ravel().tolist()
    ]
    return np.array([text.strip() for text in texts], str).reshape(values.shape)


@dataclass(frozen=True, eq=False)
class Dates:
    """Dates as the file's calendar labels them. `months` is the length of the intervals that start at them."""

    values: np.ndarray
    calendar: str = "standard"
    months: int | None = None


def decode_dates(label: str, array: Array, values: np.ndarray, month: int | None = None) -> Dates:
    """`values` are those of `array` or of its bounds. `month` is the one that a bare year stands for."""
    where = f"{label}: {array.name!r}"
    if values.dtype.kind == "M":
        return Dates((values + np.timedelta64(500, "ms")).astype("datetime64[s]"))
    if values.dtype.kind == "O":
        return Dates(_by_label(values), values.flat[0].calendar)
    if values.dtype.kind == "U":
        return Dates(_parse_each(where, values))
    if values.dtype.kind == "f" and (since := SINCE.fullmatch(array.text("units"))) and (unit := time_unit(since[1])):
        calendar = array.text("calendar").lower()
        return _since(where, values, unit, since[2], _CALENDAR_SPELLINGS.get(calendar, calendar), width_of(array))
    if values.dtype.kind == "f" and np.all(values >= 1000) and np.all(values < 1e15):
        whole = np.floor(values).astype(np.int64)
        if array.text("units") == "day as %Y%m%d.%f":
            return Dates(_parse_each(where, whole) + np.rint((values - whole) * 1440).astype(np.int64) * 60)
        if np.all(values == whole) and time_unit(array.text("units")) in (None, "years"):
            if whole.max() < 3000:
                return Dates(from_years(whole, month), months=None if month else 12)
            if whole.min() >= 100000:
                return Dates(_parse_each(where, whole), months=1 if whole.max() < 1000000 else None)
    raise SpreadskillError(
        f"{where} holds no dates (units {array.text('units')!r}, first value {values.flat[0]}). Give it units like "
        "'days since 2000-01-01', or give the roles with --dim, like --dim time=NAME or --dim month=NAME."
    )


def width_of(array: Array) -> float:
    """The IRI library's `pointwidth`: each value is the centre of an interval this long."""
    width = np.ravel(array.attrs.get("pointwidth", 0))
    return float(width[0]) if width.dtype.kind in "iuf" and width.size and 0 < width[0] < 1e6 else 0.0


def _parse_each(where: str, values: np.ndarray) -> np.ndarray:
    return np.array([parse_date(str(text), where) for text in values.flat]).reshape(values.shape)


def _since(where: str, values: np.ndarray, unit: str, reference: str, calendar: str, width: float) -> Dates:
    known = np.isfinite(values)
    counts = np.where(known, decimal(values) - width / 2, 0)
    if np.abs(counts).max() * (UNIT_SECONDS.get(unit) or UNIT_MONTHS[unit] * 31 * 86400) > _MOST_SECONDS:
        raise SpreadskillError(f"{where} holds times that are thousands of years away. Check its units and fill value.")
    origin, clock = read_reference(where, reference, calendar)
    months = None
    if unit in UNIT_MONTHS:
        months = round(width * UNIT_MONTHS[unit]) or None
        dates = month_start(
            np.floor(counts * UNIT_MONTHS[unit] + 0.01).astype(np.int64) + (origin.year - 1970) * 12 + origin.month - 1
        )
        calendar = "standard"  # months are the same in every calendar
    else:
        seconds = _whole_seconds(counts * UNIT_SECONDS[unit], np.abs(np.spacing(values)) * UNIT_SECONDS[unit])
        with warnings.catch_warnings(action="ignore"):
            dates = _after(origin + clock, seconds)
    return Dates(np.where(known, dates, np.datetime64("NaT", "s")), calendar, months)


def _after(origin: Any, seconds: np.ndarray) -> np.ndarray:
    """Plain arithmetic where the calendar is today's, which the standard one is only since 1582."""
    if origin.calendar in ("standard", "proleptic_gregorian"):
        real = origin if origin.year > 1582 else origin.change_calendar("proleptic_gregorian", has_year_zero=True)
        dates = _by_label(np.array(real)) + seconds
        if origin.calendar != "standard" or dates.min() >= np.datetime64("1582-10-15"):
            return dates
    return _by_label(np.array([origin + timedelta(seconds=count) for count in seconds.ravel().tolist()])).reshape(
        seconds.shape
    )


def _whole_seconds(seconds: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Floats miss the hour or minute that they stand for by as much as their precision."""
    whole = np.rint(seconds)
    for step in (60, 3600):
        rounded = np.rint(seconds / step) * step
        whole = np.where(np.abs(rounded - seconds) <= precision, rounded, whole)
    return whole.astype(np.int64)


def _by_label(dates: np.ndarray) -> np.ndarray:
    """cftime dates as the real dates with the same labels. A day that the real month lacks becomes its last."""
    parts = np.array([(d.year, d.month, d.day, d.hour * 3600 + d.minute * 60 + d.second) for d in dates.flat]).T
    month = ((parts[0] - 1970) * 12 + parts[1] - 1).astype("datetime64[M]")
    day = np.minimum(month.astype("datetime64[D]") + (parts[2] - 1), (month + MONTH).astype("datetime64[D]") - DAY)
    return (day.astype("datetime64[s]") + parts[3]).reshape(dates.shape)
