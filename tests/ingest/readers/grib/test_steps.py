"""The times, statistics and members of synthetic GRIB messages."""

import numpy as np
import pytest
from support.grib import message
from support.gridded import by_hour, dates, source, sources, values

from spreadskill import SpreadskillError, inspect
from spreadskill.warehouse.core.units import conversion

ONE = {"sample": "regular_ll_sfc_grib1"}
NCEP_ONE = ONE | {"centre": 7, "deleteLocalDefinition": 1, "table2Version": 2, "indicatorOfParameter": 11}
JMA = {"centre": 34}


def several(indicator, first, second, count):
    return NCEP_ONE | {"timeRangeIndicator": indicator, "P1": first, "P2": second, "numberIncludedInAverage": count}


def ranged(start, start_unit, length, length_unit, process=0):
    keys = {"productDefinitionTemplateNumber": 8, "indicatorOfUnitOfTimeRange": start_unit, "forecastTime": start}
    keys |= {"numberOfTimeRange": np.size(length), "typeOfStatisticalProcessing": process}
    return keys | {"indicatorOfUnitForTimeRange": length_unit, "lengthOfTimeRange": length}


@pytest.mark.parametrize(
    ("keys", "lead", "unit", "quantity"),
    [
        (
            NCEP_ONE | {"unitOfTimeRange": 3, "timeRangeIndicator": 10, "P1": 0, "P2": 4},
            4,
            "months",
            "values over 1 month",
        ),
        (NCEP_ONE | {"timeRangeIndicator": 10, "P1": 1, "P2": 44}, 300, "hours", "instants"),
        (NCEP_ONE | {"unitOfTimeRange": 13, "P1": 3}, 45, "minutes", "instants"),
        (several(123, 0, 12, 62), 0, "months", "means over 1 month"),
        (several(123, 0, 24, 31) | {"dataTime": 1200}, 0, "months", "means over 1 month"),
        (ranged(0, 1, 720, 1), 0, "hours", "means over 720 hours"),
        (several(113, 6, 6, 124), 0, "months", "means over 1 month"),
        (several(128, 0, 6, 31), 0, "months", "means over 1 month"),
        (several(131, 0, 6, 124), 0, "months", "means over 1 month"),
        (several(128, 0, 6, 31) | JMA, 0, "months", "means over 1 month"),
        (several(130, 0, 6, 124) | JMA, 0, "months", "means over 1 month"),
        (several(116, 48, 12, 2), 48, "hours", "totals over 24 hours"),
        (ranged(60, 2, 2, 3), 2, "months", "means over 2 months"),
        (ranged(1, 3, 12, 1, process=3), 744, "hours", "minima over 12 hours"),
        (ranged(31, 2, [29, 24], [2, 1], [0, 3]), 1, "months", "means over 1 month"),
        (ranged(0, 1, 31, 2, process=1), 0, "months", "totals over 1 month"),
        (ranged(0, 1, 24, 1) | {"typeOfTimeIncrement": 1}, 0, "hours", "means over 24 hours"),
    ],
)
def test_time_ranges(write, keys, lead, unit, quantity):
    found = source(write(message(**keys)))
    assert (found.lead.tolist(), found.lead_unit, found.quantity.describe()) == ([lead], unit, quantity)


@pytest.mark.parametrize(("indicator", "centre"), [(118, {}), (135, {}), (129, JMA), (131, JMA)])
def test_a_variance_is_refused(write, indicator, centre):
    with pytest.raises(SpreadskillError, match=f"time range has the indicator {indicator}"):
        source(write(message(**several(indicator, 0, 6, 4) | centre)))


RAIN = {"centre": 7, "parameterCategory": 1, "parameterNumber": 8}
END = {f"{part}OfEndOfOverallTimeInterval": n for part, n in [("year", 2020), ("month", 2), ("day", 1), ("hour", 0)]}


@pytest.mark.parametrize(
    ("keys", "per_day"),
    [
        (several(129, 0, 3, 248) | {"indicatorOfParameter": 61}, 8),
        (RAIN | ranged(0, 1, [31, 12], [2, 1], [0, 1]), 2),
        *((RAIN | ranged(0, 1, [124, 6], [1, 1], [code, 1]) | END, 4) for code in (195, 196, 204, 206)),
    ],
)
def test_a_mean_of_totals_is_a_rate(write, keys, per_day):
    found = source(write(message(**keys)))
    assert (found.quantity.describe(), conversion(found.units, "mm/day")) == ("means over 1 month", (per_day, 0))


