"""Reading a dataset by key, whichever files the cases are in."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from spreadskill.warehouse.core.keys import locate
from spreadskill.warehouse.storage.catalogue import Dataset

from .cube import Cube, as_slice
from .file import FactReader

_ALL_POINTS = np.iinfo(np.int32).max
_OPEN_FILES = 16


class Facts:
    """The stored facts of a dataset, or of the named files of it. Each task gets its own."""

    def __init__(
        self, root: Path, dataset: Dataset, names: Iterable[str] | None = None, staged: Mapping[str, Path] | None = None
    ) -> None:
        files = {
            name: dataset.files[name] for name in (dataset.files if names is None else names) if name in dataset.files
        }
        self.dataset = replace(dataset, files=files)
        paths = {name: f"{dataset.folder}/{name}" for name in sorted(files)}
        self._paths = {name: (staged or {}).get(path) or root / path for name, path in paths.items()}
        self._open: dict[str, FactReader] = {}

    def paths(self) -> list[Path]:
        return list(self._paths.values())

    def file(self, name: str) -> FactReader:
        if name not in self._open:
            if len(self._open) == _OPEN_FILES:
                del self._open[next(iter(self._open))]
            self._open[name] = FactReader(self._paths[name])
        return self._open[name]

    def close(self) -> None:
        self._open.clear()

    def keys(self) -> np.ndarray:
        """Every case's key, ascending."""
        keys = [FactReader(path).keys for path in self.paths()]
        return np.sort(np.concatenate(keys)) if keys else np.zeros(0, np.int64)

    def digests(self, keys: np.ndarray) -> np.ndarray:
        """A number for each key that changes when its values do; 0 where there is no such case."""
        digests = np.zeros(len(keys), np.uint64)
        for file, rows in self._files_of(keys):
            found, index = locate(keys[rows], file.keys)
            digests[rows[found]] = file.digests[index]
        return digests

    def presence(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The members that any of these cases has, and [case, member] for whether each has it."""
        members = np.array(self.dataset.members, np.int64)
        present = np.zeros((len(keys), len(members)), bool)
        for file, rows in self._files_of(keys):
            found, index = locate(keys[rows], file.keys)
            by_ensemble = np.array([np.isin(members, ensemble) for ensemble in file.ensembles])
            present[rows[found]] = by_ensemble[file.ensemble_of[index]]
        used = present.any(axis=0)
        return members[used], present[:, used]

    def read(self, keys: np.ndarray, start: int = 0, stop: int = _ALL_POINTS) -> Cube:
        """The cases with these ascending keys, at the points from `start` up to `stop`. Absent cases are all NaN."""
        cubes = [cube for file, rows in self._files_of(keys) for cube in file.cubes(keys[rows], start, stop)]
        return Cube.join(keys, cubes)

    def fields(self, keys: np.ndarray, points: np.ndarray) -> np.ndarray:
        """[key, point] values of a dataset without members. The keys may repeat, in any order."""
        distinct, index = np.unique(keys, return_inverse=True)
        fields = np.full((len(distinct), len(points)), np.nan)
        if len(points):
            cube = self.read(distinct, int(points[0]), int(points[-1]) + 1)
            if cube.values.size and np.array_equal(cube.points, points):
                return cube.values[index, 0]
            if cube.values.size:
                found, columns = locate(points, cube.points)
                fields[:, as_slice(np.flatnonzero(found))] = cube.values[:, 0, as_slice(columns)]
        return fields[index]

    def _files_of(self, keys: np.ndarray) -> Iterator[tuple[FactReader, np.ndarray]]:
        if self.dataset.layout:
            for name, rows in self.dataset.layout.split(keys).items():
                if name in self.dataset.files:
                    yield self.file(name), rows
