"""`status`: what a warehouse holds, what was left out of the scores, and why."""

import json
import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import pandas as pd

from spreadskill.warehouse.core.errors import SpreadskillError, StaleScoresWarning, counted
from spreadskill.warehouse.core.quantity import Quantity
from spreadskill.warehouse.core.settings import Settings
from spreadskill.warehouse.derive.notes import origin, recipe_notes
from spreadskill.warehouse.storage.build_state import State
from spreadskill.warehouse.storage.catalogue import Catalogue, Dataset

from .climate_notes import climate_notes
from .feeds import stopped_feeds
from .handle import Warehouse, staleness

_FINDINGS = """
with left_out as (
    select model, variable, sum(columns('^(cases|points)'))::bigint from coverage group by all
),
scores as (
    select
        model, variable,
        max(cases) as most_cases,
        count(*) filter (members < members_max) as mixed,
        count(*) filter (msss is null) as no_anomaly,
        count(*) filter (msss is not null and ac is null) as constant,
        count(*) filter (mse = 0) as perfect,
        count(*) filter (spread = 0) as no_spread
    from skill
    group by all
),
pairs as (
    select model, variable, count(*) filter (rho <= 0) as no_rho from saturation group by all
),
places as (
    select model, variable, string_agg(distinct region, ', ' order by region) as lone_regions
    from case_sums
    where points = 1
    group by all
)
select * from left_out
left join scores using (model, variable)
left join pairs using (model, variable)
left join places using (model, variable)
"""

_LEFT_OUT = {
    "cases_without_observation": ("case", "there is no observation at the valid time"),
    "cases_without_climatology": ("case", "the climatology lacks the valid time"),
    "cases_without_points": ("case", "no point has the observation, every member and the climatology"),
    "points_without_member": ("point", "a member is missing there"),
    "points_without_observation": ("point", "the observation is missing there"),
    "points_without_climatology": ("point", "the climatology is missing there"),
}


@dataclass(frozen=True)
class Status:
    """`datasets` has a row for each forecast, observation and climatology; `notes` say what is left out or NULL.

    `stopped` has a sentence for each feed that is older than `max_age`.
    """

    datasets: pd.DataFrame
    notes: list[str]
    up_to_date: bool
    stopped: list[str] = field(default_factory=list)

    def to_json(self) -> str:
        """All of it, with times in ISO 8601."""
        rows = self.datasets.astype(object).where(self.datasets.notna(), None).to_dict("records")
        return json.dumps(vars(self) | {"datasets": rows}, indent=2, default=lambda time: f"{time.isoformat()}Z")

    def __str__(self) -> str:
        shown = self.datasets.drop(columns=["quantity", "source", "latest"], errors="ignore")
        shown = shown.astype(object).where(shown.notna(), "")
        table = shown.to_string(index=False) if len(shown) else "The warehouse is empty."
        return "\n".join([table, "", *self.notes])


def status(warehouse: str | os.PathLike[str], *, max_age: str | None = None, feed: str | Sequence[str] = ()) -> Status:
    """What the warehouse holds, whether its scores are up to date, and what they leave out.

    `max_age`, like "36h", is how old the latest init of each loaded model, and the latest observation of each
    variable, may be. `feed` names the models, and the variables for their observations, that are held to it.
    """
    opened = Warehouse(warehouse)
    root = opened.path
    catalogue, stale, scored = Catalogue.load(root), staleness(root), bool(State.load(root).checksums("scores/"))
    stopped = stopped_feeds(catalogue, max_age, [feed] if isinstance(feed, str) else feed)
    findings = {}
    if scored:
        with warnings.catch_warnings(action="ignore", category=StaleScoresWarning):
            findings = {(row["model"], row["variable"]): row.dropna() for _, row in opened.sql(_FINDINGS).iterrows()}
    try:
        settings = Settings.load(root)
    except SpreadskillError:
        settings = Settings()  # `stale` holds the message
    notes = [
        stale or ("The scores are up to date." if scored else f"Nothing is scored yet. Run `spreadskill build {root}`.")
    ]
    for name, variable in sorted(catalogue.variables.items()):
        quantity, truth = catalogue.quantity(name), catalogue.truth(name)
        if quantity != Quantity() or truth:
            notes.append(f"{name}: {quantity.describe(variable.units)}{f', against {truth}' if truth else ''}.")
    of_sample = climate_notes(opened, catalogue, settings)
    for dataset in catalogue.forecasts():
        key = dataset.model or "", dataset.variable
        found = _findings(catalogue, dataset, findings.get(key, pd.Series()))
        notes += [
            f"{', '.join(key)}: {note}." for note in (*_limits(catalogue, settings, dataset), *found, *of_sample[key])
        ]
    notes += recipe_notes(catalogue)
    if catalogue.masks:
        notes.append(f"Masks: {', '.join(sorted(catalogue.masks))}.")
    datasets = pd.DataFrame([_describe(catalogue, dataset) for dataset in catalogue.datasets])
    return Status(datasets.convert_dtypes(), notes, scored and not stale, stopped)


