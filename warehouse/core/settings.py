"""The settings in `warehouse.toml`: regions, periods, lead windows, thresholds and similarity."""

import datetime as dt
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from .errors import suggest
from .keys import SECONDS, hour_of, month_of
from .toml_file import Section

SETTINGS = "warehouse.toml"
SETTINGS_TEMPLATE = (Path(__file__).parent / "data" / SETTINGS).read_text(encoding="utf-8")
_HEADINGS = ("regions", "periods", "lead_windows", "thresholds", "similarity", "members_needed")
_MOST_STEPS = 1000


@dataclass(frozen=True)
class Region:
    """The points that meet every condition that is given."""

    lat: tuple[float, ...] | None = None
    lon: tuple[float, ...] | None = None
    mask: str | None = None
    stations: tuple[str, ...] | None = None


BUILT_IN_REGIONS = {
    "all": Region(),
    "nh_extratropics": Region(lat=(30, 90)),
    "tropics": Region(lat=(-30, 30)),
    "sh_extratropics": Region(lat=(-90, -30)),
    "europe": Region(lat=(35, 75), lon=(-12.5, 42.5)),
}


@dataclass(frozen=True)
class Period:
    """The cases whose init, or else valid time, meets every condition that is given."""

    start: dt.datetime | None = None
    end: dt.datetime | None = None
    months: tuple[int, ...] | None = None
    hours: tuple[int, ...] | None = None
    by: str = "init"

    def holds(self, init: np.ndarray, valid_time: np.ndarray) -> np.ndarray:
        time = valid_time if self.by == "valid" else init
        inside = np.ones(len(time), bool)
        if self.start:
            inside &= time >= np.datetime64(self.start)
        if self.end:
            inside &= time <= np.datetime64(self.end)
        if self.months:
            inside &= np.isin(month_of(time), self.months)
        if self.hours:
            inside &= np.isin(hour_of(time), self.hours)
        return inside


SEASONS = {"DJF": (12, 1, 2), "MAM": (3, 4, 5), "JJA": (6, 7, 8), "SON": (9, 10, 11)}
BUILT_IN_PERIODS = {"all": Period()} | {name: Period(months=months) for name, months in SEASONS.items()}


@dataclass(frozen=True)
class LeadWindow:
    unit: str
    first: float
    last: float

    def holds(self, lead: int, lead_unit: str) -> bool:
        """A window in months never holds a lead in hours, nor the reverse: a month is not 30 days."""
        if "months" in (self.unit, lead_unit):
            return self.unit == lead_unit and self.first <= lead <= self.last
        scale = SECONDS[self.unit]
        return round(self.first * scale) <= lead * SECONDS[lead_unit] <= round(self.last * scale)


@dataclass(frozen=True)
class Threshold:
    """The event that a value is strictly above (`sign` 1) or below (-1) a level.

    By its `kind`, the level is a value, an anomaly, a quantile of the climate sample, or a sigma: the signed number of
    the sample's standard deviations from its mean. Only the first two can have `units`; None means those stored.
    """

    variable: str
    level: float
    sign: int
    kind: str = "value"
    units: str | None = None


# The quantile and the sign of each built-in event.
TERCILES = {"lower_tercile": (1 / 3, -1), "upper_tercile": (2 / 3, 1)}


@dataclass(frozen=True)
class Settings:
    regions: dict[str, Region] = field(default_factory=dict)
    periods: dict[str, Period] = field(default_factory=dict)
    lead_windows: dict[str, LeadWindow] = field(default_factory=dict)
    thresholds: dict[str, Threshold] = field(default_factory=dict)
    similarity_steps: int | None = None
    similarity_anomalies: bool = False
    levels: tuple[float, ...] = (0.8, 0.9, 0.95, 0.99)

    @classmethod
    def load(cls, root: Path) -> "Settings":
        if not (root / SETTINGS).exists():
            return cls()
        top = Section.read(root / SETTINGS)
        top.allow(_HEADINGS, " A setting goes below its heading, such as [regions], which must not start with #.")
        similarity = top.section("similarity").allow(["steps", "anomalies"])
        return cls(
            regions={name: _region(s) for name, s in _named(top, "regions", list(BUILT_IN_REGIONS))},
            periods={name: _period(s) for name, s in _named(top, "periods", list(BUILT_IN_PERIODS))},
            lead_windows={name: _lead_window(s) for name, s in _named(top, "lead_windows", ["all"])},
            thresholds={name: _threshold(name, s) for name, s in _named(top, "thresholds", [])},
            similarity_steps=_steps(similarity),
            similarity_anomalies=similarity.get("anomalies", bool, "true", default=False),
            levels=_levels(top.section("members_needed").allow(["levels"])) or cls.levels,
        )

    def thresholds_of(self, variable: str) -> dict[str, Threshold]:
        """The variable's events. One of the settings that has the name of a tercile takes its place."""
        terciles = {name: Threshold(variable, level, sign, "quantile") for name, (level, sign) in TERCILES.items()}
        return terciles | {name: event for name, event in self.thresholds.items() if event.variable == variable}

    def check_variables(self, root: Path, variables: set[str]) -> None:
        for name, threshold in self.thresholds.items():
            if threshold.variable not in variables:
                Section(root / SETTINGS, {}, f"thresholds.{name}").fail(
                    "variable",
                    f"is {threshold.variable!r}, which is not stored. {suggest(threshold.variable, variables)}",
                )


