"""Dates and times as people write them. What could be read in two ways is refused, never guessed."""

import datetime as dt
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spreadskill.ingest.readers.tables.cells import Column, Table
from spreadskill.ingest.source.times import UTC_NAMES

Precision = Literal["year", "month", "day"]
_Parsed = tuple[dt.datetime, Precision]

_MONTHS = "january february march april may june july august september october november december"
MONTH_NUMBERS = {name[:size]: n for n, name in enumerate(_MONTHS.split(), 1) for size in (3, 4, 9)}
_CLOCK = (
    r"(?P<hour>\d\d?)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d+)?))?)? ?(?P<half>[ap]m)? ?"
    r"(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?"
)
_DAYS = (
    r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
    r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)",
    r"(?P<d>\d\d?)\. ?(?P<m>\d\d?)\. ?(?P<y>\d{4})",
    r"(?P<a>\d\d?)[-/](?P<b>\d\d?)[-/](?P<y>\d{4})",
    r"(?P<d>\d\d?)[-/. ]*(?P<m>[a-z]{3,9})[-/., ]*(?P<y>\d{4})",
    r"(?P<m>[a-z]{3,9})[-/. ]+(?P<d>\d\d?)[-/, ]+(?P<y>\d{4})",
    r"(?P<y>\d{4})[-/ ](?P<m>[a-z]{3,9})[-/ ](?P<d>\d\d?)",
)
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        *(rf"{day}(?:(?:t|_|,? ){_CLOCK})?" for day in _DAYS),
        r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)(?P<hour>\d\d)(?P<minute>\d\d)?(?P<second>\d\d)?z?",
        r"(?P<y>\d{4})(?:[-/](?P<m>\d\d?))?",
        r"(?P<y>\d{4})(?P<m>\d\d)",
        r"(?P<m>[a-z]{3,9}|\d\d?)[-/. ](?P<y>\d{4})",
    )
]
# Digits alone could be a count of days or seconds, so they are a date only in these years.
_LIKELY_YEARS = range(1800, 2301)
# No forecast that is to be verified reaches further.
_YEARS_AHEAD = 12
_OFFSET = r"(?i)(:\d\d(\.\d+)?|T\d+) ?[-+]\d\d:?\d*$|\d ?(z|utc|gmt)([-+][\d:]+)?$"
_NAMED_ZONE = re.compile(r":\d\d ?(?:[AP]M )?\(?([A-Z]{1,4}[TZ]|[A-Za-z]+/[A-Za-z_/]+)\)?$")
_ZONE_CURE = "Convert its times, or give each its offset, like +01:00."
_EPOCHS = {"excel": (dt.datetime(1899, 12, 30), 86400), "unix": (dt.datetime(1970, 1, 1), 1)}


@dataclass(frozen=True)
class Dates:
    """A time (datetime64[s]) for each row. A bare year or month stands at its start."""

    time: np.ndarray
    precision: Precision


def read_dates(table: Table, column: Column, date_format: str | None, any_year: bool = False) -> Dates:
    """`any_year` is for climatologies, whose dates need no real year."""
    if pa.types.is_timestamp(column.cells.type) or pa.types.is_date(column.cells.type):
        if column.cells.null_count:
            table.fail_at(column, pc.index(column.cells.is_null(), True).as_py(), ". Give it a date, or drop the row.")
        return Dates(_whole_seconds(column.cells.to_numpy()), "day")
    if column.is_text and date_format is None:
        with suppress(pa.ArrowInvalid):
            if not column.cells.null_count:
                return Dates(column.cells.cast(pa.timestamp("s")).to_numpy(), "day")
    texts, codes = column.distinct()
    for code, text in enumerate(texts):
        if (zone := _NAMED_ZONE.search(text)) and zone[1].upper() not in UTC_NAMES:
            table.fail_at(column, (codes == code).argmax(), f", and names of time zones are not read. {_ZONE_CURE}")

    def attempt(parse: Callable[[str], _Parsed]) -> list[_Parsed] | int:
        """Every text parsed, or else the first row whose text cannot be."""
        parsed = []
        for code, text in enumerate(texts):
            try:
                parsed.append(parse(text))
            except (ValueError, OverflowError, re.error):
                return int((codes == code).argmax())
        return parsed

    if date_format:
        parsed = attempt(lambda text: _by_format(text, date_format, any_year))
        if isinstance(parsed, int):
            table.fail_at(column, parsed, f", which is no date with a year in the format {date_format!r}. Check both.")
    else:
        parsed = attempt(lambda text: _by_form(text, True, any_year))
        if any(re.match(r"\d\d?[-/]\d\d?[-/]", text) for text in texts):
            parsed = _one_order(table, column, codes, parsed, attempt(lambda text: _by_form(text, False, any_year)))
        if isinstance(parsed, int):
            table.fail_at(column, parsed, _cure(table.cell(column, parsed)))
    for code, (_, precision) in enumerate(parsed):
        if precision != parsed[0][1]:
            table.fail_at(column, (codes == code).argmax(), f", unlike {texts[0]!r}. Write all dates one way.")
    return Dates(_whole_seconds(np.array([time for time, _ in parsed], "datetime64[us]"))[codes], parsed[0][1])


