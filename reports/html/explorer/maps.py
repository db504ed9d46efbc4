"""A variable's maps for the explorer, in no more room than it is given."""

from typing import Any

import numpy as np
import pandas as pd

from spreadskill.reports.data.scores import IN_PERIOD, Scores, where
from spreadskill.reports.figures.coasts import coasts

from .layout import Layout, packed

MAPPED = ["crpss_fair", "rpss_fair", "msss", "ac", "rmse", "bias", "crps", "spread_error_ratio"]
# The room that a point's place takes, counted in values.
_PLACE = 6
_SHARE_OF_ALL = 0.8
_FEWEST_POINTS = 400
_DECADES, _LOWEST, _MISSING = 36, -21, -32768


def three_digits(values: np.ndarray) -> np.ndarray:
    """Each value, rounded to three significant digits, in 16 bits: ±(900 × its decade + its digits − 99).

    Half-precision floats take the same room, but would be rounded twice on their way to the reader.
    """
    size = np.abs(values)
    with np.errstate(divide="ignore", invalid="ignore"):
        decade = np.floor(np.log10(size))
        code = 900 * (decade - _LOWEST) + np.rint(size / 10 ** (decade - 2)) - 99  # 1000 is the next decade's 100
    code = np.where(size < 10.0**_LOWEST, 0, np.sign(values) * code)
    return np.where(np.abs(code) <= 900 * _DECADES, code, _MISSING).astype(np.int16)


def maps_of(
    scores: Scores, variable: str, rows: pd.DataFrame, names: dict[str, list[str]], room: int
) -> dict[str, Any]:
    """`rows` are those of the variable's curves. The period 'all' gets most of the `room`, which counts values."""
    query = "from grid where variable = ? and lat is not null and lon is not null order by point"
    grid = scores.sql(query, [variable])
    found: dict[str, Any] = {"points": len(grid), "layouts": [], "fields": {}}
    if len(grid) < 2 or "skill_map" not in scores.relations:
        return found
    kind = scores.forecasts.query("variable == @variable").grid_kind.iloc[0]
    cases = rows.drop_duplicates(["model", "period", "lead"])
    parts = [part for part in (cases[cases.period == "all"], cases[cases.period != "all"]) if len(part)]
    earlier = 0
    for part in parts:
        each = len(part) * len(MAPPED) + _PLACE
        most = max(4, int(room * (1 if part is parts[-1] else _SHARE_OF_ALL)) // each)
        if part is not parts[0] and most < min(len(grid), _FEWEST_POINTS):
            return found | {"onlyAll": True}
        if min(most, earlier) < len(grid):  # or else both hold every point
            layout, earlier = Layout.of(grid, kind, most), most
            found["layouts"].append(_described(scores, variable, layout, names["region"]))
        room -= each * len(layout.shown)
        for model, periods in part.groupby("model").period:
            select = {"model": model, "variable": variable, "period": sorted(set(periods))}
            found["fields"] |= _fields(scores, select, layout, len(found["layouts"]) - 1, names)
    return found


def _described(scores: Scores, variable: str, layout: Layout, regions: list[str]) -> dict[str, Any]:
    inside = scores.sql("select region, point from region_point where variable = ?", [variable]).groupby("region").point
    members = {region: layout.shown.point.isin(points) for region, points in inside}
    lines = coasts(layout.extent()).round(3)
    return layout.for_page() | {
        "extent": layout.extent(),
        "coasts": [packed(axis, "<f4") for axis in lines.T],
        "regions": [packed(np.packbits(members[region]), "u1") for region in regions],
    }


def _fields(
    scores: Scores, select: dict[str, Any], layout: Layout, number: int, names: dict[str, list[str]]
) -> dict[str, Any]:
    """Under 'model,period,lead', with the first two as positions in `names`."""
    condition, params = where(select)
    points = pd.Index(layout.shown.point)
    scores.connection.register("shown", layout.shown[["point"]])
    # The scores of skill_map, without its tests of significance, which take most of its time and need every point.
    query = f"""
        with chosen as (
            select * from point_case {IN_PERIOD}
            semi join shown using (point)
            where {condition}
        )
        select period, lead, point, {", ".join(MAPPED)} from _point_scores(chosen)
    """
    found = {}
    for (period, lead), rows in scores.sql(query, params).groupby(["period", "lead"]):
        values = rows.set_index("point")[MAPPED].reindex(points).to_numpy(float, na_value=np.nan).T
        key = f"{names['model'].index(select['model'])},{names['period'].index(period)},{lead}"
        found[key] = {"layout": number} | {
            name: packed(three_digits(field), "<i2")
            for name, field in zip(MAPPED, values, strict=True)
            if not np.isnan(field).all()
        }
    return found
