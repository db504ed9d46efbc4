"""The unit of work of a load: one fact file, with the new values laid over the stored ones."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from spreadskill.warehouse.core.errors import SpreadskillError
from spreadskill.warehouse.core.files import Staged, scratch_file
from spreadskill.warehouse.core.grid import Grid
from spreadskill.warehouse.core.keys import describe_key, group_rows
from spreadskill.warehouse.engine.worker import Worker, keeping_open, stop_if_abandoned
from spreadskill.warehouse.storage.catalogue import FactFile

from .cube import Cube, union
from .file import cases_per_batch, write_facts
from .reader import Facts

# No physical field reaches this, fill values do, and squares of squares must stay finite.
_LARGEST_VALUE = 1e30
# Cases are sparse if none has more than one in this many of the points.
_SPARSE = 20

Written = tuple[Staged, FactFile] | None
# A part's label, some of its cases, and where it gives something.
Piece = tuple[str, Cube, np.ndarray]


class Layering(Protocol):
    """Merges one fact file in place of `overlay`, batch by batch, and sees every stored case. It must pickle."""

    def overlay(self, old: Cube, new: list[Piece], lead_unit: str | None) -> tuple[Cube, np.ndarray]: ...

    def close(self, staging: Path) -> Any: ...


@dataclass(eq=False)
class Part:
    """Cases from one file, already in the warehouse's terms: its keys, member numbers, points and units.

    `keys` may come in any order and repeat, `members` in any order, and `points` ascend. `read(rows)` gives the cases
    at these ascending indexes as [case, member, point], NaN for missing and masked where the file says nothing.
    A field that is wholly missing counts as not given.

    Where each case has few of the points, as with ships, `read` may also have `most_points`, the most that a case has,
    and `entries(rows)`, which lists what is given as indexes into `rows`, `members` and `points`, and values.
    """

    label: str
    keys: np.ndarray
    members: np.ndarray
    points: np.ndarray
    read: Callable[[np.ndarray], np.ndarray]

    @property
    def most_points(self) -> int:
        return getattr(self.read, "most_points", None) or len(self.points)

    @property
    def sparse(self) -> bool:
        return self.most_points * _SPARSE < len(self.points)


@dataclass
class Stored:
    """The cases and values that the parts gave, the least and greatest of them, and the files that changed for it."""

    cases: int = 0
    values: int = 0
    low: float = math.inf
    high: float = -math.inf
    files_changed: int = 0
    # What each file's layering gave when it was closed.
    layered: dict[str, Any] = field(default_factory=dict)

    def reach(self, low: float, high: float) -> None:
        self.low, self.high = float(np.fmin(self.low, low)), float(np.fmax(self.high, high))


@dataclass
class MergeTask:
    name: str
    old: Facts
    grid: Path
    parts: list[tuple[Part, np.ndarray]]
    layering: Layering | None


def merge(task: MergeTask, worker: Worker) -> tuple[Written, Stored]:
    dataset, old_keys = task.old.dataset, task.old.keys()
    keys = np.unique(np.concatenate([old_keys, *(part.keys[rows] for part, rows in task.parts)]))
    weight = Grid.read(task.grid).weight
    members = union([np.sort(part.members) for part, _ in task.parts] + [np.array(dataset.members, np.int64)])
    size = _batch_size(task, len(members), len(weight))
    wanted = defaultdict(list)
    for part, rows in task.parts:
        batch_of = np.searchsorted(keys, part.keys[rows]) // size
        for together in group_rows(batch_of):
            wanted[batch_of[together[0]]].append((part, rows[together]))
    stored = Stored()

    def batches() -> Iterator[Cube]:
        for number, first in enumerate(range(0, len(keys), size)):
            stop_if_abandoned()
            batch = keys[first : first + size]
            new = [piece for part, rows in wanted[number] for piece in _read(part, rows, stored)]
            cube, given = (task.layering.overlay if task.layering else overlay)(
                task.old.read(batch), new, dataset.lead_unit
            )
            stored.cases += int(given.any(axis=(1, 2)).sum())
            stored.values += int(np.count_nonzero(given & ~np.isnan(cube.values)))
            yield cube

    with keeping_open():
        written = write_facts(scratch_file(worker.staging), dataset, weight, batches())
    task.old.close()
    if task.layering:
        stored.layered[task.name] = task.layering.close(worker.staging)
    return written, stored


def _batch_size(task: MergeTask, members: int, points: int) -> int:
    """A batch is dense over the points that its cases have. At worst, each of them brings its own."""
    dataset = task.old.dataset
    stored = [-(-file.rows // (file.cases * len(file.members))) for file in dataset.files.values()]
    per_case = max(stored + [part.most_points for part, _ in task.parts])
    size = cases_per_batch(dataset.kind, members, points)
    if per_case * _SPARSE < points and all(part.sparse for part, _ in task.parts):
        return max(size, math.isqrt(cases_per_batch(dataset.kind, members, per_case)))
    return size


def _values_of(part: Part, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points, and the [case, member, point] values at them."""
    entries = getattr(part.read, "entries", None)
    if not part.sparse or entries is None:
        return part.points, part.read(rows)
    case, member, point, value = entries(rows)
    used, column = np.unique(point if len(point) else np.zeros(1, int), return_inverse=True)
    data = np.ma.masked_all((len(rows), len(part.members), len(used)))
    data[case, member, column[: len(point)]] = value
    return part.points[used], data


