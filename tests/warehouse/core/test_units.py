import numpy as np
import pytest

from spreadskill.warehouse.core.units import conversion, over_time


@pytest.mark.parametrize(
    ("old", "new", "value", "expected"),
    [
        ("K", "degrees_Celsius", 273.15, 0),
        ("C", "K", 1, 274.15),
        ("deg F", "°C", 212, 100),
        ("mb", "Pa", 1013, 101300),
        ("m**2 s**-2", "gpm", 9.80665, 1),
        ("dam", "m2/s2", 1, 98.0665),
        ("m of water equivalent", "kg m**-2", 0.002, 2),
        ("g m-2", "kg/m^2", 500, 0.5),
        ("inches", "mm", 2, 50.8),
        ("kg/m2/s", "mm/day", 1e-4, 8.64),
        ("mm/6h", "mm hr-1", 12, 2),
        ("ms-1", "metres per second", 3, 3),
        ("M/S", "km/h", 10, 36),
        ("mph", "m s**-1", 100, 44.704),
        ("kn", "kph", 10, 18.52),
        ("cfs", "m^3/s", 1000, 28.316846592),
        ("(0 - 1)", "percent", 0.25, 25),
        ("oktas", "%", 4, 50),
        ("g/kg", "kg kg**-1", 8, 0.008),
        ("kg kg-1", "1", 0.008, 0.008),
        ("ppb", "mol mol-1", 40, 4e-8),
        ("0.1 mm", "mm", 25, 2.5),
        ("0.1 degC", "K", 215, 294.65),
        ("K", "0.1°C", 274.15, 10),
        ("1e-3", "g/kg", 35, 35),
        ("Deg. C", "K", 1, 274.15),
        ("Grad Celsius", "K", 1, 274.15),
        ("Kj/m²", "J m-2", 2, 2000),
        ("psu", "psu", 35, 35),
    ],
)
def test_conversions(old, new, value, expected):
    scale, offset = conversion(old, new)
    assert value * scale + offset == pytest.approx(expected, rel=1e-13, abs=1e-12)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("mm", "mm/day"),
        ("mm/month", "mm/day"),
        ("m2 s-2", "mm"),
        ("J kg-1", "m"),
        ("kg kg-1", "%"),
        ("ppb", "kg/kg"),
        ("degrees", "1"),
        ("s", "s-1"),
        ("degC/10", "K"),
        ("grad K", "K"),
        ("mm*10", "mm"),
        ("dBZ", "mm6 m-3"),
        ("furlongs per elephant", "m"),
        ("days since 2000-01-01", "days"),
    ],
)
def test_what_does_not_convert(old, new):
    assert conversion(old, new) is None


def test_round_factors_are_exact():
    assert conversion("degC", "degF") == (1.8, 32)
    assert over_time("mm/day", "kg m-2", np.array([86400]))[0].tolist() == [1]


def test_a_difference_takes_no_offset():
    assert conversion("degF", "K", difference=True) == pytest.approx((5 / 9, 0))


@pytest.mark.parametrize(
    ("old", "new", "scales", "power"),
    [
        ("mm/day", "mm", [31, 28], 1),
        ("m", "kg m-2 s-1", [1000 / 31 / 86400, 1000 / 28 / 86400], -1),
        ("J m**-2", "W/m2", [1 / 31 / 86400, 1 / 28 / 86400], -1),
        ("mm/month", "mm/day", [1 / 31, 1 / 28], 0),
        ("mm/month", "mm", [1, 1], 1),
    ],
)
def test_totals_and_rates_go_by_each_months_days(old, new, scales, power):
    found = over_time(old, new, np.array([31, 28]) * 86400, months=1)
    assert (list(found[0]), found[1]) == (pytest.approx(scales, rel=1e-13), power)
