import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats
from scipy.signal import lfilter
from support import tiny
from support.reported import BIASED, DEBIASED, GOOD, errors, mean_of

import spreadskill as ss
from spreadskill.cli.program import program
from spreadskill.reports.data import compare as _compare
from spreadskill.reports.data.bootstrap import method_for, ratio_interval


def crps(values):
    return np.abs(values).mean(axis=1) - np.abs(values[:, None] - values[:, :, None]).mean(axis=(1, 2)) / 2


def test_only_the_cases_and_points_that_both_have_count(named):
    ours, theirs = errors(BIASED)[:, 2], errors(GOOD)[1:, 2]
    missing = np.isnan(ours).any(axis=1)
    assert missing.any()
    theirs = np.where(missing[:, None], np.nan, theirs)
    table = ss.compare(named, baseline=GOOD, model=BIASED, region="all", lead=72)
    assert table.verdict.tolist() == ["worse", "worse", "unclear", "worse"]
    for column, values in (("value", ours), ("baseline_value", theirs)):
        mean = values.mean(axis=1)
        assert table[column].tolist()[:3] == pytest.approx(
            [mean_of(mean**2) ** 0.5, mean_of(abs(mean)), mean_of(crps(values))]
        )
    assert set(zip(table.cases, table.points, strict=True)) == {(23, (~missing).sum())}
    table = table[table.preferred]
    assert ((table.low < table.improvement) & (table.improvement < table.high)).all()


def test_an_interval_depends_on_the_seed_and_not_on_the_selection_or_the_batches(named, monkeypatch):
    whole = ss.compare(named, baseline=GOOD, period=None)
    monkeypatch.setattr(_compare, "_BATCH_POINTS", 200)
    select = {"baseline": GOOD, "model": DEBIASED, "region": "all", "period": "JJA"}
    part = ss.compare(named, **select)
    pd.testing.assert_frame_equal(part, whole.loc[part.index])
    assert set(part.cases) == {12}
    assert (ss.compare(named, **select, seed=1).low != part.low)[part.preferred].any()
    assert (ss.compare(named, **select, confidence=0.5).low > part.low)[part.preferred].all()


@pytest.mark.parametrize(("cases", "memory"), [(60, 0.5), (100, 0), (200, 0.8)])
def test_the_95_percent_interval_covers_about_95_percent_of_autocorrelated_samples(cases, memory):
    """Both models' errors follow the weather and have a memory of their own. Their true ratio is 0.9."""
    noise = np.random.default_rng(cases).normal(size=(3, 1000, cases + 100))
    weather, ours, theirs = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)[..., 100:]
    tops, bottoms = 0.9 * np.exp(0.4 * weather + 0.25 * ours), np.exp(0.4 * weather + 0.25 * theirs)
    low, high = np.array([ratio_interval(*pair, 0.95, 0) for pair in zip(tops, bottoms, strict=True)]).T
    assert 0.93 <= np.mean((low <= 0.9) & (high >= 0.9)) <= 0.975


def test_yearly_starts_take_the_paired_t_test_which_finds_more_than_the_bootstrap():
    """The mean difference is 0.6 of its deviation, which a t-test on 24 cases finds 80% of the time."""
    random, years = np.random.default_rng(0), pd.date_range("1993", periods=24, freq="YS").to_numpy()
    bottoms, noise = random.uniform(8, 12, (1000, 24)), random.normal(size=(1000, 24))

    def rejected(tops, inits):
        low, high = np.array([ratio_interval(*pair, 0.95, 0, inits) for pair in zip(tops, bottoms, strict=True)]).T
        return (low > 1) | (high < 1)

    found = rejected(bottoms + noise - 0.6, years)
    assert found.tolist() == (stats.ttest_1samp(noise, 0.6, axis=1).pvalue < 0.05).tolist()
    assert found.mean() == pytest.approx(0.8, abs=0.03)
    assert rejected(bottoms + noise - 0.6, None).mean() < 0.6
    assert rejected(bottoms + noise, years).mean() == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize(("step", "method"), [("QS-FEB", "t-test"), ("2MS", "bootstrap"), ("D", "bootstrap")])
def test_inits_three_months_apart_are_independent(step, method):
    assert method_for(pd.date_range("2001-02-01", periods=12, freq=step).to_numpy()) == method


def test_degenerate_series_give_no_interval_or_an_exact_one():
    series = np.random.default_rng(0).uniform(1, 2, 30)
    assert ratio_interval(2 * series, series, 0.95, 0) == pytest.approx((2, 2))
    for top, bottom in ((series[:9], series[9:18]), (series, 0 * series), (0 * series, series)):
        assert np.isnan(ratio_interval(top, bottom, 0.95, 0)).all()
    low, high = ratio_interval(series + (np.arange(30) == 4), series, 0.95, 0)
    assert not low > 1 and not high < 1  # one case proves nothing


def test_a_copy_ties_and_a_model_without_common_cases_is_named(tmp_path):
    wh = tmp_path / "wh"
    for model, inits in (("a", tiny.INITS[:2]), ("copy", tiny.INITS[:2]), ("later", tiny.INITS[2:])):
        ss.ingest_forecast(wh, tiny.forecast(inits=inits), model=model)
    ss.ingest_observation(wh, tiny.observation())
    ss.build(wh, workers=1)
    table = ss.compare(wh, baseline="a", model="copy")
    assert set(zip(table.improvement, table.verdict, strict=True)) == {(0, "unclear")}
    with pytest.raises(ss.SpreadskillError, match="no case and point in common with 'later'"):
        ss.compare(wh, baseline="a", model="later")


@pytest.mark.parametrize(
    ("options", "message"),
    [({"baseline": "god"}, "Did you mean"), ({"confidence": 95}, "fraction"), ({"model": GOOD}, "No other model")],
)
def test_bad_options_are_refused(named, options, message):
    with pytest.raises(ss.SpreadskillError, match=message):
        ss.compare(named, **({"baseline": GOOD} | options))


def test_the_command_prints_the_same_numbers(named):
    words = ["compare", str(named.path), "--baseline", GOOD, "--model", BIASED, "--region", "all"]
    expected = ss.compare(named, baseline=GOOD, model=BIASED, region="all")
    for form, read in (("csv", pd.read_csv), ("json", pd.read_json)):
        printed = CliRunner().invoke(program, [*words, "--format", form]).stdout
        assert read(io.StringIO(printed)).low.tolist() == pytest.approx(expected.low.tolist(), nan_ok=True)
    assert CliRunner().invoke(program, words).stdout.count("worse") == 9


def test_csv_is_utf8_whatever_the_terminal_takes(tmp_path):
    warehouse = tiny.load(tmp_path / "wh")
    ss.ingest_forecast(warehouse, tiny.forecast(3), model="météo")
    ss.build(warehouse, workers=1)
    words = ["compare", str(warehouse), "--baseline", "m", "--format", "csv"]
    printed = CliRunner(charset="latin-1").invoke(program, words).stdout_bytes
    assert set(pd.read_csv(io.BytesIO(printed), encoding="utf-8").model) == {"météo"}
