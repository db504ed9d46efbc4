"""Debiasing by quantiles, in two passes: all years of a group at some leads and points, then back into whole cases."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spreadskill.warehouse.core.files import scratch_file
from spreadskill.warehouse.core.keys import lead_of, locate
from spreadskill.warehouse.derive.arrays import HELD_VALUES, blocks, dense, evaluate
from spreadskill.warehouse.derive.outputs import runs
from spreadskill.warehouse.engine.connection import Engine
from spreadskill.warehouse.engine.worker import Worker
from spreadskill.warehouse.storage.facts.cube import Cube
from spreadskill.warehouse.storage.facts.file import GROUP_VALUES, block_size
from spreadskill.warehouse.storage.facts.reader import Facts

from .training import Training, folds_of, observed_at


@dataclass
class _Task:
    """The cases `keys` of one fold, with the training cases at their leads."""

    source: Facts
    keys: np.ndarray
    members: np.ndarray
    train: Facts
    observation: Facts
    train_keys: np.ndarray
    group: str
    points: range


def _map_block(task: _Task, worker: Worker) -> Path:
    values = np.array(dense(task.source, task.keys, task.members, task.points))
    members, present = task.train.presence(task.train_keys)
    trained = dense(task.train, task.train_keys, members, task.points)
    observed = task.observation.fields(observed_at(task.train_keys, task.train), np.array(task.points))
    years, train_years = (folds_of(keys, task.group)[1] for keys in (task.keys, task.train_keys))
    with Engine(worker) as engine:
        for lead in np.unique(lead_of(task.keys)):
            cases, lessons = (np.flatnonzero(lead_of(keys) == lead) for keys in (task.keys, task.train_keys))
            size = max(len(cases) * values.shape[1], len(lessons) * len(members))
            for block in blocks(len(task.points), GROUP_VALUES // size):
                at = slice(block.start, block.stop)
                climate = _Climate(
                    trained[lessons, :, at], present[lessons], observed[lessons, at], train_years[lessons]
                )
                fields = climate.surround(values[cases, :, at], years[cases])
                values[cases, :, at] = evaluate(engine, "derive/quantile_mapped", fields).transpose(1, 2, 0)
    for facts in (task.source, task.train, task.observation):
        facts.close()
    with (path := scratch_file(worker.staging)).open("wb") as file:
        np.save(file, values)
    return path


class _Climate:
    """The training members and observations of one lead, sorted once for all years. Rows are points; NaN sorts last."""

    def __init__(self, members: np.ndarray, present: np.ndarray, observed: np.ndarray, years: np.ndarray) -> None:
        trains = ~np.isnan(observed) & ~(np.isnan(members) & present[:, :, None]).any(axis=1)
        values = np.ascontiguousarray(np.where(trains[:, None], members, np.nan).reshape(-1, observed.shape[1]).T)
        order = np.argsort(values, axis=1)
        self.members = np.take_along_axis(values, order, axis=1)
        self.member_years = np.repeat(years.astype(np.int16), members.shape[1])[order]
        self.observed, self.years = np.where(trains, observed, np.nan).T, years
        self.sizes = trains.T * present.sum(axis=1)

    def knots(self, year: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Without this year: the model's and the observed value at each knot, and the least value of either."""
        others = self.years != year
        members = self.members[self.member_years != year].reshape(len(self.members), -1)
        observed = np.sort(self.observed[:, others], axis=1)
        count, size = (~np.isnan(observed)).sum(axis=1)[:, None], self.sizes[:, others].sum(axis=1)[:, None]
        # Weibull's positions, in whole numbers so that a knot that falls on a member equals it.
        rank, rest = np.divmod(np.arange(1, observed.shape[1] + 1) * (size + 1), count + 1)
        low, high = (np.take_along_axis(members, np.minimum(at, size - 1).clip(0), axis=1) for at in (rank - 1, rank))
        model = np.where(np.isnan(observed), np.nan, low + rest / (count + 1) * (high - low))
        tie = np.cumsum(np.diff(model, axis=1, prepend=np.nan) != 0) - 1
        shared = (np.bincount(tie, observed.ravel()) / np.bincount(tie))[tie].reshape(observed.shape)
        return model, shared, np.minimum(members[:, :1], observed[:, :1])

    def surround(self, forecasts: np.ndarray, years: np.ndarray) -> dict[str, np.ndarray]:
        """[point, case, member]: each value, and the knots below and above it. Beyond an end, both are that end."""
        forecasts = forecasts.transpose(2, 0, 1)
        names = ("model_below", "model_above", "observed_below", "observed_above", "least_value")
        fields = {name: np.full(forecasts.shape, np.nan) for name in names}
        for year in np.unique(years):
            if (self.years != year).any():
                model, observed, least = self.knots(year)
                passed = _count_up_to(model, forecasts[:, years == year])
                last = (~np.isnan(model)).sum(axis=1)[:, None, None] - 1
                rows = np.arange(len(model))[:, None, None] * model.shape[1]
                below, above = (rows + np.minimum(at, last).clip(0) for at in (passed - 1, passed))
                found = model.take(below), model.take(above), observed.take(below), observed.take(above), least[:, None]
                for name, values in zip(names, found, strict=True):
                    fields[name][:, years == year] = values
        return {"forecast": forecasts, **fields}


