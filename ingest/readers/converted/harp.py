"""harp's SQLite files: FCTABLE with a column for each member, and OBSTABLE with a column for each variable."""

import re
import sqlite3
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from spreadskill.ingest.source.choices import choose_level, choose_variable, listed, with_level
from spreadskill.ingest.source.options import NeedsOption, ReadOptions
from spreadskill.ingest.source.source import Role, Source
from spreadskill.warehouse.core.errors import SpreadskillError, reading
from spreadskill.warehouse.core.limits import check_limit
from spreadskill.warehouse.core.quantity import Statistic, interval_text
from spreadskill.warehouse.core.units import known_units

# The names before harp 0.2, and since.
_RENAMED = {"fcdate": "fcst_dttm", "leadtime": "lead_time", "validdate": "valid_dttm"}
_LEVELS = ("p", "ml", "z")
_KEYS = {"fcst_dttm", "lead_time", "valid_dttm", "SID", "lat", "lon", "parameter", "units", *_LEVELS}
_FORECAST = re.compile(r"(?P<model>.*?)_?(?:det|mbr(?P<number>[0-9]+)(?P<lag>_lag\w*)?)")
_STATISTICS: dict[str, Statistic] = {"(acc)?pcp.*": "total", "[tgs]max": "max", "tmin": "min"}


@dataclass(frozen=True)
class Harp:
    """One variable as a table with the usual headers, the options to read that with, and what the table cannot say."""

    frame: pd.DataFrame
    options: ReadOptions
    variable: str
    units: str | None
    statistic: Statistic | None
    hours: float
    left_out: tuple[str, ...]

    def complete(self, source: Source) -> Source:
        return replace(
            source,
            variable=self.variable,
            units=self.units,
            statistic=self.statistic,
            interval=interval_text(round(self.hours * 60), "minutes") if self.hours else source.interval,
            left_out=self.left_out,
        )


def read_harp(label: str, path: Path, role: Role, options: ReadOptions) -> Harp:
    with reading(label), closing(_connect(path)) as database:
        names = [name for (name,) in database.execute("select name from sqlite_master where type = 'table'")]
        tables = {name: list(_select(database, name, limit=0).columns) for name in names}
        usable = {name: columns for name, columns in tables.items() if {"SID", "valid_dttm"} <= {*columns}}
        if "FC" not in tables and not usable:
            raise SpreadskillError(f"{label}: this SQLite file is no FCTABLE or OBSTABLE of harp. Export it as CSV.")
        if ("FC" in tables) != (role == "forecast") or role not in ("forecast", "observation"):
            holds = "forecast" if "FC" in tables else "observation"
            raise SpreadskillError(f"{label}: holds {holds}s. Load it with `spreadskill ingest {holds}`.")
        if role == "forecast":
            return _forecast(label, _select(database, "FC", label), options)
        return _observation(label, database, usable, names, options)


def _connect(path: Path) -> sqlite3.Connection:
    """Even to read a database that keeps a log, SQLite makes files beside it, unless told that it cannot change."""
    with path.open("rb") as file:
        at_rest = file.read(19)[18:] == b"\2" and not Path(f"{path}-wal").exists()
    return sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro&immutable={at_rest:d}", uri=True)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _select(
    database: sqlite3.Connection, table: str, label: str = "", value: str | None = None, limit: int = -1
) -> pd.DataFrame:
    """The whole table, or its keys and one column of values where that has any."""
    columns = [column[0] for column in database.execute(f"select * from {_quoted(table)} limit 0").description]
    columns = [name for name in columns if value in (None, name) or _RENAMED.get(name, name) in _KEYS]
    rows = f"from {_quoted(table)}" + (f" where {_quoted(value)} is not null" if value else "")
    if limit:
        check_limit(label, "table cells", database.execute(f"select count(*) {rows}").fetchone()[0] * len(columns))
    query = f"select {', '.join(map(_quoted, columns))} {rows} limit {limit}"
    return pd.read_sql_query(query, database).rename(columns=_RENAMED)


