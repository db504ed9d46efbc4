"""The unit of work of a build: the additive sums of one file of forecasts.

Only the cases whose forecast, observation, climatology or settings changed are read. The rest keep their stored rows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from spreadskill.warehouse.core.arrow import to_numpy, to_table
from spreadskill.warehouse.core.files import Staged
from spreadskill.warehouse.core.keys import climatology_keys, lead_of, make_keys, time_of, valid_time_of
from spreadskill.warehouse.engine.connection import Engine, scan
from spreadskill.warehouse.engine.results import write_table
from spreadskill.warehouse.engine.sql_files import queries
from spreadskill.warehouse.engine.worker import Worker
from spreadskill.warehouse.storage.facts.cube import as_slice
from spreadskill.warehouse.storage.facts.file import BLOCK_VALUES, block_size
from spreadskill.warehouse.storage.facts.reader import Facts
from spreadskill.warehouse.storage.regions import Pieces

from .climate.events import Events
from .climate.sample_file import Samples
from .reduce.blocks import Block, Reducer

_POINT_COUNTS = ("points", "points_without_member", "points_without_observation", "points_without_climatology")
# What maps and comparisons of models need of the ensemble at a point.
_POINT_CASE = (
    *("point", "members", "error", "anomaly", "variance", "crps", "crps_fair", "width", "outside", "below", "ties"),
    *("crps_fair_climate", "rps_fair", "rps_climate"),
)


@dataclass
class SumsTask:
    name: str
    forecast: Facts
    observation: Facts | None
    climatology: Facts | None
    samples: Samples | None
    # Whether anomalies are from the mean of the climate sample.
    cross_validated: bool
    places: Path
    events: Events
    # The band of leads that each lead is in.
    bands: dict[int, int]
    # A fingerprint of the settings and code that every case's sums rest on.
    version: str
    # The folder of the stored sums, if they are there and whole.
    stored: Path | None
    pure_sql: bool = False

    def truth_keys(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The keys of these cases' observations and climatology."""
        valid_time = valid_time_of(keys, self.forecast.dataset.lead_unit)
        step = self.climatology.dataset.step if self.climatology else None
        return make_keys(valid_time), climatology_keys(valid_time, step or "month")


def make_sums(task: SumsTask, worker: Worker) -> tuple[dict[str, Staged], int]:
    """The new files by table, and how many cases were computed."""
    cases = _describe_cases(task)
    kept = np.zeros(len(cases["init"]), bool)
    unchanged = False
    if task.stored:
        with pq.ParquetFile(task.stored / "coverage" / task.name) as file:
            stored = to_numpy(file.read(["signature"], use_threads=False)["signature"])
        kept = np.isin(cases["signature"], stored)
        unchanged = bool(kept.all()) and len(stored) == len(kept)
    wanted = ~kept & cases["has_observation"] & cases["has_climatology"]
    files = {}
    with Engine(worker) as engine:
        engine.plan_as_written()
        if not unchanged:
            counts, streams = _reduce(engine, task, cases["init"], np.flatnonzero(wanted))
            cases |= dict(zip(_POINT_COUNTS, counts.T, strict=True))
            engine.give("cases", to_table({name: column[~kept] for name, column in cases.items()}))
            engine.give("kept_cases", {"init": cases["init"][kept], "lead": cases["lead"][kept]})
            files = _write_sums(engine, task, streams, bool(kept.any()))
            point_case = _point_case(engine, task, streams["points"], cases, bool(kept.any()))
            files["point_case"] = write_table(worker.staging, point_case)
            engine.feed("point_case", point_case)
            engine.give_files("coverage", [files["coverage"].path])
        elif task.stored:
            for table in ("coverage", "point_case"):
                engine.give_files(table, [task.stored / table / task.name])
        engine.give(
            "lead_band", dict(zip(("lead", "band"), np.array(list(task.bands.items()), np.int32).T, strict=True))
        )
        files["capture_sums"] = engine.write(engine.text("rollups/capture_sums"))
    for facts in (task.forecast, task.observation, task.climatology, task.samples):
        if facts:
            facts.close()
    return files, int(wanted.sum())


def _describe_cases(task: SumsTask) -> dict[str, np.ndarray]:
    file = task.forecast.file(task.name)
    keys, nothing = file.keys, np.zeros(len(file.keys), np.uint64)
    valid, calendar = task.truth_keys(keys)
    observed, usual, sampled = (
        facts.digests(truth) if facts else nothing
        for facts, truth in ((task.observation, valid), (task.climatology, calendar), (task.samples, valid))
    )
    signature = np.full(len(keys), int(task.version, 16), np.uint64)
    for part in (keys.view(np.uint64), file.digests, observed, usual, sampled):
        signature = (signature ^ part) * np.uint64(0x9E3779B97F4A7C15)
        signature ^= signature >> np.uint64(32)
    return {
        "case_id": np.arange(len(keys), dtype=np.int32),
        "init": time_of(keys).astype("datetime64[us]"),
        "lead": lead_of(keys),
        "valid_time": valid_time_of(keys, task.forecast.dataset.lead_unit).astype("datetime64[us]"),
        "members": np.array([len(ensemble) for ensemble in file.ensembles], np.int32)[file.ensemble_of],
        "has_observation": observed != 0,
        "has_climatology": (usual != 0) | (task.climatology is None),
        "signature": signature,
    }


