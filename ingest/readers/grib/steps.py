"""The time that a GRIB field stands for. ecCodes counts 30 days for a month and lacks some ranges, so we reckon it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from spreadskill.ingest.source.times import DAY, MONTH, SECOND, add_leads, month_start, whole_months
from spreadskill.warehouse.core.errors import SpreadskillError
from spreadskill.warehouse.core.quantity import Statistic, interval_seconds, interval_text

from .fields import Field

# Code table 4.4 of edition 2, and table 4 of edition 1, which differ in 13 and up.
_SECONDS = {0: 60, 1: 3600, 2: 86400, 10: 10800, 11: 21600, 12: 43200}
_OWN_SECONDS = {1: {13: 900, 14: 1800, 254: 1}, 2: {13: 1}}
_UNIT_MONTHS = {3: 1, 4: 12}
_MONTHLY_STREAMS = ("moda", "edmo", "wamd", "ewmo")
# Code table 4.10.
_PROCESSES: dict[int | None, Statistic] = {0: "mean", 1: "total", 2: "max", 3: "min"}
_NCEP_MEANS_OF_TOTALS, _NCEP_DEVIATIONS = (195, 196, 204, 206), (201, 202, 203)
# Table 5 of edition 1: ranges from P1 to P2.
_OF_A_RANGE: dict[int, Statistic | None] = {2: None, 3: "mean", 4: "total", 5: None}
# Statistics of N fields that are P2 apart, the first of them at P1.
_OF_SEVERAL: dict[int, Statistic] = {113: "mean", 114: "total", 115: "mean", 116: "total", 123: "mean", 124: "total"}
# From 128 on, each centre has its own. These are means of N ranges from P1 to P2, a day apart or one after another.
_NCEP, _JMA = 7, 34
_OF_DAILY_RANGES = {(_NCEP, 128), (_NCEP, 130), (_JMA, 128)}
_OF_SUCCESSIVE_RANGES = {(_NCEP, 129), (_NCEP, 131), (_JMA, 130)}
_OF_TOTALS = {(_NCEP, 128), (_NCEP, 129)}
_OF_VARIANCE, _OWN_OF_VARIANCE = (118, 119, 125), {_NCEP: (134, 135, 136), _JMA: (129, 131, 132)}
_HOUR = np.timedelta64(3600, "s")


@dataclass(frozen=True)
class When:
    """A field's init, the start and length of the time that it stands for, and its statistic if the range tells."""

    init: np.datetime64
    start: np.datetime64
    interval: str | None
    statistic: Statistic | None

    def as_running(self) -> "When":
        """In hours again, if this is a range from the init that reached the end of a month."""
        if self.start != self.init or "month" not in (self.interval or ""):
            return self
        seconds = interval_seconds(np.array(self.start), str(self.interval))
        return replace(self, interval=interval_text(int(seconds) // 60, "minutes"))


def when(field: Field) -> When:
    init = _date(field.get("hdate") or field.get("dataDate"), field.get("dataTime"))
    verifying = field.get("verifyingMonth")
    if verifying and field.get("marsType", str) != "fc" and (number := field.get("forecastMonth")):
        # A seasonal mean. Members that started on earlier days belong to the forecast from the first of a month.
        month = np.datetime64(f"{verifying // 100:04}-{verifying % 100:02}")
        return When(month_start(month - (number - 1) * MONTH), month_start(month), "1 month", None)
    if field.get("stream", str) in _MONTHLY_STREAMS:  # the means of forecast fields start on the evening before
        first = month_start(init + DAY)
        return When(first, first, "1 month", "mean")
    start, end, statistic = _edition_1(field, init) if field.get("edition") == 1 else _edition_2(field, init)
    if end <= start:
        monthly = field.get("indicatorOfUnitOfTimeRange") in _UNIT_MONTHS
        return When(init, end, "1 month" if monthly else None, None if monthly else statistic)
    # A month's fields at one hour of the day start and end at that hour. A plain range must be exact.
    several = (field.get("timeRangeIndicator") or 0) >= min(_OF_SEVERAL) or (field.get("numberOfTimeRange") or 1) > 1
    exact = (start, end) == (month_start(start), month_start(end))
    if (several or exact) and (whole := whole_months(start, end)):
        return When(init, whole[0], interval_text(whole[1], "months"), statistic)
    return When(init, start, interval_text((end - start).astype(int) // 60, "minutes"), statistic)


def length_of_totals(field: Field) -> str | None:
    """If the field is a mean of totals, the time that each of them covers, like '3 hours'."""
    centre, epoch = field.get("centre"), np.datetime64(0, "s")
    outer, inner = (field.of_range("typeOfStatisticalProcessing", index) for index in (0, -1))
    length = field.of_range("lengthOfTimeRange", -1) or 0
    if (centre, field.get("timeRangeIndicator")) in _OF_TOTALS:
        end = _after(field, epoch, field.get("P2") - field.get("P1"), field.get("unitOfTimeRange"))
    elif (_PROCESSES.get(outer), _PROCESSES.get(inner)) == ("mean", "total"):
        end = _after(field, epoch, length, field.of_range("indicatorOfUnitForTimeRange", -1))
    elif centre == _NCEP and outer in _NCEP_MEANS_OF_TOTALS and field.get("numberOfTimeRange") == 2:
        end = epoch + length * _HOUR
    else:
        return None
    return interval_text(int(end.astype(np.int64)) // 60, "minutes") if end > epoch else None


def _date(date: int, clock: int) -> np.datetime64:
    return np.datetime64(datetime(date // 10000, date // 100 % 100, date % 100, clock // 100, clock % 100), "s")


def _after(field: Field, time: np.datetime64, count: int, unit: int | None) -> np.datetime64:
    if unit in _UNIT_MONTHS:
        return np.datetime64(add_leads(time, count * _UNIT_MONTHS[unit], "months"), "s")
    if not count:
        return time
    if unit is None or not (seconds := _SECONDS.get(unit) or _OWN_SECONDS[field.get("edition")].get(unit)):
        raise _unknown(field, f"the unit {unit}")
    return time + count * seconds * SECOND


def _unknown(field: Field, what: str) -> SpreadskillError:
    return SpreadskillError(
        f"{field.label}: a field's time range has {what}, which is no instant, mean, total or extreme that can be "
        "placed in time. Choose another with --variable or --select, or convert it to NetCDF with time bounds."
    )


def _edition_1(field: Field, init: np.datetime64) -> tuple[np.datetime64, np.datetime64, Statistic | None]:
    kind, unit, first, second = (field.get(key) for key in ("timeRangeIndicator", "unitOfTimeRange", "P1", "P2"))
    start = _after(field, init, first * 256 + second if kind == 10 else first, unit)
    if kind in (0, 1, 10, 117):
        return start, start, "instant"
    if kind in _OF_A_RANGE:
        return start, _after(field, init, second, unit), _OF_A_RANGE[kind]
    count, centre = field.get("numberIncludedInAverage") or 0, field.get("centre")
    if kind in _OF_SEVERAL:
        start = init if kind in (123, 124) else start
        return start, _after(field, start, count * second, unit), _OF_SEVERAL[kind]
    if (centre, kind) in _OF_DAILY_RANGES:
        return start, start + count * DAY, "mean"
    if (centre, kind) in _OF_SUCCESSIVE_RANGES:
        return start, _after(field, start, count * (second - first), unit), "mean"
    if kind not in _OF_VARIANCE + _OWN_OF_VARIANCE.get(centre, ()):
        with suppress(field.codes.CodesInternalError):  # a centre's own, which ecCodes may know
            return init + field.get("startStep") * _HOUR, init + field.get("endStep") * _HOUR, None
    raise _unknown(field, f"the indicator {kind}")


def _edition_2(field: Field, init: np.datetime64) -> tuple[np.datetime64, np.datetime64, Statistic | None]:
    start = _after(field, init, field.get("forecastTime") or 0, field.get("indicatorOfUnitOfTimeRange"))
    if (length := field.of_range("lengthOfTimeRange")) is None:
        return start, start, "instant"
    process = field.of_range("typeOfStatisticalProcessing")
    if field.get("centre") == _NCEP and process in _NCEP_DEVIATIONS:
        raise _unknown(field, f"the statistic {process}")
    if (field.get("numberOfTimeRange") or 1) > 1:  # NCEP counts the fields of a mean where others give its length
        year, month, day, hour, minute = (
            field.get(f"{part}OfEndOfOverallTimeInterval") for part in ("year", "month", "day", "hour", "minute")
        )
        if (process or 0) >= 192 and (end := _date(year * 10000 + month * 100 + day, hour * 100 + minute)) > start:
            return start, end, "mean"
    return start, _after(field, start, length, field.of_range("indicatorOfUnitForTimeRange")), _PROCESSES.get(process)
