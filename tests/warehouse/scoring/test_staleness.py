"""A stateful property: after any sequence of changes and builds, a warehouse equals one built from nothing.

SPREADSKILL_SEEDS=100 runs more sequences than the usual few.
"""

import os
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import tiny

import spreadskill as ss
from spreadskill.warehouse.storage import layout

SEEDS = int(os.environ.get("SPREADSKILL_SEEDS", 0))
SETTINGS = [
    "[regions]\nwest = { lon = [-10, 10] }",
    "[periods]\nearly = { start = 2019-01-01, end = 2020-03-01 }",
    "[lead_windows]\nshort = { days = [1, 2] }",
    '[thresholds]\nwarm = { variable = "t", above = 0.2, anomaly = true }',
    "[similarity]\nsteps = 2",
]
# Each recipe, and what removes it.
RECIPES = [
    (partial(ss.debias, model="m", name="d", group="all"), {"model": "d"}),
    (partial(ss.debias, model="m", name="q", method="quantile", variable="t"), {"model": "q"}),
    (partial(ss.debias, model="m", name="r", method="ratio", variable="t"), {"model": "r"}),
    (partial(ss.pool, models=["m", "n"], name="p"), {"model": "p"}),
    (partial(ss.persistence, name="last", variable="t"), {"model": "last"}),
    (partial(ss.smooth, variable="t", name="t3", days=3), {"variable": "t3"}),
    (partial(ss.aggregate, variable="t", over="2days", statistic="max", every="1day", name="t2"), {"variable": "t2"}),
    (partial(ss.index, variable="t", region="all", name="i"), {"variable": "i"}),
    (partial(ss.speed, u="t", v="v", name="w"), {"variable": "w"}),
    (partial(ss.regrid, variable="t", to="other", method="nearest"), {"variable": "other", "only": "forecast"}),
]


def load_other_variables(path):
    ss.ingest_forecast(path, tiny.forecast(seed=5, inits=tiny.INITS[1:]).rename("v"), model="m")
    ss.ingest_observation(path, tiny.observation(seed=6).rename("v"))
    ss.ingest_observation(path, tiny.observation(seed=7).assign_coords(lon=[10.0, 100.0]).rename("other"))


class Machine:
    """Changes a warehouse, and keeps in plain arrays what should be in it."""

    def __init__(self, path, seed):
        self.path, self.rng, self.recipes = path, np.random.default_rng(seed), []
        self.forecasts = {"m": tiny.forecast(members=range(5)) * np.nan, "n": tiny.forecast(members=range(5)) * np.nan}
        self.observed = tiny.observation() * np.nan
        self.load("m", tiny.forecast(inits=tiny.INITS[:2]))
        self.load("n", tiny.forecast(seed=3, inits=tiny.INITS[:1], members=[1]))
        self.observe(tiny.TIMES[:6])
        load_other_variables(path)
        self.climatology = None
        self.change_climatology()

    def some(self, values):
        return np.sort(self.rng.choice(values, self.rng.integers(1, len(values) + 1), replace=False))

    def holed(self, array):
        """Holes replace stored values too. The first point has none, so that no field is wholly missing."""
        hole = self.rng.random(array.shape) < 0.08
        hole[..., 0, 0] = False
        return array.where(~hole)

    def load(self, model, array):
        ss.ingest_forecast(self.path, array, model=model)
        self.forecasts[model].loc[{axis: array[axis] for axis in ("init", "lead", "member")}] = array

    def observe(self, times):
        array = self.holed(tiny.observation(self.rng.integers(1000), times))
        ss.ingest_observation(self.path, array)
        self.observed.loc[{"time": times}] = array

    def add_forecasts(self):
        axes = self.some(tiny.INITS), self.some(tiny.LEADS), self.some(range(5))
        self.load(str(self.rng.choice(["m", "n"])), self.holed(tiny.forecast(self.rng.integers(1000), *axes)))

    def revise_observations(self):
        self.observe(self.some(tiny.TIMES))

    def change_climatology(self):
        if isinstance(self.climatology, xr.DataArray) or self.rng.random() < 0.3:
            self.climatology = tiny.field(self.rng.integers(1000), month=range(1, 13))
        else:
            self.climatology = {
                "years": [None, "2019-2020"][self.rng.integers(2)],
                "window": int(self.rng.choice([3, 31])),
            }
        self.apply_climatology(self.path)

    def apply_climatology(self, path):
        if isinstance(self.climatology, dict):
            ss.climatology(path, variable="t", **self.climatology)
        else:
            ss.ingest_climatology(path, self.climatology)

    def change_settings(self):
        (self.path / "warehouse.toml").write_text("\n".join(part for part in SETTINGS if self.rng.random() < 0.5))

    def remove_an_init(self):
        init = tiny.INITS[self.rng.integers(2, 4)]
        if self.forecasts["m"].sel(init=init).notnull().any():
            ss.remove(self.path, model="m", variable="t", start=init.date(), end=init.date(), cascade=True)
            self.forecasts["m"].loc[{"init": init}] = np.nan

    def toggle_a_recipe(self, number=None):
        recipe, made = RECIPES[self.rng.integers(len(RECIPES)) if number is None else number]
        if recipe in self.recipes:
            ss.remove(self.path, **made, cascade=True)
            self.recipes.remove(recipe)
        else:
            recipe(self.path)
            self.recipes.append(recipe)

    def change_some(self):
        changes = [self.add_forecasts, self.revise_observations] * 2
        changes += [self.change_climatology, self.change_settings, self.remove_an_init, self.toggle_a_recipe]
        for change in self.rng.permutation(changes)[: self.rng.integers(1, len(changes))]:
            change()

    def from_nothing(self, path):
        for model, array in self.forecasts.items():
            ss.ingest_forecast(path, array, model=model)
        ss.ingest_observation(path, self.observed)
        load_other_variables(path)
        self.apply_climatology(path)
        for recipe in self.recipes:
            recipe(path)
        (path / "warehouse.toml").write_text((self.path / "warehouse.toml").read_text())
        return path