def _count_up_to(knots: np.ndarray, values: np.ndarray) -> np.ndarray:
    """How many of a point's ascending knots are at or below each of its values: a binary search of all at once."""
    bits = knots.shape[1].bit_length()
    padded = np.pad(knots, ((0, 0), (1, (1 << bits) - knots.shape[1] - 1)), constant_values=np.nan)
    start = np.arange(len(knots))[:, None, None] << bits
    at = np.broadcast_to(start, values.shape).copy()
    for bit in reversed(range(bits)):
        at += (padded.take(at + (1 << bit)) <= values) << bit
    return at - start


@dataclass
class _Maker:
    keys: np.ndarray
    members: np.ndarray
    # The mapped blocks that hold any of the cases: their keys, points and file.
    mapped: list[tuple[np.ndarray, range, Path]]

    def cubes(self, engine: Engine, points: int) -> Iterator[Cube]:
        for keys in runs(self.keys, len(self.members), points):
            cube = Cube.missing(keys, self.members, np.arange(points))
            for its_keys, block, path in self.mapped:
                found, index = locate(keys, its_keys)
                if len(index):
                    cube.values[found, :, block.start : block.stop] = np.load(path, mmap_mode="r")[index]
            yield cube


def _tasks(training: Training, fold: int, keys_of: dict[str, np.ndarray]) -> Iterator[_Task]:
    files, members = training.files_of(fold), np.array(training.source.members)
    train, observation = training.facts(files)
    keys, lessons = np.sort(np.concatenate(list(keys_of.values()))), train.keys()
    keys, lessons = (some[folds_of(some, training.group)[0] == fold] for some in (keys, lessons))
    lessons = lessons[observation.digests(observed_at(lessons, train)) != 0]
    observation.close()
    leads = np.intersect1d(lead_of(keys), lead_of(lessons))
    if not len(leads):
        return
    per_point = sum(
        int(np.unique(lead_of(some), return_counts=True)[1].max()) * len(dataset.members)
        for some, dataset in ((keys, training.source), (lessons, training.train))
    )
    for together in blocks(len(leads), HELD_VALUES // (per_point * training.points)):
        its_keys, its_lessons = (some[np.isin(lead_of(some), leads[together])] for some in (keys, lessons))
        for block in blocks(training.points, block_size(per_point, HELD_VALUES)):
            source = training.transaction.facts(training.source, keys_of)
            yield _Task(source, its_keys, members, *training.facts(files), its_lessons, training.group, block)


def quantile_makers(training: Training, names: list[str]) -> dict[str, _Maker]:
    """Map the cases of these files."""
    transaction, source = training.transaction, training.source
    members = np.array(source.members)
    makers, keys_of = {}, defaultdict[int, dict[str, np.ndarray]](dict)
    for name in names:
        makers[name] = _Maker(transaction.facts(source, [name]).keys(), members, [])
        for fold, _ in training.needs[name]:
            keys_of[fold][name] = makers[name].keys
    tasks = [task for fold in sorted(keys_of) for task in _tasks(training, fold, keys_of[fold])]
    for task, path in transaction.map(_map_block, tasks, "Mapping quantiles"):
        for name in source.layout.split(task.keys) if source.layout else ():
            makers[name].mapped.append((task.keys, task.points, path))
    return makers