@pytest.mark.parametrize("code", [197, 198, 205, 207])
def test_nceps_mean_of_means_keeps_its_units(write, code):
    found = source(write(message(**RAIN | ranged(0, 1, [124, 6], [1, 1], [code, 0]) | END)))
    assert (found.quantity.describe(), found.units) == ("means over 1 month", "kg m**-2")


@pytest.mark.parametrize("code", [201, 202, 203])
def test_nceps_deviations_are_no_means(write, code):
    with pytest.raises(SpreadskillError, match=f"the statistic {code}"):
        source(write(message(**RAIN | ranged(0, 1, [124, 6], [1, 1], [code, 0]) | END)))


def test_a_running_total_passes_the_end_of_a_month(write):
    path = write(*(message(hours, **ranged(0, 1, hours, 1, process=1)) for hours in (720, 744, 768)))
    assert by_hour(source(path, deaccumulate=True)) == {720: 24, 744: 24}
    assert "--deaccumulate" in inspect(path)


def buckets(write, kind, numbers):
    return write(*(message(number, stepType=kind, stepRange=hours) for hours, number in numbers))


def test_buckets_beside_totals_since_the_init(write):
    path = buckets(write, "accum", [("0-6", 4), ("0-6", 4), ("6-12", 3), ("0-12", 7), ("0-18", 8), ("12-18", 1)])
    assert by_hour(source(path, deaccumulate=True)) == {0: 4, 6: 3, 12: 1}
    with pytest.raises(SpreadskillError, match="two totals for the same time and member differ"):
        source(buckets(write, "accum", [("0-6", 4), ("0-6", 5), ("0-12", 7)]), deaccumulate=True)


def test_running_means_are_weighted_by_their_lengths(write):
    found = source(buckets(write, "avg", [("0-1", 10), ("0-2", 20), ("0-3", 15)]), deaccumulate=True)
    assert (by_hour(found), found.statistic) == ({0: 10, 1: 30, 2: 5}, "mean")


def test_extremes_are_chosen_by_length_and_never_differenced(write):
    path = buckets(write, "min", [("0-3", 275), ("0-6", 272), ("6-9", 274), ("6-12", 274)])
    assert inspect(path).endswith("--interval 6hours")
    with pytest.raises(SpreadskillError, match="minima in K, and only totals"):
        sources(path, deaccumulate=True)


def test_rain_that_edition_1_calls_an_instant_is_a_running_total(write):
    path = write(*(message(total, **ONE, paramId=228, step=step) for step, total in ((0, 0), (12, 0.5), (24, 0.75))))
    with pytest.raises(SpreadskillError, match="seem to be running totals"):
        source(path)
    assert by_hour(source(path, deaccumulate=True)) == {0: 0.5, 12: 0.25}


def test_a_monthly_mean_of_forecasts_belongs_to_the_month_after_its_evening(write):
    keys = {"marsClass": "ea", "marsType": "fc", "marsStream": "moda", "paramId": 228, "timeRangeIndicator": 130}
    found = source(write(message(**ONE, **keys, dataDate=20200131, dataTime=1800)), "observation")
    assert (found.time, found.quantity.describe(found.units)) == (dates("2020-02"), "means over 1 month in m day-1")


@pytest.mark.parametrize(
    ("kinds", "members"),
    [([(1, 0), (3, 1), (2, 1)], [0, 1, 1001]), ([(2, 7)], [1007]), ([(1, 0), (3, 1), (2, 2)], [0, 1, 2])],
)
def test_members_of_both_signs(write, kinds, members):
    keys = [{"typeOfEnsembleForecast": kind, "perturbationNumber": number} for kind, number in kinds]
    found = source(write(*(message(n, productDefinitionTemplateNumber=1, **one) for n, one in enumerate(keys))))
    assert (found.members, values(found)[0, :, 0].tolist()) == (members, list(range(len(kinds))))


@pytest.mark.parametrize(
    ("sample", "flag", "sense"),
    [
        ("rotated_ll", 1, "along the grid"),
        ("rotated_ll", 0, "along the compass"),
        ("regular_ll", 1, "along the compass"),
    ],
)
def test_what_winds_run_along(write, sample, flag, sense):
    assert source(write(message(sample=f"{sample}_sfc_grib2", shortName="10v", uvRelativeToGrid=flag))).sense == sense
