"""Running `sql/scores` over the sums of one model and variable. No fact row is read here."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa

from spreadskill.warehouse.core.arrow import to_numpy
from spreadskill.warehouse.core.files import Staged
from spreadskill.warehouse.core.settings import BUILT_IN_PERIODS, Settings
from spreadskill.warehouse.engine.connection import Engine, identifier, literal
from spreadskill.warehouse.engine.results import ROW_GROUP, write_batches
from spreadskill.warehouse.engine.sql_files import queries
from spreadskill.warehouse.engine.worker import Worker
from spreadskill.warehouse.storage.catalogue import Dataset
from spreadskill.warehouse.storage.database.score_relations import is_packed, unpacked
from spreadskill.warehouse.storage.regions import Pieces

from .point_misses import point_misses
from .reduce.pair_totals import pair_totals
from .similarity import SIMILARITY_TABLES, null_quantiles, start_similarity

_BATCH_PAIRS = 100_000


@dataclass
class ScoresTask:
    dataset: Dataset
    settings: Settings
    places: Path
    # The files of each table of sums.
    inputs: dict[str, list[Path]]
    # The queries to run, in order.
    names: list[str]


def score_families() -> list[list[str]]:
    """The queries in families that read nothing of each other, and so can run side by side. The largest is first."""
    families: list[set[str]] = []
    for name, query in queries("scores").items():
        related = [family for family in families if family & query.reads]
        families = [family for family in families if family not in related] + [{name}.union(*related)]
    # A query on its own is not worth a connection.
    alone = {name for family in families if len(family) == 1 for name in family}
    families = sorted((family for family in families if len(family) > 1), key=len, reverse=True)
    families[-1] |= alone
    return [[name for name in queries("scores") if name in family] for family in families]


def lead_windows(dataset: Dataset, settings: Settings, lead: int) -> tuple[str, ...]:
    unit = dataset.lead_unit or ""
    return ("all", *(name for name, window in settings.lead_windows.items() if window.holds(lead, unit)))


def lead_bands(dataset: Dataset, settings: Settings, leads: list[int]) -> dict[int, int]:
    """For each of these ascending leads, the first of them that is in exactly the same lead windows and periods."""
    if any(period.by == "valid" for period in settings.periods.values()):
        return {lead: lead for lead in leads}
    first: dict[tuple[str, ...], int] = {}
    return {lead: first.setdefault(lead_windows(dataset, settings, lead), lead) for lead in leads}


def make_scores(task: ScoresTask, worker: Worker) -> dict[str, Staged]:
    """A file for each public relation."""
    dataset, files = task.dataset, {}
    with Engine(worker) as engine:
        engine.plan_as_written()
        _give_inputs(engine, task)
        for name in task.names:
            query = queries("scores")[name]
            if name == "_members":
                rows = _pairs(engine, dataset)
                first = next(rows)
                files["member_pair"] = write_batches(worker.staging, first.schema, chain([first], rows))
            elif "point_misses" in query.reads:
                for points in point_misses(engine, task.inputs["point_case"]):
                    engine.feed("point_misses", points)
                    engine.collect(f"scores/{name}")
            elif name != "member_pair":
                engine.collect(f"scores/{name}", steps=task.settings.similarity_steps)
                if query.public:
                    files[name] = engine.write(_labelled(engine, dataset, name))
    return files


def _labelled(engine: Engine, dataset: Dataset, relation: str) -> str:
    """With the model, variable and lead unit added. Lists become rows, unless a large ensemble makes those too many."""
    labels = {"model": dataset.model, "variable": dataset.variable, "lead_unit": dataset.lead_unit}
    # As enums they reach the writer once, rather than once for each row.
    model, variable, unit = (f"{literal(text)}::enum({literal(text)}) as {name}" for name, text in labels.items())
    schema = engine.rows(f"from {relation} limit 0").schema
    columns = list(map(identifier, schema.names)) if is_packed(dataset) else unpacked(schema)
    if "lead" in schema.names:
        columns.insert(schema.names.index("lead") + 1, unit)
    return f"select {model}, {variable}, {', '.join(columns)} from {relation}"


def _pairs(engine: Engine, dataset: Dataset) -> Iterator[pa.Table]:
    """Fill `_members`, and give the rows of member_pair. The pairs are too many to keep, so both take them in turn."""
    relation = f"({engine.text('scores/member_pair')})"
    for leads in _lead_batches(dataset):
        totals = pair_totals(engine, dataset.members, leads)
        engine.feed("pair_totals", totals)
        engine.collect("scores/_members")
        engine.feed("pair_totals", totals.slice(0, 0))
        select, step = _labelled(engine, dataset, relation), max(1, 8 * ROW_GROUP // len(dataset.members))
        for first in range(0, max(1, len(totals)), step):
            engine.feed("pair_totals", totals.slice(first, step))
            yield engine.rows(select)


def _lead_batches(dataset: Dataset) -> list[dict[str, int]]:
    """Ranges of leads whose member pairs can be grouped and sorted in memory."""
    leads, size = dataset.leads, max(1, _BATCH_PAIRS // math.comb(len(dataset.members) + 1, 2))
    return [{"first_lead": leads[at], "last_lead": leads[at : at + size][-1]} for at in range(0, len(leads), size)]


def _give_inputs(engine: Engine, task: ScoresTask) -> None:
    dataset, settings, pieces = task.dataset, task.settings, Pieces.read(task.places)
    read = {"coverage"}.union(*(queries("scores")[name].reads for name in task.names))
    if "pair_totals" in read:
        read |= {"pair_sums", "pair_arrays"}
    for table, paths in {**task.inputs, "places": [task.places]}.items():
        if table in read:
            engine.give_files(table, paths)
    if "observed_ranges" not in task.inputs:
        no_ints, no_floats = np.zeros(0, np.int32), np.zeros(0)
        engine.give("observed_ranges", {"month": no_ints, "point": no_ints, "lowest": no_floats, "highest": no_floats})
    if read & set(SIMILARITY_TABLES) and not settings.similarity_steps:
        start_similarity(engine, pieces, np.zeros(0, np.int64), np.zeros(0))
        for table in SIMILARITY_TABLES:
            engine.collect(f"similarity/{table}")
    if "null_quantiles" in read:
        engine.give("null_quantiles", null_quantiles(len(dataset.members), settings.similarity_steps))
    engine.give("piece_region", pieces.regions)
    engine.give("levels", {"level": list(settings.levels)})
    pairs = [(lead, window) for lead in dataset.leads for window in lead_windows(dataset, settings, lead)]
    leads, windows = zip(*pairs, strict=True)
    engine.give("lead_in_window", {"lead": np.array(leads, np.int32), "lead_window": windows})
    engine.execute("create table case_size as select init, lead, members from coverage where points > 0")
    _give_periods(engine, settings)


def _give_periods(engine: Engine, settings: Settings) -> None:
    """Cases that are in the same periods form a stratum. Large tables are summed by stratum once, then by period."""
    cases = engine.rows("select init, lead, valid_time from coverage")
    init, lead, valid_time = map(to_numpy, cases.columns)
    periods = BUILT_IN_PERIODS | settings.periods
    inside = np.column_stack([period.holds(init, valid_time) for period in periods.values()])
    # As one string of bytes for each case, which sorts far faster than rows do.
    _, firsts, stratum = np.unique(inside.view(f"S{len(periods)}").ravel(), return_index=True, return_inverse=True)
    engine.give("case_stratum", {"init": init, "lead": lead, "stratum": stratum.astype(np.int32)})
    rows, columns = np.nonzero(inside[firsts])
    engine.give("stratum_period", {"stratum": rows.astype(np.int32), "period": np.array(list(periods))[columns]})
    engine.execute(
        "create table case_period as select init, lead, period from case_stratum join stratum_period using (stratum)"
    )
