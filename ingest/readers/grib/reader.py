"""Sources from GRIB 1 and 2."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from spreadskill.ingest.source.choices import choose_level, choose_member, choose_variable, listed, with_level
from spreadskill.ingest.source.meaning import GRIB_KEYS
from spreadskill.ingest.source.name_pattern import Given
from spreadskill.ingest.source.options import NeedsOption, ReadOptions
from spreadskill.ingest.source.source import Role, Source
from spreadskill.ingest.source.times import add_leads, leads_between
from spreadskill.warehouse.core.errors import SpreadskillError, reading
from spreadskill.warehouse.core.grid import Grid
from spreadskill.warehouse.core.limits import check_limit
from spreadskill.warehouse.core.units import known_units

from .fields import Extents, Field, find_fields, open_field
from .steps import When, length_of_totals, when

# Fields of one name and level that differ in one of these keys are different things.
_KINDS = ("typeOfLevel", "stepType", "derivedForecast", "probabilityType", "percentileValue", "centre", "system")
_STATISTICS = {"em": "ensemble mean", "es": "ensemble spread", "ep": "probability"}
# Code table 4.6. Such a member often has the number of its positive twin, so it is numbered from 1001.
_NEGATIVELY_PERTURBED, _NEGATIVE_MEMBERS = 2, 1000
# The discipline and category of MRMS precipitation, for which ecCodes has no names.
_RADAR_RAIN = (209, 6)


@dataclass(frozen=True)
class _Header:
    extents: Extents
    units: str | None
    level: float
    keys: dict[str, str | None]
    grid: str
    member: int | None
    when: When


@dataclass(eq=False)
class _Messages:
    """Reads the field of each case and member. None is a member that the case lacks."""

    label: str
    path: Path
    extents: list[list[Extents | None]]
    points: int
    missing: tuple[float, ...]

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        values = np.full((len(rows), len(self.extents[0]), self.points), np.nan)
        with reading(self.label), self.path.open("rb") as file:
            for case, row in enumerate(rows):
                for member, extents in enumerate(self.extents[row]):
                    if extents:
                        with open_field(self.label, file, extents) as field:
                            values[case, member] = field.values()
        values[np.isin(values, self.missing)] = np.nan
        return values


def read_grib(label: str, path: Path, role: Role, options: ReadOptions, told: Given) -> list[Source]:
    if options.dim or options.init is not None or options.lead is not None:
        raise SpreadskillError(
            f"{label}: GRIB messages say their own init and lead. Leave out --init, --lead and --dim."
        )
    name, headers = _scan(label, path, options)
    name, headers = _one_level(label, name, headers, options.level)
    headers = _without_needless_offset(headers)
    if options.deaccumulate or len({header.when.interval for header in headers}) > 1:
        headers = [replace(header, when=header.when.as_running()) for header in headers]
    members = sorted({header.member or 0 for header in headers})
    if role != "forecast" or told.member is not None:
        chosen = members[choose_member(label, members, told.member)]
        headers = [header for header in headers if (header.member or 0) == chosen]
    # A field that repeats goes to a source of its own, and storage then compares the two.
    groups, seen = defaultdict(list), Counter[Any]()
    for header in headers:
        kind = (header.grid, header.when.interval, header.units)
        seen[key := (kind, header.when.init, header.when.start, header.member or 0)] += 1
        groups[kind, seen[key]].append(header)
    grids: dict[str, Grid] = {}
    sources = []
    for group in groups.values():
        if group[0].grid not in grids:
            with path.open("rb") as file, open_field(label, file, group[0].extents) as field:
                grids[group[0].grid], attributes = field.grid(), _attributes(field)
        source = replace(_source(label, path, name, group, grids[group[0].grid], options), attributes=attributes)
        if role != "forecast":
            time = add_leads(source.time, source.lead, source.lead_unit)
            source = replace(source, time=time, lead=source.lead * 0, lead_unit=None, members=[0])
        elif told.member is not None:
            source = replace(source, members=[told.member], memberless=False)  # type: ignore[arg-type]
        sources.append(source)
    return sources


def _scan(label: str, path: Path, options: ReadOptions) -> tuple[str, list[_Header]]:
    """The variable's name, as NetCDF from the same provider would have it, and the headers of its fields."""
    names: dict[str, list[str]] = {}
    headers, unselected = defaultdict(list), defaultdict(set)
    with path.open("rb") as file:
        for extents in find_fields(label, path):
            with open_field(label, file, extents) as field:
                name = field.get("cfVarName", str)  # each name takes ecCodes a millisecond to look up
                if name not in names:
                    name, aliases = _names(field)
                    names[name] = aliases
                if len(names) > 1 if options.variable is None else options.variable.casefold() not in names[name]:
                    continue
                for key, wanted in options.select.items():
                    if wanted not in (found := field.get(key, str), str(field.get(key) if wanted.isdigit() else "")):
                        unselected[key].add(found)
                        break
                else:
                    headers[name].append(_header(field, extents))
    if not headers and unselected:
        found = "; ".join(f"{key} is {listed(sorted(map(str, values)))}" for key, values in unselected.items())
        raise SpreadskillError(f"{label}: no field fits --select ({found}). Choose among those.")
    if options.variable is None or len(headers) != 1:
        name = choose_variable(label, names, options.variable)
        return name, headers[name]
    return headers.popitem()


