"""Time zones: noticing that a table's times may not be in UTC, and converting them once the user has said."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from spreadskill.ingest.readers.tables.cells import Column, Table
from spreadskill.ingest.source.options import NeedsOption
from spreadskill.ingest.source.times import UTC_NAMES

# Hours east of Greenwich. Where a name has several meanings it has the North American one, or none.
_HOURS = {
    -10: "HST",
    -9: "AKST HDT",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "CST MDT",
    -5: "EST CDT",
    -4: "AST EDT",
    -3.5: "NST",
    -3: "ADT BRT",
    -2.5: "NDT",
    0: "WET",
    1: "CET MEZ WAT",
    2: "CEST MESZ EET SAST",
    3: "EEST MSK EAT",
    8: "AWST HKT SGT",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_NAMES = {name: hours for hours, names in _HOURS.items() for name in names.split()}
_SHORT = "|".join([*_NAMES, "BST", "IST", "LST", "LDT"])
_REGION = r"(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Canada)(?:/[A-Z][\w-]+)+"
_OFFSET = r"(?:UTC|GMT|UT)? ?([-+−]) ?(\d\d?)(?::?(\d\d))?"
# What the cells of a column of zones look like.
ZONE = rf"(?-i:{_SHORT}|{_REGION})|UTC|GMT|(UTC|GMT) ?[-+−].*|[-+]\d\d:\d\d"
_SHIFT = r"(?:UTC|GMT) ?[-+−] ?(?!0+\b(?!:?[1-9]))\d\d?(?::?\d\d)?"
# Local time, as weather services head it in their languages.
_LOCAL = r"lo[ck]al|ortszeit|paikalli|(?:normal|standard|s[ou]mm[ae]r|[vw]inter|daylight) ?(?:tid|zeit|time)"
_IN_HEADER = re.compile(
    rf"{_SHIFT}|{_REGION}|(?i:{_LOCAL}|(?<![a-z])(?:{_SHORT}|lt)(?![a-z]))|(?<=\()(?!GMT\)|UT\))[A-Z]{{1,4}}T(?=\))"
)
# A zone's name after a time of day dates the export, and not the rows.
_IN_NOTE = re.compile(
    rf"{_SHIFT}|{_REGION}|(?<!\d\d )(?<![AP]M )\b(?:{_SHORT})\b|(?i:local (?:standard |solar |daylight )?time)"
)
_ZONE_KEY = re.compile(r"(time.?zone|tz|(utc|gmt).?offset)(\W.*|_.*)?", re.IGNORECASE)
_CURE = "or give each its offset in the file"


def offset_seconds(text: str, header: str = "") -> int | None:
    """How far a zone with a fixed offset is ahead of UTC. A bare number is in hours, unless its header says."""
    text = text.strip()
    if text.upper() in UTC_NAMES:
        return 0
    if text.upper() in _NAMES:
        return round(_NAMES[text.upper()] * 3600)
    scale = 1 if "sec" in header.lower() else 60 if "min" in header.lower() else 3600
    if scale == 3600 and (found := re.fullmatch(_OFFSET, text, re.IGNORECASE)):
        seconds = (1 if found[1] == "+" else -1) * (int(found[2]) * 3600 + int(found[3] or 0) * 60)
    elif re.fullmatch(r"[-+]?\d{1,5}([.,]\d+)?", text):
        seconds = round(float(text.replace(",", ".")) * scale)
    else:
        return None
    return seconds if abs(seconds) <= 14 * 3600 else None


@dataclass(frozen=True)
class Zones:
    """`column` holds zones, `notes` are the lines around the table, and `told` is what --time-zone says."""

    table: Table
    column: Column | None
    notes: Sequence[str]
    told: str | None

    def in_utc(self, time: np.ndarray, columns: Sequence[Column]) -> np.ndarray:
        """The times that these columns give, which carry no offset of their own."""
        headers = " ".join(f"{column.name} ({column.unit})" for column in columns)
        named = _IN_HEADER.search(headers)
        if not named and re.search(r"utc|gmt|zulu|\(z\)", headers, re.IGNORECASE):
            return time
        if self.told:
            return self._converted(time, columns[0])
        if named:
            raise self._ask(f"column {columns[-1].header!r} is not in UTC", named[0])
        # A day is the same day in any zone.
        if np.any(time != time.astype("datetime64[D]")) or len(columns) > 1 or ":" in self._first(columns[0]):
            self._refuse_doubt(columns[0])
        return time

    def _first(self, column: Column) -> str:
        return self.table.cell(column, 0) if column.is_text else ""

    def _refuse_doubt(self, times: Column) -> None:
        doubt = f"so column {times.header!r} may not be in UTC"
        if self.column:
            for zone in self.column.distinct()[0]:
                if zone and offset_seconds(zone, self.column.header) != 0:
                    known = "/" in zone or offset_seconds(zone, self.column.header) is not None
                    problem = f"column {self.column.header!r} has {zone!r}, {doubt}"
                    raise self._ask(problem, self.column.header if known else zone, known)
            return
        for note in self.notes:
            key, _, value = note.partition(":")
            keyed = value.strip() and _ZONE_KEY.fullmatch(key.strip())
            if keyed and (ahead := offset_seconds(value, key)):
                zone = f"{'+' if ahead > 0 else '-'}{abs(ahead) // 3600:02}:{abs(ahead) // 60 % 60:02}"
                raise self._ask(f"it says {note[:80]!r}, {doubt}", zone)
            if named := _IN_NOTE.search(note):
                raise self._ask(f"it says {note[max(0, named.start() - 50) : named.end()]!r}, {doubt}", named[0])
            if keyed and not re.search(r"utc|gmt|univ|zulu|^\W*z?[\W0]*$", value, re.IGNORECASE):
                raise self._ask(f"it says {note[:80]!r}, {doubt}", value.strip())

    def _ask(self, problem: str, zone: str, is_column: bool = False) -> NeedsOption:
        known = is_column or "/" in zone or offset_seconds(zone) is not None
        zone = zone if known else "+01:00"
        passed = f"--time-zone={zone}" if zone.startswith("-") else f"--time-zone {shlex.quote(zone)}"
        return NeedsOption(
            f"{self.table.label}: {problem}. Pass the zone of its times, {'' if known else 'like '}{passed}, {_CURE}. "
            "If they are in UTC already, pass --time-zone UTC.",
            time_zone=zone,
        )

    def _converted(self, time: np.ndarray, times: Column) -> np.ndarray:
        assert self.told
        by_row = self.column if self.column and self.told.casefold() == self.column.header.casefold() else None
        zones, codes = by_row.distinct() if by_row else ([self.told], np.zeros(len(time), int))
        time = time.copy()
        for code, zone in enumerate(zones):
            rows = np.flatnonzero(codes == code)
            if (ahead := offset_seconds(zone, by_row.header if by_row else "")) is not None:
                time[rows] -= np.timedelta64(ahead, "s")
                continue
            try:
                local = pd.DatetimeIndex(time[rows]).tz_localize(ZoneInfo(zone), ambiguous="NaT", nonexistent="NaT")
            except (KeyError, ValueError, OSError):
                self.table.fail(f"{zone!r} is no known time zone. Give one like UTC, +09:00 or Asia/Tokyo.")
            if local.hasnans:
                problem = f", a time that the clocks of {zone} skip or show twice. Drop that hour, {_CURE}."
                self.table.fail_at(times, rows[local.isna().argmax()], problem)
            time[rows] = local.tz_convert(None).to_numpy()
        return time
