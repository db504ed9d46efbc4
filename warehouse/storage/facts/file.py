"""One Parquet file of facts: plain rows for any reader, and an index in the footer that lets us skip the keys.

Rows are in batches of whole cases. A batch is one row group, except that a large case is cut into blocks of points.
Within a row group the order is case, member, point.
"""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import xxhash

from spreadskill.warehouse.core.arrow import to_numpy, to_table
from spreadskill.warehouse.core.errors import damaged
from spreadskill.warehouse.core.files import Staged
from spreadskill.warehouse.core.keys import day_of, hour_of, lead_of, locate, month_of, time_of, valid_time_of
from spreadskill.warehouse.storage.catalogue import Dataset, FactFile

from .cube import Cube, as_slice
from .parquet import Chunk, ChunkWriter

_INDEX = "spreadskill"
_TIME, _INT, _DOUBLE = pa.timestamp("us"), pa.int32(), pa.float64()
# Values are always DOUBLE, so that every file has one schema. Split into byte streams, the zero bits that widen a
# float32 compress to nothing.
SCHEMAS = {
    kind: pa.schema([pa.field(name, type_, nullable=False) for name, type_ in columns.items()])
    for kind, columns in {
        "forecast": {
            "init": _TIME,
            "lead": _INT,
            "valid_time": _TIME,
            "member": _INT,
            "point": _INT,
            "weight": _DOUBLE,
            "value": _DOUBLE,
        },
        "observation": {"valid_time": _TIME, "point": _INT, "weight": _DOUBLE, "value": _DOUBLE},
        "climatology": {"month": _INT, "day": _INT, "hour": _INT, "point": _INT, "value": _DOUBLE},
    }.items()
}
# The columns by which queries can skip row groups.
_STATISTICS = {
    "forecast": ["init", "lead", "valid_time"],
    "observation": ["valid_time", "point"],
    "climatology": ["month", "day"],
}
GROUP_VALUES = 1 << 19
# Observations and climatologies are read a few fields at a time, so their row groups are smaller.
_GROUP_VALUES = {"forecast": GROUP_VALUES, "observation": 1 << 17, "climatology": 1 << 17}
# How many values one query is handed at a time.
BLOCK_VALUES = 1 << 21
# Encoded members, points and weights are kept for this many blocks, where they take no more than these bytes.
_MOST_PLACES, _LARGEST_PLACES = 256, 250_000
_recent_places: dict[tuple[object, ...], dict[str, Chunk]] = {}


