"""A warehouse stored by any release opens whole in every later one. tests/fixtures/make.py made the fixtures."""

import json
import signal

import numpy as np
import pytest
from support import crash, tiny
from support.feed import OBSERVED, Feed
from support.released import FORECASTS, JOB_OBSERVED, NAMED, unpack

import spreadskill as ss
from spreadskill.reports import figures, tables
from spreadskill.warehouse.storage.catalogue import FORMAT

pytestmark = pytest.mark.filterwarnings("ignore::spreadskill.StaleScoresWarning")
FORMATS = range(1, FORMAT + 1)


def formats_of(warehouse):
    names = ("facts/_catalogue.json", ".catalogue-spare.json")
    return {json.loads((warehouse / name).read_text())["format"] for name in names}


def loaded_facts(warehouse):
    models = ("m", "named")
    forecasts = [row for row in tiny.plain_rows(warehouse, "forecast") if row[8] in models and row[9] == "t"]
    return sorted(forecasts), sorted(row for row in tiny.plain_rows(warehouse, "observation") if row[-1] == "t")


def mse(warehouse, model):
    query = "select mse from skill where (model, variable, region, period) = (?, 't', 'all', 'all') order by lead"
    return ss.Warehouse(warehouse).sql(query, [model]).mse


def expected_mse(forecast, observation):
    error = forecast.mean("member") - observation.sel(time=forecast.init + forecast.lead.astype("timedelta64[h]"))
    return (error**2).weighted(np.cos(np.deg2rad(error.lat))).mean(["init", "lat", "lon"])


@pytest.mark.parametrize("number", FORMATS)
def test_a_released_warehouse_opens_whole_builds_and_takes_more(tmp_path, number):
    released = unpack(f"format-{number}.tar.gz", tmp_path)
    found, facts = tiny.contents(released), loaded_facts(released)
    assert ss.check(released) == []
    assert {"m", "named", "d", "p"} < set(ss.status(released).datasets.model)
    for call in ("skill_between('2019-01-01', '2022-01-01')", "paired_sums('m', 'named', 't')"):
        assert len(ss.Warehouse(released).sql(f"from {call}"))
    assert len(ss.compare(released, model="m", baseline="named"))
    assert formats_of(released) == {number}  # whoever only reads can go back to the earlier release
    np.testing.assert_array_equal(
        found["forecast"].query("model == 'm' and variable == 't'").value.sort_values(),
        np.sort(tiny.forecast(), axis=None),
    )
    assert found["member"].query("model == 'named' and variable == 't' and is_control").name.tolist() == ["b"]
    assert set(found["skill"].model) >= {"m", "named", "d", "p"} and "picked" in set(found["skill"].region)
    np.testing.assert_allclose(mse(released, "m"), expected_mse(tiny.forecast(), tiny.observation()), rtol=1e-12)

    later = tiny.forecast(seed=11, members=["c"])
    ss.ingest_forecast(released, later, model="later")
    ss.ingest_forecast(released, tiny.forecast(), model="m")
    ss.build(released)
    built = ss.Warehouse(released)
    assert loaded_facts(released) == facts and formats_of(released) == {FORMAT}
    for name, rest in (("forecast", "where model != 'later'"), ("observation", ""), ("climatology", "")):
        tiny.assert_same({name: built.sql(f"from {name} {rest} order by all")}, {name: found[name]})
    assert set(built.sql("from skill_map").model) >= {"m", "named", "d", "p"}
    assert {"early", "warm"} <= {*built.sql("from skill").period, *built.sql("from brier").threshold}
    for model, forecast in (("named", NAMED), ("later", later)):
        np.testing.assert_allclose(mse(released, model), expected_mse(forecast, tiny.observation()), rtol=1e-12)