def _read(part: Part, rows: np.ndarray, stored: Stored) -> Iterator[Piece]:
    """These rows of a part as cubes, more than one if keys repeat, each with a mask of what it gives."""
    points, data = _values_of(part, rows)
    values = np.ma.filled(data, np.nan)
    stored.reach(np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None))
    if max(stored.high, -stored.low) >= _LARGEST_VALUE:
        found = values[np.abs(values) >= _LARGEST_VALUE][0]
        raise SpreadskillError(
            f"{part.label}: holds the value {found!s}. If it means missing, pass --missing {found!s}."
        )
    given = ~np.ma.getmaskarray(data)
    given[np.isnan(values).all(axis=2)] = False
    if np.any(np.diff(part.members) < 0):
        order = np.argsort(part.members)
        values, given = values[:, order], given[:, order]
    keys, members = part.keys[rows], np.sort(part.members)
    if np.all(np.diff(keys) > 0):
        yield part.label, Cube(keys, members, points, values), given
        return
    left = np.arange(len(keys))
    while len(left):
        _, first = np.unique(keys[left], return_index=True)
        yield part.label, Cube(keys[left[first]], members, points, values[left[first]]), given[left[first]]
        left = np.delete(left, first)


def overlay(old: Cube, new: list[Piece], lead_unit: str | None) -> tuple[Cube, np.ndarray]:
    """The old cube under the new pieces, and where they gave something."""
    if len(new) == 1 and not old.values.size:
        return new[0][1:]
    cubes = [old, *(cube for _, cube, _ in new)]
    whole = Cube.missing(old.keys, union([cube.members for cube in cubes]), union([cube.points for cube in cubes]))
    given = np.zeros(whole.values.shape, bool)
    for number, (label, cube, gives) in enumerate(new):
        place = whole.place_of(cube)
        earlier, known = whole.values[place], ~np.isnan(cube.values)
        if (clash := known & ~np.isnan(earlier) & (earlier != cube.values)).any():
            case, member, point = np.argwhere(clash)[0]
            key, which = cube.keys[case], cube.members[member]
            other = next(name for name, c, _ in new[:number] if key in c.keys and which in c.members)
            where = describe_key(key, lead_unit) + (f", member {which}" if lead_unit else "")
            raise SpreadskillError(
                f"{label}: gives {cube.values[case, member, point]:.9g} for {where}, and "
                f"{'it also' if other == label else other} gives {earlier[case, member, point]:.9g}. "
                "Leave one out; to revise a value, load the newer file in a command of its own."
            )
        whole.values[place] = np.where(known, cube.values, earlier)
        given[place] |= gives
    if old.values.size:
        place = whole.place_of(old)
        whole.values[place] = np.where(given[place], whole.values[place], old.values)
    return whole, given
