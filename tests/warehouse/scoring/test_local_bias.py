"""The error budget, however its work is split into folds, leads and batches of rows."""

import numpy as np
import pandas as pd
import pytest
from support.ensembles import built, punch, random_forecast, random_world
from support.reference import Study
from support.reference_climate import error_budget

from spreadskill.warehouse.engine import results
from spreadskill.warehouse.scoring import local_bias
from spreadskill.warehouse.storage import layout


@pytest.mark.parametrize(
    "inits",
    [
        ["2019-01-05", "2019-01-20", "2019-06-01", "2020-01-10", "2020-06-01", "2020-09-01", "2021-01-01"],
        ["2019-11-05", "2019-11-20", "2019-12-01", "2020-02-10"],
    ],
    ids=["months that recur", "a single year"],
)
def test_the_error_budget_of_a_file_for_each_init(tmp_path, monkeypatch, inits):
    monkeypatch.setattr(layout, "_FILE_VALUES", 400)
    monkeypatch.setattr(local_bias, "_CELLS", 12)
    monkeypatch.setattr(results, "ROW_GROUP", 3)
    random = np.random.default_rng(8)
    world = random_world(random, "t", [0, 50], [10, 20], pd.date_range("2019-01-01", "2021-01-03"))
    world.models["m"] = forecast = random_forecast(random, world, inits, [0, 24], range(2), bias=1)
    punch(random, forecast.values, 0.1)
    study = Study(world, "m", built(tmp_path / "wh", [world]))
    assert study.check(error_budget) > 0 and study.stored("error_budget").local_bias.notna().any()