def _forecast(label: str, rows: pd.DataFrame, options: ReadOptions) -> Harp:
    found = {name: match for name in rows.columns if (match := _FORECAST.fullmatch(name))}
    if not found or not {"SID", "fcst_dttm", "lead_time"} <= set(rows.columns):
        raise SpreadskillError(f"{label}: its table FC lacks harp's columns of times, stations or members. Check it.")
    models = list(dict.fromkeys(match["model"] for match in found.values()))
    if (model := options.select.get("model", models[0] if len(models) == 1 else None)) not in models:
        message = f"{label}: holds the models {listed(models)}. Choose one with --select model=NAME."
        raise NeedsOption(message, select={"model": models[0]})
    own = {name: match for name, match in found.items() if match["model"] == model}
    own = {name: match for name, match in own.items() if match["number"]} or own
    name = options.variable or ""
    if "parameter" in rows:
        name = choose_variable(label, rows.parameter.dropna().unique(), options.variable)
        rows = rows[rows.parameter == name]
    rows, variable = _one_level(label, rows, name, options.level)
    units = rows.units.dropna().unique() if "units" in rows else []
    if len(units) > 1:
        raise SpreadskillError(f"{label}: has values in {' and '.join(map(repr, units))}. Convert them to one unit.")
    hours = _hours_in(name)
    lead = (rows.valid_dttm - rows.fcst_dttm) / 3600 if "valid_dttm" in rows else rows.lead_time
    values = {
        column if match["lag"] else f"member_{int(match['number'])}" if match["number"] else "value": rows[column]
        for column, match in own.items()
    }
    frame = pd.DataFrame({"init": _time(rows.fcst_dttm), "lead_hours": lead - hours, **_places(rows), **values})
    frame = frame[~lead.between(0, hours, inclusive="left")]
    left_out = tuple(column for column in rows.columns if column not in _KEYS and column not in own)
    options = replace(_rest(options), member_columns=() if "value" in values else tuple(values))
    return Harp(frame, options, variable, known_units(next(iter(units), None)), _statistic(name), hours, left_out)


def _observation(
    label: str, database: sqlite3.Connection, tables: dict[str, list[str]], names: list[str], options: ReadOptions
) -> Harp:
    homes: dict[str, list[str]] = {}
    for table, columns in tables.items():
        for column in columns:
            if column not in _KEYS | {"elev"}:
                homes.setdefault(column, []).append(table)
    name = choose_variable(label, homes, options.variable)
    if (table := options.select.get("table", homes[name][0] if len(homes[name]) == 1 else "")) not in homes[name]:
        message = f"{label}: has {name!r} in {listed(homes[name])}. Choose one with --select table=NAME."
        raise NeedsOption(message, select={"table": homes[name][0]})
    about: dict[str, str] = {}
    if f"{table}_params".lower() in map(str.lower, names):  # to SQLite, and so to harp, letter case does not count
        described = _select(database, f"{table}_params", label).to_dict("records")
        about = next((row for row in described if row.get("parameter") == name), {})
    hours = _hours_in(name) or (stated if (stated := float(about.get("accum_hours") or 0)) > 0 else 0)
    rows, variable = _one_level(label, _select(database, table, label, name), name, options.level)
    frame = pd.DataFrame({"valid_time": _time(rows.valid_dttm - hours * 3600), **_places(rows), "obs": rows[name]})
    return Harp(frame, _rest(options), variable, known_units(about.get("units")), _statistic(name), hours, ())


def _one_level(label: str, rows: pd.DataFrame, name: str, wanted: float | None) -> tuple[pd.DataFrame, str]:
    if rows.empty:
        raise SpreadskillError(f"{label}: has no values of {name!r}. Check the step that made it.")
    for column in _LEVELS:
        if column in rows and (levels := sorted(map(float, rows[column].dropna().unique()))):
            level = levels[choose_level(label, name, levels, wanted)]
            named = name and (column == "p" or len(levels) > 1)
            return rows[rows[column] == level], with_level(name, level if named else None)
    return rows, with_level(name, wanted) if name else name


def _time(seconds: pd.Series) -> pd.Series:
    return pd.to_datetime(seconds, unit="s")


def _places(rows: pd.DataFrame) -> dict[str, pd.Series]:
    return {"station": rows.SID} | {column: rows[column] for column in ("lat", "lon") if column in rows}


def _hours_in(name: str) -> float:
    """AccPcp6h is the total of the six hours before its time."""
    found = re.fullmatch(r"acc[a-z]+([0-9]+)h", name, re.IGNORECASE)
    return int(found[1]) if found else 0


def _statistic(name: str) -> Statistic | None:
    return next((statistic for names, statistic in _STATISTICS.items() if re.fullmatch(names, name.lower())), None)


def _rest(options: ReadOptions) -> ReadOptions:
    """The options that are still to be applied."""
    select = {key: value for key, value in options.select.items() if key not in ("model", "table")}
    return replace(options, variable=None, level=None, select=select)
