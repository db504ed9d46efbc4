"""WRF, NCL, verif, STF and ragged arrays, as small synthetic files."""

import numpy as np
import pytest
import xarray as xr
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal
from support.gridded import dates, query, saved, source, sources, values

from spreadskill import SpreadskillError, ingest_observation, inspect

WRF = ("Time", "south_north", "west_east")
ONES = np.ones((3, 2, 2), np.float32)


def wrf(**attrs):
    lat, lon = ONES * [[30, 30.01], [31, 31.01]], ONES * [[5, 6], [4.99, 5.99]]
    rain = {"units": "mm", "description": "ACCUMULATED TOTAL PRECIPITATION"}
    data = {
        "Times": ("Time", np.array([f"2021-06-01_{hour}:00:00" for hour in (12, 15, 18)], "S19")),
        "XLAT": (WRF, lat, {"units": "degree_north"}),
        "XLONG": (WRF, lon, {"units": "degree_east"}),
        "CLAT": (WRF, lat * 0, {"units": "degree_north"}),
        "XLAT_U": (("Time", "south_north", "stag"), lat[..., [0, 1, 1]]),
        "XLONG_U": (("Time", "south_north", "stag"), lon[..., [0, 1, 1]] + [-0.5, -0.5, 0.5]),
        "U": (("Time", "bottom_top", "south_north", "stag"), np.arange(36.0).reshape(3, 2, 2, 3), {"units": "m s-1"}),
        "T2": (WRF, ONES.cumsum().reshape(3, 2, 2), {"units": "K"}),
    }
    for name, series in {
        "RAINC": [0, 1, 3],
        "RAINNC": [0, 8, 2],
        "I_RAINNC": [0, 0, 1],
        "PREC_ACC_C": [0, 1, 2],
    }.items():
        data[name] = (WRF, (ONES.T * series).T, rain)
    starts = {"SIMULATION_START_DATE": "2021-06-01_12:00:00", "START_DATE": "2021-06-01_15:00:00"}
    return xr.Dataset(data, attrs=starts | {"MAP_PROJ": 1, "BUCKET_MM": 10.0, "PREC_ACC_DT": 180.0} | attrs)


def test_wrf_from_a_file_and_from_memory(tmp_path):
    for item in (saved(wrf(), tmp_path / "wrfout"), wrf()):
        found = source(item, variable="T2")
        assert (set(found.time), found.lead.tolist()) == (set(dates("2021-06-01T12")), [0, 3, 6])
        assert_allclose(found.grid.lat, [30, 30.01, 31, 31.01])
        assert values(found).ravel().tolist() == list(range(1, 13))
    assert source(wrf(), "observation", variable="T2").time[2] == dates("2021-06-01T18")
    assert source(wrf(), variable="T2", init="2021-06-01T09").lead.tolist() == [3, 6, 9]


def test_wrf_winds_lie_on_their_own_points_and_along_the_grid():
    found = source(wrf(), variable="U", select={"bottom_top": 1})
    assert_allclose(found.grid.lon[:3], [4.5, 5.5, 6.5])
    assert values(found)[0, 0, 0] == 6 and found.sense == "along the grid"
    assert source(wrf(MAP_PROJ=3), variable="U", select={"bottom_top": 1}).sense != "along the grid"


def test_wrf_buckets_are_emptied_at_multiples_of_their_length():
    data = wrf(PREC_ACC_DT=360.0).assign(Times=("Time", [f"2021-06-01_{hour}:00:00" for hour in (15, 18, 21)]))
    data["PREC_ACC_C"].values[:] = (ONES.T * [1, 5, 2]).T
    found = source(data, variable="PREC_ACC_C", deaccumulate=True)
    assert (found.lead.tolist(), values(found)[:, 0, 0].tolist()) == ([0, 3, 6], [1, 4, 2])


@pytest.mark.parametrize(("name", "words"), [("HFX", "UPWARD HEAT FLUX"), ("LH", "LATENT HEAT FLUX")])
def test_wrf_heat_fluxes_are_positive_upward(name, words):
    data = wrf().assign({name: (WRF, ONES, {"units": "W m-2", "description": f"{words} AT THE SURFACE"})})
    assert source(data, variable=name).sense == "upward"


def test_the_base_time_of_arm_is_no_init():
    since = {"units": "seconds since 2020-01-01 00:00:00 0:00"}
    data = {"base_time": ((), 0, since), "time_offset": ("time", [0, 60], since), "temp": ("time", [1.0, 2])}
    assert inspect(xr.Dataset(data, {"time": ("time", [0, 60], since)})).split("\n")[2] == "As an observation:"


