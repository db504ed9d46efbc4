"""Dense blocks of facts, and formulas in SQL over them. No key goes through SQL: row n in is value n out."""

from typing import Any

import numpy as np

from spreadskill.warehouse.core.arrow import to_lists, to_numpy
from spreadskill.warehouse.engine.connection import Engine
from spreadskill.warehouse.storage.facts.cube import Cube
from spreadskill.warehouse.storage.facts.file import BLOCK_VALUES, GROUP_VALUES
from spreadskill.warehouse.storage.facts.reader import Facts

# How many values a task holds at a time, where it needs many cases at once.
HELD_VALUES = 1 << 24


def dense(facts: Facts, keys: np.ndarray, members: np.ndarray, points: range) -> np.ndarray:
    """[case, member, point] for exactly these ascending keys, members and points. NaN is missing."""
    shape, per_case = (len(keys), len(members), len(points)), len(members) * len(points)
    whole = Cube(keys, members, np.arange(points.start, points.stop), np.empty(shape))
    # Large cases are read singly, which saves a copy. Small ones share row groups, which are best decoded once.
    for some in blocks(len(keys), 1 if 2 * per_case > GROUP_VALUES else BLOCK_VALUES // per_case):
        cases = slice(some.start, some.stop)
        cube = facts.read(keys[cases], points.start, points.stop).with_members(members)
        if cube.values.shape == shape:
            return cube.values
        if len(cube.points) == len(points):
            whole.values[cases] = cube.values
        else:
            whole.values[cases] = np.nan
            whole.values[whole.place_of(cube)] = cube.values
    return whole.values


def blocks(count: int, size: int) -> list[range]:
    """The numbers below `count`, so many at a time."""
    return [range(start, min(start + max(1, size), count)) for start in range(0, count, max(1, size))]


def evaluate(
    engine: Engine, query: str, columns: dict[str, np.ndarray], *, lists: bool = False, **parameters: Any
) -> np.ndarray:
    """A query's `value` for each element of arrays that broadcast together, which it reads as the relation `fields`.

    With `lists`, the last axis of each array is one list.
    """
    arrays = dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
    shape = next(iter(arrays.values())).shape
    result = np.empty(shape[:-1] if lists else shape)
    per_row = shape[-1] if lists else 1
    for part in _parts(result.shape, max(1, BLOCK_VALUES // per_row)):
        rows = {name: np.ascontiguousarray(array[part]).reshape(-1, per_row) for name, array in arrays.items()}
        engine.feed("fields", {name: to_lists(values) if lists else values.ravel() for name, values in rows.items()})
        chunks = engine.fetch(query, **parameters)["value"].chunks
        np.concatenate([to_numpy(chunk) for chunk in chunks], out=result[part].reshape(-1))
    return result


def _parts(shape: tuple[int, ...], rows: int) -> list[tuple[Any, ...]]:
    """Indexes that cut an array of this shape into parts of at most `rows` elements."""
    inner = int(np.prod(shape[1:]))
    if inner > rows:
        return [(first, *rest) for first in range(shape[0]) for rest in _parts(shape[1:], rows)]
    return [(slice(block.start, block.stop),) for block in blocks(shape[0], rows // inner)] if inner else []
