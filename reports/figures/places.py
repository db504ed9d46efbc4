"""Where and when a forecast has skill: maps, start month against lead, and scores through time."""

import calendar
from typing import Any, Unpack

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from spreadskill.reports.data.bootstrap import FEWEST_CASES
from spreadskill.reports.data.point_tests import significant_points
from spreadskill.reports.data.scores import IN_PERIOD, Selection, Source, Unsupported

from .canvas import BLUE, GREY, ORANGE, SEQUENTIAL, trimmed
from .maps import CREDIT, Map
from .subject import Subject, cases_in
from .windows import Window

_SKILLS = {"ac": "Correlation", "crpss_fair": "Fair CRPSS", "rpss_fair": "Fair RPSS"}
_MOST_NUMBERS = 8


def _scores_in(rows: pd.DataFrame) -> list[str]:
    """The bias and the skills that there are. The RMSE stands in for those that need a climatology."""
    skills = [score for score in _SKILLS if rows[score].notna().any()]
    return ["bias", *["rmse"] * (len(skills) < len(_SKILLS)), *skills]


def _colours(subject: Subject, rows: pd.DataFrame, score: str) -> tuple[str, dict[str, Any], dict[str, Any]]:
    """A score's title, the colours of its values, and the options of their bar."""
    bar: dict[str, Any]
    if score in _SKILLS:
        most, extend = (1, "neither") if score == "ac" else (0.6, "both")
        bar = {"label": "no units", "ticks": np.linspace(-most, most, 5), "extend": extend}
        return _SKILLS[score], {"cmap": trimmed("PuOr", 0.15, 0.85), "norm": Normalize(-most, most)}, bar
    if score == "rmse":
        bar = {"label": subject.with_units("RMSE"), "ticks": MaxNLocator(4), "extend": "max"}
        return "RMSE", {"cmap": SEQUENTIAL, "norm": Normalize(0, rows.rmse.quantile(0.98) or 1)}, bar
    # What is left after debiasing is rounding, and must not fill the scale.
    most = max(rows.bias.abs().quantile(0.98), rows.rmse.median() / 2) or 1
    bar = {"label": subject.with_units("forecast − observed"), "ticks": MaxNLocator(4), "extend": "both"}
    return "Bias", {"cmap": trimmed("RdBu_r", 0.15, 0.85), "norm": Normalize(-most, most)}, bar


def skill_maps(warehouse: Source, **select: Unpack[Selection]) -> Figure:
    """Maps of bias, correlation, CRPSS and RPSS at the middle lead, marked where they are significant."""
    subject = Subject(warehouse, select)
    places, (lead,) = Map(subject), subject.some_leads("skill", 1)
    rows = subject.rows("skill_map", lead=lead, region=None).set_index("point")
    marks = significant_points(subject.scores, subject.chosen | {"lead": lead, "region": None}, rows.p_value)
    marks = marks.assign(ac=rows.significant.astype("boolean")).reindex(places.points)
    rows, canvas = rows.reindex(places.points), subject.canvas(f"Where the skill is, at {subject.scale.label(lead)}")
    for score in _scores_in(rows):
        title, colours, bar = _colours(subject, rows, score)
        if score in marks:
            tested = marks[score].dropna()
            title += f": {tested.mean():.0%} significant" if len(tested) else ": not tested"
        panel, image = places.draw(canvas, title, rows[score], **colours)
        panel.colour_bar(image, **bar)
        if score in marks:
            places.mark(panel, marks[score])
    return canvas.finish(
        cases_in(rows.cases, "a point"),
        "Purple is skill: a correlation in time above 0, or a better CRPS or tercile RPS than the climate of other "
        "years. "
        * ("ac" in _scores_in(rows))
        + f"Black {'rings' if places.nearest is None else 'dots'} mark a bias or a skill that is significant, at a "
        + "false discovery rate of 10% over all points. "
        + f"Bias, CRPSS and RPSS are tested from {FEWEST_CASES} cases on. " * bool(rows.cases.min() < FEWEST_CASES)
        + CREDIT,
        **places.layout(len(canvas.panels)),
    )


