"""The unit of work of the error budget: each case's errors times the mean errors of other months' inits.

A start is a month of one year. Its fold is the starts that give it a bias: those of its calendar month, or all of them
where no month recurs. A new init changes the sums of its whole fold, and of no other.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from spreadskill.warehouse.core.arrow import to_table
from spreadskill.warehouse.core.files import Staged, fingerprint, scratch_file
from spreadskill.warehouse.core.keys import lead_of, locate, month_of, time_of
from spreadskill.warehouse.engine.worker import Worker
from spreadskill.warehouse.storage.build_state import PYTHON_VERSION, places_file, sums_folder
from spreadskill.warehouse.storage.catalogue import Dataset
from spreadskill.warehouse.storage.facts.reader import Facts
from spreadskill.warehouse.storage.regions import Pieces

from .point_rows import point_rows
from .steps import Steps, one_file

# How many sums by start, lead and point are held at once.
_CELLS = 1 << 23


@dataclass
class Folds:
    """Ascending `starts` with the `fold` of each, and the names of the files that hold their inits."""

    starts: np.ndarray
    fold: np.ndarray
    names: list[str]


@dataclass
class BiasTask:
    folds: Folds
    # The leads in each file of point_case.
    leads: dict[Path, list[int]]
    places: Path


def refresh_bias_sums(steps: Steps) -> None:
    work = []
    for forecast in steps.catalogue.forecasts():
        folder, places = sums_folder(forecast), places_file(forecast.variable)
        checksums = steps.state.checksums(f"{folder}/") | steps.state.checksums(places)
        for month, folds in _split_folds(steps.root, forecast).items():
            paths = {name: f"{folder}/point_case/{name}" for name in sorted(folds.names)}
            step, inputs = f"{folder}/bias_sums/{month:02d}.parquet", [*paths.values(), places]
            made_from = fingerprint([checksums[path] for path in inputs], folds.fold.tolist(), PYTHON_VERSION)
            if steps.behind(step, made_from):
                leads = {steps.transaction.current(path): forecast.files[name].leads for name, path in paths.items()}
                work.append((step, made_from, BiasTask(folds, leads, steps.root / places)))
    steps.perform(make_bias_sums, work, one_file, "Finding local biases")


def _split_folds(root: Path, forecast: Dataset) -> dict[int, Folds]:
    """The folds by calendar month, or all together under 0 where they share files."""
    starts_in = {}
    for name, file in forecast.files.items():
        starts_in[name] = np.unique(np.array(file.times, "datetime64[s]").astype("datetime64[M]"))
        if len(starts_in[name]) > 1:
            starts_in[name] = np.unique(time_of(Facts(root, forecast, [name]).keys()).astype("datetime64[M]"))
    starts = np.unique(np.concatenate(list(starts_in.values())))
    fold = month_of(starts)
    if len(set(fold)) == len(fold):
        return {0: Folds(starts, 0 * fold, list(starts_in))}
    if any(len(its_starts) > 1 for its_starts in starts_in.values()):
        return {0: Folds(starts, fold, list(starts_in))}
    months = month_of(np.concatenate(list(starts_in.values())))
    names = np.array(list(starts_in))
    return {int(m): Folds(starts[fold == m], fold[fold == m], names[months == m].tolist()) for m in np.unique(fold)}


def make_bias_sums(task: BiasTask, worker: Worker) -> Staged:
    pieces, starts = Pieces.read(task.places), task.folds.starts
    numbers, piece_of = np.unique(pieces.piece, return_inverse=True)
    leads = np.unique(np.concatenate(list(task.leads.values()))) if len(starts) > 1 else np.zeros(0, int)
    together = max(1, _CELLS // (len(starts) * len(piece_of)))
    tables = [_table(np.zeros(0, np.int64), numbers[:0], *np.zeros((3, 0)))]
    for first in range(0, len(leads), together):
        some = leads[first : first + together]
        biases = _biases(task, some, len(piece_of)).ravel()
        for keys, case, cell, point, error in _rows(task, some, len(piece_of)):
            bias, group = biases[cell], case * len(numbers) + piece_of[point]
            known = ~np.isnan(bias)
            weight = pieces.weight[point] * known
            terms = weight, weight * error * error, weight * error * np.where(known, bias, 0)
            sums = np.array([np.bincount(group, term) for term in terms])
            used = np.flatnonzero(sums[0])
            tables.append(_table(keys[used // len(numbers)], numbers[used % len(numbers)], *sums[:, used]))
    path = scratch_file(worker.staging)
    pq.write_table(pa.concat_tables(tables), path, compression="zstd")
    return Staged.seal(path)


def _table(keys: np.ndarray, piece: np.ndarray, *sums: np.ndarray) -> pa.Table:
    columns = {"init": time_of(keys).astype("datetime64[us]"), "lead": lead_of(keys), "piece": piece}
    return to_table(columns | dict(zip(("sum_weight", "sum_squared_error", "sum_local_bias"), sums, strict=True)))


def _biases(task: BiasTask, leads: np.ndarray, points: int) -> np.ndarray:
    """[start, lead, point]: the mean error over the other starts of the fold; NaN where they have none."""
    total, count = np.zeros((2, len(task.folds.starts), len(leads), points))
    for _, _, cell, _, error in _rows(task, leads, points):
        np.add.at(total.reshape(-1), cell, error)
        np.add.at(count.reshape(-1), cell, 1.0)
    for fold in np.unique(task.folds.fold):
        starts = np.flatnonzero(task.folds.fold == fold)
        fold_total, fold_count = (sum(sums[start] for start in starts) for sums in (total, count))
        for start in starts:
            others = fold_count - count[start]
            total[start] = (fold_total - total[start]) / np.where(others > 0, others, np.nan)
    return total


def _rows(task: BiasTask, leads: np.ndarray, points: int) -> Iterator[tuple[np.ndarray, ...]]:
    """Batches of point_case at these leads: the keys of its cases, and each row's case, cell, point and error."""
    paths = [path for path, its_leads in task.leads.items() if np.isin(its_leads, leads).any()]
    for keys, lengths, point, error in point_rows(paths, ["error"], range(points)):
        wanted, lead_index = locate(lead_of(keys), leads)
        if not wanted.all():
            chosen = np.repeat(wanted, lengths)
            point, error, keys, lengths = point[chosen], error[chosen], keys[wanted], lengths[wanted]
        start = np.searchsorted(task.folds.starts, time_of(keys).astype("datetime64[M]"))
        cell = np.repeat((start * len(leads) + lead_index) * points, lengths) + point
        if len(keys):
            yield keys, np.repeat(np.arange(len(keys)), lengths), cell, point, error
