"""A small synthetic warehouse whose names are as awkward as users' can be, and readers of a report's pages."""

from functools import cache
from html.parser import HTMLParser

import numpy as np
import pandas as pd
from support.ensembles import built, punch, random_forecast, random_world

import spreadskill

GOOD, BIASED, DEBIASED, POOLED = "good", "=1+1 <script>alert('x')</script>", '_a/../$\\frac$ "b"', "pooled"
REGION, EVENT, VARIABLE = "-$x^$ <b>", "@warm/$_$", "t & 温度"
INITS = [f"{year}-{month}-{day}" for year in (2019, 2020) for month in ("01", "07") for day in range(10, 16)]
LEADS = [24, 48, 72]
SETTINGS = f"""
[regions]
'{REGION}' = {{ lat = [0, 50], lon = [150, -150] }}
[lead_windows]
early = {{ days = [1, 2] }}
[thresholds]
'{EVENT}' = {{ variable = '{VARIABLE}', above = 1.0, anomaly = true }}
[similarity]
steps = 3
"""


@cache
def world():
    """The biased model lacks an init and some points that the good one has."""
    random = np.random.default_rng(3)
    made = random_world(random, VARIABLE, [-10, 10, 25], [20, 170, 190, 300], pd.date_range("2019-01-01", "2020-08-01"))
    good = random_forecast(random, made, INITS, LEADS, range(5), shared=0.7, own=0.7)
    biased = random_forecast(random, made, INITS[1:], LEADS, [0, 2, 3, 7], bias=3, shared=0.7, own=0.3)
    punch(random, biased.values, 0.02)
    made.models = {GOOD: good, BIASED: biased}
    return made


def warehouse_in(base):
    root = base / "awkward names"
    world().load(root)
    spreadskill.debias(root, model=BIASED, name=DEBIASED, workers=1)
    spreadskill.pool(root, models=[GOOD, DEBIASED], name=POOLED, workers=1)
    return built(root, [], SETTINGS)


def errors(model):
    """As [init, lead, member, point]."""
    forecast = world().models[model]
    times = [init + pd.Timedelta(hours=lead) for init in forecast.inits for lead in LEADS]
    truth = world().observed.loc[times].to_numpy(float).reshape(len(forecast.inits), len(LEADS), 1, -1)
    return forecast.values.astype(float) - truth


def mean_of(values):
    """The weighted mean of [init, point], without what is missing."""
    return np.nansum(values * world().weight) / np.sum(~np.isnan(values) * world().weight)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def attributes(self, *names):
        return [attrs[name] for _, attrs in self.tags for name in names if name in attrs]


def page(path):
    return Page(path.read_text(encoding="utf-8"))
