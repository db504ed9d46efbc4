import re

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from support import tiny
from support.ensembles import built, random_forecast, random_world

import spreadskill as ss
from spreadskill.cli.program import program
from spreadskill.warehouse.core.grid_shape import row_length

LATS, LONS = [10, -10, 25], [170, 190, 200, 180]
SETTINGS = """
[regions]
north = {{ lat = [0, 90], lon = [175, -175] }}
[thresholds]
warm = {{ variable = "t", above = {}, anomaly = true }}
[similarity]
steps = 2
"""


def scaled_warehouse(root, factor):
    random = np.random.default_rng(5)
    inits = pd.to_datetime([f"{year}-0{month}-01" for year in range(2011, 2016) for month in (1, 7)])
    world = random_world(random, "t", LATS, LONS, sorted([*inits, *inits + pd.Timedelta(days=1)]))
    forecast = random_forecast(random, world, inits, [0, 24], range(4), bias=0.5)
    forecast.values *= factor
    world.models, world.observed, world.normals = {"a": forecast}, world.observed * factor, None
    world.load(root)
    ss.climatology(root, workers=1)
    return built(root, [], SETTINGS.format(factor)), world


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return scaled_warehouse(tmp_path_factory.mktemp("export") / "wh", 1)


def test_every_relation_keeps_its_rows_and_is_in_the_units_that_it_names(made, tmp_path):
    """Doubling all values must double what is in K, quadruple what is in K2, and leave the rest."""
    warehouse, doubled = made[0], scaled_warehouse(tmp_path / "wh", 2)[0].connect()
    for relation in [name for name in warehouse.sql("show tables")["name"] if not name.startswith("_")]:
        once = ss.export(warehouse, relation, out=tmp_path / "x.nc")
        with xr.open_dataset(tmp_path / "x.nc", decode_timedelta=False) as written:
            xr.testing.assert_equal(written, once)
        twice = doubled.sql(f"from {relation}").df()
        for name, array in once.data_vars.items():
            if array.dtype.kind == "f":
                scaled = {"K": 2, "K2": 4}.get(array.attrs.get("units"), 1) * np.sort(array.values[array.notnull()])
                expected = np.sort(twice[name].dropna().astype(float))
                np.testing.assert_allclose(scaled, expected, 1e-6, 1e-9, err_msg=f"{relation}.{name}")


def test_a_map_is_back_on_its_grid_in_one_piece_across_the_date_line(made):
    warehouse, world = made
    exported = ss.export(warehouse, "forecast", model="a")
    assert exported.value.dims == ("init", "lead", "member", "lat", "lon")
    assert (exported.lat.values.tolist(), exported.lon.values.tolist()) == (sorted(LATS), sorted(LONS))
    assert np.array_equal(exported.value.sel(lat=LATS, lon=LONS).values.ravel(), world.models["a"].values.ravel())
    assert (exported.value.units, exported.lead.units, exported.lat.units) == ("K", "hours", "degrees_north")
    assert (exported.valid_time.sel(lead=24) - exported.init == np.timedelta64(1, "D")).all()


def test_a_region_and_a_period_narrow_what_has_only_points_and_inits(made, tmp_path):
    words = ["export", made[0].path, "point_case", "--out", tmp_path / "x.nc", "--region", "north", "--period", "JJA"]
    assert CliRunner().invoke(program, [*map(str, words), "--lead", "24"], catch_exceptions=False).exit_code == 0
    with xr.open_dataset(tmp_path / "x.nc") as written:
        assert written.error.dims == ("model", "init", "lat", "lon")
        assert set(written.init.dt.month.values) == {7}
        known = written.error.notnull().any(["model", "init"]).to_series()
        assert list(known.index[known]) == [(10, 180), (25, 180)]
        assert written.error.units_metadata == "temperature: difference"


def test_maps_that_are_chosen_by_lists_are_those_of_the_whole(made):
    chosen = {"period": ["JJA", "all"], "lead": [0, 24]}
    some = ss.export(made[0], "skill_map", period=["JJA", "all", "JJA"], lead=chosen["lead"])
    xr.testing.assert_allclose(some, ss.export(made[0], "skill_map").sel(chosen))