def _names(field: Field) -> tuple[str, list[str]]:
    names = [field.get(key, str) for key in ("cfVarName", "shortName", "paramId")]
    names = [name for name in names if name not in (None, "unknown", "~", "0")]
    if not names:  # a local parameter that ecCodes has no table for
        keys = ("discipline", "parameterCategory", "parameterNumber", "table2Version", "indicatorOfParameter")
        names = ["param" + "_".join(str(number) for key in keys if (number := field.get(key)) is not None)]
    return names[0], [name.casefold() for name in names]


def _header(field: Field, extents: Extents) -> _Header:
    keys = {key: field.get(key, str) for key in (*_KINDS, "dataType")}
    level = (field.get("level", float) or 0) / (100 if keys["typeOfLevel"] == "isobaricInPa" else 1)
    member = field.get("number")
    if not member and keys["dataType"] in ("an", "fc") and not field.get("numberOfForecastsInEnsemble"):
        member = None  # ECMWF gives a deterministic field the number 0
    elif member and field.get("typeOfEnsembleForecast") == _NEGATIVELY_PERTURBED:
        member += _NEGATIVE_MEMBERS
    units = known_units(field.get("units", str))
    return _Header(extents, units, level, keys, field.get("md5GridSection", str), member, when(field))


def _attributes(field: Field) -> dict[str, str]:
    """What the field says of its quantity, under the names that cfgrib would give it."""
    found = {f"GRIB_{key}": field.get(key, str) for key in GRIB_KEYS}
    if (field.get("discipline"), field.get("parameterCategory")) == _RADAR_RAIN:
        found["GRIB_name"] = "precipitation"
    found |= {"long_name": found["GRIB_name"], "totals_over": length_of_totals(field)}
    return {name: text for name, text in found.items() if text is not None}


def _without_needless_offset(headers: list[_Header]) -> list[_Header]:
    """Some centres count through the members of both signs, so that the negative ones need no numbers of their own."""
    members = {header.member for header in headers if header.member}
    own = {member: member - _NEGATIVE_MEMBERS for member in members if member > _NEGATIVE_MEMBERS}
    if not own or len(own) == len(members) or members & set(own.values()):
        return headers
    return [replace(header, member=own.get(header.member or 0, header.member)) for header in headers]


def _one_level(label: str, name: str, headers: list[_Header], wanted: float | None) -> tuple[str, list[_Header]]:
    levels = sorted({header.level for header in headers})
    level = levels[choose_level(label, name, levels, wanted)]
    headers = [header for header in headers if header.level == level]
    if any(header.when.interval for header in headers):  # at step 0, a total or mean stands for no time at all
        headers = [header for header in headers if header.when.interval or header.when.start > header.when.init]
    statistics = any(header.keys["dataType"] in _STATISTICS for header in headers)
    for key in (*_KINDS, "dataType") if statistics else _KINDS:
        values = sorted({value for header in headers if (value := header.keys[key])})
        if len(values) > 1:
            raise NeedsOption(
                f"{label}: {name!r} comes with {key} {listed(values)}. Choose one with --select {key}=VALUE.",
                select={key: values[0]},
            )
    pressure = str(headers[0].keys["typeOfLevel"]).startswith("isobaricIn")
    return with_level(name, level if pressure or len(levels) > 1 else None), headers


def _source(label: str, path: Path, name: str, headers: list[_Header], grid: Grid, options: ReadOptions) -> Source:
    first, members = headers[0], sorted({header.member or 0 for header in headers})
    check_limit(label, "members", len(members))
    check_limit(label, "values in one case", len(members) * len(grid))
    cases: dict[tuple[np.datetime64, np.datetime64], dict[int, Extents]] = defaultdict(dict)
    for header in headers:
        cases[header.when.init, header.when.start][header.member or 0] = header.extents
    init, start = np.array(list(cases), "datetime64[s]").T
    lead, unit = leads_between(label, init, start, "month" in (first.when.interval or ""))
    extents = [[case.get(member) for member in members] for case in cases.values()]
    notes = []
    if first.keys["derivedForecast"] is not None or first.keys["dataType"] in _STATISTICS:
        notes.append(f"{name!r} is a statistic of an ensemble, such as its mean, and is read as a single member.")
    if members[-1] > _NEGATIVE_MEMBERS:
        notes.append(f"Negatively perturbed members are numbered from {_NEGATIVE_MEMBERS + 1}.")
    read = _Messages(label, path, extents, len(grid), options.missing)
    memberless = all(header.member is None for header in headers)
    said: dict[str, Any] = {"interval": first.when.interval, "statistic": first.when.statistic, "notes": tuple(notes)}
    return Source(label, name, first.units, grid, init, lead, unit, members, read, memberless=memberless, **said)
