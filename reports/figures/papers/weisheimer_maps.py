"""Maps of where the ensemble encloses the observation (Weisheimer et al.)."""

from typing import Any, Unpack

import pandas as pd
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from spreadskill.reports.data.scores import IN_PERIOD, Selection, Source, Unsupported, check_choice, narrowed, where
from spreadskill.reports.figures.canvas import SEQUENTIAL, Canvas, shortened, trimmed
from spreadskill.reports.figures.maps import CREDIT, Map
from spreadskill.reports.figures.subject import Subject, cases_in

# The paper's four colours, in shades that also differ in lightness.
_CATEGORIES = {
    "green": ("#2a9d8f", "captures, narrow"),
    "yellow": ("#fdee65", "captures, wide"),
    "red": ("#b5261e", "misses, narrow"),
    "grey": ("#c4c4c4", "misses, wide"),
}
_MISSES = [0, 0.5, 0.8, 1.25, 2, 4]
_SIZES = [1, 20, 80, 320]
_MOST_MODELS = 12
_RELATIVE = "Misses are in units of the 2/(M + 1) that a reliable ensemble of M members has: red is too many. "


def _misses(places: Map, canvas: Canvas, title: str, relative: pd.Series, *, bar: bool) -> None:
    """The share outside over a reliable ensemble's, in classes."""
    colours = ListedColormap(["#67a9cf", "#c2deee", "#efefe6", "#fdd0b5", "#ef8a62", "#c93f3a"])
    panel, image = places.draw(
        canvas, title, relative, cmap=colours, norm=BoundaryNorm(_MISSES, colours.N, extend="max")
    )
    if bar:
        panel.colour_bar(image, "misses / a reliable ensemble's", ticks=_MISSES[1:], format="{x:g}")


def _window(subject: Subject, lead_window: str, **others: Any) -> pd.DataFrame:
    """The rows of capture_map, with the share outside over a reliable ensemble's."""
    others |= {"region": None, "lead": None, "need": "nullif(members, 1)"}
    check_choice("lead window", lead_window, subject.rows("capture_map", "distinct lead_window", **others).lead_window)
    rows = subject.rows("capture_map", lead_window=lead_window, **others).set_index("point")
    expected = rows.get("outside_expected", 2 / (rows.members + 1))  # an older build lacks the column
    return rows.assign(outside_expected=expected, relative=rows.outside / expected)


def capture_maps(warehouse: Source, *, lead_window: str = "all", **select: Unpack[Selection]) -> Figure:
    """Maps of the share outside, the spread ratio, the four categories and the minimum size, over a lead window."""
    subject = Subject(warehouse, select)
    rows, places = _window(subject, lead_window), Map(subject)
    rows, canvas = rows[rows.index.isin(places.points)], subject.canvas("Where the ensemble encloses the observation")
    expected = float(rows.outside_expected.mean())
    _misses(places, canvas, f"Misses (reliable: {expected:.1%})", rows.relative, bar=True)
    if categories := bool(rows.spread_ratio.notna().any()):
        colours, scale = trimmed("RdBu_r", 0.08, 0.92), Normalize(0, 2)
        panel, image = places.draw(canvas, "Spread ratio", rows.spread_ratio, cmap=colours, norm=scale)
        panel.colour_bar(image, "ensemble's range / climate's range", extend="max", ticks=[0, 0.5, 1, 1.5, 2])
        codes = rows.category.map({name: code for code, name in enumerate(_CATEGORIES)})
        colours = ListedColormap([colour for colour, _ in _CATEGORIES.values()])
        panel, _ = places.draw(canvas, "Category", codes, cmap=colours, norm=Normalize(-0.5, 3.5))
        for name, (colour, meaning) in _CATEGORIES.items():
            panel.key(Patch(color=colour), f"{name}: {meaning}")
    # Where no size would do, more than the largest class is needed.
    sizes, classes = rows.min_size.astype(float).fillna(_SIZES[-1]), BoundaryNorm(_SIZES, SEQUENTIAL.N, extend="max")
    panel, image = places.draw(canvas, "Minimum size", sizes, cmap=SEQUENTIAL, norm=classes)
    panel.colour_bar(image, "members to capture 95%", ticks=_SIZES[1:], format="{x:g}")
    return canvas.finish(
        f"lead window {lead_window} · {cases_in(rows.cases, 'a point')}",
        _RELATIVE
        + "A point captures if at most 5% of its observations fall outside, and is narrow if the ensemble's range is "
        "less than that of the month's observations; green is the aim. "
        * categories
        + "With so few members, even a reliable ensemble is mostly red or grey. " * (categories and expected > 0.05)
        + f"The minimum size is a rough estimate; a reliable ensemble needs 39. {CREDIT}",
        **places.layout(len(canvas.panels)),
    )