def test_what_format_1_had_answers_before_a_build_and_what_is_new_asks_for_one(tmp_path):
    old, one = ss.Warehouse(unpack("format-1.tar.gz", tmp_path)), {"model": "m", "variable": "t"}
    stored = mse(old.path, "m")
    np.testing.assert_allclose(tables.skill(old, **one).rmse ** 2, stored)
    np.testing.assert_allclose(ss.export(old, "skill", region="all", period="all", **one).mse, stored)
    url = f"sqlite:///{tmp_path}/scores.db"
    assert ss.publish(old, url)["skill"] == len(old.sql("from skill"))
    for ask in (
        lambda: old.sql("from period_case"),
        lambda: ss.export(old, "skill_map", **one),
        lambda: ss.export(old, "point_case", period="all", **one),
        lambda: ss.publish(old, url, include="skill_map"),
        lambda: tables.climate_skill(old, **one),
        lambda: figures.skill_maps(old, **one),
        lambda: figures.terciles(old, **one),
    ):
        with pytest.raises(ss.SpreadskillError, match=r"The last build did not .* Run `spreadskill build"):
            ask()


@pytest.mark.parametrize("number", FORMATS)
def test_a_released_job_loads_nothing_again_and_goes_on(tmp_path, number):
    unpack(f"job-format-{number}.tar.gz", tmp_path)
    feed = Feed(tmp_path)
    facts = loaded_facts(feed.warehouse)
    assert crash.load_only(feed.warehouse).loaded == []
    assert loaded_facts(feed.warehouse) == facts and feed.observed() == JOB_OBSERVED

    feed.touch("obs_1.csv")
    feed.observe("obs_2.csv", {3: 31})
    feed.entries(FORECASTS.replace("24", "48"), OBSERVED)
    assert feed.run() == ["fc.csv", "obs_2.csv"]
    assert feed.observed() == JOB_OBSERVED | {3: 31, 4: 4}
    assert ss.Warehouse(feed.warehouse).sql("select distinct lead from skill").lead.tolist() == [48]


def test_a_correction_that_comes_with_the_upgrade_says_what_it_cannot_replace(tmp_path, caplog):
    unpack("job-format-1.tar.gz", tmp_path)
    feed = Feed(tmp_path)
    feed.entries(FORECASTS.replace("24", "48"), OBSERVED)
    crash.load_only(feed.warehouse)
    feed.follow_advice(caplog.text.partition("have changed")[2])
    crash.load_only(feed.warehouse)
    assert {row[2] for row in feed.forecasts()} == {48}


def test_the_migration_can_be_killed_at_each_of_its_steps(tmp_path):
    warehouse = unpack("job-format-1.tar.gz", tmp_path)
    facts, restore = loaded_facts(warehouse), crash.saved(warehouse)
    steps = crash.steps_of("loads of a run", warehouse)

    def files():
        """A job's own files are numbered by the runs that it took."""
        return {path: path.startswith("jobs/") or checksum for path, checksum in tiny.files(warehouse).items()}

    expected = files()
    assert {"os.rename facts/_catalogue.json", "os.rename .catalogue-spare.json"} < set(steps)
    for step in range(len(steps)):
        restore()
        assert crash.run(crash.strike, "loads of a run", warehouse, step, "kill") == -signal.SIGKILL
        assert loaded_facts(warehouse) == facts
        assert crash.load_only(warehouse).loaded == []
        assert files() == expected, steps[step]
    assert formats_of(warehouse) == {FORMAT}


def test_a_newer_format_is_refused(tiny_built):
    catalogue = tiny_built / "facts" / "_catalogue.json"
    catalogue.write_text(json.dumps({**json.loads(catalogue.read_text()), "format": 99}))
    before = tiny.files(tiny_built)
    for command in (ss.Warehouse, ss.build, ss.status, ss.check, lambda path: ss.check(path, repair=True)):
        with pytest.raises(ss.SpreadskillError, match=r"format 99.*Upgrade"):
            command(tiny_built)
    assert tiny.files(tiny_built) == before
