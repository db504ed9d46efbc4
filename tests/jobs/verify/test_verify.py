import logging
import tomllib

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import spreadskill as ss
from spreadskill.cli.program import program
from spreadskill.jobs.verify import choices


@pytest.fixture(autouse=True)
def undrawn(monkeypatch, caplog):
    """The report has tests of its own."""

    def report(_warehouse, out, **_options):
        out.mkdir(exist_ok=True)
        (out / "index.html").touch()

    monkeypatch.setattr("spreadskill.reports.html.report.report", report)
    caplog.set_level(logging.INFO, "spreadskill")


@pytest.fixture
def unscored(monkeypatch):
    monkeypatch.setattr("spreadskill.jobs.verify.steps.run", lambda *_job, **_compute: None)


def field(name, lat=(0.0, 2), lon=(0.0, 2), offset=280.0, **axes):
    coords = {**axes, "lat": list(lat), "lon": list(lon)}
    values = offset + np.random.default_rng(len(axes)).normal(size=[len(labels) for labels in coords.values()])
    return xr.DataArray(values, coords, list(coords), name=name, attrs={"units": "K"})


def starts(first, last):
    return pd.date_range(f"{first}-01-01", f"{last}-01-01", freq="YS")


def forecast(first=2001, last=2006):
    made = field("t2m", offset=283, init=starts(first, last), lead=[0], member=[0, 1, 2])
    made.lead.attrs["units"] = "hours"
    return made


def job_in(folder):
    return tomllib.loads((folder / "job.toml").read_text(encoding="utf-8"))


def test_one_command_chooses_says_so_and_leaves_a_job_that_goes_on(tmp_path, monkeypatch, caplog):
    (tmp_path := tmp_path / "run [1]").mkdir()
    monkeypatch.chdir(tmp_path)
    forecast().to_netcdf('sys "4"_2001.nc')
    fine = np.arange(-0.75, 3, 0.5)
    for part in ((2000, 2003), (2004, 2007)):
        truth = field("T2M", fine, fine, time=starts(*part))
        xr.Dataset({"T2M": truth, "other": truth}).to_netcdf(f"era_{part[0]}.nc")
    words = ["verify", "sys*.nc", "--truth", "era_2000.nc", "era_2004.nc", "--out", "out", "--truth-units", "K"]
    result = CliRunner().invoke(program, [*words, "--model", 'a "b"', "--workers", "1"], catch_exceptions=False)
    assert result.stdout == f"{tmp_path / 'out' / 'report' / 'index.html'}\n"
    for said in ("truth is called 'era'", "variable 't2m', like", "conservative", "2000-2007", "group 'month'"):
        assert said in caplog.text
    assert caplog.text.count("Loaded ") == 2
    bias = (
        ss.Warehouse("out/warehouse").sql("from skill where region = 'all' and period = 'all'").set_index("model").bias
    )
    assert (bias['a "b"'], bias['a "b"_debiased']) == pytest.approx((3, 0), abs=0.4)

    ran = ss.run("out/job.toml", workers=1)
    assert not ran.loaded and not ran.reported
    forecast(2007, 2007).to_netcdf("sys_2007.nc")
    assert ss.run("out/job.toml", workers=1).loaded == [tmp_path / "sys_2007.nc"]
    assert set(ss.Warehouse("out/warehouse").sql("from coverage").cases) == {7}


def test_a_second_model_joins_the_first_and_the_users_notes_stay(tmp_path, unscored):
    for name in ("one", "two"):
        forecast(2001, 2002).to_netcdf(tmp_path / f"{name}.nc")
    field("t2m", time=starts(2001, 2002)).to_netcdf(truth := tmp_path / "truth.nc")
    out, options = tmp_path / "out", {"truth": truth, "warehouse": tmp_path / "wh", "workers": 1}
    ss.verify(tmp_path / "one.nc", out=out, **options)
    (out / "job.toml").write_text("# mine\n" + (out / "job.toml").read_text(), encoding="utf-16")
    ss.verify(tmp_path / "two.nc", out=out, **options)
    job = job_in(out)
    assert [entry["model"] for entry in job["forecast"]] == ["one", "two"]
    assert len(job["observation"]) == 1 and not {"climatology", "derive"} & job.keys()
    assert (out / "job.toml").read_text().startswith("# mine\n")
    with pytest.raises(ss.SpreadskillError, match="already has the model 'one'"):
        ss.verify(tmp_path / "two.nc", out=out, model="one", **options)


def test_gridded_forecasts_are_taken_to_the_stations_of_the_truth(tmp_path, unscored):
    stations = pd.DataFrame({"time": "2001-01-01", "station": ["a", "b"], "lat": [1, 0], "lon": [1, 2], "t": 280.0})
    ss.verify(made := forecast(2001, 2001), truth=stations, out=tmp_path, workers=1)
    found = ss.Warehouse(tmp_path / "warehouse").sql("select avg(value) as mean from forecast where station = 'a'")
    assert found["mean"].item() == pytest.approx(made.mean().item())


@pytest.mark.parametrize(
    ("truth", "options", "message"),
    [
        (field("t", time=starts(1990, 1991)), {}, "valid from 2001-01-01.*, and the truth from 1990-01-01"),
        (xr.merge([field(name, time=starts(2001, 2002)) for name in "ab"]), {}, "--truth-variable"),
        (field("t", time=starts(2001, 2006)), {"years": "1950-1960"}, "--years that they cover"),
        (field("t", time=starts(2001, 2006)), {"truth_unit": "K"}, "Did you mean 'truth_units'"),
    ],
)
def test_a_failure_says_why_and_leaves_nothing_to_trip_over(tmp_path, truth, options, message):
    with pytest.raises(ss.SpreadskillError, match=message):
        ss.verify(forecast(), truth=truth, out=tmp_path, workers=1, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("years", "every", "group"),
    [(6, "MS", "month"), (4, "MS", "season"), (3, "QS", "all"), (3, "D", "month"), (5, "YS", None), (2, "D", None)],
)
def test_the_group_of_the_debiasing_is_the_narrowest_with_enough_cases(monkeypatch, years, every, group):
    monkeypatch.setattr(choices, "_starts_at_zero", lambda *_: False)
    inits = pd.Series(pd.date_range("2001-01-01", f"{2000 + years}-12-31", freq=every))
    assert (choices.debiasing(None, "t", inits) or {}).get("group") == group


@pytest.mark.parametrize(("units", "method"), [("mm", "ratio"), ("degC", None)])
def test_what_cannot_be_negative_is_debiased_by_a_ratio(tmp_path, units, method):
    truth = field("x", offset=0, time=starts(2001, 2006)).clip(0)
    ss.ingest_observation(tmp_path / "wh", truth, units=units, workers=1)
    assert choices.debiasing(ss.Warehouse(tmp_path / "wh"), "x", pd.Series(starts(2001, 2006))).get("method") == method


@pytest.mark.parametrize(("lat", "regions"), [([-20, -15, 20, 25], {"land", "sea"}), ([-25, -20, -15, -10], set())])
def test_a_grid_across_a_coast_is_scored_on_land_and_sea(tmp_path, unscored, lat, regions):
    made = field("t", lat, init=starts(2001, 2001), lead=[0])
    ss.verify(made, truth=field("t", lat, time=starts(2001, 2001)), out=tmp_path, lead_unit="hours", workers=1)
    text = (tmp_path / "warehouse" / "warehouse.toml").read_text()
    assert set(tomllib.loads(text).get("regions", ())) == regions
    assert set(tomllib.loads(text.replace("# [", "[").replace("# nino", "nino"))["regions"]) == {*regions, "nino34"}
