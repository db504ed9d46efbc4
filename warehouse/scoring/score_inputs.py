"""What the queries of `sql/scores` read: the sums, and small tables of regions, periods and lead windows."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spreadskill.warehouse.core.arrow import to_numpy
from spreadskill.warehouse.core.settings import BUILT_IN_PERIODS, Settings
from spreadskill.warehouse.engine.connection import Engine, literal, scan
from spreadskill.warehouse.engine.sql_files import queries
from spreadskill.warehouse.storage.catalogue import Dataset
from spreadskill.warehouse.storage.regions import Pieces

from .similarity import SIMILARITY_TABLES, null_quantiles, start_similarity


@dataclass
class ScoresTask:
    dataset: Dataset
    settings: Settings
    places: Path
    # The files of each table of sums.
    inputs: dict[str, list[Path]]
    # The queries to run, in order.
    names: list[str]


def lead_windows(dataset: Dataset, settings: Settings, lead: int) -> tuple[str, ...]:
    unit = dataset.lead_unit or ""
    return ("all", *(name for name, window in settings.lead_windows.items() if window.holds(lead, unit)))


def lead_bands(dataset: Dataset, settings: Settings, leads: list[int]) -> dict[int, int]:
    """For each of these ascending leads, the first of them that is in exactly the same lead windows and periods."""
    if any(period.by == "valid" for period in settings.periods.values()):
        return {lead: lead for lead in leads}
    first: dict[tuple[str, ...], int] = {}
    return {lead: first.setdefault(lead_windows(dataset, settings, lead), lead) for lead in leads}


def give_inputs(engine: Engine, task: ScoresTask) -> bool:
    """Of regions that hold the same points, as at one station, one is the `stand_in` for all. True if there are any."""
    dataset, settings, pieces = task.dataset, task.settings, Pieces.read(task.places)
    stand_ins = {region: min(regions) for regions in pieces.areas().values() for region in regions}
    alike = len(set(stand_ins.values())) < len(stand_ins)
    scored = f"region in {literal(sorted(set(stand_ins.values())))}"
    read = {relation for name in task.names for relation in queries("scores")[name].reads} - {"coverage"}
    engine.execute(f"create table coverage as from {scan(task.inputs['coverage'])}")
    if "pair_totals" in read:
        read |= {"pair_sums", "pair_arrays"}
    for table, paths in {**task.inputs, "places": [task.places]}.items():
        if table in read:
            engine.give_files(table, paths)
            if alike and "region" in engine.columns(table):
                engine.execute(f"create or replace view {table} as from {scan(paths)} where {scored}")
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
    engine.execute(f"delete from piece_region where not {scored}")
    engine.give("stand_in", {"its_region": list(stand_ins), "region": list(stand_ins.values())})
    engine.give("levels", {"level": list(settings.levels)})
    pairs = [(lead, window) for lead in dataset.leads for window in lead_windows(dataset, settings, lead)]
    leads, windows = zip(*pairs, strict=True)
    engine.give("lead_in_window", {"lead": np.array(leads, np.int32), "lead_window": windows})
    engine.execute("create table case_size as select init, lead, members from coverage where points > 0")
    _give_periods(engine, settings)
    return alike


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