def _named(top: Section, key: str, built_in: list[str]) -> list[tuple[str, Section]]:
    section = top.section(key)
    for name in section.content:
        if name in built_in:
            section.fail(name, "is built in. Choose another name.")
        if not name.strip() or not name.isprintable():
            section.fail(repr(name), "cannot be a name. Use printable text.")
    return [(name, section.section(name)) for name in sorted(section.content)]


def _region(section: Section) -> Region:
    given = section.allow(["lat", "lon", "mask", "stations"]).content
    if not given:
        section.fail(None, "selects nothing. Give it lat, lon, mask or stations.")
    lat = tuple(sorted(section.numbers("lat", "[35, 75]", 2))) if "lat" in given else None
    lon = section.numbers("lon", "[-12.5, 42.5]", 2) if "lon" in given else None
    if lat and not -90 <= lat[0] <= lat[1] <= 90:
        section.fail("lat", f"is {given['lat']}. Latitudes run from -90 to 90.")
    if lon and (max(map(abs, lon)) > 360 or abs(lon[1] - lon[0]) > 360):
        section.fail("lon", f"is {given['lon']}. Give the western and eastern edge, from -180 to 180 or 0 to 360.")
    stations = section.texts("stations", '["KSEA", "KPDX"]') if "stations" in given else None
    return Region(lat, lon, section.get("mask", str, '"land"'), stations)


def _period(section: Section) -> Period:
    given = section.allow(["start", "end", "months", "hours", "by"]).content
    if not given.keys() - {"by"}:
        section.fail(None, "selects nothing. Give it start, end, months or hours.")
    start = section.moment("start") if "start" in given else None
    end = section.moment("end", end=True) if "end" in given else None
    if start and end and end < start:
        section.fail(None, "ends before it starts. Swap its dates.")
    by = section.get("by", str, '"valid"', default="init")
    if by not in ("init", "valid"):
        section.fail("by", f'is {by!r}. Write by = "init" or by = "valid".')
    return Period(start, end, _recurring(section, "months", 1, 12), _recurring(section, "hours", 0, 23), by)


def _recurring(section: Section, key: str, first: int, last: int) -> tuple[int, ...] | None:
    if key not in section.content:
        return None
    numbers = section.numbers(key, "[6, 12]")
    if not set(numbers) <= set(range(first, last + 1)):
        section.fail(key, f"is {section.content[key]}. List whole numbers from {first} to {last}.")
    return tuple(sorted(set(map(int, numbers))))


def _one_of(section: Section, keys: list[str]) -> str:
    given = [key for key in keys if key in section.content]
    if len(given) != 1:
        section.fail(None, f"needs exactly one of {', '.join(keys)}.")
    return given[0]


def _lead_window(section: Section) -> LeadWindow:
    units = [*SECONDS, "months"]
    unit = _one_of(section.allow(units), units)
    first, last = section.numbers(unit, "[1, 7]", 2)
    if not 0 <= first <= last:
        section.fail(unit, f"is {section.content[unit]}. Give the first lead, then the last, both 0 or more.")
    return LeadWindow(unit, first, last)


def _threshold(name: str, section: Section) -> Threshold:
    sides = [side + kind for kind in ("", "_quantile", "_sigma") for side in ("above", "below")]
    key = _one_of(section.allow(["variable", *sides, "anomaly", "units"]), sides)
    side, _, kind = key.partition("_")
    level = section.number(key, {"": "273.15", "quantile": "0.9", "sigma": "-1.5"}[kind])
    anomaly, units = section.get("anomaly", bool, "true", default=False), section.get("units", str, '"degC"')
    if units is not None and not units.strip():
        section.fail("units", 'is empty. Remove it, or write it like units = "degC".')
    if kind and name in TERCILES:
        section.fail(None, "is built in. Choose another name.")
    if kind and (anomaly or units):
        section.fail(
            "anomaly" if anomaly else "units", f"does not go with {key}, which follows the climate. Remove it."
        )
    if kind == "quantile" and not 0 < level < 1:
        section.fail(key, f"is {section.content[key]}. Give a fraction between 0 and 1, like 0.9.")
    kind = kind or ("anomaly" if anomaly else "value")
    variable = section.require("variable", str, '"t2m"')
    return Threshold(variable, level, 1 if side == "above" else -1, kind, units)


def _steps(section: Section) -> int | None:
    steps = section.get("steps", int, "5")
    if steps is not None and not 2 <= steps <= _MOST_STEPS:
        section.fail("steps", f"is {steps}. A window takes 2 to {_MOST_STEPS:,} leads.")
    return steps


def _levels(section: Section) -> tuple[float, ...]:
    levels = section.numbers("levels", "[0.9, 0.95]") if "levels" in section.content else ()
    if not all(0 < level <= 0.9999 for level in levels):
        section.fail("levels", f"is {list(levels)}. Give fractions above 0 and up to 0.9999, like 0.95.")
    return tuple(sorted(set(levels)))