def test_wrf_rain_is_the_sum_of_its_parts_and_buckets():
    for options, amounts in [
        ({"variable": "RAIN", "deaccumulate": True}, [9, 6]),
        ({"variable": "PREC_ACC_C"}, [1, 2]),
    ]:
        found = source(wrf(), **options)
        assert (found.lead.tolist(), found.interval, values(found)[:, 0, 0].tolist()) == ([0, 3], "3 hours", amounts)


def test_wrfs_static_fields_have_no_date():
    never = "0000-00-00_00:00:00"
    data = wrf(SIMULATION_START_DATE=never).isel(Time=[0]).rename(XLAT="XLAT_M", XLONG="XLONG_M", T2="LANDMASK")
    found = source(data.assign(Times=("Time", np.array([never], "S19"))), "mask", variable="LANDMASK")
    assert values(found).ravel().tolist() == [1, 2, 3, 4] and found.grid.lat[0] == 30


def test_a_moving_nest_is_refused():
    data = wrf()
    data["XLONG"][2] += 1
    with pytest.raises(SpreadskillError, match="places change with time"):
        source(data, variable="T2")


def test_ncl_keeps_the_init_and_lead_in_attributes():
    attrs = {"initial_time": "05/02/2017 (06:00)", "forecast_time": np.int32(9), "forecast_time_units": "hours"}
    data = xr.Dataset(dict.fromkeys(("TMP_P0_L1", "APCP_P8_L1_acc3h"), (("lat", "lon"), ONES[0], attrs)))
    data = data.assign_coords(lat=[1.0, 2], lon=[1.0, 2])
    found = source(data, variable="TMP_P0_L1")
    assert (found.time[0], found.lead[0]) == (dates("2017-05-02T06"), 9)
    found = source(data, variable="APCP_P8_L1_acc3h", interval="3h")
    assert (found.lead[0], found.statistic) == (6, "total")


def stf(times, leads, kind):
    dims, shape = ("time", "ens_member", "station", "lead_time"), (len(times), 1, 2, len(leads))
    data = {"rain": (dims, np.ones(shape), {"type": kind}), "station_id": ("station", [401201, 401203])}
    data |= {"lat": ("station", [-36.0, -37]), "lon": ("station", [148.0, 149]), "elevation": ("station", [1.0, 2])}
    coords = {
        "time": ("time", times, {"standard_name": "time", "units": "hours since 2010-08-01 21:00:00 +0000"}),
        "lead_time": ("lead_time", leads, {"units": "hours since time of forecast"}),
    }
    return xr.Dataset(data, coords | {"station": [1, 2], "ens_member": [1]}, {"STF_convention_version": 2.0})


def test_stf_values_stand_for_the_step_before():
    found = source(stf([0], [3, 6], 2))
    assert (found.time[0], found.lead.tolist(), found.interval) == (dates("2010-08-01T21"), [0, 3], "3 hours")
    assert (found.statistic, found.grid.station, found.members) == ("total", ("401201", "401203"), [1])
    assert source(stf([0], [3, 6], 1)).lead.tolist() == [3, 6]
    found = source(stf([3, 6], [1], 3), "observation")
    assert (found.time[0], found.interval, found.statistic) == (dates("2010-08-01T21"), "3 hours", "mean")


def verif(**attrs):
    case = ("time", "leadtime", "location")
    data = {
        "obs": (case, [[[1.0, -999], [2, 6]], [[2, 6], [3, 7]]]),
        "fcst": (case, np.full((2, 2, 2), 9.0)),
        "ensemble": ((*case, "ensemble_member"), np.arange(24.0).reshape(2, 2, 2, 3)),
        "cdf": ((*case, "threshold"), np.zeros((2, 2, 2, 1))),
        "lat": ("location", [60.0, 61]),
        "lon": ("location", [10.0, 11]),
        "altitude": ("location", [5.0, 900]),
    }
    coords = {"time": np.int32([1_600_041_600, 1_600_084_800]), "leadtime": np.float32([0, 12]), "location": [18, 7.0]}
    return xr.Dataset(data, coords, {"standard_name": "air_temperature", "units": "$^oC$"} | attrs)


def test_verif_forecasts_are_the_ensemble_or_else_the_single_one(tmp_path):
    found = source(saved(verif(), tmp_path / "v.nc"))
    assert (found.variable, found.units, found.grid.station) == ("air_temperature", "°C", ("18", "7"))
    assert (found.time[2], found.lead.tolist(), found.members) == (dates("2020-09-14T12"), [0, 12, 0, 12], [0, 1, 2])
    assert_array_equal(values(found), verif().ensemble.values.reshape(4, 2, 3).transpose(0, 2, 1))
    for single in (source(verif().drop_vars("ensemble")), source(verif(), variable="fcst")):
        assert single.variable == "air_temperature" and set(values(single).ravel()) == {9}


