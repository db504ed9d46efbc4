import datetime as dt
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from support.toml_text import SAVED_AS, altered

from spreadskill import SpreadskillError
from spreadskill.warehouse.core.settings import SETTINGS_TEMPLATE, LeadWindow, Period, Region, Settings, Threshold

TEXT = """\
[regions."Zürich"]
lat = [48, 47]
lon = [170, -170]
mask = "land"
stations = ["A", "B"]

[periods.winter]
start = 2020-12-01T06:00:00+02:00
end = "2021-02-28"
months = [12, 1]
hours = [0]
by = "valid"

[lead_windows.week]
days = [1, 7]

[thresholds.frost]
variable = "t2m"
below = 273.15
anomaly = true
units = "K"

[thresholds.hot]
variable = "t2m"
above_quantile = 0.75

[thresholds.dry]
variable = "rain"
below_sigma = -1.5

[similarity]
steps = 5
anomalies = true

[members_needed]
levels = [0.95, 0.5]
"""
EXPECTED = Settings(
    regions={"Zürich": Region((47, 48), (170, -170), "land", ("A", "B"))},
    periods={
        "winter": Period(dt.datetime(2020, 12, 1, 4), dt.datetime(2021, 2, 28, 23, 59, 59), (1, 12), (0,), "valid")
    },
    lead_windows={"week": LeadWindow("days", 1, 7)},
    thresholds={
        "frost": Threshold("t2m", 273.15, -1, "anomaly", "K"),
        "hot": Threshold("t2m", 0.75, 1, "quantile"),
        "dry": Threshold("rain", -1.5, -1, "sigma"),
    },
    similarity_steps=5,
    similarity_anomalies=True,
    levels=(0.5, 0.95),
)


def load(folder, content):
    (folder / "warehouse.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return Settings.load(folder)


@pytest.mark.parametrize("save", [str.encode, *SAVED_AS.values()], ids=["plain", *SAVED_AS])
def test_every_setting_is_read_however_the_file_is_saved(tmp_path, save):
    assert load(tmp_path, save(TEXT)) == EXPECTED


def test_the_template_sets_nothing_and_its_examples_work(tmp_path):
    assert Settings.load(tmp_path) == load(tmp_path, SETTINGS_TEMPLATE) == Settings()
    examples = load(tmp_path, re.sub(r"^# (?=\[|\w+ = )", "", SETTINGS_TEMPLATE, flags=re.MULTILINE))
    assert examples.regions["nino34"] == Region(lat=(-5, 5), lon=(-170, -120))
    assert examples.similarity_steps == 5


@pytest.mark.parametrize("key", re.findall(r"^\[?(\w+)", TEXT, re.MULTILINE))
def test_every_misspelt_key_gets_a_suggestion(tmp_path, key):
    text = re.sub(rf"^(\[?){key}\b", rf"\g<1>{key[0]}{key}", TEXT, flags=re.MULTILINE)
    with pytest.raises(SpreadskillError, match=f"{key[0]}{key} is not a setting. Did you mean '{key}'"):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[48, 47]", "[48, 97]", "-90 to 90"),
        ("[48, 47]", "[47,5, 48,5]", r"like lat = \["),
        ("[170, -170]", "[0, 400]", "western and eastern"),
        ('"Zürich"', "tropics", "built in"),
        ('"2021-02-28"', '"28/02/2021"', "year first"),
        ('"2021-02-28"', "2019-02-28", "ends before it starts"),
        ("[12, 1]", "[12, 0]", "whole numbers from 1 to 12"),
        ("[0]", "[1200]", "whole numbers from 0 to 23"),
        ("[0]", "[0.5]", "whole numbers from 0 to 23"),
        ('"valid"', '"target"', 'by = "init" or by = "valid"'),
        ("[periods.winter]", '[periods.none]\nby = "valid"\n[periods.winter]', "selects nothing"),
        ("0.75", "75", "between 0 and 1"),
        ("0.75", '0.75\nunits = "K"', "units does not go with above_quantile"),
        ("-1.5", "-1.5\nanomaly = true", "anomaly does not go with below_sigma"),
        ('"K"', '""', "units is empty"),
        ("thresholds.hot", "thresholds.upper_tercile", "built in"),
        ("[1, 7]", "[7, 1]", "first lead, then the last"),
        ("273.15", "273,15", "decimal point"),
        ("273.15", "nan", "no number"),
        ("273.15", "273.15\nabove = 1", "exactly one of above, below"),
        ("true", '"yes"', "anomaly = true"),
        ('"t2m"', "“t2m”", "straight quotes"),
        ("steps = 5", "steps =\xa05", "no-break space"),
        ("-1.5", "−1.5", "That is a minus sign"),
        ('"Zürich"', "Zürich", "beyond a to z"),
        ('"K"', r'"C:\Users"', "single quotes"),
        ("steps = 5", "steps = 5\n[similarity]", "only once"),
        ("[similarity]", "[[similarity]]", "single brackets"),
        ('[regions."Zürich"]', '# [regions."Zürich"]', "below its heading"),
        ("steps = 5", "steps = 1", "takes 2 to"),
        ("0.95", "95", "fractions"),
    ],
)
def test_a_mistake_is_named_with_its_cure(tmp_path, old, new, message):
    with pytest.raises(SpreadskillError, match=f"warehouse.toml: .*{message}"):
        load(tmp_path, TEXT.replace(old, new))


def test_a_fixed_threshold_with_the_name_of_a_tercile_takes_its_place_for_its_own_variable(tmp_path):
    loaded = load(tmp_path, '[thresholds]\nlower_tercile = { variable = "t2m", below = 270 }')
    assert loaded.thresholds_of("t2m") == {
        "lower_tercile": Threshold("t2m", 270, -1),
        "upper_tercile": Threshold("t2m", 2 / 3, 1, "quantile"),
    }
    assert loaded.thresholds_of("rain")["lower_tercile"] == Threshold("rain", 1 / 3, -1, "quantile")


def test_a_code_page_is_refused(tmp_path):
    with pytest.raises(SpreadskillError, match="Save it again as UTF-8"):
        load(tmp_path, TEXT.encode("cp1252"))


def test_a_lead_window_holds_its_edges_and_a_month_is_not_thirty_days():
    week = LeadWindow("days", 1, 7)
    assert [week.holds(lead, "hours") for lead in (23, 24, 168, 169)] == [False, True, True, False]
    assert not week.holds(1, "months")
    assert not LeadWindow("months", 0, 2).holds(1, "hours")


@settings(max_examples=150)
@given(altered(TEXT))
def test_any_file_gives_settings_or_a_clear_error(tmp_path, content):
    with suppress(SpreadskillError):
        periods = load(tmp_path, content).periods.values()
        assert all(period.start <= period.end for period in periods if period.start and period.end)
