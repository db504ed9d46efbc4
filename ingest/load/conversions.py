"""Converting a file's values to the units and sign in which their variable is stored."""

from dataclasses import dataclass, replace

import numpy as np

from spreadskill.ingest.source.meaning import per_total
from spreadskill.ingest.source.options import NeedsOption
from spreadskill.ingest.source.source import Source
from spreadskill.ingest.source.times import add_leads
from spreadskill.warehouse.api.loading import Catalogue, Dataset
from spreadskill.warehouse.core.errors import SpreadskillError, log
from spreadskill.warehouse.core.quantity import Quantity, interval_seconds, parse_interval
from spreadskill.warehouse.core.units import canonical, conversion, is_rate, over_time

_SIGNS = {"upward", "downward"}


@dataclass(frozen=True)
class Change:
    """What turns a source's values into stored ones. `scale` is one number, or one for each case."""

    scale: float | np.ndarray = 1.0
    offset: float = 0.0


def conform(
    catalogue: Catalogue, dataset: Dataset, sources: list[Source], units: str | None
) -> tuple[list[Source], list[Change]]:
    """The sources as the quantity that they become in the variable's units, and the changes that make them so."""
    wanted = dataset.quantity | catalogue.quantity(dataset.variable)
    # Forecasts of anomalies may be kept beside full values, so the nearest stored values decide.
    if nearest := next((d for d in (dataset, catalogue.find("observation", dataset.variable)) if d and d.files), None):
        wanted = replace(wanted, difference=nearest.difference)
    if dataset.files:
        wanted = replace(wanted, sense=dataset.sense)
    conformed: list[Source] = []
    changes, told = [], set()
    for source in sources:
        wanted |= Quantity(sense=source.sense)
        if dataset.files and dataset.statistic is None and _relabelled(source) and not is_rate(units):
            source = _as_labelled(source, quietly=bool(conformed))
        new, change = _convert(source, dataset, units, wanted)
        if {source.sense, wanted.sense} == _SIGNS and source.statistic not in ("max", "min"):
            new, change = replace(new, sense=wanted.sense), Change(-change.scale, -change.offset)
        if (source.units, source.sense) not in told:
            told.add((source.units, source.sense))
            _announce(source, new, units)
        conformed.append(new)
        changes.append(change)
    return conformed, changes


def _relabelled(source: Source) -> bool:
    return bool(per := per_total(source.attributes)) and str(source.units).endswith(per)


def _as_labelled(source: Source, quietly: bool) -> Source:
    """Format 1 stored means of totals by their file's label, which lacks the time. Later ones must be like them."""
    if not quietly:
        log.warning(
            "Warning: %s holds amounts in %s. They are stored so, not as monthly totals, like the earlier values. To "
            "have them all converted, `spreadskill remove` those and load them again.", source.label, source.units,
        )  # fmt: skip
    return replace(source, units=str(source.units).removesuffix(per_total(source.attributes)), statistic=None)


def _convert(source: Source, dataset: Dataset, units: str | None, wanted: Quantity) -> tuple[Source, Change]:
    if not source.units or not units:
        return source, Change()
    if change := conversion(source.units, units):
        if change[1] and (source.difference or (wanted.difference and source.difference is None)):
            return replace(source, difference=True), Change(change[0])
        return source, Change(*change)
    problem = f"{source.label}: is in {source.units!r}, and {dataset.variable!r} is stored in {units!r}."
    length, unit = parse_interval(source.interval or wanted.interval or "1 month")
    seconds = interval_seconds(add_leads(source.time, source.lead, source.lead_unit), f"{length} {unit}")
    found = over_time(source.units, units, seconds, length if unit == "months" else None)
    if found and dataset.kind != "climatology":  # whose February has no one length
        scale, power = found
        before, after = {1: ("mean", "total"), -1: ("total", "mean"), 0: (source.statistic,) * 2}[power]
        if source.statistic in (None, before) and source.interval:
            return replace(source, statistic=after), Change(scale)  # type: ignore[arg-type]
        if source.statistic in (None, before):
            example = (wanted.interval or "24 hours").replace(" ", "")
            raise NeedsOption(
                f"{problem} Totals and rates convert over a known time: pass it, like --interval {example}.",
                interval=example,
            )
        problem += f" It holds {source.quantity.describe()}, and only mean rates and totals convert into each other."
    raise SpreadskillError(
        f"{problem} If the file's units are wrong, pass the right ones with --units; else convert it, or load it "
        "under another --name."
    )


def _announce(old: Source, new: Source, units: str | None) -> None:
    if old.sense != new.sense:
        log.warning(
            "Warning: %s counts its flux as positive %s, and what is stored as positive %s, so its sign is changed.",
            old.label, old.sense, new.sense,
        )  # fmt: skip
    if old.units and units and canonical(old.units) != canonical(units):
        how = " as a difference" if new.difference else ""
        log.info("%s: converting from %s to %s%s.", old.label, old.units, units, how)
    elif units and not old.units and canonical(units) != "1":
        log.info("%s: has no units, and is taken to be in %s. If it is not, pass --units.", old.label, units)