def misses_by_lead(warehouse: Source, **select: Unpack[Selection]) -> Figure:
    """Maps of the share outside at the first, middle and last lead, with raw above debiased where both exist."""
    subject = Subject(warehouse, select)
    leads, places = subject.some_leads("capture", 3, need="nullif(members, 1)"), Map(subject)
    models, canvas = subject.raw_and_debiased() or [subject.key["model"]], subject.canvas("Misses by lead")
    condition, params = where(subject.chosen | {"model": models, "lead": leads, "region": None})
    rows = subject.scores.sql(
        "select model, lead, point, count(*) as cases, sum(outside::integer) / sum(2 / (members + 1)) as relative "
        f"from point_case {IN_PERIOD} where {condition} group by all",
        params,
    ).set_index("point")
    for model in models:
        for lead in leads:
            title = f"{shortened(model, 24)}, {subject.scale.label(lead)}"
            ours = (rows.model == model) & (rows.lead == lead)
            _misses(places, canvas, title, rows.relative[ours], bar=(model, lead) == (models[-1], leads[0]))
    return canvas.finish(
        cases_in(rows.cases, "a point"),
        _RELATIVE + "Misses that are left after debiasing mostly mean too little spread. " * (len(models) > 1) + CREDIT,
        columns=len(leads),
        height=places.height(len(leads)),
    )


def misses_by_model(warehouse: Source, *, lead_window: str = "all", **select: Unpack[Selection]) -> Figure:
    """Maps of the share outside for a pooled ensemble and the models in it, with raw beside debiased.

    `model` names the pool, or one of those models.
    """
    subject = Subject(warehouse, select)
    raw = {recipe["name"]: recipe["model"] for recipe in subject.scores.recipes_of("debias")}
    there = set(narrowed(subject.scores.forecasts, subject.key, "variable").query("cases > 0 and members > 1").model)
    for pool in subject.scores.recipes_of("pool"):
        forms = [form for name in pool["models"] for form in (raw.get(name, name), name) if form in there]
        if pool["name"] in there and subject.key["model"] in [*forms, pool["name"]]:
            models = [*list(dict.fromkeys(forms))[: _MOST_MODELS - 1], pool["name"]]
            break
    else:
        raise Unsupported("No pooled ensemble holds this forecast. Make one with `spreadskill derive pool`.")
    rows, places = _window(subject, lead_window, model=models), Map(subject)
    rows, canvas = rows[rows.index.isin(places.points)], subject.canvas("Misses of single and pooled models")
    for model in models:
        ours = rows[rows.model == model]
        title = f"{shortened(model, 20)}: {ours.outside.mean():.0%}"
        _misses(places, canvas, title, ours.relative, bar=model == models[-1])
    columns = 4 if len(models) > 4 or places.shape >= 0.7 else 2
    return canvas.finish(
        f"lead window {lead_window} · {cases_in(rows.cases, 'a point')}",
        f"{_RELATIVE}A pool misses less for its size alone, as the mean shares outside in the titles show; a "
        f"paler map means that it is also more reliable. {CREDIT}",
        columns=columns,
        height=places.height(columns),
    )