def skill_by_month(warehouse: Source, **select: Unpack[Selection]) -> Figure:
    """Bias, correlation, CRPSS and RPSS for each start month and lead."""
    subject = Subject(warehouse, select)
    if subject.key["period"] != "all":
        raise Unsupported("Scores by start month are over all starts, so they are only for the period 'all'.")
    rows, canvas = subject.rows("skill_by_month", period=None), subject.canvas("Start month against lead")
    if rows.start_month.nunique() < 2:
        raise Unsupported("All the forecasts start in the same month.")
    # Starts from November to March read best in that order, so the year is cut at its widest gap.
    months = np.unique(rows.start_month)
    months = np.roll(months, -np.diff(months, prepend=months[-1] - 12).argmax())
    for score in _scores_in(rows):
        title, colours, bar = _colours(subject, rows, score)
        cells = rows.pivot(index="start_month", columns="lead", values=score).reindex(months).astype(float)
        panel = canvas.panel(title, f"lead ({subject.scale.unit})", "start month" * (not canvas.panels))
        image = panel.cells(cells, [calendar.month_abbr[month] for month in months], _MOST_NUMBERS, **colours)
        panel.colour_bar(image, **bar)
    return canvas.finish(
        cases_in(rows.cases, "a cell"),
        "A fault of the start runs along a row, and a fault of the season that is forecast runs up to the right. Each "
        "cell rests on few cases and is not tested, so trust patterns and not single cells.",
        height=max(0.9, 0.17 * len(months)),
    )


def skill_series(warehouse: Source, **select: Unpack[Selection]) -> Figure:
    """The error, the spread, the bias and the CRPS through time, at the middle lead."""
    subject = Subject(warehouse, select)
    (lead,) = subject.some_leads("skill", 1)
    case, sampled = "model, variable, region, init, lead", {"sum_ours": "sum_crps", "sum_climate": "sum_crps_climate"}
    climate = subject.scores.part("climate_sums", case, weight_sampled="sum_weight", **sampled)
    relation = f"case_sums {IN_PERIOD} left join {climate} using ({case})"
    rows = subject.rows(relation, "init, * exclude (init)", lead=lead)
    if len(rows) < 2:
        raise Unsupported("A series needs two starts, and there is one.")
    window, canvas = Window.of(rows.init), subject.canvas(f"Scores through time, at {subject.scale.label(lead)}")

    def mean(sums: pd.Series, weight: pd.Series = rows.sum_weight) -> pd.Series:
        return window.mean(sums) / window.mean(weight.where(sums.notna()))

    compared = bool(rows.sum_climate.notna().any())
    panel = window.panel(canvas, "Error of the ensemble mean", subject.with_units("error"), last=not compared)
    window.draw(panel, mean(rows.sum_squared_error) ** 0.5, "RMSE")
    if rows.sum_variance.notna().any():
        window.draw(panel, mean(rows.sum_variance) ** 0.5, "spread", color=ORANGE, marker="s")
    window.draw(panel, mean(rows.sum_error), "bias", color=GREY, marker="^")
    panel.level(0)
    if compared:
        panel = window.panel(canvas, "Against the climate", subject.with_units("CRPS"), last=True)
        window.draw(panel, mean(rows.sum_ours, rows.weight_sampled), "forecast", color=BLUE)
        window.draw(panel, mean(rows.sum_climate, rows.weight_sampled), "climate", color=GREY, marker="^")
        panel.from_zero()
    return canvas.finish(
        cases_in(pd.Series([len(rows)])),
        f"{window} A step or a drift tells of a change in the model, the observations or the climate."
        + " The forecast has skill where its CRPS is below the climate's." * compared,
        columns=1,
        height=1.25,
    )
