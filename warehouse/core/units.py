"""Units: their spellings, and conversions by UDUNITS with a short table for what it lacks or mistakes."""

import re
from collections import Counter
from functools import cache
from typing import Any

import numpy as np

_GRAVITY = 9.80665
# UDUNITS takes C for coulombs, F for farads, mb for millibarns, mph for milliphots and nmi for nanomiles.
_SPELLINGS = {
    "K": "k kelvin kelvins degk degreek degreesk degreekelvin degreeskelvin °k",
    "degC": "c celsius degc degreec degreesc degreecelsius degreescelsius degcelsius °c ºc c° ℃ centigrade "
    "gradc gradcelsius",
    "degF": "f fahrenheit degf degreef degreesf degreefahrenheit degreesfahrenheit °f ºf ℉",
    "Pa": "pa pascal pascals",
    "hPa": "hpa mb mbar millibar millibars hectopascal hectopascals",
    "kPa": "kpa",
    "W": "w",
    "kJ": "kj",
    "m": "m meter meters metre metres gpm geopotentialmetres geopotentialmeters mofwaterequivalent",
    "dam": "gpdam gpdm",
    "mm": "mm millimeter millimeters millimetre millimetres",
    "cm": "cm",
    "km": "km kilometer kilometers kilometre kilometres",
    "in": "in inch inches",
    "nautical_mile": "nmi",
    "kg": "kg",
    "s": "s sec second seconds",
    "h": "h hr hrs hour hours",
    "d": "d day days",
    "month": "mon month months",
    "m s-1": "ms-1 ms**-1 ms^-1 mps",
    "h-1 km": "kph kmh kmph",
    "h-1 mi": "mph",
    "knot": "kn kt kts knot knots",
    "ft3 s-1": "cfs cusec cusecs",
    "m3 s-1": "cms cumec cumecs",
    "degree": "deg degree degrees degreetrue degreestrue °",
    "%": "percent pct",
    "0.125": "okta oktas octa octas",
    "1": "unitless dimensionless fraction proportion (0-1) 0-1",
}
_SYMBOLS = {spelling: symbol for symbol, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_FACTOR = re.compile(
    r"\s*(?:(?P<per>/|per\s)\s*(?P<count>[0-9]+)?)?\s*(?P<name>[^\W\d]+|[%°][^\W\d]*)\s*(?:\*\*|\^)?"
    r"(?P<power>[-+]?[0-9]{1,2})?[\s.*·]*"
)
# To UDUNITS these are all plain numbers, but a share by mass is no share by volume, and neither is an angle.
_RATIOS = {"mass": r"[mkuµ]?g(-1)? [mkuµ]?g(-1)?", "moles": r"pp[mbt]v?|.?mol(-1)? .?mol(-1)?", "share": "%|0.125"}
_ANGLES = ("degree", "rad", "radian", "radians")

Change = tuple[float, float]


def known_units(text: object) -> str | None:
    """The units as a file spells them, or None where it says nothing."""
    spelt = "" if text is None else str(text).strip()
    return None if spelt.casefold() in ("", "unknown", "none", "~", "-", "n/a") else spelt


def without_latex(units: str) -> str:
    """'$^oC$' and '^\\circ C' are degrees Celsius."""
    return re.sub(r"[${}\\]", "", re.sub(r"\^\{?(o|\\circ)\}?\s*|\\degree\s*", "°", units))


def canonical(units: str) -> str:
    """One spelling for all of a unit's: 'm/s', 'm s**-1' and 'meters per second' give 'm s-1'."""
    if symbol := _SYMBOLS.get(re.sub(r"[\s_]|(?<=^deg)\.", "", units.casefold())):
        return symbol
    text, at = re.sub(r"(?i)\s+of water equivalent", "", units).translate(str.maketrans("⁻¹²³", "-123")), 0
    above: Counter[str] = Counter()
    below: Counter[str] = Counter()
    while match := _FACTOR.match(text, at):
        name = _SYMBOLS.get(match["name"].casefold(), match["name"])
        if match["count"] not in (None, "1") or " " in name:  # mm/3hr
            name = f"({match['count'] or 1} {name})"
        power = int(match["power"] or 1) * (-1 if match["per"] else 1)
        (above if power > 0 else below)[name] += power
        at = match.end()
    if at < len(text):
        return units
    if above["kg"] == 1 and below["m"] == -2:  # a kilogram of water on a square metre is a millimetre deep
        above.update(kg=-1, mm=1)
        below.update(m=2)
    factors = sorted([*above.items(), *below.items()])
    return " ".join(f"{symbol}{'' if power == 1 else power}" for symbol, power in factors if power)


def conversion(source: str, target: str, *, difference: bool = False) -> Change | None:
    """The scale and offset that turn values in one unit into another, or None if there is no safe way.

    A difference, such as an anomaly of temperature, takes no offset.
    """
    source, target = canonical(source), canonical(target)
    change = (1.0, 0.0) if source == target else _linear(source, target)
    return (change[0], 0.0) if change and difference else change


def over_time(
    source: str, target: str, seconds: np.ndarray, months: int | None = None
) -> tuple[np.ndarray, int] | None:
    """The scales that convert values which stand for intervals of these lengths, or None if there is no way.

    With them comes 1 if a rate becomes a total, -1 if a total becomes a rate, or else 0. `months` is the intervals'
    length where they are whole months; a unit per month then goes by each month's own days.
    """
    scale, spelt = np.ones(np.shape(seconds)), []
    for units, sign in ((canonical(source), -1), (canonical(target), 1)):
        if months and "month-1" in units.split():
            units, scale = units.replace("month-1", "s-1"), scale * (seconds / months) ** sign
        spelt.append(units)
    for power, factor in ((0, ""), (1, " s"), (-1, " s-1")):
        if (change := _linear(spelt[0] + factor, spelt[1])) and not change[1] and not _is_temperature(spelt[0]):
            scales, index = np.unique(scale * change[0] * np.asarray(seconds, float) ** power, return_inverse=True)
            return np.array([_tidy(one) for one in scales])[index].reshape(np.shape(seconds)), power
    return None


def is_rate(units: str | None) -> bool:
    """Whether this is an amount in a time, like mm/day or W m-2, so that a total over time makes sense."""
    return any(conversion(units or "", rate) for rate in ("mm s-1", "W m-2", "m3 s-1", "mm month-1"))


def is_angle(units: str | None) -> bool:
    return canonical(units or "") in _ANGLES


def _is_temperature(units: str) -> bool:
    return units in ("K", "degC", "degF")


@cache
def _linear(source: str, target: str) -> Change | None:
    # UDUNITS drops the offset of a multiple, such as tenths of a degree.
    (factor, unit), (target_factor, target_unit) = _multiple(source), _multiple(target)
    if (unit, target_unit) != (source, target):
        inner = (1.0, 0.0) if unit == target_unit else _linear(unit, target_unit)
        return inner and (_tidy(inner[0] * factor / target_factor), _tidy(inner[1] / target_factor))
    both = (source, target)
    ratios = {kind for kind, pattern in _RATIOS.items() for units in both if re.fullmatch(pattern, units)}
    # UDUNITS would give every month 30.44 days.
    if len(ratios) > 1 or is_angle(source) != is_angle(target) or ("month" in source) != ("month" in target):
        return None
    if any(re.search(r"(?<!\*)\* ?10+$", units) for units in both):  # by mm*10 people mean tenths, and UDUNITS tens
        return None
    if "m2 s-2" in both and {"m", "dam"} & set(both):  # geopotential and its height
        source, target = (f"{1 / _GRAVITY!r} m" if units == "m2 s-2" else units for units in both)
    for water in (False, True):
        old, new = (
            _unit(re.sub(r"\bmm\b(?![-0-9])", "kg m-2", units) if water else units) for units in (source, target)
        )
        if old is not None and new is not None and old.is_convertible(new):
            if old.is_convertible("K") and not (source + target).isalpha():  # it would drop the offset of degC/10
                return None
            zero, one, far = old.convert(np.array([0.0, 1.0, 2.0**30]), new)
            scale = (far - zero) / 2.0**30
            if np.isfinite([zero, one]).all() and np.isclose(one - zero, scale, rtol=1e-9, atol=0):  # no logarithm
                return _tidy(scale), _tidy(zero)
    return None


def _multiple(units: str) -> tuple[float, str]:
    found = re.fullmatch(r"([0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]{1,2})?)[\s*]*([^\W\d].*|[°%].*)", units)
    plain_number = re.fullmatch(r"[0-9.]+[eE][-+]?[0-9]+", units)
    return (float(found[1]), canonical(found[2])) if found and float(found[1]) and not plain_number else (1.0, units)


def _tidy(number: float) -> float:
    """A factor that is a short decimal but for rounding errors, as that decimal."""
    short = float(f"{number:.11g}")
    return short if abs(short - number) <= 1e-14 * abs(number) else float(number)


def _unit(text: str) -> Any:
    import cf_units

    try:
        with cf_units.suppress_errors():
            unit = cf_units.Unit(text)
    except ValueError:
        return None
    return None if unit.is_unknown() or unit.is_no_unit() or unit.is_time_reference() else unit
