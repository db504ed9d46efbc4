"""What values stand for, from the attributes and times of synthetic files."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.gridded import by_hour, dated, dates, source

from spreadskill import SpreadskillError, inspect

DAYS = [[0, 24], [24, 48]]
MONTHS = [[0, 744], [744, 1440], [1440, 2184]]


@pytest.mark.parametrize(
    ("units", "attrs", "statistic"),
    [
        ("K", {"cell_methods": "area: mean where land time: minimum (interval: 1 hour)"}, "min"),
        ("K", {"cell_methods": "time: maximum within days time: mean over days"}, "mean"),
        ("K", {"cell_methods": "lat: lon: mean"}, None),
        ("K", {"Grib_Statistical_Interval_Type": "Maximum"}, "max"),
        ("K", {"GRIB_stepType": "instant"}, None),
        ("mm", {"standard_name": "lwe_thickness_of_precipitation_amount"}, "total"),
        ("mm", {"standard_name": "thickness_of_rainfall_amount", "cell_methods": "time: mean"}, None),
        ("mm/day", {"cell_methods": "area: mean time: sum"}, "mean"),
        ("kg m-2", {"standard_name": "surface_snow_amount"}, None),
    ],
)
def test_statistics(units, attrs, statistic):
    assert source(dated([1, 2], [12, 36], units, DAYS, **attrs), "observation").statistic == statistic


@pytest.mark.parametrize(
    ("hours", "attrs", "advice", "starts"),
    [
        ([3, 6, 9], {"GRIB_stepType": "accum"}, "--interval 3hours --stamp end", [0, 3, 6]),
        ([24, 48, 72], {"GRIB_stepType": "max"}, "--interval 24hours --stamp end", [0, 24, 48]),
        ([0.5, 1.5, 2.5], {"cell_methods": "time: mean"}, "--interval 1hour --stamp middle", [0, 1, 2]),
        ([1, 2, 3], {"long_name": "Accumulated precipitation"}, "--interval 1hour --stamp end", [0, 1, 2]),
        ([4368, 13128, 21888], {"cell_methods": "time: sum"}, "--interval 12months --stamp middle", [0, 8784, 17544]),
    ],
)
def test_an_unknown_length_is_asked_for(hours, attrs, advice, starts):
    data = dated([3, 1, 2], hours, **attrs)
    with pytest.raises(SpreadskillError, match=f"does not say over what time.*{advice}"):
        source(data, "observation")
    _, interval, _, stamp = advice.split()
    assert f"interval={interval!r}, stamp={stamp!r}" in inspect(data)
    assert list(by_hour(source(data, "observation", interval=interval, stamp=stamp))) == starts
    assert list(by_hour(source(data, "observation", interval="instant"))) == hours


def test_times_from_grib_end_their_intervals_unless_told_otherwise():
    data = dated([3, 1], [6, 12], GRIB_stepType="avg")
    assert by_hour(source(data, "observation", interval="6h")) == {0: 3, 6: 1}
    assert by_hour(source(data, "observation", interval="6h", stamp="start")) == {6: 3, 12: 1}


@pytest.mark.parametrize(
    ("step_type", "shift", "zones"),
    [
        ("instant", "0 days 00:00:00", []),
        ("accum", "-1 days +23:00:00", []),
        ("instant", "-1 days +19:00:00", ["UTC-5"]),
        ("accum", "0 days 02:00:00", ["UTC+3"]),
    ],
)
def test_daily_statistics_of_the_copernicus_store(step_type, shift, zones, caplog):
    data = dated([3, 1], [0, 24], GRIB_stepType=step_type)
    data.time.attrs["time_shift"] = shift
    for options in ({}, {"interval": "24h"}):
        caplog.clear()
        found = source(data, "observation", **options)
        assert (by_hour(found), found.interval) == ({0: 3, 24: 1}, "24 hours")
        assert re.findall(r"those of (UTC.\d+)", caplog.text) == zones


def test_a_mean_of_daily_totals_is_an_amount_a_day():
    methods = "time: sum within days time: mean over days"
    found = source(dated([3], [372], bounds=[[0, 744]], cell_methods=methods), "observation")
    assert found.quantity.describe(found.units) == "means over 1 month in mm day-1"


def test_days_dated_at_midnight_need_no_option():
    found = source(dated([3, 1], [0, 24], cell_methods="time: maximum"), "observation")
    assert (by_hour(found), found.quantity.describe()) == ({0: 3, 24: 1}, "maxima over 24 hours")
    with pytest.raises(SpreadskillError, match="--interval 24hours --stamp end"):  # no lead 0, so these may be ends
        source(dated([3, 1], [24, 48], ahead=True, cell_methods="time: maximum"))


def test_a_name_may_give_the_length():
    found = source(dated([5, 6], [24, 48], "m3/s", long_name="Mean discharge in the last 24 hours"), "observation")
    assert (by_hour(found), found.quantity.describe()) == ({0: 5, 24: 6}, "means over 24 hours")


def test_points_on_the_first_of_each_month_stay_instants():
    found = source(dated([1, 2, 3], [0, 744, 1440], cell_methods="time: point"), "observation")
    assert found.quantity.describe() == "instants"


def test_bounds_count_without_their_link_if_they_hold_their_times(caplog):
    data = dated([1, 2, 3], [744, 1440, 2184], bounds=MONTHS)
    source(data.drop_vars("time_bnds"), "observation")
    assert "lacks the bounds 'time_bnds'" in caplog.text
    del data.time.attrs["bounds"]
    assert by_hour(source(data, "observation")) == {0: 1, 744: 2, 1440: 3}
    assert list(by_hour(source(data.assign(time_bnds=data.time_bnds * 24), "observation"))) == [744, 1440, 2184]


def test_the_first_records_of_a_model_run():
    found = source(dated([9, 1, 2], [0, 744, 1440], bounds=[[0, 0], [-0.5, 744], [744, 1440]]), "observation")
    assert (by_hour(found), found.interval) == ({0: 1, 744: 2}, "1 month")


@pytest.mark.parametrize(
    ("name", "first", "options"), [("verifying_time", "02", {}), ("valid_time", "03", {"lead_unit": "months"})]
)
def test_seasonal_means_through_cfgrib(name, first, options):
    times = pd.date_range(f"2020-{first}-01", periods=2, freq="MS")
    data = xr.DataArray([1.0, 2], {name: times}, name="t2m", attrs={"GRIB_dataType": "fcmean"})
    found = source(data, init="2020-02-01", **options)
    assert (found.lead.tolist(), found.lead_unit, found.quantity.describe()) == ([0, 1], "months", "means over 1 month")


def test_a_seasonal_climatology_is_keyed_by_its_first_months():
    data = dated([1, 2], [2520, 8000], bounds=[[1440, 0], [8040, 0]])
    data.time_bnds[:, 1] = (dates("2029-06", "2030-03") - dates("2020-01")) / np.timedelta64(1, "h")
    data.time.attrs["climatology"] = data.time.attrs.pop("bounds")
    found = source(data, "climatology")
    assert (found.time.tolist(), found.climatology_step) == (dates("2020-03", "2020-12").tolist(), "month")


@pytest.mark.parametrize(
    ("attrs", "sense"),
    [
        ({"standard_name": "surface_upward_sensible_heat_flux"}, "upward"),
        ({"standard_name": "surface_upward_sensible_heat_flux", "GRIB_stepType": "avg"}, "downward"),
        ({"long_name": "Net longwave flux at the surface", "positive": "down"}, "downward"),
        ({"standard_name": "surface_upwelling_longwave_flux_in_air", "positive": "up"}, None),
    ],
)
def test_the_sign_of_a_flux(attrs, sense):
    assert source(dated([1, 2], [12, 36], "W m-2", DAYS, **attrs), "observation").sense == sense
