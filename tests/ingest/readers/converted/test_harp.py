"""Synthetic SQLite files in harp's layouts."""

import sqlite3
from contextlib import closing

import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from support.gridded import dates, source, values

from spreadskill import SpreadskillError

NOON, HOUR = 1_600_084_800, 3600
NEW, OLD = ("fcst_dttm", "lead_time", "valid_dttm"), ("fcdate", "leadtime", "validdate")


@pytest.fixture
def harp(tmp_path):
    def write(**tables):
        with closing(sqlite3.connect(path := tmp_path / "what?.sqlite")) as database:
            database.execute("pragma journal_mode = wal")
            for name, columns in tables.items():
                pd.DataFrame(columns).to_sql(name, database, index=False, if_exists="replace")
        return path

    return write


def runs(names=NEW, **columns):
    times = dict(zip(names, (NOON, [0, 6], [NOON, NOON + 6 * HOUR]), strict=True))
    return times | {"SID": 1001.0, "lat": 70.9, "lon": -8.7, "parameter": "T2m", "units": "K"} | columns


@pytest.mark.parametrize("names", [NEW, OLD])
def test_members(harp, names):
    path = harp(FC=runs(names, model_elevation=3.0, eps_mbr000=[1.0, 2], eps_mbr012=[3.0, 4]))
    found = source(path)
    assert (found.variable, found.units, found.members, found.grid.station) == ("T2m", "K", [0, 12], ("1001",))
    assert (found.time[0], found.lead.tolist()) == (dates("2020-09-14T12"), [0, 6])
    assert values(found)[..., 0].tolist() == [[1, 3], [2, 4]] and found.left_out == ("model_elevation",)
    assert list(path.parent.iterdir()) == [path]


def test_models_and_levels_are_chosen(harp):
    path = harp(FC=runs(parameter="T", p=[850, 500], a_det=[1.0, 2], b_det=[3.0, 4]))
    with pytest.raises(SpreadskillError, match="--select model=NAME"):
        source(path)
    found = source(path, select={"model": "b"}, level=500)
    assert (found.variable, values(found).ravel().tolist()) == ("T500", [4])


def test_totals_are_keyed_by_their_start(harp):
    for parameter, options in (("AccPcp6h", {}), ("Pcp", {"deaccumulate": True})):
        found = source(harp(FC=runs(parameter=parameter, units="kg/m^2", a_det=[0.0, 2])), **options)
        assert (found.lead.tolist(), found.interval, values(found).ravel().tolist()) == ([0], "6 hours", [2])


@pytest.mark.parametrize("params", ["SYNOP_params", "SYNOP_PARAMS"])
def test_observations(harp, params):
    reports = {"validdate": NOON, "SID": [1, 2], "lat": [60.0, 61], "lon": 5.0, "elev": 9.0}
    about = {"parameter": ["T2m", "Tmax"], "accum_hours": [0, 12], "units": "K"}
    path = harp(
        SYNOP=reports | {"T2m": [280.0, None], "Tmax": [285.0, 286]},
        **{params: about},
        TEMP=reports | {"p": [850, 500], "T": [270.0, 250]},
    )
    found = source(path, "observation", variable="t2m")
    assert (found.variable, found.units, found.grid.station, found.interval) == ("T2m", "K", ("1",), None)
    found = source(path, "observation", variable="Tmax")
    assert (found.time[0], found.statistic, found.interval) == (dates("2020-09-14"), "max", "12 hours")
    assert_array_equal(values(source(path, "observation", variable="T", level=500)), [[[250]]])
    with pytest.raises(SpreadskillError, match="holds the variables T2m, Tmax, T"):
        source(path, "observation")
    with pytest.raises(SpreadskillError, match="ingest observation"):
        source(path)


def test_other_databases_are_refused(harp):
    with pytest.raises(SpreadskillError, match="no FCTABLE or OBSTABLE"):
        source(harp(things={"a": [1]}))
