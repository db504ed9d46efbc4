"""Groups, coordinates without a role, reference times, valid ranges and unsigned integers."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
import zarr
from numpy import nan
from numpy.testing import assert_array_equal
from support.gridded import dates, observation, source, values

from spreadskill import SpreadskillError


def put(group, name, dims, numbers, dtype="f8", **attrs):
    array = group.createVariable(name, dtype, dims)
    array.set_auto_maskandscale(False)
    array[:] = np.array(numbers).astype(dtype)
    array.setncatts(attrs)


def put_days(group, days):
    group.createDimension("time", len(days))
    put(group, "time", ["time"], days, units="days since 2020-01-01")


@pytest.mark.parametrize("form", ["netcdf", "zarr", "memory"])
def test_each_group_has_its_own_coordinates(tmp_path, form):
    north, south = observation(), observation(2, time=dates("2021-05-05"), lat=[-5.0, -6])
    tree = xr.DataTree.from_dict({"north": north.to_dataset(), "deep/south": south.to_dataset()})
    if form != "memory":
        getattr(tree, f"to_{form}")(tmp_path / "f", **({"zarr_format": 2} if form == "zarr" else {}))
        tree = tmp_path / "f"
    found = source(tree, "observation", variable="deep/south/t2m")
    assert (found.variable, set(found.grid.lat), found.time[0]) == ("t2m", {-5, -6}, dates("2021-05-05"))
    assert_array_equal(values(found).ravel(), south.values.ravel())
    assert found.left_out == ("north/",)
    for options in ({}, {"variable": "t2m"}):
        with pytest.raises(SpreadskillError, match=r"north/t2m.*--variable"):
            source(tree, "observation", **options)


def test_coordinates_come_from_outer_groups_by_path_and_from_groups_without_fields(tmp_path):
    with netCDF4.Dataset(path := tmp_path / "f.nc", "w") as file:
        put_days(file, [0])
        file.createDimension("site", 2)
        for name, lat in (("planned", [1, 2]), ("true", [3, 4])):
            put(file.createGroup(name), "lat", ["site"], lat)
        put(file.createGroup("east"), "lon", ["site"], [5, 6])
        put(file.createGroup("a/b"), "q", ["time", "site"], [[7, 8]], coordinates="../../true/lat")
    found = source(path, "observation")
    assert (found.grid.lat.tolist(), found.grid.lon.tolist(), found.time[0]) == ([3, 4], [5, 6], dates("2020-01-01"))


def test_a_groups_own_dimension_does_not_borrow_the_times_of_other_fields(tmp_path):
    with netCDF4.Dataset(path := tmp_path / "f.nc", "w") as file:
        put_days(file, [0, 1])
        put(file, "p", ["time"], [1, 2])
        file.createGroup("late").createDimension("time", 2)
        put(file["late"], "q", ["time"], [3, 4])
    with pytest.raises(SpreadskillError, match="'time' has no dates"):
        source(path, "observation", variable="q")


def test_a_coordinate_without_a_role_is_named_or_asked_about():
    assert source(observation().assign_coords(version=3), "observation").left_out == ("version",)
    ahead = observation().assign_coords(ahead=((), 24.0, {"units": "hours"}))
    with pytest.raises(SpreadskillError, match="--dim lead=ahead"):
        source(ahead, "observation")
    assert source(ahead, "observation", dim={"init": "time", "lead": "ahead"}).time[0] == dates("2020-01-02")
    assert source(ahead, "observation", dim={"time": "time"}).time[0] == dates("2020-01-01")
    two = observation().rename(time="begun").drop_vars("begun").rename(begun="n")
    two = two.assign_coords(begun=("n", observation().time.values))
    with pytest.raises(SpreadskillError, match="'begun' and 'ended' could each be the time"):
        source(two.assign_coords(ended=two.begun + np.timedelta64(1, "h")), "observation")
    assert source(two.assign_coords(ended=two.begun), "observation").left_out == ("ended",)


def test_numbers_come_before_dates_as_labels_and_measures_before_usual_names():
    data = observation().rename(time="record").drop_vars("record")
    data = data.assign_coords(valtime=("record", observation().time.values), datetime=("record", ["2019-01-01"] * 4))
    area = np.arange(1.0, 13).reshape(3, 4)
    data = data.assign_coords(tarea=(("lat", "lon"), area**2), uarea=(("lat", "lon"), area))
    found = source(data.assign_attrs(cell_measures="area: uarea"), "observation")
    assert_array_equal(found.time, observation().time)
    assert_array_equal(found.grid.weight, area.ravel() / 12)


def test_stations_with_map_coordinates_and_a_described_id():
    data = xr.Dataset({"q": (("time", "n"), [[1.0, 2]])}, {"time": dates("2020-01-01"), "lat": ("n", [1.0, 2])})
    data["lon"], data["node"] = ("n", [3.0, 5]), ("n", ["A", "B"], {"long_name": "station identification code"})
    data["x"] = ("n", [1e5, 2e5], {"standard_name": "projection_x_coordinate"})
    assert source(data, "observation").grid.station == ("A", "B")


def since(reference):
    data = observation(time=[0.0])
    data["time"].attrs["units"] = f"hours since {reference}"
    return source(data, "observation").time[0]


@pytest.mark.parametrize(
    "reference",
    [
        "2021-7-4 \t 18:30",
        "2021-07-04T1830",
        "20210704T183000Z",
        "2021-07-04T20+01:30",
        "2021-07-04 12:30:00.0   -6",
        "2021-07-05 00:00:00 +0530",
        "2021-07-04 18:30:00 0:00",
        "2021-07-04 19:30 1",
    ],
)
def test_reference_times_agree_with_udunits(reference):
    from cf_units import Unit

    assert Unit(f"hours since {reference}").convert(0.0, Unit("hours since 2021-07-04")) == pytest.approx(18.5)
    assert since(reference) == dates("2021-07-04T18:30")


def test_no_part_of_a_reference_time_is_dropped():
    assert (
        since("2021-07-04_18:30:00")
        == since("2021-07-04, 18:30:00")
        == since("2021-07-04 18:00 -00:30")
        == dates("2021-07-04T18:30")
    )
    for reference in ("2021-07-04 18h30", "2021-07-04 18.5", "2021-07-04 6:30 PM", "2021/07/04", "2021-07-04 630"):
        with pytest.raises(SpreadskillError, match="cannot read"):
            since(reference)


@pytest.mark.parametrize(
    ("dtype", "attrs", "stored", "expected"),
    [
        ("i1", {"_Unsigned": "true", "valid_max": np.int8(-6)}, [0, 250, 251], [0, 250, nan]),
        ("i2", {"_Unsigned": "true", "missing_value": np.int32(65535)}, [1, 40000, 65535], [1, 40000, nan]),
        ("i1", {"valid_min": np.int32(1), "valid_max": np.int32(254)}, [0, 200, 255], [nan, 200, nan]),
        ("i1", {"valid_range": np.int8([0, -2])}, [0, 200, 255], [0, 200, nan]),
        ("i1", {"valid_range": np.int16([-128, 127])}, [-5, 0, 5], [-5, 0, 5]),
        ("u1", {"_Unsigned": "false"}, [1, 127, 255], [1, 127, -1]),
        ("f4", {"valid_range": np.int16([0, 100])}, [-1, 0.5, 101], [nan, 0.5, nan]),
        ("f4", {"valid_range": np.int16([-32766, 32767])}, [1, 2, 101325], [1, 2, 101325]),
        ("f4", {"valid_range": "-1.f, 9.f"}, [-2, 9, 10], [nan, 9, nan]),
        ("i2", {"valid_max": 9.5}, [8, 9, 10], [8, 9, nan]),
        ("i2", {"valid_range": [0.2, 9.0], "scale_factor": -0.5}, [0, -18, -19], [0, 9, nan]),
        ("i2", {"valid_range": [-32767.0, 32767], "add_offset": 1e5}, [-32768, 0, 1], [nan, 1e5, 100001]),
    ],
)
@pytest.mark.filterwarnings("ignore:WARNING")
def test_ranges_and_signs(tmp_path, dtype, attrs, stored, expected):
    with netCDF4.Dataset(path := tmp_path / "f.nc", "w") as file:
        put_days(file, [0, 1, 2])
        put(file, "q", ["time"], stored, dtype, **attrs)
    assert_array_equal(values(source(path, "observation")).ravel(), expected)


@pytest.mark.parametrize(("offset", "first"), [(-10.0, nan), (0.0, 0)])
def test_a_fill_value_of_zero_in_zarr_2(tmp_path, offset, first):
    data = xr.Dataset({"q": ("time", [first, 3.0])}, {"time": dates("2020-01-01", "2020-01-02")})
    packing = {"dtype": "u2", "scale_factor": 0.5, "add_offset": offset, "_FillValue": 0}
    data.to_zarr(tmp_path / "f", zarr_format=2, encoding={"q": packing})
    found = source(tmp_path / "f", "observation")
    assert_array_equal(values(found).ravel(), [first, 3])
    assert any("--missing 0" in note for note in found.notes) == (first == 0)


def test_chunks_of_zarr_3_that_were_never_written_are_missing(tmp_path):
    store, over = zarr.open_group(tmp_path / "f", mode="w"), {"shape": (3,), "dimension_names": ["time"]}
    store.create_array("q", dtype="i2", chunks=(1,), fill_value=-32000, **over)[::2] = [1, 3]
    store.create_array("time", dtype="i2", attributes={"units": "hours since 2020-01-01"}, **over)[:] = [0, 1, 2]
    assert_array_equal(values(source(tmp_path / "f", "observation")).ravel(), [1, nan, 3])


def test_the_utc_calendar():
    time = ("time", [36.0], {"units": "hours since 2020-02-28", "calendar": "utc"})
    assert source(xr.Dataset({"q": ("time", [1.0])}, {"time": time}), "observation").time == dates("2020-02-29T12")
