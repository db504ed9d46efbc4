"""Running `sql/scores` over the sums of one model and variable. No fact row is read here."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from ._catalogue import Dataset
from ._compute import Worker
from ._engine import Engine, identifier
from ._files import Staged
from ._keys import month_of
from ._library import queries
from ._places import Pieces
from ._settings import SEASONS, Settings
from ._similarity import SIMILARITY_TABLES, null_quantiles, start_similarity


@dataclass
class ScoresTask:
    dataset: Dataset
    settings: Settings
    places: Path
    # The files of each table of sums.
    inputs: dict[str, list[Path]]


def lead_windows(dataset: Dataset, settings: Settings, lead: int) -> tuple[str, ...]:
    unit = dataset.lead_unit or ""
    return ("all", *(name for name, window in settings.lead_windows.items() if window.holds(lead, unit)))


def lead_bands(dataset: Dataset, settings: Settings, leads: list[int]) -> dict[int, int]:
    """For each of these ascending leads, the first of them that is in exactly the same lead windows."""
    first: dict[tuple[str, ...], int] = {}
    return {lead: first.setdefault(lead_windows(dataset, settings, lead), lead) for lead in leads}


def make_scores(task: ScoresTask, worker: Worker) -> dict[str, Staged]:
    """A file for each public relation."""
    dataset, files = task.dataset, {}
    with Engine(worker) as engine:
        _give_inputs(engine, task)
        for name, query in queries("scores").items():
            engine.collect(f"scores/{name}", steps=task.settings.similarity_steps)
            if query.public:
                columns = [identifier(column[0]) for column in engine.execute(f"from {name} limit 0").description]
                if '"lead"' in columns:
                    columns.insert(columns.index('"lead"') + 1, "$lead_unit as lead_unit")
                files[name] = engine.write(
                    f"select $model as model, $variable as variable, {', '.join(columns)} from {name}",
                    model=dataset.model,
                    variable=dataset.variable,
                    lead_unit=dataset.lead_unit,
                )
    return files


def _give_inputs(engine: Engine, task: ScoresTask) -> None:
    dataset, settings = task.dataset, task.settings
    for table, paths in {**task.inputs, "places": [task.places]}.items():
        engine.give_files(table, paths)
    if "observed_ranges" not in task.inputs:
        no_ints, no_floats = np.zeros(0, np.int32), np.zeros(0)
        engine.give("observed_ranges", {"month": no_ints, "point": no_ints, "lowest": no_floats, "highest": no_floats})
    pieces = Pieces.read(task.places)
    engine.give("piece_region", pieces.regions)
    if not settings.similarity_steps:
        start_similarity(engine, pieces, np.zeros(0, np.int64), np.zeros(0))
        for table in SIMILARITY_TABLES:
            engine.collect(f"similarity/{table}")
    engine.give("null_quantiles", null_quantiles(len(dataset.members), settings.similarity_steps))
    engine.give("levels", {"level": list(settings.levels)})
    pairs = [(lead, window) for lead in dataset.leads for window in lead_windows(dataset, settings, lead)]
    leads, windows = zip(*pairs, strict=True)
    engine.give("lead_in_window", {"lead": pa.array(leads, pa.int32()), "lead_window": windows})
    _give_periods(engine, settings)


def _give_periods(engine: Engine, settings: Settings) -> None:
    """Inits that are in the same periods form a stratum. Large tables are summed by stratum once, then by period."""
    inits = engine.execute("select distinct init from coverage order by init").fetchnumpy()["init"]
    periods = {"all": np.ones(len(inits), bool)}
    periods |= {name: np.isin(month_of(inits), months) for name, months in SEASONS.items()}
    for name, (start, end) in settings.periods.items():
        periods[name] = (inits >= np.datetime64(start)) & (inits <= np.datetime64(end))
    names, inside = np.array(list(periods)), np.column_stack(list(periods.values()))
    strata, stratum_of = np.unique(inside, axis=0, return_inverse=True)
    engine.give("init_stratum", {"init": inits, "stratum": stratum_of.astype(np.int32)})
    rows, columns = np.nonzero(strata)
    engine.give("stratum_period", {"stratum": rows.astype(np.int32), "period": names[columns]})
    rows, columns = np.nonzero(inside)
    engine.give("init_period", {"init": inits[rows], "period": names[columns]})