def cases_per_batch(kind: str, members: int, points: int) -> int:
    return max(1, _GROUP_VALUES[kind] // max(1, members * points))


def block_size(members: int, values: int) -> int:
    """How many points of this many members fit in `values`: a power of two, so that blocks of any sizes nest."""
    return 1 << max(0, (values // max(1, members)).bit_length() - 1)


@dataclass
class _Group:
    """A row group: `cases` cases from the index `first`, over points from `start` up to `stop`."""

    first: int
    cases: int
    members: list[int]
    start: int
    stop: int
    # Rows per case where some values are missing; None where each member of each case has the same points.
    counts: list[int] | None


def write_facts(
    path: Path, dataset: Dataset, weight: np.ndarray, batches: Iterable[Cube]
) -> tuple[Staged, FactFile] | None:
    """Write batches of whole cases, in ascending order. None if they hold no value."""
    keys: list[int] = []
    digests: list[int] = []
    ensembles: dict[tuple[int, ...], int] = {}
    ensemble_of: list[int] = []
    groups: list[_Group] = []
    rows = 0
    with path.open("wb") as file:
        writer = ChunkWriter(file, SCHEMAS[dataset.kind])
        for batch in batches:
            cube, present = _trim(batch)
            states = [xxhash.xxh3_64(cube.members.astype(np.int32).tobytes()) for _ in cube.keys]
            for block in _blocks(cube, _GROUP_VALUES[dataset.kind]):
                counts = _write_group(writer, block, dataset, weight, whole=cube is batch)
                rows += sum(counts) if counts else block.values.size
                start, stop = int(block.points[0]), int(block.points[-1]) + 1
                groups.append(_Group(len(keys), len(cube.keys), cube.members.tolist(), start, stop, counts))
                for state, values in zip(states, block.values, strict=True):
                    state.update(block.points.data)
                    state.update(values.data)
            keys += cube.keys.tolist()
            digests += [state.intdigest() for state in states]
            ensemble_of += [ensembles.setdefault(tuple(cube.members[has].tolist()), len(ensembles)) for has in present]
        index = {"keys": keys, "digests": digests, "ensembles": list(ensembles), "ensemble_of": ensemble_of}
        writer.finish({_INDEX: json.dumps({**index, "groups": [vars(group) for group in groups]})})
    if not keys:
        return None
    staged, stored = Staged.seal(path), np.array(keys)
    time, valid_time = time_of(stored).astype(np.int64), valid_time_of(stored, dataset.lead_unit).astype(np.int64)
    return staged, FactFile(
        checksum=staged.checksum,
        size=staged.size,
        rows=rows,
        cases=len(keys),
        times=[int(time[0]), int(time[-1])],
        valid_times=[int(valid_time.min()), int(valid_time.max())],
        leads=np.unique(lead_of(stored)).tolist(),
        members=sorted({member for ensemble in ensembles for member in ensemble}),
    )


def _trim(cube: Cube) -> tuple[Cube, np.ndarray]:
    """The cube without the cases, members and points that have no value, and which members each case has."""
    absent = np.isnan(cube.values)
    if absent.size and not absent.any():
        return cube, np.ones(absent.shape[:2], bool)
    present = ~absent.all(axis=2)
    cases, members, points = present.any(axis=1), present.any(axis=0), ~absent.all(axis=(0, 1))
    values = cube.values
    for axis, kept in enumerate((cases, members, points)):
        if not kept.all():
            values = values.compress(kept, axis=axis)
    return Cube(cube.keys[cases], cube.members[members], cube.points[points], values), present[cases][:, members]


def _blocks(cube: Cube, values: int) -> Iterator[Cube]:
    if not cube.values.size:
        return
    cuts = np.zeros(0, np.intp)
    if cube.values.size > values:
        cuts = np.flatnonzero(np.diff(cube.points // block_size(len(cube.members), values))) + 1
    for points, block in zip(np.split(cube.points, cuts), np.split(cube.values, cuts, axis=2), strict=True):
        yield Cube(cube.keys, cube.members, points.astype(np.int32), np.ascontiguousarray(block, np.float64))


def _write_group(
    writer: ChunkWriter, block: Cube, dataset: Dataset, weight: np.ndarray, whole: bool
) -> list[int] | None:
    """Returns each case's rows, unless they are all that the block has room for. A `whole` block lacks no value."""
    ragged = not whole and bool(np.isnan(block.values.sum()))
    if ragged:
        rows = block.rows()
        counts, values = np.bincount(to_numpy(rows["case_id"]), minlength=len(block.keys)), to_numpy(rows["value"])
        chunks = _place_chunks(rows, weight)
    else:
        counts, values = np.full(len(block.keys), block.values[0].size), block.values.ravel()
        chunks = dict(_shared_place_chunks(block, weight))
    time = time_of(block.keys)
    per_case = {
        "init": time.astype("datetime64[us]"),
        "lead": lead_of(block.keys),
        "valid_time": valid_time_of(block.keys, dataset.lead_unit).astype("datetime64[us]"),
        "month": month_of(time).astype(np.int32),
        "day": day_of(time).astype(np.int32),
        "hour": hour_of(time).astype(np.int32),
    }
    for name in per_case.keys() & SCHEMAS[dataset.kind].names:
        chunks[name] = Chunk.of_runs(per_case[name], counts)
    chunks["value"] = Chunk.of(values, "BYTE_STREAM_SPLIT")
    spans = per_case | {"point": block.points}
    writer.add(len(values), chunks, {name: spans[name] for name in _STATISTICS[dataset.kind]})
    return counts.tolist() if ragged else None


def _place_chunks(rows: pa.Table, weight: np.ndarray) -> dict[str, Chunk]:
    """Members and weights are runs, which zstd packs faster than Parquet's own encodings do."""
    member, point = to_numpy(rows["member"]), to_numpy(rows["point"])
    return {
        "member": Chunk.of(member),
        "point": Chunk.of(point, "DELTA_BINARY_PACKED"),
        "weight": Chunk.of(weight[point]),
    }


def _shared_place_chunks(block: Cube, weight: np.ndarray) -> dict[str, Chunk]:
    """Every full block of one shape at the same points has the same members, points and weights."""
    axes = (block.members.astype(np.int32), block.points, weight[block.points])
    key = (block.values.shape, *(xxhash.xxh3_128_intdigest(axis.data) for axis in axes))
    if (chunks := _recent_places.get(key)) is None:
        chunks = _place_chunks(block.rows(), weight)
        if len(_recent_places) >= _MOST_PLACES:
            _recent_places.clear()
        if sum(len(chunk.pages) for chunk in chunks.values()) <= _LARGEST_PLACES:
            _recent_places[key] = chunks
    return chunks


class FactReader:
    """An open fact file. `keys` ascend, and `digests` tell when a case's values have changed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self._file = pq.ParquetFile(path, page_checksum_verification=True, pre_buffer=False)
            index = json.loads(self._file.metadata.metadata[_INDEX.encode()])
        except PermissionError:
            raise
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise damaged(path) from error
        self.keys = np.array(index["keys"], np.int64)
        self.digests = np.array(index["digests"], np.uint64)
        self.ensembles = [np.array(members) for members in index["ensembles"]]
        self.ensemble_of = np.array(index["ensemble_of"])
        self._groups = [_Group(**group) for group in index["groups"]]
        self._spans = np.array([[g.first, g.first + g.cases, g.start, g.stop] for g in self._groups]).reshape(-1, 4).T
        # A row group of truths serves several cases and blocks in a row.
        self._last: tuple[int, Cube] | None = None

    def cubes(self, keys: np.ndarray, start: int, stop: int) -> Iterator[Cube]:
        """What each row group holds of these ascending keys, at the points from `start` up to `stop`."""
        _, wanted = locate(keys, self.keys)
        lows, highs = np.searchsorted(wanted, self._spans[:2])
        for number in np.flatnonzero((lows < highs) & (self._spans[2] < stop) & (self._spans[3] > start)).tolist():
            group = self._groups[number]
            cube = self._last[1] if self._last and self._last[0] == number else self._decode(number, group)
            if cube.values.size <= _GROUP_VALUES["observation"]:
                cube.values.flags.writeable = False
                self._last = number, cube
            cases = as_slice(wanted[lows[number] : highs[number]] - group.first)
            points = slice(*np.searchsorted(cube.points, [start, stop]))
            if points.start < points.stop:
                yield Cube(cube.keys[cases], cube.members, cube.points[points], cube.values[cases, :, points])

    def _decode(self, number: int, group: _Group) -> Cube:
        def column(name: str) -> np.ndarray:
            try:
                return to_numpy(self._file.read_row_group(number, [name], use_threads=False)[name])
            except (OSError, pa.ArrowInvalid) as error:
                raise damaged(self._path) from error

        keys, members = self.keys[group.first : group.first + group.cases], np.array(group.members)
        if group.counts is None:
            values = column("value").reshape(group.cases, len(members), -1)
            gapless = values.shape[2] == group.stop - group.start
            points = np.arange(group.start, group.stop) if gapless else column("point")[: values.shape[2]]
            return Cube(keys, members, points, values)
        rows = {
            "case_id": np.repeat(np.arange(group.cases), group.counts),
            "member": column("member") if len(members) > 1 else np.full(sum(group.counts), members[0]),
            "point": column("point"),
            "value": column("value"),
        }
        return Cube.from_rows(keys, to_table(rows))
