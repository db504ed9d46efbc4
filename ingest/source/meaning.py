"""What a variable's values stand for, worked out from all that its file says. Every format comes through here."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from spreadskill.warehouse.core.errors import SpreadskillError
from spreadskill.warehouse.core.quantity import Sense, Statistic
from spreadskill.warehouse.core.units import canonical, is_angle

from .names import role_of
from .options import ReadOptions
from .source import Source
from .times import DAY, add_leads

# The attributes of a variable that bear on its quantity. Readers add the file's history, the time's time_shift, under
# lost_bounds the name of time bounds that are linked but absent, and for a mean of totals their length, totals_over.
GRIB_KEYS = ("name", "stepType", "dataType", "centre", "gridType", "uvRelativeToGrid")
ATTRIBUTES: tuple[str, ...] = ("cell_methods", "standard_name", "long_name", "units_metadata", "positive")
ATTRIBUTES += ("Grib_Statistical_Interval_Type",)  # from THREDDS
ATTRIBUTES += tuple(f"GRIB_{key}" for key in GRIB_KEYS)

_METHODS: dict[str, Statistic] = {"point": "instant", "instantaneous": "instant", "mean": "mean", "average": "mean"}
_METHODS |= {"sum": "total", "accumulation": "total", "maximum": "max", "max": "max", "minimum": "min", "min": "min"}
_STEP_TYPES: dict[str, Statistic] = {"avg": "mean", "acc": "total", "max": "max", "min": "min", "ins": "instant"}
SEASONAL_TYPES: dict[str, Statistic] = {"fcmean": "mean", "fcmax": "max", "fcmin": "min"}
# ECMWF's means over a month, which are dated at its start.
MONTHLY_STEP_TYPES = ("avgad", "avgas", "avgid", "avgia", "avgua")
_TOTAL_NAME = re.compile(r"(precipitation|rainfall|snowfall|evaporation|runoff)_amount$|integral_(of_.*_)?wrt_time")
_FLUX_TOTALS, _DEPTHS = ("J m-2", "W m-2 s", "N m-2 s"), ("m", "mm")
_WATER = re.compile(r"precipitation|rainfall|snowfall|evaporation|runoff|snowmelt")
_DIRECTION = re.compile(r"direction|(?<![a-z])(w|wi?nd)?dir(?![a-z])|^(drct|mwd|wd|dd)[0-9m]*(?![a-z])")
_SURE_DIRECTION = re.compile(r"(wi?nd|wave)[ _]?(from_|to_)?dir|^(wdir|drct|mwd)")
_WIND = re.compile(r"\b[uv][- ](component|wind)|^(x|y|(grid_)?(east|north)ward)_wind")


def understand(source: Source, options: ReadOptions) -> Source:
    """The source with its quantity. The user's word comes first, then the reader's, then the attributes'."""
    said, names = source.attributes, names_of(source)
    units = options.units or source.units
    spelt = canonical(units or "")
    statistic = _statistic(source, names, spelt)
    if source.interval and options.statistic == "instant":
        raise SpreadskillError(f"{source.label}: says that its values stand for {source.interval}. Check --statistic.")
    if source.interval and statistic == "instant":
        statistic = None
    if not options.units and spelt in (*_FLUX_TOTALS, *_DEPTHS):
        units = f"{units}{per_total(said)}"
    return replace(
        source,
        units=units,
        statistic=options.statistic or statistic,
        difference=options.difference or source.difference or _difference(said, names),
        sense=source.sense or _flux_sense(said, names, spelt) or _wind_sense(source, names),
    )


def per_total(said: Mapping[str, str]) -> str:
    """A mean of totals is a rate, which files label as an amount. This is what its units lack, like ' day-1'."""
    of_days = re.search(r"sum within days.*mean over days", said.get("cell_methods", ""))
    if of_days or said.get("GRIB_stepType") == "avgad":
        return " day-1"
    return f"/{said['totals_over']}" if "totals_over" in said else ""


def time_method(said: Mapping[str, str]) -> Statistic | None:
    """The last of `cell_methods` over time, which is the outermost: a mean of daily maxima is a mean."""
    found = None
    for names, method in re.findall(r"((?:\w+\s*:\s*)+)(\w+)", re.sub(r"\(.*?\)", "", said.get("cell_methods", ""))):
        axes = re.findall(r"\w+", names)
        if any(role_of(axis.rstrip("0123456789")) in ("time", "lead") for axis in axes):
            found = _METHODS.get(method.casefold())
    return found


def from_grib(said: Mapping[str, str]) -> bool:
    """Whether the values are as GRIB had them. The Copernicus store's daily statistics only keep its attributes."""
    return ("GRIB_stepType" in said or _by_grib_to_netcdf(said)) and "time_shift" not in said