def test_verif_observations_are_stored_once(tmp_path):
    ingest_observation(tmp_path, verif())
    assert query(tmp_path, "select value from observation order by point, valid_time").value.tolist() == [1, 2, 3, 6, 7]
    with pytest.raises(SpreadskillError, match="has no 'obs'"):
        source(verif().drop_vars("obs"), "observation")


STATION, DAY, VALUE = np.array([0, 0, 0, 2, 2]), np.array([0.0, 1, 2, 1, 3]), np.array([1.0, 2, 3, 4, 5])
DAYS = {"units": "days since 2022-01-01"}


def series(form):
    """The station 'b' has no samples."""
    places = {
        "name": ("site", np.array(["a", "b", "c"], "S4"), {"cf_role": "timeseries_id"}),
        "lat": ("site", [1.0, 2, 3]),
        "lon": ("site", [4.0, 5, 6]),
        "alt": ("site", [7.0, 8, 9]),
    }
    order = np.array([3, 0, 4, 2, 1]) if form in ("indexed", "reports") else np.arange(5)
    samples = {"time": ("obs", DAY[order], DAYS), "q": ("obs", VALUE[order])}
    if form == "contiguous":
        samples["count"] = ("site", [3, 0, 2], {"sample_dimension": "obs"})
    elif form == "indexed":
        samples["whose"] = ("obs", STATION[order], {"instance_dimension": "site"})
    elif form == "incomplete":
        rows = np.array([[0, 1, 2], [5, 5, 5], [3, 4, 5]])
        samples = {name: (("site", "obs"), np.append(one[1], nan)[rows], *one[2:]) for name, one in samples.items()}
    else:
        places = {name: ("obs", np.array(one[1])[STATION[order]], *one[2:]) for name, one in places.items()}
    return xr.Dataset(places | samples).set_coords([*places, "time"])


@pytest.mark.parametrize("form", ["contiguous", "indexed", "incomplete", "reports"])
def test_stations_with_their_own_times(tmp_path, form):
    for item in (saved(series(form), tmp_path / "f.nc"), xr.decode_cf(series(form))):
        found = source(item, "observation")
        places = sorted(zip(found.grid.station, found.grid.lat, found.grid.lon, strict=True))
        assert places == [("a", 1, 4), ("c", 3, 6)]
        assert_array_equal(found.time, dates("2022-01-01") + np.arange(4) * np.timedelta64(1, "D"))
        by_name = values(found)[:, 0, np.argsort(found.grid.station)]
        assert by_name.tolist() == [[1, None], [2, 4], [3, None], [None, 5]]
        assert found.read(np.array([0, 3])).count() == 2


def test_a_ragged_file_erases_nothing_that_it_does_not_give(tmp_path):
    ingest_observation(tmp_path, series("contiguous"))
    ingest_observation(tmp_path, series("contiguous").assign_coords(time=("obs", [3.0, 4, 5, 0, 2], DAYS)))
    assert len(query(tmp_path, "from observation")) == 10


def test_the_user_names_the_stations_of_a_ragged_file():
    data = series("contiguous").assign_coords(code=("site", [10, 20, 30]))
    assert source(data, "observation", dim={"station": "code"}).grid.station == ("10", "30")


def test_ragged_members_and_bounds():
    data = series("indexed")
    data["q"] = data.q + xr.DataArray([0, 10], dims="member")
    data["spans"] = (("obs", "ends"), np.column_stack([data.time - 1, data.time]))
    data.time.attrs["bounds"] = "spans"
    (found,) = sources(data, init="2021-12-31")
    assert (found.lead.tolist(), found.interval) == ([0, 24, 48, 72], "24 hours")
    assert values(found)[1].tolist() == [[2, 4], [12, 14]]


@pytest.mark.parametrize(
    ("form", "name", "numbers", "message"),
    [
        ("contiguous", "count", [3, 1, 2], "does not fit"),
        ("indexed", "whose", [1, 2, 3, 1, 1], "does not fit"),
        ("contiguous", "time", [0, 0, 1, 2, 3], "two different values"),
    ],
)
def test_faulty_ragged_arrays_are_refused(form, name, numbers, message):
    data = series(form)
    data[name] = data[name].variable.copy(data=numbers)
    with pytest.raises(SpreadskillError, match=message):
        source(data, "observation")