def has_offset(column: Column, date_format: str | None = None) -> np.ndarray:
    """For each cell, whether it says its own zone, so that it is read as UTC."""
    if (unix := (date_format or "").lower() == "unix") or not column.is_text:
        return np.full(len(column.cells), unix or bool(getattr(column.cells.type, "tz", None)))
    return pc.match_substring_regex(pc.utf8_trim(column.cells, ' "'), _OFFSET).fill_null(False).to_numpy()


def holds_dates(column: Column, date_format: str | None = None) -> bool:
    """Whether the cells are dates with a month at least. Six digits or fewer could be anything."""

    def is_date(text: str) -> bool:
        text = _NAMED_ZONE.sub(lambda zone: zone[0][:3], text)
        for day_first in (True, False):
            with suppress(ValueError, OverflowError, re.error):
                if date_format and "%" in date_format:
                    return bool(_by_format(text, date_format, any_year=False))
                return not re.fullmatch(r"[\d.]{1,7}|\d+\.\d+", text) and bool(_by_form(text, day_first, False))
        return bool(re.fullmatch(r"\d\d?([-/.])\d\d?\1\d\d( .*)?", text))

    if pa.types.is_timestamp(column.cells.type) or pa.types.is_date(column.cells.type):
        return True
    return bool(column.sample) and all(map(is_date, column.sample[:20]))


def _whole_seconds(time: np.ndarray) -> np.ndarray:
    """Rounded, because spreadsheets and floats give 05:59:59.999 for 06:00."""
    whole = time.astype("datetime64[s]")
    return whole + (time - whole >= np.timedelta64(500, "ms")).astype("timedelta64[s]")


def _one_order(
    table: Table, column: Column, codes: np.ndarray, day_first: list[_Parsed] | int, month_first: list[_Parsed] | int
) -> list[_Parsed] | int:
    if isinstance(day_first, int):
        return max(day_first, month_first) if isinstance(month_first, int) else month_first
    if isinstance(month_first, int) or day_first == month_first:
        return day_first
    code = next(code for code, pair in enumerate(zip(day_first, month_first, strict=True)) if pair[0] != pair[1])
    row = int((codes == code).argmax())
    cell = table.cell(column, row)
    mark = "/" if "/" in cell else "-"
    clock = ("", " %H:%M", " %H:%M:%S")[min(cell.count(":"), 2)]
    table.fail_at(
        column,
        row,
        f", and no date shows whether the day or the month comes first. Pass --date-format "
        f"'%d{mark}%m{mark}%Y{clock}' or '%m{mark}%d{mark}%Y{clock}'.",
    )


def _cure(text: str) -> str:
    if not text or text.lower().startswith(("total", "sum", "mean", "average")):
        return ", where a date belongs. Give it one, or delete the row."
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return ". If these are a spreadsheet's day numbers, pass --date-format excel."
    if re.fullmatch(r"\d{9,10}", text):
        return ", which is no date like 2020123118. If these are seconds since 1970, pass --date-format unix."
    return ", which is no date in a known form. Mend it, or pass the form, like --date-format '%d/%m/%y %H:%M'."


