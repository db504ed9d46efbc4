"""The sums that NumPy and BLAS give for large blocks are those that SQL defines."""

import shutil

import numpy as np
import pandas as pd
import pytest
from support import tiny
from support.ensembles import punch, random_forecast, random_world
from threadpoolctl import threadpool_info, threadpool_limits

import spreadskill as ss
from spreadskill.warehouse.engine.compute import Compute
from spreadskill.warehouse.scoring import score_tables
from spreadskill.warehouse.scoring.reduce import blocks
from spreadskill.warehouse.storage.database import score_relations

INITS, LEADS = pd.date_range("2020-02-26", periods=6), [0, 24, 48]
# Two pieces have fewer points than half the members, and so keep their errors in place of the products.
SETTINGS = "[regions]\nspot = { lat = [0, 0], lon = [30, 30] }"


def load(path, seed):
    """Ties, holes, ensembles of several sizes, and an error a hundred thousand times the spread."""
    random = np.random.default_rng(seed)
    times = pd.date_range("2020-02-26", periods=8)
    world = random_world(random, "t", [50, 10, 0, -10], [0, 30, 100, 200, 300], times, offset=1000)
    members = int(random.integers(5, 9))
    forecast = random_forecast(random, world, INITS, LEADS, range(seed % 2, members), control=0)
    forecast.values = punch(random, np.round(forecast.values * 2) / 2, 0.01)
    forecast.values[0, :, 1] = np.nan
    forecast.values[1, 1, 1:] = np.nan
    forecast.values[2:, 2] += 1e5
    world.observed = pd.DataFrame(punch(random, np.round(world.observed.to_numpy() * 2) / 2, 0.05), times)
    world.normals = world.normals if seed % 2 else None
    world.models["m"] = forecast
    world.load(path)
    (path / "warehouse.toml").write_text(SETTINGS)
    return path


def stored(warehouse, table):
    return len(pd.concat(map(pd.read_parquet, warehouse.glob(f"sums/*/*/{table}/*.parquet"))))


# With a limit of 2,000 the cases of one member are small blocks, and the rest are large.
@pytest.mark.parametrize(("seed", "limit"), [(0, 0), (1, 2000)])
def test_numpy_equals_sql(tmp_path, monkeypatch, seed, limit):
    monkeypatch.setattr(blocks, "LARGE_PRODUCTS", limit)
    monkeypatch.setattr(score_tables, "_BATCH_PAIRS", 80)
    fast = load(tmp_path / "fast", seed)
    with monkeypatch.context() as patch:
        patch.setattr(score_relations, "PACKED_MEMBERS", 200 * seed)
        ss.build(fast)
    pure = shutil.copytree(fast, tmp_path / "pure")
    assert ss.build(pure, pure_sql=True).cases == len(INITS) * len(LEADS)
    assert stored(fast, "pair_arrays") > 0 == stored(pure, "pair_arrays")
    assert (stored(fast, "pair_sums") > 0) == bool(limit)
    found, expected = tiny.contents(fast), tiny.contents(pure)
    assert found.keys() == expected.keys() and len(expected["member_pair"]) > 500
    for name, table in expected.items():
        # Correlations take the square of that error away again, so the sums' last digit is their sixth.
        loose = table.columns.intersection(["ac", "ac2", "cb2", "correlation"])
        pd.testing.assert_frame_equal(found[name][loose], table[loose], rtol=1e-4, atol=1e-4, obj=name)
        exact = table.columns.drop(loose)
        pd.testing.assert_frame_equal(found[name][exact], table[exact], rtol=1e-10, atol=1e-10, obj=name)


def blas_threads(*_):
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def test_blas_keeps_to_one_thread_inside_workers_only(tmp_path):
    with threadpool_limits(2, "blas"), Compute(2) as compute:
        before = blas_threads()
        assert [threads for _, threads in compute.map(blas_threads, [1, 2, 3], tmp_path, "")] == [{1}] * 3
        assert blas_threads() == before != {1}
