"""The recipes in docs/providers.md, run as written on the real files and checked against plain reads of them."""

import re
import shlex
from functools import cache
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from support.gridded import forecast, query, run, source, stored

import spreadskill
from spreadskill.cli.ingest import ingest

DOCS = Path(__file__).parents[3] / "docs"
RECIPES = dict(re.findall(r"^## ([^\n]+)\n\n```sh\n(.*?)```", (DOCS / "providers.md").read_text(), re.M | re.S))


@pytest.fixture(scope="module")
def recipe(data, tmp_path_factory):
    @cache
    def load(title):
        warehouse = tmp_path_factory.mktemp("wh")
        for line in RECIPES[title].splitlines():
            words = []
            for word in shlex.split(line)[1:]:
                is_file = word.endswith((".nc", ".grib", ".txt", ".csv")) and "{" not in word
                words += sorted(data.rglob(word)) if is_file else [warehouse if word == "wh" else word]
            run(*words)
        return warehouse

    return load


def skill(warehouse):
    run("build", warehouse)
    return query(warehouse, "from skill where region = 'all' and period = 'all'").set_index("lead")


def raw(path, name):
    with netCDF4.Dataset(path) as file:
        return file[name][:].filled(np.nan)


def test_caribbean(recipe):
    scores = skill(recipe("Copernicus: SEAS5 and ERA5"))
    expected = [[1.77430, -0.483167, -2.71008], [1.66841, -0.237602, -2.40984]]
    assert_allclose(scores.loc[[0, 5], ["mse", "bias", "msss"]], expected, rtol=5e-6)


def test_mediterranean(recipe):
    assert skill(recipe("CSTools arrays saved as NetCDF")).mse[0] == pytest.approx(3.17858, rel=5e-6)


def test_rmm1(recipe):
    warehouse, leads = recipe("IRI Data Library: SubX indices"), [0, 336, 1056]
    assert_allclose(skill(warehouse).mse[leads], [0.180610, 0.704272, 1.62749], rtol=5e-6)
    rho = query(warehouse, "select lead, rho from saturation where period = 'all'").set_index("lead").rho
    assert_allclose(rho[leads], [0.994884, 0.825981, 0.642271], rtol=5e-6)


def test_mogreps(recipe):
    warehouse = recipe("Met Office MOGREPS")
    assert_allclose(skill(warehouse).loc[12, ["bias", "rmse"]].astype(float), [-0.245177, 0.617240], rtol=5e-6)
    first = query(warehouse, "from observation where point = 0").iloc[0]
    x, y = pyproj.Proj(proj="laea", lat_0=54.9, lon_0=-2.5, ellps="GRS80")(first.lon, first.lat)
    assert_allclose([x, y, first.weight], [-358000, -636000, 1], atol=0.01)


def test_rotated_pole(data):
    found = source(data / "layouts-netcdf/metoffice/exeter_ensemble_single_file.nc")
    assert (found.time, found.lead, found.members) == (np.datetime64("2022-12-01T09"), [1], [1, 2])
    assert_allclose([found.grid.lat.mean(), found.grid.lon.mean()], [50.72, -3.5], atol=0.06)  # Exeter


def test_s2s(recipe, data):
    rows, folder = stored(recipe("ECMWF S2S in NetCDF")), data / "layouts-netcdf/ecmwf-s2s"
    for model, kinds, years in (("ecmwf", ("cf", "pf"), [2017]), ("reforecast", ("chc", "phc"), range(1997, 2017))):
        own = rows[(rows.model == model) & (rows.init.dt.day == 20)]
        control, perturbed = (raw(folder / f"s2s_u60_10hPa_20171120_{kind}_short.nc", "u") for kind in kinds)
        assert_allclose(own.value, np.concatenate([control[:, None], perturbed], axis=1).ravel(), rtol=1e-14)
        assert list(own.init.unique()) == [pd.Timestamp(year, 11, 20) for year in years]
        assert own.lead.unique().tolist() == list(range(0, 47 * 24, 24))
    named = source(folder / "s2s_u60_10hPa_20171120_chc_short.nc", name_pattern="*hPa_{init}_*")
    assert_array_equal(np.unique(named.time), own.init.unique().to_numpy())


