"""Tiny synthetic warehouses, and ways to compare them."""

import hashlib
import warnings
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import xarray as xr

import spreadskill as ss

GRID = {"lat": [-40.0, 0.0, 50.0], "lon": [0.0, 120.0]}
INITS = pd.to_datetime(["2019-01-10", "2020-01-10", "2020-07-01", "2021-01-10"])
LEADS = (24, 48, 72)
TIMES = pd.DatetimeIndex(sorted(init + pd.Timedelta(hours=lead) for init in INITS for lead in LEADS))


def field(seed, **axes):
    axes = {name: np.asarray(values) for name, values in (axes | GRID).items()}
    values = 280 + np.random.default_rng(seed).normal(size=[len(axis) for axis in axes.values()])
    array = xr.DataArray(values, axes, list(axes), name="t", attrs={"units": "K"})
    if "lead" in axes:
        array["lead"].attrs["units"] = "hours"
    return array


def forecast(seed=1, inits=INITS, leads=LEADS, members=range(3)):
    return field(seed, init=inits, lead=leads, member=list(members))


def observation(seed=2, times=TIMES):
    return field(seed, time=times)


def load(path):
    ss.ingest_forecast(path, forecast(), model="m")
    ss.ingest_observation(path, observation())
    ss.climatology(path, years="2019-2020", window=5)
    return Path(path)


def contents(path):
    """Every relation, in a fixed order of rows."""
    with warnings.catch_warnings(action="ignore", category=ss.StaleScoresWarning):
        connection = ss.Warehouse(path).connect()
    with connection:
        names = [name for (name,) in connection.execute("show tables").fetchall()]
        return {name: connection.execute(f"from {name} order by all").df() for name in names}


def assert_same(found, expected, sensitive=()):
    """The columns named as `sensitive` may differ ten times as much as the rest."""
    assert found.keys() == expected.keys()
    for name, table in expected.items():
        pd.testing.assert_frame_equal(found[name], table, rtol=1e-8, atol=1e-11, obj=name)
        strict = [column for column in table if column not in sensitive]
        pd.testing.assert_frame_equal(found[name][strict], table[strict], rtol=1e-9, atol=1e-11, obj=name)


def files(path):
    """The checksum of every file, but for the lock."""
    found = (file for file in Path(path).rglob("*") if file.is_file() and file.name != ".lock")
    return {file.relative_to(path).as_posix(): hashlib.sha1(file.read_bytes()).hexdigest() for file in found}


def plain_rows(path, kind):
    """The rows of one kind of facts, as a reader who has only a Parquet glob sees them."""
    if not any(Path(path).glob(f"facts/{kind}/**/*.parquet")):
        return []
    with duckdb.connect() as connection:
        pattern = f"{path}/facts/{kind}/**/*.parquet"
        return connection.execute("from read_parquet(?, hive_partitioning = true)", [pattern]).fetchall()
