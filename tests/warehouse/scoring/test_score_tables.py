"""Regions that share their scores, and pairs that stay in their files."""

import shutil

import numpy as np
import pandas as pd
import pytest
from support import tiny

import spreadskill as ss
from spreadskill.warehouse.storage.database import score_relations


def load_station(path, station, lat, year):
    random, inits = np.random.default_rng(year), pd.date_range(f"{year}-01-01", periods=4)
    place = {"station": station, "lat": lat, "lon": 10.0}
    rows = pd.MultiIndex.from_product([inits, [24], range(3)], names=["init", "lead", "member"]).to_frame(index=False)
    forecast = rows.assign(**place, t=random.normal(size=len(rows)))
    observed = pd.DataFrame({"time": inits + pd.Timedelta(days=1), **place, "t": random.normal(size=4)})
    ss.ingest_forecast(path, forecast, model="m", lead_unit="hours")
    ss.ingest_observation(path, observed)
    ss.build(path)
    return forecast.groupby("init").t.mean().to_numpy() - observed.t.to_numpy()


def test_regions_share_scores_only_while_they_hold_the_same_points(tmp_path):
    def mse(relation):
        rows = ss.Warehouse(tmp_path / "wh").sql(f"select region, mse from {relation} where period = 'all'")
        return list(rows.region), list(rows.mse)

    north = load_station(tmp_path / "wh", "north", 50.0, 2001)
    for relation in ("skill", "saturation"):
        assert mse(relation) == (["all", "europe", "nh_extratropics"], pytest.approx([np.mean(north**2)] * 3))
    equator = load_station(tmp_path / "wh", "equator", 0.0, 2021)
    expected = [np.mean(errors**2) for errors in (np.r_[north, equator], north, north, equator)]
    for relation in ("skill", "saturation"):
        assert mse(relation) == (["all", "europe", "nh_extratropics", "tropics"], pytest.approx(expected))


def test_packed_pairs_follow_a_warehouse_that_moves(tmp_path, monkeypatch, tiny_built):
    query = "from member_pair order by all"
    expected = ss.Warehouse(tiny_built).sql(query)
    monkeypatch.setattr(score_relations, "PACKED_MEMBERS", 2)
    ss.build(packed := tiny.load(tmp_path / "packed"))
    moved = ss.Warehouse(shutil.move(packed, tmp_path / "moved"))
    assert "member_pair" in set(moved.sql("select view_name from duckdb_views()").view_name)
    pd.testing.assert_frame_equal(moved.sql(query), expected)