def test_exported_forecasts_load_again_as_they_were(made, tmp_path):
    ss.export(made[0], "forecast", out=tmp_path / "x.nc", model="a")
    ss.ingest_forecast(tmp_path / "wh", tmp_path / "x.nc", model="a", variable="value", name="t", workers=1)
    query = "select init, lead, lead_unit, member, lat, lon, value from forecast order by all"
    pd.testing.assert_frame_equal(ss.Warehouse(tmp_path / "wh").sql(query), made[0].sql(query))


def test_a_projected_grid_has_its_rows_and_columns_again(data, tmp_path):
    path = next((data / "mogreps-uk").glob("*PT0000H*"))
    ss.ingest_observation(tmp_path / "wh", path, workers=1)
    exported = ss.export(tmp_path / "wh", "observation")
    with xr.open_dataset(path, decode_timedelta=False) as original:
        assert np.array_equal(exported.value[0], original.air_temperature.squeeze())
    assert exported.lat.dims == ("y", "x")


@pytest.mark.parametrize(("rows", "columns", "stretch"), [(6, 12, 1), (12, 6, 8), (2, 30, 0.1), (7, 2, 1)])
def test_the_rows_of_a_rotated_grid_are_found_whatever_its_cells_shape(rows, columns, stretch):
    y, x = np.mgrid[:rows, :columns].reshape(2, -1) * np.array([[0.1 * stretch], [0.1]])
    lat, lon = 0.8 * y + 0.6 * x, 0.8 * x - 0.6 * y
    assert row_length(lat, lon) == columns
    assert row_length(lat[:columns], lon[:columns]) is None


def test_stations_keep_their_ids(tmp_path):
    table = pd.DataFrame({"time": "2020-01-01", "station": ["b", "007"], "lat": [1, 2], "lon": [3, 4], "t": [5.0, 6]})
    ss.ingest_observation(tmp_path / "wh", table, workers=1)
    one = ss.export(tmp_path / "wh", "observation", out=tmp_path / "x.nc").sel(station="007")
    assert (one.value.item(), one.lat.item(), one.lon.item()) == (6, 2, 4)
    assert "units" not in one.value.attrs


def test_the_valid_time_of_a_missing_case_is_missing_to_other_readers(tmp_path):
    table = pd.DataFrame({"init": ["2020-01-01", "2020-01-01", "2020-01-02"], "lead_hours": [24, 48, 24], "t": 1.5})
    ss.ingest_forecast(tmp_path / "wh", table, model="m", workers=1)
    ss.export(tmp_path / "wh", "forecast", out=tmp_path / "x.nc")
    with netCDF4.Dataset(tmp_path / "x.nc") as file:
        times = netCDF4.num2date(file["valid_time"][:], file["valid_time"].units)
    assert [time and time.day for time in times.ravel().tolist()] == [2, 3, 3, None]


@pytest.mark.parametrize(
    ("relation", "options", "message"),
    [
        ("skil", {}, "Did you mean 'skill'?"),
        ("skill; drop table skill", {}, "There is no relation"),
        ("skill", {"model": "b'"}, "Choose from 'a'"),
        ("skill", {"variable": "u"}, "There is no variable 'u'"),
        ("skill", {"lead": 1}, "There is no lead 1"),
        ("grid", {"period": "all"}, "Leave out --period"),
        ("skill", {"out": "no/such/folder.nc"}, "a folder that exists"),
    ],
)
def test_what_cannot_be_exported_is_refused(made, relation, options, message):
    with pytest.raises(ss.SpreadskillError, match=re.escape(message)):
        ss.export(made[0], relation, **options)


def test_several_variables_or_too_many_values_ask_for_a_choice(tiny_built, monkeypatch):
    ss.ingest_observation(tiny_built, tiny.observation(), name="u", workers=1)
    with pytest.warns(ss.StaleScoresWarning), pytest.raises(ss.SpreadskillError, match="pass --variable"):
        ss.export(tiny_built, "skill")
    monkeypatch.setattr("spreadskill.warehouse.query.export.cube.MOST_VALUES", 10)
    with pytest.warns(ss.StaleScoresWarning), pytest.raises(ss.SpreadskillError, match="Narrow it"):
        ss.export(tiny_built, "skill", variable="t")
