"""What a header says, as a whole and word by word."""

import re
from fnmatch import fnmatchcase

from spreadskill.ingest.readers.tables.cells import Column, Table
from spreadskill.ingest.source.names import plain, role_of
from spreadskill.ingest.source.times import time_unit
from spreadskill.warehouse.core.errors import suggest

# In a table, names of dimensions such as t, z or pressure are as likely to head values.
_NOT_KEYS = {"pressure", "height", "depth", "altitude", "hybrid"}
# `date` is a time that may be the init or the valid time.
_MORE = {
    "date": "date time datetime timestamp dateutc timeutc unixtime datum forecastdate forecasttime",
    "time": "validdatetime validtimeutc validitydate verificationdate targetdate obstime obsdate",
    "init": "initdatetime inittimeutc initializationdate initialisationdate rundate basedate referencedate datadate",
    "year": "year yr yyyy",
    "hour": "hh hr",
    "init_hour": "inithour runhour cycle datatime",
    "valid_hour": "validhour",
    "minute": "minute",
    "station": "stationcode sitecode icao sid staid stnid obssid",
    "variable": "variable parameter param",
    "units": "units unit",
    "model": "model",
    "observation": "analysis verif actual measured",
    "value": "fc prediction predicted",
}
_MORE_ROLES = {name: role for role, names in _MORE.items() for name in names.split()}
_LEAD_WITH_UNIT = re.compile(r"(?:leadtime|lead|step|horizon|forecast|fcst)(?:in)?([a-z]+)")


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# Words of which headers are made.
ID = _set("id ids no nr num number code cd key ref name identifier ident index idx label")
STATION = _set("station stations sta stn site gauge gage location loc buoy wmo icao wban wigos synop airport")
PLACE = STATION | _set("place city town river catchment basin well lake reservoir farm platform ship name")
CLOCK = _set("time hour hr hh hhmm utc gmt z zulu local lst")
INIT = _set("init initial initialization initialisation issue issued run cycle base reference ref start origin")
VALID = _set("valid validity verification verifying target")
UNITS = _set("unit units uom")
OBSERVED = _set("obs observation observations observed truth analysis verif actual measured")
# What these head says how a value came about, and is no key of it.
ABOUT = _set(
    "flag flags qc quality qualifier qualifiers status attributes trace source provider agency network observer author "
    "type kind method version model system centre center experiment product dataset comment comments note notes "
    "remark remarks description weather condition conditions file filename url instrument sensor record row seq "
    "ensemble ens scenario variable parameter element "
    "created updated modified duration period interval max min peak gust sunrise sunset count n"
)


def column_role(name: str) -> str | None:
    """The role that a whole name stands for."""
    word = plain(name)
    if len(word) < 2 or word in _NOT_KEYS:
        return None
    return _MORE_ROLES.get(word) or ("lead" if unit_in_name(name) else role_of(name))


def unit_in_name(name: str) -> str | None:
    """The unit in the name of a lead, like lead_hours."""
    word = plain(name)
    found = _LEAD_WITH_UNIT.fullmatch(word)
    if word in ("fhr", "fhour"):
        return "hours"
    return time_unit(found[1]) if found and found[1] != "s" else None


def words(name: str) -> list[str]:
    """The words of obs_id, ObsID and 'Obs. id', in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def names_station(name: str) -> bool:
    """Whether a name says station and no more, like number_sta and unlike station_pressure."""
    said = set(words(name))
    if column_role(name) == "station" or re.fullmatch(r"stations?(id|nr|no|num[a-z]*|nam[a-z]*|code)", plain(name)):
        return True
    return bool(said & STATION) and (said <= STATION | ID or bool(said & ID))


def fits_pattern(header: str, pattern: str) -> bool:
    """With or without the unit in brackets."""
    name = re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", header)
    return pattern == header or fnmatchcase(name.casefold(), pattern.casefold())


def find_column(table: Table, name: str) -> Column | None:
    """The column that the user means, in whatever letter case."""
    for same in (lambda c: name == c.header, lambda c: name == c.name, lambda c: plain(name) == plain(c.name) != ""):
        if found := [column for column in table.columns if same(column)]:
            if len(found) > 1:
                table.fail(f"has {len(found)} columns called {name!r}. Rename one, or name them all with --columns.")
            return found[0]
    return None


def require_column(table: Table, name: str) -> Column:
    column = find_column(table, name)
    if column is None:
        table.fail(f"has no column {name!r}. {suggest(name, [c.header for c in table.columns if c.header])}")
    return column


def listed(columns: list[Column]) -> str:
    return ", ".join(repr(column.header) for column in columns[:12]) + (", …" if len(columns) > 12 else "")
