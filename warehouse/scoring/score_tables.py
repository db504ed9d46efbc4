"""Running `sql/scores` over the sums of one model and variable. No fact row is read here."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

import pyarrow as pa

from spreadskill.warehouse.core.files import Staged
from spreadskill.warehouse.engine.connection import Engine, identifier, literal
from spreadskill.warehouse.engine.results import ROW_GROUP, write_batches
from spreadskill.warehouse.engine.sql_files import queries
from spreadskill.warehouse.engine.worker import Worker
from spreadskill.warehouse.storage.catalogue import Dataset
from spreadskill.warehouse.storage.database.score_relations import is_packed, unpacked

from .point_misses import point_misses
from .reduce.pair_totals import pair_totals
from .score_inputs import ScoresTask, give_inputs

_BATCH_PAIRS = 100_000


def score_families() -> list[list[str]]:
    """The queries in families that read nothing of each other, and so can run side by side. The slow ones are first."""
    families: list[set[str]] = []
    for name, query in queries("scores").items():
        related = [family for family in families if family & query.reads]
        families = [family for family in families if family not in related] + [{name}.union(*related)]
    # A query on its own is not worth a connection.
    alone = {name for family in families if len(family) == 1 for name in family}
    families = sorted((family for family in families if len(family) > 1), key=len, reverse=True)
    families[-1] |= alone
    families.sort(key=lambda family: not any("point_misses" in queries("scores")[name].reads for name in family))
    return [[name for name in queries("scores") if name in family] for family in families]


def make_scores(task: ScoresTask, worker: Worker) -> dict[str, Staged]:
    """A file for each public relation."""
    dataset, files = task.dataset, {}
    with Engine(worker) as engine:
        engine.plan_as_written()
        labelled = partial(_labelled, engine, dataset, give_inputs(engine, task))
        for name in task.names:
            query = queries("scores")[name]
            if name == "_members":
                rows = _pairs(engine, dataset, labelled)
                first = next(rows)
                files["member_pair"] = write_batches(worker.staging, first.schema, chain([first], rows))
            elif "point_misses" in query.reads:
                for points in point_misses(engine, task.inputs["point_case"]):
                    engine.feed("point_misses", points)
                    engine.collect(f"scores/{name}")
            elif name != "member_pair":
                engine.collect(f"scores/{name}", steps=task.settings.similarity_steps)
                if query.public:
                    files[name] = engine.write(labelled(name))
    return files


def _labelled(engine: Engine, dataset: Dataset, stand_ins: bool, relation: str) -> str:
    """With the model, variable and lead unit added. Lists become rows, unless a large ensemble makes those too many."""
    labels = {"model": dataset.model, "variable": dataset.variable, "lead_unit": dataset.lead_unit}
    # As enums they reach the writer once, rather than once for each row.
    model, variable, unit = (f"{literal(text)}::enum({literal(text)}) as {name}" for name, text in labels.items())
    schema = engine.rows(f"from {relation} limit 0").schema
    columns = list(map(identifier, schema.names)) if is_packed(dataset) else unpacked(schema)
    if "lead" in schema.names:
        columns.insert(schema.names.index("lead") + 1, unit)
    if stand_ins and "region" in schema.names:
        numbered = f"(select *, row_number() over () as place from {relation}) join stand_in using (region)"
        relation = f"(select * replace (its_region as region) from {numbered} order by its_region, place)"
    return f"select {model}, {variable}, {', '.join(columns)} from {relation}"


def _pairs(engine: Engine, dataset: Dataset, labelled: Callable[[str], str]) -> Iterator[pa.Table]:
    """Fill `_members`, and give the rows of member_pair. The pairs are too many to keep, so both take them in turn."""
    relation = f"({engine.text('scores/member_pair')})"
    for leads in _lead_batches(dataset):
        totals = pair_totals(engine, dataset.members, leads)
        engine.feed("pair_totals", totals)
        engine.collect("scores/_members")
        engine.feed("pair_totals", totals.slice(0, 0))
        select, step = labelled(relation), max(1, 8 * ROW_GROUP // len(dataset.members))
        for first in range(0, max(1, len(totals)), step):
            engine.feed("pair_totals", totals.slice(first, step))
            yield engine.rows(select)


def _lead_batches(dataset: Dataset) -> list[dict[str, int]]:
    """Ranges of leads whose member pairs can be grouped and sorted in memory."""
    leads, size = dataset.leads, max(1, _BATCH_PAIRS // math.comb(len(dataset.members) + 1, 2))
    return [{"first_lead": leads[at], "last_lead": leads[at : at + size][-1]} for at in range(0, len(leads), size)]
