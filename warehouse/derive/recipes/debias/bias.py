"""Debiasing by the mean error or by a ratio, in three passes: means by case, corrections by year, corrected values."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from spreadskill.warehouse.core.arrow import to_lists, to_numpy
from spreadskill.warehouse.core.files import scratch_file
from spreadskill.warehouse.core.keys import lead_of
from spreadskill.warehouse.derive.arrays import blocks, dense, evaluate
from spreadskill.warehouse.derive.outputs import runs
from spreadskill.warehouse.engine.connection import Engine
from spreadskill.warehouse.engine.worker import Worker
from spreadskill.warehouse.storage.facts.cube import Cube
from spreadskill.warehouse.storage.facts.file import BLOCK_VALUES, GROUP_VALUES, block_size
from spreadskill.warehouse.storage.facts.reader import Facts

from .training import Training, folds_of, observed_at

# Narrower blocks would decode each row group of training rows many times over; DuckDB spills instead.
_FEWEST_POINTS = 1 << 13


def _describe(keys: np.ndarray, group: str) -> dict[str, np.ndarray]:
    fold, year = folds_of(keys, group)
    return {"fold": fold.astype(np.int32), "year": year.astype(np.int32), "lead": lead_of(keys)}


@dataclass
class _MeansTask:
    forecast: Facts
    observation: Facts
    group: str
    points: int


def _means(task: _MeansTask, worker: Worker) -> Path | None:
    keys = task.forecast.keys()
    keys = keys[task.observation.digests(observed_at(keys, task.forecast)) != 0]
    path, writer = scratch_file(worker.staging), None
    with Engine(worker) as engine:
        for run in runs(keys, len(task.forecast.dataset.members), task.points):
            members, present = task.forecast.presence(run)
            cases = _describe(run, task.group) | {"size": present.sum(axis=1)}
            observed = task.observation.fields(observed_at(run, task.forecast), np.arange(task.points))
            for block in blocks(task.points, block_size(len(members), GROUP_VALUES)):
                values = dense(task.forecast, run, members, block).transpose(0, 2, 1)
                values = values if present.all() else np.where(present[:, None], values, 0)
                fields = {
                    **{name: np.repeat(column, len(block)) for name, column in cases.items()},
                    "point": np.tile(np.arange(block.start, block.stop, dtype=np.int32), len(run)),
                    "members": to_lists(np.ascontiguousarray(values).reshape(-1, len(members))),
                    "observation": observed[:, block.start : block.stop].ravel(),
                }
                engine.feed("fields", fields)
                rows = engine.fetch("derive/training", ones=[1] * len(members))
                writer = writer or pq.ParquetWriter(path, rows.schema, use_dictionary=["fold", "year", "lead"])
                writer.write_table(rows)
    task.forecast.close()
    task.observation.close()
    if writer:
        writer.close()
    return path if writer else None


@dataclass
class _CorrectionsTask:
    training: list[Path]
    years: list[int]
    leads: list[int]
    parameters: dict[str, int]


def _corrections(task: _CorrectionsTask, worker: Worker) -> Path:
    with Engine(worker) as engine:
        engine.give_files("training", task.training)
        engine.give("target_years", {"year": task.years})
        engine.give("positions", {"lead": task.leads, "position": np.arange(len(task.leads))})
        return engine.write(engine.text("derive/corrections", **task.parameters)).path


@dataclass
class _Maker:
    source: Facts
    group: str
    ratio: bool
    corrections: list[Path]

    def cubes(self, engine: Engine, points: int) -> Iterator[Cube]:
        if not self.corrections:
            return
        engine.give_files("corrections", self.corrections)
        members = np.array(self.source.dataset.members)
        for many in runs(self.source.keys(), 1, points):
            corrections = self._corrections(engine, many, points)
            for keys in runs(many, len(members), points):
                fields = {
                    "forecast": dense(self.source, keys, members, range(points)),
                    "correction": corrections[np.searchsorted(many, keys), None],
                }
                values = evaluate(engine, "derive/debiased", fields, ratio=self.ratio)
                yield Cube(keys, members, np.arange(points), values)
        self.source.close()

    def _corrections(self, engine: Engine, keys: np.ndarray, points: int) -> np.ndarray:
        """[case, point], NaN where nothing trains."""
        cases = _describe(keys, self.group)
        engine.give("cases", {"case_id": np.arange(len(keys)), **cases})
        years, leads = ([int(cases[axis].min()), int(cases[axis].max())] for axis in ("year", "lead"))
        rows = engine.fetch("derive/case_corrections", years=years, leads=leads)
        found = np.full((len(keys), points), np.nan)
        found[to_numpy(rows["case_id"]), to_numpy(rows["point"])] = to_numpy(rows["correction"])
        return found


def bias_makers(training: Training, names: list[str]) -> dict[str, _Maker]:
    """Work out the corrections that these files need."""
    transaction, points = training.transaction, training.points
    ratio, leads = training.method == "ratio", training.train.leads
    years: dict[int, set[int]] = defaultdict(set)
    for fold, year in (need for name in names for need in training.needs[name]):
        years[fold].add(year)
    tasks = {
        name: _MeansTask(*training.facts([name]), training.group, points)
        for name in sorted({name for fold in years for name in training.files_of(fold)})
    }
    means = {id(task): path for task, path in transaction.map(_means, list(tasks.values()), "Measuring errors")}
    averages = []
    for fold in sorted(years):
        paths = [path for name in training.files_of(fold) if (path := means[id(tasks[name])])]
        width = block_size(len(leads) * (len(training.trainers[fold]) + len(years[fold])), BLOCK_VALUES)
        for block in blocks(points if paths else 0, max(width, _FEWEST_POINTS)):
            parameters = {"fold": fold, "start": block.start, "stop": block.stop, "ratio": ratio}
            parameters["half"] = training.smooth // 2
            averages.append(_CorrectionsTask(paths, sorted(years[fold]), leads, parameters))
    corrections = defaultdict(list)
    for task, path in transaction.map(_corrections, averages, "Averaging errors"):
        corrections[task.parameters["fold"]].append(path)
    return {
        name: _Maker(
            transaction.facts(training.source, [name]),
            training.group,
            ratio,
            [path for fold in dict(training.needs[name]) for path in corrections[fold]],
        )
        for name in names
    }
