"""The cookbook's questions that need a recipe, run as they are written on synthetic forecasts that know the truth."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from support.fields import field, load

import spreadskill as ss
from spreadskill.cli.program import program

PAGE = (Path(__file__).parents[2] / "docs" / "cookbook.md").read_text(encoding="utf-8")
QUESTIONS = re.findall(r"^### .*?```sh\n(.*?)```.*?```sql\n(.*?)```", PAGE, re.M | re.S)
INITS = pd.date_range("2015-05-01", periods=5, freq="12MS")
GRID = {"lat": [-2.0, 2.0], "lon": [-160.0, -130.0]}


def load_pair(root, name, units, leads, times, lead_unit="hours", **options):
    """Both members are the observation plus 0.25."""
    observed = field(len(name), time=times, name=name, units=units, mean=20, holes=0, grid=GRID)
    valid = [[init + pd.DateOffset(**{lead_unit: lead}) for lead in leads] for init in INITS]
    forecast = observed.sel(time=xr.DataArray(np.array(valid, "M8[ns]"), {"init": INITS, "lead": leads}))
    forecast = (forecast.drop_vars("time") + 0.25).expand_dims(member=[1, 2]).assign_attrs(units=units)
    load(root, forecast, model="ens", lead_unit=lead_unit, **options)
    if name not in ("u10", "v10"):
        load(root, observation=observed, **options)


def test_answers(tmp_path):
    months = pd.date_range("2015-01-01", "2019-12-01", freq="MS")
    load_pair(tmp_path, "t2m", "degC", list(range(0, 28 * 24, 12)), pd.date_range("2015", "2020", freq="12h"))
    load_pair(tmp_path, "tp", "mm/day", [0, 1, 2, 3], months, "months")
    load_pair(tmp_path, "sst", "degC", [0, 1], months, "months")
    for component in ("u10", "v10"):
        load_pair(tmp_path, component, "m/s", [24], INITS + pd.Timedelta(days=1))
    reports = pd.DataFrame(
        {"station": "buoy", "lat": 0, "lon": -140, "time": INITS + pd.Timedelta(days=1), "value": 20.0}
    )
    load(tmp_path, observation=reports, name="wind_stations", units="m/s")
    (tmp_path / "warehouse.toml").write_text("[regions]\n" + re.search(r"`(nino34 = .*?)`", PAGE)[1])
    ss.climatology(tmp_path, workers=1)
    for line in (line for commands, _ in QUESTIONS for line in commands.splitlines()):
        result = CliRunner().invoke(
            program, [str(tmp_path) if word == "wh" else word for word in shlex.split(line)[1:]]
        )
        assert result.exit_code == 0, result.output
    ss.build(tmp_path, workers=1)

    weeks, highs, summer, nino, wind = (ss.Warehouse(tmp_path).sql(query) for _, query in QUESTIONS)
    assert weeks.cases.tolist() == [5] and weeks.notna().all(axis=None)
    assert highs.day.tolist() == list(range(28))
    np.testing.assert_allclose(highs[["bias", "rmse"]], 0.25)
    assert summer.bias.tolist() == pytest.approx([0.25 * 92])
    assert nino.ac.tolist() == pytest.approx([1, 1]) and (nino.gain > 0).all()
    assert wind.station.tolist() == ["buoy"]
    assert wind.bias[0] == pytest.approx(np.hypot(20.25, 20.25) - 20, abs=1)
