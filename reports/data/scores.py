"""Reading the scores of one build: the selection that every table and figure takes, and why there may be none."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, TypedDict

import pandas as pd

from spreadskill.warehouse.api.reading import Catalogue, Warehouse, explained, one_of, plain, staleness
from spreadskill.warehouse.core.errors import SpreadskillError, no_scores, suggest
from spreadskill.warehouse.core.settings import BUILT_IN_REGIONS

from .reasons import BUILD_FIRST, NO_CASE, lack_of

Names = str | Sequence[str] | None
KEY = ["model", "variable", "region", "period"]
BY_LEAD = [*KEY, "lead", "lead_unit"]
SEASONS = ["DJF", "MAM", "JJA", "SON"]
# Gives the rows of a relation of cases their periods.
IN_PERIOD = "join period_case using (model, variable, init, lead, lead_unit)"


class Selection(TypedDict, total=False):
    """Each takes one value, a list, or None for all. A lead is as stored; a slice of leads includes both ends."""

    model: Names
    variable: Names
    region: Names
    period: Names
    lead: int | slice | Sequence[int | slice] | None


class Unsupported(SpreadskillError):
    """The data cannot give this table or figure. The message says why."""


@dataclass(frozen=True)
class LeadScale:
    """How stored leads are shown: in days or months, or in smaller units if the forecasts are short."""

    unit: str
    size: int = 1

    def __call__(self, lead: Any) -> Any:
        return lead / self.size

    def number(self, lead: float) -> str:
        return f"{round(lead / self.size, 2):g}"

    def label(self, lead: float, last: float | None = None) -> str:
        """'day 2', or 'days 5 to 7'."""
        if last is None or last == lead:
            return f"{self.unit[:-1]} {self.number(lead)}"
        return f"{self.unit} {self.number(lead)} to {self.number(last)}"


def listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def in_order(names: Iterable[str]) -> list[str]:
    """'all', the seasons in their order, then the rest by name."""
    first = ["all", *SEASONS]
    return sorted(set(names), key=lambda name: (first.index(name) if name in first else len(first), name))


def check_choice(what: str, value: Any, choices: Iterable[str]) -> None:
    if value not in (choices := list(choices)):
        if what == "region" and value in BUILT_IN_REGIONS:
            raise SpreadskillError(f"The region {value!r} has no scored points. {suggest('', choices)}")
        raise SpreadskillError(f"There is no {what} {value!r}. {suggest(str(value), choices)}")


class Scores:
    """One connection, which goes on seeing one build whatever is written meanwhile."""

    def __init__(self, warehouse: "Warehouse | str | os.PathLike[str]") -> None:
        opened = warehouse if isinstance(warehouse, Warehouse) else Warehouse(warehouse)
        self.path = opened.path
        self.connection = opened.connect()
        self.connection.execute("set memory_limit = '1GB'")
        self.catalogue = Catalogue.load(self.path)
        self.recipes = self.catalogue.recipes
        self.stale = staleness(self.path) is not None
        self.stamp = self.connection.execute("from _stamp()").fetchone()
        self.relations = set(self.sql("show tables")["name"])
        if "coverage" not in self.relations:
            raise SpreadskillError(no_scores(self.path))
        if "period_case" not in self.relations and "period_init" in self.relations:  # last built by release 0.1
            leads = "select model, variable, lead, lead_unit from coverage"
            self.sql(f"create temp view period_case as from period_init join ({leads}) using (model, variable)")

    @classmethod
    def of(cls, warehouse: "Source") -> "Scores":
        return warehouse if isinstance(warehouse, Scores) else cls(warehouse)

    def sql(self, query: str, params: Sequence[Any] = ()) -> pd.DataFrame:
        with explained():
            return self.connection.execute(query, plain(params)).df()

    def part(self, relation: str, keys: str, *columns: str, **renamed: str) -> str:
        """A subquery of some columns. Those that the last build did not make, as an older release's, are NULL."""
        if relation not in self.relations:
            relation = "(from case_sums, (select 'all' as period) limit 0)"
        there, wanted = self.connection.sql(f"from {relation}").columns, {name: name for name in columns} | renamed
        listing = ", ".join(f"{old if old in there else 'null::double'} as {new}" for new, old in wanted.items())
        return f"(select {keys}, {listing} from {relation})"

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """A row for each model and variable that has been built."""
        return self.sql(
            """
            select
                model, variable, lead_unit, units, grid_kind, climatology_step, variable_info.points,
                max(members_max) as members, sum(cases)::bigint as cases, list(lead order by lead) as leads
            from coverage join variable_info using (variable)
            group by all order by variable, model
            """
        )

    @cached_property
    def groups(self) -> pd.DataFrame:
        """The models, variables, regions and periods that have a score together."""
        parts = [f"select distinct {', '.join(KEY)} from {name}" for name in {"skill", "similarity"} & self.relations]
        return self.sql(" union ".join(parts)) if parts else pd.DataFrame(columns=KEY)

    @cached_property
    def names(self) -> dict[str, list[str]]:
        names = {key: sorted(set(self.forecasts[key])) for key in ("model", "variable")}
        return names | {key: in_order(["all", *self.groups[key]]) for key in ("region", "period")}

    @cached_property
    def leads(self) -> dict[str, list[int]]:
        """The stored leads of each unit."""
        by_unit = self.forecasts.groupby("lead_unit")["leads"]
        return {str(unit): sorted({int(lead) for leads in rows for lead in leads}) for unit, rows in by_unit}

    def scale(self, lead_unit: str) -> LeadScale:
        if lead_unit != "months":
            leads, hour = self.leads[lead_unit], 60 if lead_unit == "minutes" else 1
            for unit, size in (("days", 24 * hour), ("hours", hour)):
                if leads[-1] >= 3 * size or not any(lead % size for lead in leads):
                    return LeadScale(unit, size)
        return LeadScale(lead_unit)

    def recipes_of(self, kind: str) -> list[dict[str, Any]]:
        return [recipe for recipe in self.recipes if recipe["kind"] == kind and recipe["name"] in self.names["model"]]

    def climatology_years(self, variable: str) -> tuple[int, int] | None:
        """The first and last, as far as the observations behind a computed one reach. None if they are not known."""
        climatology, observed = (self.catalogue.find(kind, variable) for kind in ("climatology", "observation"))
        years = climatology.years if climatology else None
        if climatology and observed and observed.files and self.catalogue.variables[variable].climatology:
            first, last = observed.span
            years = [max(first.year, years[0] if years else 0), min(last.year, years[1] if years else 9999)]
        return (years[0], years[1]) if years else None

    @cached_property
    def _region_signs(self) -> pd.Series:
        """Sums that agree only where two regions have the same scored points."""
        sums = "[sum(points), sum(sum_weight), sum(sum_squared_error)]::float[]::text as sign"
        return self.sql(f"select variable, region, {sums} from case_sums group by all").set_index(KEY[1:3]).sign

    def distinct_regions(self, variable: str, regions: list[str]) -> list[str]:
        """Of regions with the same points, only the first."""
        return list(self._region_signs[variable].reindex(regions).dropna().drop_duplicates().index)

    def choose(self, select: Mapping[str, Any], **defaults: Any) -> dict[str, list[Any]]:
        """A checked selection, as lists. A key that is left out selects all."""
        for keyword in select.keys() - Selection.__annotations__.keys():
            raise TypeError(f"Unknown keyword {keyword!r}. {suggest(keyword, Selection.__annotations__)}")
        given = {"region": "all", "period": "all", **defaults, **select}
        chosen = {key: listed(value) for key, value in given.items() if value is not None}
        for key, values in chosen.items():
            if not values:
                raise SpreadskillError(f"The list for {key} is empty. Name at least one, or pass None for all.")
            for value in values if key != "lead" else []:
                check_choice(key, value, self.names[key])
        if "lead" in chosen:
            chosen["lead"] = sorted({lead for item in chosen["lead"] for lead in self.leads_in(item)})
        return chosen

    def leads_in(self, item: Any) -> list[int]:
        """The stored leads that a number or a slice stands for."""
        ends = (
            [item.start or 0, float("inf") if item.stop is None else item.stop] if type(item) is slice else [item] * 2
        )
        stored = sorted({lead for leads in self.leads.values() for lead in leads})
        if all(isinstance(end, Real) for end in ends) and (found := [n for n in stored if ends[0] <= n <= ends[1]]):
            return found
        offered = [
            f"{', '.join(map(str, leads if len(leads) <= 12 else [*leads[:3], '...', leads[-1]]))} ({unit})"
            for unit, leads in self.leads.items()
        ]
        raise SpreadskillError(f"There is no lead {item!r}. Choose from {' or '.join(offered)}.")

    def rows(
        self, relation: str, chosen: Mapping[str, Any], columns: str = "*", *, need: str | None = None
    ) -> pd.DataFrame:
        """The chosen rows, without those in which the column `need` is NULL. Having none is `Unsupported`."""
        if relation.split()[0] in self.relations:
            condition, params = where(chosen)
            found = self.sql(
                f"select {columns} from {relation} where {condition} and {need or 1} is not null order by all", params
            )
            if len(found):
                return found
        raise Unsupported(self.why_none(relation, chosen, need))

    def why_none(self, relation: str, chosen: Mapping[str, Any], need: str | None = None) -> str:
        meant = narrowed(self.forecasts, chosen)
        if meant.empty:
            return f"The model has no such variable. {suggest('', narrowed(self.forecasts, chosen, 'model').variable)}"
        if self.stale and relation.split()[0] not in self.relations:
            return BUILD_FIRST
        return lack_of(meant, relation, chosen, need) or (BUILD_FIRST if self.stale else NO_CASE)


Source = Warehouse | str | os.PathLike[str] | Scores


def where(chosen: Mapping[str, Any]) -> tuple[str, list[Any]]:
    """A condition and its parameters. The keys are column names from the code; users' text goes in the parameters."""
    values = {column: listed(value) for column, value in chosen.items() if value is not None}
    conditions = [one_of(column, len(choices)) for column, choices in values.items()]
    return " and ".join(conditions) or "true", [choice for choices in values.values() for choice in choices]


def narrowed(rows: pd.DataFrame, chosen: Mapping[str, Any], *keys: str) -> pd.DataFrame:
    """The rows that meet a selection in these columns, or else in all that they share with it."""
    for key in keys or rows.columns:
        if chosen.get(key) is not None:
            rows = rows[rows[key].isin(listed(chosen[key]))]
    return rows


def sorted_by(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Rows in reading order: the region and period 'all' come first, and the seasons follow the calendar."""

    def rank(column: pd.Series) -> pd.Series:
        if column.name not in ("region", "period", "lead_window"):
            return column
        return column.map({name: position for position, name in enumerate(in_order(column.unique()))})

    return rows.sort_values(keys, key=rank, kind="stable")
