"""The regions, climatology and debiasing that the loaded data allow. Each choice is logged, with its reason."""

from pathlib import Path
from typing import Any

import pandas as pd

from spreadskill.warehouse.api.running import Catalogue, Warehouse
from spreadskill.warehouse.core.errors import SpreadskillError, counted, log
from spreadskill.warehouse.core.land import is_land
from spreadskill.warehouse.core.settings import SETTINGS, SETTINGS_TEMPLATE
from spreadskill.warehouse.core.units import conversion

_FEWEST_DAYS = 730
_FEWEST_YEARS = 3
_FEWEST_POINTS = 4
# A bias that is estimated from n cases adds 1/n to the squared error.
_FEWEST_TRAINING_CASES = 5


def verifiable_inits(warehouse: Warehouse, model: str, variable: str) -> pd.Series:
    inits = warehouse.sql(
        "select distinct init from (select distinct init, valid_time from forecast where model = $1 and variable = $2) "
        "semi join (select distinct valid_time from observation where variable = $2) using (valid_time)",
        [model, variable],
    )["init"]
    if inits.empty:
        catalogue = Catalogue.load(warehouse.path)
        found = catalogue.find("forecast", variable, model), catalogue.find("observation", variable)
        valid, observed = (dataset.valid_range if dataset and dataset.files else "at no time" for dataset in found)
        raise SpreadskillError(
            f"No forecast has an observation at its valid time: they are valid {valid}, and the truth {observed}. "
            "Check the files, and how their times are read, with `spreadskill inspect FILE`."
        )
    return inits


def add_coast_regions(warehouse: Warehouse, variable: str) -> None:
    """Score land and sea apart in a new warehouse, if the grid has enough of both."""
    query = "select lat, lon from grid where variable = ? and station is null and lat is not null"
    grid = warehouse.sql(query, [variable])
    land = is_land(grid.lat.to_numpy(), grid.lon.to_numpy()).sum() if len(grid) else 0
    if min(land, len(grid) - land) < max(_FEWEST_POINTS, len(grid) / 10):
        return
    log.info("Land and sea are scored apart too, as regions in warehouse.toml.")
    # Under the template's own heading, since TOML would refuse a second one.
    regions = '[regions]\nland = { mask = "land" }\nsea = { mask = "sea" }\n'
    (warehouse.path / SETTINGS).write_text(SETTINGS_TEMPLATE.replace("# [regions]\n", regions), encoding="utf-8")


def climatology_years(root: Path, variable: str) -> str | None:
    """All the observed years, or None if they are too few or the variable has its climatology."""
    catalogue = Catalogue.load(root)
    observed = catalogue.find("observation", variable)
    if observed is None or catalogue.find("climatology", variable):
        log.info("The warehouse's climatology stays as it is (--years).")
        return None
    first, last = observed.span
    if (last - first).days < _FEWEST_DAYS:
        log.info("No climatology, and so no skill scores: the truth covers under two years.")
        return None
    years = f"{first.year:04}-{last.year:04}"
    log.info("The climatology is for %s, all the years of the truth (--years).", years)
    return years


def debiasing(warehouse: Warehouse, variable: str, inits: pd.Series) -> dict[str, Any] | None:
    """The keywords of `debias`: the narrowest group of start months that has enough cases in other years."""
    years, months = inits.dt.year, inits.dt.month
    for group, labels in {"month": months, "season": months % 12 // 3, "all": 0 * months}.items():
        training = inits.groupby(labels).transform("size") - inits.groupby([labels, years]).transform("size")
        if years.nunique() >= _FEWEST_YEARS and training.median() >= _FEWEST_TRAINING_CASES:
            method = "ratio" if _starts_at_zero(warehouse, variable) else "mean"
            how = "the mean error" if method == "mean" else "a ratio, which keeps values from going below 0"
            log.info("There are %d years, so the model is debiased by %s (group %r).", years.nunique(), how, group)
            return {"group": group} | ({"method": method} if method != "mean" else {})
    log.info(
        "No debiasing: %s in %s are too few to learn a bias from.",
        counted(len(inits), "start"),
        counted(years.nunique(), "year"),
    )
    return None


def _starts_at_zero(warehouse: Warehouse, variable: str) -> bool:
    """As rain does. Degrees Celsius may look so by accident."""
    units = Catalogue.load(warehouse.path).variables[variable].units
    query = "select min(value) between 0 and 0.05 * avg(value) from observation where variable = ?"
    return not (units and conversion(units, "K")) and bool(warehouse.sql(query, [variable]).iloc[0, 0])
