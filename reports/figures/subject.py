"""What one figure or page is about: a model, a variable, a region and a period."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from spreadskill.reports.data.scores import IN_PERIOD, KEY, Scores, Source, Unsupported, narrowed
from spreadskill.warehouse.core.errors import SpreadskillError, counted

from .canvas import Canvas


def spaced(leads: Iterable[int], count: int) -> list[int]:
    """The middle lead; or the first and the last; or all three."""
    ordered = sorted({int(lead) for lead in leads})
    first, middle, last = ordered[0], ordered[(len(ordered) - 1) // 2], ordered[-1]
    return sorted({1: {middle}, 2: {first, last}, 3: {first, middle, last}}[count])


def started(init: pd.Timestamp) -> str:
    return f"started {init:%Y-%m-%d %H:%M}".removesuffix(" 00:00")


def only(key: str, values: Iterable[str]) -> str:
    if len(found := sorted(set(values))) != 1:
        raise SpreadskillError(f"A figure shows one {key}. Pass {key}= with one of {', '.join(map(repr, found))}.")
    return found[0]


def cases_in(counts: pd.Series, each: str = "") -> str:
    """'432 cases a lead', or '108 to 432 cases a lead'."""
    fewest, most = int(counts.min()), int(counts.max())
    return f"{f'{fewest:,} to ' if fewest < most else ''}{counted(most, 'case')} {each}".strip()


class Subject:
    """A model or variable need not be named where there is only one."""

    def __init__(self, warehouse: Source, select: Mapping[str, Any]) -> None:
        self.scores = scores = Scores.of(warehouse)
        chosen = scores.choose(select)
        meant = narrowed(scores.forecasts, chosen)
        if meant.empty:
            raise Unsupported(scores.why_none("skill", chosen))
        self.key = {key: only(key, meant[key] if key in meant else chosen.get(key, scores.names[key])) for key in KEY}
        self.chosen: dict[str, Any] = self.key | {"lead": chosen.get("lead")}
        self.forecast = meant.iloc[0]
        self.scale = scores.scale(self.forecast.lead_unit)

    def __str__(self) -> str:
        return "{model} · {variable} · region {region} · period {period}".format(**self.key)

    def rows(self, relation: str, columns: str = "*", *, need: str | None = None, **where: Any) -> pd.DataFrame:
        """Rows of this subject. A key given as None does not select."""
        return self.scores.rows(relation, self.chosen | where, columns, need=need)

    def some_leads(self, relation: str, count: int, *, need: str | None = None, **where: Any) -> list[int]:
        return spaced(self.rows(relation, "distinct lead", need=need, **where)["lead"], count)

    def with_units(self, quantity: str, squared: bool = False) -> str:
        """'RMSE (K)', 'MSE (K²)'."""
        units = self.forecast.units
        if pd.isna(units) or not units:
            return f"{quantity} (units not given)"
        if units.lower() in ("1", "unitless", "dimensionless"):
            return f"{quantity} (no units)"
        if squared:
            units = f"{units}²" if units.isalpha() else f"[{units}]²"
        return f"{quantity} ({units})"

    def raw_and_debiased(self) -> list[str]:
        """The raw model and then its debiased forms, if this model is one of them and they have this variable."""
        model, recipes = self.key["model"], self.scores.recipes_of("debias")
        there = set(narrowed(self.scores.forecasts, self.key, "variable").model)
        pairs = [(r["model"], r["name"]) for r in recipes if {r["model"], r["name"]} <= there]
        pairs = [pair for pair in pairs if pair[1] == model] or [pair for pair in pairs if pair[0] == model]
        return list(dict.fromkeys(name for pair in pairs for name in pair))

    def regions(self) -> list[str]:
        """Of regions with the same points, only the first."""
        return self.scores.distinct_regions(self.key["variable"], self.scores.names["region"])

    def control(self) -> int | None:
        query = "select member from member where model = ? and variable = ? and is_control"
        found = self.scores.sql(query, [self.key["model"], self.key["variable"]]).member
        return int(found.iloc[0]) if len(found) == 1 else None

    def start(self, init: Any, relation: str) -> pd.Timestamp:
        """The init that is named, or else the latest of those with the most leads in `relation`."""
        counts = self.rows(f"{relation} {IN_PERIOD}", "distinct count(*) over (partition by init) as leads, init")
        if init is None:
            return counts.init.iloc[-1]
        try:
            wanted = pd.to_datetime(str(init), format="ISO8601", utc=True).tz_localize(None)
        except ValueError:
            raise SpreadskillError(f"The init {init!r} is not a time. Write it like '2021-01-31T12'.") from None
        nearest = counts.init.iloc[(counts.init - wanted).abs().argmin()]
        if nearest != wanted:
            raise SpreadskillError(f"No scored forecast of this period starts at {wanted}. The nearest is {nearest}.")
        return wanted

    def member_names(self) -> dict[int, str]:
        """The provider's name for each member, or in a pool the model that it came from."""
        query = "select member, coalesce(source_model, name) as name from member where model = ? and variable = ?"
        names = self.scores.sql(query, [self.key["model"], self.key["variable"]]).dropna()
        return dict(zip(names.member, names.name, strict=True))

    def canvas(self, title: str) -> Canvas:
        return Canvas(title, str(self), self.scale)