def _describe(catalogue: Catalogue, dataset: Dataset) -> dict[str, object]:
    variable, leads = catalogue.variables[dataset.variable], dataset.leads
    first, last = dataset.span
    span = f"{first.date()} to {last.date()}"
    if dataset.kind == "climatology":
        span = f"by {dataset.step}" + (", {}-{}".format(*dataset.years) if dataset.years else "")
    return {
        "kind": dataset.kind,
        "model": dataset.model,
        "variable": dataset.variable,
        "units": variable.units,
        "times": span,
        "leads": f"{leads[0]}-{leads[-1]} {dataset.lead_unit}" if dataset.model else None,
        "cases": dataset.cases,
        "members": len(dataset.members) if dataset.model else None,
        "points": variable.points,
        "megabytes": round(sum(file.size for file in dataset.files.values()) / 1e6, 2),
        "origin": origin(catalogue, dataset),
        "quantity": dataset.quantity.describe(variable.units),
        "source": dataset.source,
        "latest": None if dataset.kind == "climatology" else last,
    }


def _limits(catalogue: Catalogue, settings: Settings, dataset: Dataset) -> Iterator[str]:
    """What the catalogue alone shows cannot be scored."""
    if not catalogue.find("observation", dataset.variable):
        yield "no observations, so only similarity can be scored"
    elif not catalogue.find("climatology", dataset.variable):
        yield (
            "no climatology, so msss and its terms, sir, anomaly correlations and thresholds on the anomaly are NULL "
            "or have no rows; run `spreadskill climatology`"
        )
    if len(dataset.members) == 1:
        yield "one member, so spread, fair scores, saturation and similarity are NULL, and there is no perfect ensemble"
    elif dataset.control not in dataset.members:
        yield "no control, so spread and skill are around the mean only"
    if settings.similarity_steps and settings.similarity_steps > len(dataset.leads):
        yield f"{counted(len(dataset.leads), 'lead')}, so no window of {settings.similarity_steps} for similarity"
    for name, window in settings.lead_windows.items():
        if not any(window.holds(lead, dataset.lead_unit or "") for lead in dataset.leads):
            yield f"no lead in the lead window {name!r}"


def _findings(catalogue: Catalogue, dataset: Dataset, found: pd.Series) -> Iterator[str]:
    """What the last build found."""
    for column, (noun, why) in _LEFT_OUT.items():
        if found.get(column):
            over = " over all cases" if noun == "point" else ""
            yield f"{counted(int(found[column]), noun)} left out{over}, as {why}"
    if few := found.get("cases_with_few_members"):
        yield (
            f"{counted(int(few), 'case')} with under half of the usual members, left out of saturation, "
            "ensemble_size, member_skill, member_pair and capture by size"
        )
    has_climatology = catalogue.find("climatology", dataset.variable) is not None
    reasons = {
        "mixed": "the number of members varies, so relations built on pairs use those that every case has",
        "constant": "where the forecast or observed anomaly is constant, ac and the terms that divide by it are NULL",
        "perfect": "where the forecast has no error, ratios to the error are NULL",
        "no_spread": "where the members are identical, ratios to the spread are NULL",
        "no_rho": "where rho is not positive, saturation and its sizes are NULL",
    }
    yield from (reason for column, reason in reasons.items() if found.get(column))
    if found.get("no_anomaly") and has_climatology:
        yield "where the observations equal the climatology, msss and anomaly correlations are NULL"
    if found.get("most_cases") == 1:
        yield "one init, so the correlation of spread and skill is NULL"
    if regions := found.get("lone_regions"):
        yield f"one point in {regions}, so the anomaly correlations of single cases are NULL there"
