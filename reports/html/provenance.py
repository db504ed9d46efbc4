"""What was verified against what, in words."""

from spreadskill.reports.data.scores import IN_PERIOD, Scores, Unsupported
from spreadskill.reports.figures.subject import Subject, cases_in
from spreadskill.warehouse.core.errors import counted
from spreadskill.warehouse.core.units import canonical

_GRIDS = {
    "latlon": "a latitude-longitude grid of {}",
    "curvilinear": "a curvilinear grid of {}",
    "series": "one series",
}


def of_variable(scores: Scores, variable: str) -> dict[str, str]:
    catalogue = scores.catalogue
    stored, observed = catalogue.variables[variable], catalogue.find("observation", variable)
    points = _GRIDS.get(stored.grid_kind, counted(stored.points, "station")).format(counted(stored.points, "point"))
    if stored.units and canonical(stored.units) != "1":
        quantity = catalogue.quantity(variable).describe(stored.units)
    else:
        quantity = catalogue.quantity(variable).describe() + (" without units" if stored.units else " in unknown units")
    if recipe := catalogue.recipe("variable", variable):
        points += f"; derived by `derive {recipe['kind']}`"
    truth = "None is loaded."
    if observed and observed.files:
        first, last = observed.span
        name = catalogue.truth(variable) or "Observations that were not named with --source"
        truth = f"{name}: {counted(observed.cases, 'time')}, {first.date()} to {last.date()}."
    return {"Quantity": f"{variable}: {quantity}; {points}.", "Truth": truth, "Climate": _climate(scores, variable)}


def _climate(scores: Scores, variable: str) -> str:
    if not (climatology := scores.catalogue.find("climatology", variable)):
        return "There is no climatology, so there are no skill scores."
    years = scores.climatology_years(variable)
    span = f"{years[0]} to {years[1]}" if years else "years that were not named"
    if not scores.catalogue.variables[variable].climatology:
        return f"A loaded climatology by {climatology.step}, for {span}."
    return f"The truth of {span}, at the same time of year. For the CRPSS, each case's own year is left out of it."


def of_forecast(subject: Subject) -> str:
    """How a model came to be, and what its scores rest on."""
    origin = _origin(subject.scores, subject.key["model"])
    try:
        rows = subject.rows("skill")
    except Unsupported as reason:
        return f"{origin}{reason}"
    span = subject.rows(
        f"case_sums {IN_PERIOD}",
        "min(init) as first, max(init) as last, max(points) as points, min(points) as fewest",
    ).iloc[0]
    members = f"{rows.members.min()} to " * int(rows.members.min() < rows.members_max.max())
    points = "up to " * int(span.fewest < span.points) + counted(span.points, "point")
    return (
        f"{origin}{members}{counted(rows.members_max.max(), 'member')}, "
        f"{subject.scale.label(rows.lead.min(), rows.lead.max())}, {points}, {cases_in(rows.cases, 'a lead')}, "
        f"started {span['first']:%Y-%m-%d} to {span['last']:%Y-%m-%d}."
    )


def _origin(scores: Scores, model: str) -> str:
    if not (recipe := scores.catalogue.recipe("model", model)):
        return ""
    if recipe["kind"] == "pool":
        return f"Pooled from {', '.join(recipe['models'])}. "
    if recipe["kind"] == "persistence":
        return "Persistence of the last observed anomaly. "
    how = {"ratio": "a ratio", "quantile": "quantile mapping"}.get(recipe.get("method") or "", "the mean error")
    group = "" if recipe["group"] == "all" else f" for each start {recipe['group']}"
    source = f" of {recipe['train']}" if recipe.get("train") else ""
    return f"Debiased from {recipe['model']} by {how}{group}, learnt from other years{source}. "
