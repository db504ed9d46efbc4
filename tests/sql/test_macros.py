"""The macros on the fact rows and on the sums, and the views that they read."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.reference import assert_same_rows
from support.reference_boxes import capture_map
from support.reference_skill import crps, crps_fair

PACIFIC_TURN = (
    "south := -30, north := 45, west := 150, east := -150, first_date := '2019-12-30', last_date := '2020-02-27'"
)
SELECTIONS = [("all", "all", "south := null"), ("pacific", "turn", PACIFIC_TURN)]
CATEGORIES = ["grey", "red", "yellow", "green", "all"]


@pytest.mark.parametrize("model", ["ragged", "biased"])
@pytest.mark.parametrize(("region", "period", "arguments"), SELECTIONS)
@pytest.mark.parametrize(
    ("macro", "relation"),
    [("mse_from_facts", "skill"), ("murphy_epstein_from_facts", "skill"), ("bounding_box_from_facts", "capture")],
)
def test_plain_sql_on_the_facts_gives_the_stored_scores(studies, model, region, period, arguments, macro, relation):
    study = studies[model]
    plain = study.warehouse.sql(f"from {macro}('{model}', 'z', {arguments})")
    stored = study.stored(relation).query("region == @region and period == @period")
    assert len(plain) == 4
    assert_same_rows(plain, stored[plain.columns], macro)


@pytest.mark.parametrize(("region", "period", "arguments"), SELECTIONS)
def test_the_self_join_of_facts_gives_the_stored_pairs(studies, region, period, arguments):
    study = studies["biased"]
    plain = study.warehouse.sql(f"from member_pairs_from_facts('biased', 'z', {arguments})")
    assert len(plain) == 4 * 10
    assert_same_rows(plain, study.stored("member_pair").query("region == @region and period == @period")[plain.columns])


def test_matched_facts_are_the_points_that_count(studies):
    study = studies["ragged"]
    expected = [
        {"init": case.init, "lead": case.lead, "lead_unit": "hours", "valid_time": case.valid_time, "member": member}
        | study.place(point)
        | {"weight": case.w[i], "forecast": values[i], "observation": case.o[i], "climatology": case.c[i]}
        for case in study.regional_cases["pacific"]
        if "turn" in study.periods_of(case.init, case.lead)
        for member, values in zip(case.members, case.f, strict=True)
        for i, point in enumerate(case.points)
    ]
    assert_same_rows(study.warehouse.sql(f"from matched_facts('ragged', 'z', {PACIFIC_TURN})"), expected)


@pytest.mark.parametrize(
    ("period", "dates"), [("turn", "'2019-12-30', '2020-02-27'"), ("all", "'2019-01-10', '2020-08-30'")]
)
def test_skill_between_rolls_up_to_the_stored_periods(studies, period, dates):
    for model, study in studies.items():
        rolled = study.warehouse.sql(f"from skill_between({dates}) where model = ?", [model])
        assert len(rolled) > 20
        assert_same_rows(rolled, study.stored("skill").query("period == @period").drop(columns="period"))


def test_paired_sums_use_the_points_that_both_models_have(studies):
    expected, baseline = [], {(case.init, case.lead): case for case in studies["biased"].cases}
    for region, cases in studies["ragged"].regional_cases.items():
        for ours in (case for case in cases if case.init.year == 2019):
            theirs = baseline[ours.init, ours.lead].within(np.isin(np.arange(36), ours.points))
            row = {"region": region, "init": ours.init, "lead": ours.lead, "lead_unit": "hours"}
            row |= {"points": len(ours.w), "sum_weight": ours.w.sum()}
            unfair = 0 if len(ours.f) > 1 else np.nan
            row |= {"members": len(ours.f), "baseline_members": len(theirs.f), "sum_weight_fair": ours.w.sum() + unfair}
            for prefix, case in {"sum": ours, "baseline_sum": theirs}.items():
                error = case.f.mean(axis=0) - case.o
                summed = {"squared_error": error**2, "absolute_error": abs(error), "crps": crps(case)}
                summed["crps_fair"] = crps_fair(case) + unfair
                row |= {f"{prefix}_{name}": case.w @ values for name, values in summed.items()}
            expected.append(row)
    query = "from paired_sums('ragged', 'biased', 'z', last_init := '2019-12-31')"
    # These forecasts have no climate sample. The sums of one are tested through `compare`.
    no_terciles = dict.fromkeys(["sum_weight_terciles", "sum_rps_fair", "baseline_sum_rps_fair"], np.nan)
    assert {row["members"] for row in expected} >= {1, 6}
    assert_same_rows(studies["ragged"].warehouse.sql(query), [row | no_terciles for row in expected])


def test_every_public_macro_is_tested(studies):
    query = "select function_name from duckdb_functions() where not internal and function_name[1] != '_'"
    paths = [*Path(__file__).parent.glob("test_*.py"), *Path(__file__).parents[1].glob("warehouse/derive/**/test_*.py")]
    tests = "".join(path.read_text(encoding="utf-8") for path in paths)
    assert [name for name in studies["wide"].warehouse.sql(query).function_name if name not in tests] == []


def test_capture_transitions_count_the_points_of_each_pair_of_categories(studies):
    before, after = (
        pd.DataFrame(capture_map(studies[model])).dropna(subset="category") for model in ("ragged", "wide")
    )
    assert set(before.category) | set(after.category) == set(CATEGORIES[:4])
    paired = before.merge(after, on=["period", "lead_window", "point", "surface"])
    expected = []
    for (period, window, surface), points in pd.concat([paired, paired.assign(surface="all")]).groupby(
        ["period", "lead_window", "surface"]
    ):
        key = {"variable": "z", "period": period, "lead_window": window, "surface": surface}
        cases = np.minimum(points.cases_x, points.cases_y).max()
        pairs = list(zip(points.category_x, points.category_y, strict=True))
        for old, new in itertools.product(CATEGORIES, CATEGORIES):
            n = sum(old in (a, "all") and new in (b, "all") for a, b in pairs)
            expected.append(
                key | {"from_category": old, "to_category": new, "cases": cases, "points": n, "share": n / len(pairs)}
            )
    assert_same_rows(studies["wide"].warehouse.sql("from capture_transitions('ragged', 'wide')"), expected)


def test_the_surface_of_known_places(studies):
    surface = studies["wide"].stored("capture_map").groupby(["lat", "lon"]).surface.first()
    assert [surface[30, 0], surface[0, 30], surface[0, -180], surface[-60, -150]] == ["land", "land", "sea", "sea"]


def test_regions_hold_their_edges_and_cross_the_date_line(studies):
    study = studies["wide"]
    expected = [
        {"region": region, "point": point}
        for region, mask in study.masks.items()
        for point in study.point_numbers[mask]
    ]
    assert (study.masks["pacific"].sum(), study.masks["europe"].sum()) == (12, 6)
    assert_same_rows(study.warehouse.sql("select region, point from region_point"), expected)


@pytest.mark.parametrize(
    ("lon", "west", "east", "inside"),
    [
        (-180, 170, 190, True),
        (-170, 170, -170, True),
        (-169.9, 170, -170, False),
        (0, 170, -170, False),
        (-10, 350, 10, True),
        (123, -180, 180, True),
        (123, 0, 360, True),
        (5, 5, 5, True),
        (6, 5, 5, False),
        (float(np.float32(10.1)), 0, 10.1, True),
    ],
)
def test_in_box(studies, lon, west, east, inside):
    assert studies["wide"].warehouse.sql(f"select in_box(0, {lon}, null, null, {west}, {east})").iloc[0, 0] == inside