def test_gefs(recipe, data, tmp_path):
    rows, files = stored(recipe("NOAA GEFS")), sorted((data / "layouts-netcdf/gefs").glob("*.nc"))
    assert_array_equal(rows.value, np.stack([raw(file, "t2m") for file in files], axis=1).ravel())
    assert (set(rows.init), set(rows.member), rows.lead.max()) == ({pd.Timestamp("2020-10-03")}, {0, 1, 2}, 384)
    with pytest.raises(spreadskill.SpreadskillError, match=re.escape("--name-pattern 'gefs_{member}.nc'")):
        spreadskill.ingest_forecast(tmp_path, files, model="gefs", variable="t2m")


def test_nmme(recipe, data):
    warehouse, place = recipe("IRI Data Library: NMME and CHIRPS"), "lat = 20 and lon = 78"
    predicted = query(warehouse, f"from forecast where {place} order by init, member")
    observed = query(warehouse, f"from observation where {place} order by valid_time")
    assert_array_equal(predicted.value, raw(data / "nmme-india/CCSM4.PRCP.nc", "prec")[:, 0, :, 20, 18].ravel())
    assert list(predicted.valid_time.unique()) == list(observed.valid_time)
    assert (predicted.init[0], predicted.lead[0]) == (pd.Timestamp("1991-05-01"), 1)
    cells = raw(data / "nmme-india/UCSB.PRCP.nc", "prcp")[0, :, 78:82, 70:74].astype(float).mean(axis=2)
    assert_allclose(observed.value, np.average(cells, axis=1, weights=np.cos(np.radians(19.625 + np.arange(4) / 4))))


def test_cesm(recipe, data):
    with xr.open_dataset(data / "climpred/CESM-DP-LE.SST.eastern_pacific.nc") as file:
        expected = file.sel(init=1954, lead=2).to_dataframe().dropna()
    warehouse = recipe("NCAR CESM decadal predictions")
    rows = query(warehouse, "from forecast where model = 'cesm' and year(init) = 1954 and lead = 24 order by point")
    assert set(rows.valid_time) == {pd.Timestamp("1956-01-01")}
    assert_allclose(rows[["value", "lat", "lon"]], expected[["SST", "TLAT", "TLONG"]] - [0, 0, 360], atol=1e-9)
    assert_allclose(rows.weight / rows.weight.sum(), expected.TAREA / expected.TAREA.sum())


@pytest.mark.parametrize(
    ("title", "members", "points", "observed"),
    [
        ("Copernicus: lagged seasonal forecasts in GRIB", 28, 66, 0),
        ("ECMWF ensembles and ERA5 in GRIB", 51, 1488, 4),
    ],
)
def test_other_recipes(recipe, title, members, points, observed):
    counts = """select count(distinct member), count(distinct point),
        (select count(distinct valid_time) from observation where variable in (select variable from forecast))
        from forecast"""
    assert query(recipe(title), counts).iloc[0].tolist() == [members, points, observed]


@pytest.mark.parametrize(
    ("file", "roles", "shown"),
    [
        ("climpred/CESM-DP-LE.SST.eastern_pacific.nc", ["forecast"], "--lead-unit years"),
        ("demeter/Proj4_t2m-mf-JJA-1959-2001.txt", ["forecast", "observation"], "--month 6"),
    ],
)
def test_inspect_prints_commands_that_work(data, tmp_path, monkeypatch, file, roles, shown):
    monkeypatch.chdir(tmp_path)
    Path("it's here").symlink_to(data / file)
    text = run("inspect", "it's here")
    commands = [shlex.split(line)[1:] for line in text.splitlines() if line.startswith("  spreadskill ingest")]
    assert [command[1] for command in commands] == roles and shown in text
    for command in commands:
        run(*command)
        assert list(Path("wh/facts", command[1]).rglob("*.parquet"))


def test_inspect_takes_objects():
    text = spreadskill.inspect(forecast(lead=[1, 2]), lead_unit="days")
    assert "2: 24, 48 hours" in text and "ingest_forecast('wh', data, model='MODEL', lead_unit='days')" in text
    assert "ingest_climatology(" in spreadskill.inspect(
        forecast().isel(lead=0, member=0, drop=True).groupby("init.dayofyear").mean()
    )


def test_every_flag_is_documented():
    text = (DOCS / "ingest.md").read_text() + (DOCS / "tables.md").read_text()
    flags = {flag for command in ingest.commands.values() for option in command.params for flag in option.opts}
    assert {flag for flag in flags if flag.startswith("--") and flag not in text} == set()