def _reduce(
    engine: Engine, task: SumsTask, inits: np.ndarray, case_ids: np.ndarray
) -> tuple[np.ndarray, dict[str, pa.Table]]:
    """Run `sql/pack` on these cases. Returns every case's counts of points, and what stays in Arrow."""
    pieces = Pieces.read(task.places)
    pieces.give_areas(engine)
    counts = np.zeros((len(task.forecast.file(task.name).keys), len(_POINT_COUNTS)), np.int64)
    engine.give(
        "event_threshold", {"event": list(task.events.numbers.values()), "threshold": list(task.events.numbers)}
    )
    file, control = task.forecast.file(task.name), task.forecast.dataset.control
    engine.feed(
        "case_ensemble", {"case_id": np.arange(len(inits), dtype=np.int32), "init": inits, "ensemble": file.ensemble_of}
    )
    sizes = list(map(len, file.ensembles))
    members = {"ensemble": np.repeat(np.arange(len(sizes)), sizes), "member": np.concatenate(file.ensembles)}
    engine.give("ensemble_member", members)
    engine.collect("pack/truths", control=control)
    truths = to_numpy(engine.rows("select truth_member::double from truths order by case_id")[0])
    reducer = Reducer(engine, task.events.thresholds, control, truths, task.pure_sql)
    for block in _blocks(task, case_ids, pieces):
        counts[block.case_ids] += reducer.add(block)
    return counts, reducer.finish()


def _blocks(task: SumsTask, case_ids: np.ndarray, pieces: Pieces) -> Iterator[Block]:
    """Many tiny cases share a block, and a large case is cut into several."""
    if not task.observation:
        return
    file, grid_points = task.forecast.file(task.name), len(pieces.weight)
    most_members = max(map(len, file.ensembles))
    together = max(1, BLOCK_VALUES // (most_members * grid_points))
    width = block_size(most_members, BLOCK_VALUES) if together == 1 else grid_points
    for first in range(0, len(case_ids), together):
        ids = case_ids[first : first + together]
        observation_keys, usual_keys = task.truth_keys(file.keys[ids])
        for start in range(0, grid_points, width):
            cube = task.forecast.read(file.keys[ids], start, start + width)
            if not cube.values.size:
                continue
            observation = task.observation.fields(observation_keys, cube.points)
            climatology = plain = task.climatology.fields(usual_keys, cube.points) if task.climatology else None
            sample = task.samples.fields(observation_keys, cube.points) if task.samples else {}
            if task.cross_validated and sample and plain is not None:
                climatology = np.where(np.isnan(sample["mean"] + plain), plain, sample["mean"])
            for ensemble in np.unique(file.ensemble_of[ids]):
                cases = as_slice(np.flatnonzero(file.ensemble_of[ids] == ensemble))
                part = cube.of_cases(cases).with_members(file.ensembles[ensemble])
                yield Block(
                    ids[cases],
                    part.members,
                    part.points,
                    pieces.weight[part.points],
                    pieces.piece[part.points],
                    part.values,
                    observation[cases],
                    None if climatology is None else climatology[cases],
                    None if plain is None else plain[cases],
                    {name: values[cases] for name, values in sample.items()},
                )


def _write_sums(engine: Engine, task: SumsTask, streams: dict[str, pa.Table], keep_some: bool) -> dict[str, Staged]:
    files, control = {}, task.forecast.dataset.control
    for name, query in queries("sums").items():
        for stream in streams.keys() & query.reads:
            engine.feed(stream, streams[stream])
        if not query.public:
            engine.collect(f"sums/{name}", control=control)
            continue
        rows = engine.text(f"sums/{name}", control=control)
        files[name] = engine.write(f"({rows}) union all {_kept_rows(task, name)}" if keep_some else rows)
    return files


def _kept_rows(task: SumsTask, table: str) -> str:
    assert task.stored
    return f"from {scan([task.stored / table / task.name])} semi join kept_cases using (init, lead)"


def _point_case(
    engine: Engine, task: SumsTask, points: pa.Table, cases: dict[str, np.ndarray], keep_some: bool
) -> pa.Table:
    """One row per case and point that counts. It only picks columns, which SQL would copy."""
    case_ids = to_numpy(points["case_id"])
    keys = {name: cases[name][case_ids] for name in ("init", "lead")}
    table = to_table(keys | {name: points[name] for name in _POINT_CASE})
    return pa.concat_tables([table, engine.rows(_kept_rows(task, "point_case"))]) if keep_some else table