@pytest.fixture
def machine(tmp_path, monkeypatch, seed):
    if seed % 2:  # a file for each init, as large grids have
        monkeypatch.setattr(layout, "_FILE_VALUES", 4000)
    return Machine(tmp_path / "wh", seed)


@pytest.mark.parametrize("seed", range(SEEDS or 2))
def test_any_history_ends_in_the_scores_of_a_fresh_warehouse(machine, tmp_path, monkeypatch):
    for _ in range(3):
        machine.change_some()
        ss.build(machine.path)
    monkeypatch.undo()
    ss.build(fresh := machine.from_nothing(tmp_path / "fresh"))
    # Sums in another order change the climatology's last bit, which Fisher's z magnifies on a region of two points.
    tiny.assert_same(tiny.contents(machine.path), tiny.contents(fresh), sensitive=["spread_acc"])
    assert ss.check(machine.path) == []


@pytest.mark.parametrize("seed", range(1, 1 + (SEEDS or 1)))
def test_all_recipes_in_any_order_end_in_the_facts_of_a_fresh_warehouse(machine, tmp_path, monkeypatch):
    for number in machine.rng.permutation(len(RECIPES)):
        machine.toggle_a_recipe(number)
    for _ in range(2):
        machine.change_some()
        machine.recipes[0](machine.path)  # like a build, this brings all that is derived up to date
    monkeypatch.undo()
    fresh = machine.from_nothing(tmp_path / "fresh")
    kinds = ("forecast", "observation", "climatology")
    found, expected = (
        {kind: pd.DataFrame(tiny.plain_rows(path, kind)) for kind in kinds} for path in (machine.path, fresh)
    )
    for tables in (found, expected):
        for kind, table in tables.items():
            tables[kind] = table.sort_values(list(table.select_dtypes(exclude=float)), ignore_index=True)
    tiny.assert_same(found, expected)


def test_nothing_to_do_changes_no_file(tiny_built):
    before = tiny.files(tiny_built)
    assert not ss.ingest_observation(tiny_built, tiny.observation()).changed
    ss.climatology(tiny_built, years="2019-2020", window=5)
    assert (ss.build(tiny_built).cases, tiny.files(tiny_built)) == (0, before)


def test_only_the_cases_that_a_change_touches_are_summed(tiny_built):
    ss.ingest_observation(tiny_built, tiny.observation(seed=7, times=tiny.TIMES[-1:]))
    assert ss.build(tiny_built).cases == 1
    ss.ingest_forecast(tiny_built, tiny.forecast(seed=8, inits=[pd.Timestamp("2021-01-11")], leads=[24, 48]), model="m")
    assert ss.build(tiny_built).cases == 2


def test_new_periods_and_lead_windows_read_no_forecast_or_observation(tiny_built, monkeypatch):
    for path in [*tiny_built.glob("facts/forecast/**/*.parquet"), *tiny_built.glob("facts/observation/**/*.parquet")]:
        content = path.read_bytes()  # the footer stays, and every row becomes unreadable
        rows = len(content) - 12 - int.from_bytes(content[-8:-4], "little")
        path.write_bytes(content[:4] + bytes(rows) + content[4 + rows :])
    (tiny_built / "warehouse.toml").write_text("\n".join(SETTINGS[1:3]))
    assert ss.build(tiny_built).cases == 0
    found = ss.Warehouse(tiny_built).sql(
        "select distinct cases from capture_map where (period, lead_window) = ('early', 'short')"
    )
    assert found.cases.tolist() == [4]


@pytest.mark.parametrize("change", ["facts", "settings", "broken settings"])
def test_queries_warn_until_the_next_build(tiny_built, change, recwarn):
    warehouse = ss.Warehouse(tiny_built)
    (tiny_built / "warehouse.toml").write_text("# A comment changes nothing.")
    warehouse.sql("from skill")
    assert not recwarn.list
    if change == "facts":
        ss.ingest_observation(tiny_built, tiny.observation(seed=7))
    else:
        (tiny_built / "warehouse.toml").write_text(SETTINGS[1] if change == "settings" else "[period]")
    with pytest.warns(ss.StaleScoresWarning, match="behind"):
        warehouse.sql("from skill")
    assert not ss.status(tiny_built).up_to_date


def test_no_overlap_in_time_is_an_error_that_changes_nothing(tmp_path):
    ss.ingest_forecast(tmp_path, tiny.forecast(), model="m")
    ss.ingest_observation(tmp_path, tiny.observation(times=tiny.TIMES + pd.Timedelta(hours=12)))
    before = tiny.files(tmp_path)
    with pytest.raises(ss.SpreadskillError, match=r"valid from 2019-01-11 00:00 .* observations from 2019-01-11 12:00"):
        ss.build(tmp_path)
    assert tiny.files(tmp_path) == before