def dated_at_end(source: Source) -> bool:
    """GRIB dates an interval by its end, and a conversion to NetCDF keeps only that."""
    said = source.attributes
    monthly = said.get("GRIB_stepType") in MONTHLY_STEP_TYPES
    return from_grib(said) and not monthly and source.statistic not in (None, "instant") and not time_method(said)


def is_direction(source: Source) -> bool:
    text = f"{source.variable.casefold()} {names_of(source)}"
    if source.difference or re.search("spread|width|sigma|deviation", text):
        return False
    if is_angle(source.units):
        return bool(_DIRECTION.search(text))
    return (not source.units or "deg" in source.units.casefold()) and bool(_SURE_DIRECTION.search(text))


def names_of(source: Source) -> str:
    """All that the attributes call the variable, in lower case."""
    return " ".join(source.attributes.get(key, "") for key in ("standard_name", "long_name", "GRIB_name")).casefold()


def _by_grib_to_netcdf(said: Mapping[str, str]) -> bool:
    history = said.get("history", "")
    return bool(re.search("grib_to_netcdf|mars2netcdf", history)) and not re.search(r"\b(cdo|ncra|ncwa)\b", history)


def _statistic(source: Source, names: str, units: str) -> Statistic | None:
    said = source.attributes
    if source.statistic not in (None, "instant"):
        return source.statistic
    # A depth of rain is a total, whatever else is said. So are ECMWF's fluxes, which GRIB 1 calls instants.
    amount = _TOTAL_NAME.search(said.get("standard_name", "")) or (units in _DEPTHS and _WATER.search(names))
    if method := time_method(said) or _METHODS.get(said.get("Grib_Statistical_Interval_Type", "").casefold()):
        # Some providers call a day's rain a mean, and some call a running total a point.
        daily = source.interval == "24 hours" or (not source.interval and _spacing(source) in (None, DAY))
        return None if amount and (method == "instant" or (method == "mean" and daily)) else method
    if seasonal := SEASONAL_TYPES.get(said.get("GRIB_dataType", "")):
        return seasonal
    if "time_shift" in said:
        return None
    step = _STEP_TYPES.get(said.get("GRIB_stepType", "")[:3])
    if step not in (None, "instant"):
        return step
    if amount or (from_grib(said) and units in _FLUX_TOTALS):
        return "total"
    if named_length(source) and (named := _METHODS.get(said["long_name"].split()[0].casefold())):
        return named
    if step and source.statistic is None and (_spacing(source) or 0 * DAY) >= DAY:
        return None  # daily means that are made from such a file keep its attributes
    return source.statistic or step


def named_length(source: Source) -> int | None:
    """The hours in a name like 'Mean discharge in the last 24 hours'."""
    found = re.search(r"(?:last|past|previous) ([0-9]{1,3}) hours", source.attributes.get("long_name", ""), re.I)
    return int(found[1]) if found else None


def _spacing(source: Source) -> np.timedelta64 | None:
    valid = np.unique(add_leads(source.time, source.lead, source.lead_unit))
    return np.diff(valid).min() if len(valid) > 1 else None


def _difference(said: Mapping[str, str], names: str) -> bool | None:
    metadata = said.get("units_metadata", "")
    if "difference" in metadata or re.search(r"anomal|departure|^(difference|change)_", names):
        return True
    return False if "on_scale" in metadata else None


def _flux_sense(said: Mapping[str, str], names: str, units: str) -> Sense | None:
    """Only net fluxes have a sign to choose. Upwelling and downwelling radiation are two quantities."""
    if not re.search(r"(latent|sensible)[ _]heat|evapo|(?<![a-z])net(?![a-z])|ward[ _](heat|\w+_stress)", names):
        return None
    if "GRIB_stepType" in said or _by_grib_to_netcdf(said):
        # The standard names that ecCodes gives to ECMWF's heat fluxes say upward, and are wrong.
        if said.get("GRIB_centre", "ecmf") in ("ecmf", "edzw") or said.get("GRIB_dataType") in SEASONAL_TYPES:
            return "downward"
        return "upward" if said.get("GRIB_centre") == "kwbc" and units == "W m-2" and "heat" in names else None
    standard, positive = said.get("standard_name", ""), said.get("positive", "").casefold()
    if "downward" in standard or positive == "down":
        return "downward"
    return "upward" if "upward" in standard or positive == "up" or "evapo" in standard else None


def _wind_sense(source: Source, names: str) -> Sense | None:
    said = source.attributes
    if not _WIND.search(names):
        return None
    if "GRIB_uvRelativeToGrid" in said:  # cfgrib calls every u an eastward wind
        upright = re.fullmatch("(regular|reduced)_(ll|gg)|mercator", said.get("GRIB_gridType", ""))
        along_grid = said["GRIB_uvRelativeToGrid"] == "1" and not upright
    elif _WIND.match(standard := said.get("standard_name", "")):
        along_grid = standard.startswith(("x", "y", "grid"))
    else:
        return None
    return "along the grid" if along_grid and source.grid.kind != "latlon" else "along the compass"