def _by_form(text: str, day_first: bool, any_year: bool) -> _Parsed:
    text = re.sub(r"^(\d{4,14})\.0$", r"\1", text.lower())
    found = next((found for form in _FORMS if (found := form.fullmatch(text))), None)
    if found is None:
        raise ValueError(text)
    parts = {name: part for name, part in found.groupdict().items() if part}
    if "a" in parts:
        parts["d"], parts["m"] = (parts["a"], parts["b"]) if day_first else (parts["b"], parts["a"])
    if text.isdigit() and int(parts["y"]) not in _LIKELY_YEARS and not any_year:
        raise ValueError(text)
    month = parts.get("m", "1")
    day = dt.datetime(int(parts["y"]), MONTH_NUMBERS.get(month) or int(month), int(parts.get("d", 1)))
    return day + _since_midnight(parts), "day" if "d" in parts else "month" if "m" in parts else "year"


def _since_midnight(parts: dict[str, str]) -> dt.timedelta:
    hour, minute = int(parts.get("hour", 0)), int(parts.get("minute", 0))
    second = float(parts.get("second", "0").replace(",", "."))
    if "half" in parts:
        if not 1 <= hour <= 12:
            raise ValueError(hour)
        hour = hour % 12 + (12 if parts["half"] == "pm" else 0)
    clock = dt.timedelta(hours=hour, minutes=minute, seconds=second)
    offset = dt.timedelta(hours=int(parts.get("hours", 0)), minutes=int(parts.get("minutes", 0)))
    if minute > 59 or second >= 60 or clock > dt.timedelta(hours=24) or offset > dt.timedelta(hours=14):
        raise ValueError(clock)
    return clock + offset if parts.get("sign") == "-" else clock - offset


def _by_format(text: str, date_format: str, any_year: bool) -> _Parsed:
    if date_format.lower() in _EPOCHS:
        epoch, seconds = _EPOCHS[date_format.lower()]
        return epoch + dt.timedelta(seconds=float(text.replace(",", ".")) * seconds), "day"
    fields = set(re.findall("%(.)", date_format))
    if not fields & set("YyG"):
        if not any_year:
            raise ValueError(date_format)
        text, date_format = f"2000 {text}", f"%Y {date_format}"
    time = dt.datetime.strptime(text, date_format)
    if "y" in fields and time.year > dt.date.today().year + _YEARS_AHEAD:  # strptime takes 68 for 2068
        time = time.replace(year=time.year - 100)
    if time.tzinfo:
        time = time.astimezone(dt.UTC).replace(tzinfo=None)
    return time, "day" if fields & set("djuwaA") else "month" if fields & set("mbB") else "year"


def read_clock(table: Table, column: Column) -> np.ndarray:
    """Times of day (timedelta64[s]) from hours, numbers like 1230 or times like 12:30."""
    texts, codes = column.distinct()
    texts = [re.sub(r"^(\d+)\.0$", r"\1", text.lower()) for text in texts]
    # Where 600 is six o'clock, 30 is half past midnight.
    hhmm = any(text.isdigit() and len(text) in (3, 4) for text in texts)
    clocks = []
    for code, text in enumerate(texts):
        found = re.fullmatch(_CLOCK, text.zfill(4) if hhmm and text.isdigit() else text, re.ASCII)
        try:
            if found is None:
                raise ValueError(text)
            clocks.append(_since_midnight({name: part for name, part in found.groupdict().items() if part}))
        except ValueError:
            table.fail_at(column, (codes == code).argmax(), ", which is no time of day. Write it like 18:00.")
    return np.array(clocks, "timedelta64[s]")[codes]


def in_half(table: Table, clock: np.ndarray, halves: Column) -> np.ndarray:
    """Times of day in the half of the day that a column of AM and PM gives."""
    texts, codes = halves.distinct()
    half = np.array([text.lower().replace(".", "") for text in texts])[codes]
    noon = np.timedelta64(12, "h")
    # The clock may run to 24 beside it.
    if (wrong := ~np.isin(half, ("am", "pm")) | ((half == "am") & (clock >= np.timedelta64(13, "h")))).any():
        table.fail_at(halves, wrong.argmax(), ", which does not fit its time of day. Give AM or PM.")
    return clock % noon + noon * (half == "pm")
