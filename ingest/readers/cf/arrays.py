"""NetCDF files, Zarr stores and xarray objects behind one face: named arrays with attributes, read by slices."""

import base64
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from spreadskill.warehouse.api.loading import opened
from spreadskill.warehouse.core.errors import SpreadskillError, reading

from .netcdf3 import check_length

Index = tuple[slice | int, ...]
Fetch = Callable[[Index], np.ndarray]

# The netCDF and HDF5 libraries crash when two threads enter them.
_LOCK = threading.RLock()
# Deflate shrinks a constant field a thousandfold.
_BEST_COMPRESSION = 2000
_SMALL_BYTES = 100_000_000
_ENCODED_LINKS = ("bounds", "climatology", "grid_mapping", "cell_measures")
# The attributes that name other arrays.
LINKS = ("coordinates", "ancillary_variables", *_ENCODED_LINKS)


@dataclass(eq=False)
class Array:
    """`fetch` gives values as they are stored, and outlives the open file. `peek` does so faster while it is open."""

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: dict[str, Any]
    fetch: Fetch
    peek: Fetch | None = None
    # The shape of the compressed chunks, if it has any.
    chunks: tuple[int, ...] = ()
    # The path of its group, which is empty for the root, and of the group that defines each of its dimensions.
    group: str = ""
    dim_groups: tuple[str, ...] = ()
    # What to tell whoever loads it.
    note: str = ""

    @classmethod
    def holding(cls, name: str, dims: tuple[str, ...], values: Any, **attrs: Any) -> "Array":
        values = np.asarray(values)
        return cls(name, dims, values.shape, values.dtype, attrs, values.__getitem__)

    @property
    def path(self) -> str:
        return f"{self.group}/{self.name}".lstrip("/")

    def text(self, attribute: str) -> str:
        return str(self.attrs.get(attribute, "")).strip()


@dataclass(eq=False)
class Arrays:
    """An array in a group goes by its path where another has the same name. `groups` has the attributes of each."""

    label: str
    by_name: dict[str, Array]
    attrs: dict[str, Any]
    path: Path | None = None
    groups: dict[str, dict[str, Any]] = field(default_factory=dict)
    # The name of the variable to read, once that is settled.
    chosen: str | None = None

    @classmethod
    def of(cls, label: str, arrays: list[Array], groups: dict[str, dict[str, Any]], path: Path | None) -> "Arrays":
        uses = Counter(array.name for array in arrays)
        by_name = {array.name if uses[array.name] == 1 else array.path: array for array in arrays}
        return cls(label, by_name, groups[""], path, {group: attrs for group, attrs in groups.items() if group})

    def around(self, data: Array, others: list[Array]) -> "Arrays":
        """The same file with only these arrays, of which `data` is the one to read."""
        return replace(self, by_name={array.name: array for array in (*others, data)}, groups={}, chosen=data.name)

    def refuse_hollow(self, array: Array) -> None:
        """Refuse a large array that the file is too small to hold, before any time or memory goes into it."""
        declared = prod(array.shape) * array.dtype.itemsize
        if self.path is None or declared < _SMALL_BYTES:
            return
        files = self.path.rglob("*") if self.path.is_dir() else [self.path]
        if not any(size * _BEST_COMPRESSION >= declared for size in accumulate(file.stat().st_size for file in files)):
            raise SpreadskillError(
                f"{self.label}: declares {prod(array.shape):,} values of {array.name!r}, far more than it can hold. "
                "It was not written to its end, or is damaged: write or download it again."
            )


@contextmanager
def open_netcdf(label: str, path: Path) -> Iterator[Arrays]:
    check_length(label, path)
    with _LOCK:
        with reading(label):
            file = _open(path)
        try:
            with reading(label):
                groups = {group.path.strip("/"): group for group in _with_inner(file)}
                arrays = [_netcdf_array(label, path, one) for g in groups.values() for one in g.variables.values()]
                attrs = {name: group.__dict__ for name, group in groups.items()}
            yield Arrays.of(label, arrays, attrs, path)
        finally:
            file.close()


def _open(path: Path) -> Any:
    import netCDF4

    file = netCDF4.Dataset(path)
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    return file


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Holds the lock only to open and to close."""
    with _LOCK:
        file = _open(path)
    try:
        yield file
    finally:
        with _LOCK:
            file.close()


def _with_inner(group: Any) -> Iterator[Any]:
    yield group
    for child in group.groups.values():
        yield from _with_inner(child)


def _netcdf_array(label: str, path: Path, variable: Any) -> Array:
    import netCDF4

    dtype = variable.datatype if isinstance(variable.datatype, np.dtype) else np.dtype(object)
    attrs = dict(variable.__dict__)
    if dtype.kind in "iuf" and dtype.itemsize > 1 and "_Unsigned" not in attrs:
        attrs.setdefault("_FillValue", netCDF4.default_fillvals[dtype.str[1:]])
    name, group = variable.name, variable.group().path.strip("/")
    fetch = partial(_fetch_netcdf, label, path, f"{group}/{name}")
    chunks = tuple(variable.chunking()) if any((variable.filters() or {}).values()) else ()
    homes = tuple(dim.group().path.strip("/") for dim in variable.get_dims())
    dims, shape = variable.dimensions, variable.shape
    return Array(name, dims, shape, dtype, attrs, fetch, variable.__getitem__, chunks, group, homes)


def _fetch_netcdf(label: str, path: Path, place: str, index: Index) -> np.ndarray:
    with reading(label), opened(_opened, path) as file, _LOCK:
        return np.asarray(file[place][index])


def open_zarr(label: str, path: Path) -> Arrays:
    try:
        import zarr
    except ImportError:
        raise SpreadskillError(f'{label}: reading Zarr needs the extra "zarr". Run: pip install "zarr>=3"') from None
    with reading(label):
        root = zarr.open(path, mode="r")
        if not isinstance(root, zarr.Group):
            raise SpreadskillError(f"{label}: is one array of a Zarr store. Name the store, and pass --variable.")
        nodes = dict(sorted(root.members(max_depth=None), key=lambda member: member[0]))
        groups = {name: dict(node.attrs) for name, node in {"": root, **nodes}.items() if isinstance(node, zarr.Group)}
        arrays = [_zarr_array(label, name, node) for name, node in nodes.items() if name not in groups]
        return Arrays.of(label, _with_dim_groups(list(filter(None, arrays))), groups, path)


def _zarr_array(label: str, path: str, array: Any) -> Array | None:
    attrs: dict[str, Any] = dict(array.attrs)
    (group, _, name), note = path.rpartition("/"), ""
    dims = attrs.get("_ARRAY_DIMENSIONS") or getattr(array.metadata, "dimension_names", None) or ()
    if len(dims) != array.ndim or None in dims:
        if group:
            return None
        raise SpreadskillError(f"{label}: the dimensions of {name!r} have no names. Write it with xarray.")
    if isinstance(fill := attrs.get("_FillValue"), str) and array.dtype.kind == "f":
        attrs["_FillValue"] = np.frombuffer(base64.b64decode(fill), "<f8")[0]  # as xarray writes Zarr 3
    elif array.metadata.zarr_format == 3:
        if array.dtype.kind in "iuf" and array.fill_value:  # what chunks that were never written hold
            attrs.setdefault("_FillValue", array.fill_value)
    elif array.fill_value is not None:
        # Zarr 2 keeps _FillValue as the fill_value, but 0 is also the library's default, and a dry day.
        if array.fill_value or attrs.get("add_offset"):
            attrs["_FillValue"] = array.fill_value
        else:
            note = f"The fill_value of {name!r} is 0, which is read as data. If it means missing, pass --missing 0."
    fetch = partial(_fetch_zarr, label, array)
    return Array(name, tuple(dims), array.shape, array.dtype, attrs, fetch, None, array.chunks, group, note=note)


def _with_dim_groups(arrays: list[Array]) -> list[Array]:
    """Where a format does not define dimensions, each belongs to the nearest group that has a coordinate for it."""
    paths = {array.path for array in arrays}
    for array in arrays:
        parts = array.group.split("/")
        around = ["/".join(parts[:depth]) for depth in range(len(parts), 0, -1)]
        array.dim_groups = tuple(next((g for g in around if f"{g}/{dim}" in paths), "") for dim in array.dims)
    return arrays


def _fetch_zarr(label: str, array: Any, index: Index) -> np.ndarray:
    with reading(label):
        return np.asarray(array[index])


def open_xarray(label: str, source: Any) -> Arrays:
    """A Dataset, DataArray or DataTree, decoded or not."""
    if not hasattr(source, "data_vars"):
        source = source.to_dataset(name="value" if source.name is None else source.name)
    nodes = {"": source}
    if hasattr(source, "subtree"):
        nodes = {node.relative_to(source) if node is not source else "": node.to_dataset() for node in source.subtree}
    arrays = [array for group, node in nodes.items() for array in _xarray_arrays(label, group, node)]
    return Arrays.of(label, _with_dim_groups(arrays), {group: dict(node.attrs) for group, node in nodes.items()}, None)


def _xarray_arrays(label: str, group: str, source: Any) -> Iterator[Array]:
    for name, variable in source.variables.items():
        attrs = {key: variable.encoding[key] for key in _ENCODED_LINKS if key in variable.encoding} | variable.attrs
        # xarray keeps a valid range through unpacking and arithmetic, after which it is wrong.
        attrs = {key: value for key, value in attrs.items() if not str(key).startswith("valid_")}
        if name in source.data_vars:
            attrs["coordinates"] = " ".join(map(str, source[name].coords))
        fetch = partial(_fetch_xarray, label, variable.to_base_variable())
        dims, preferred = tuple(map(str, variable.dims)), variable.encoding.get("preferred_chunks", {})
        chunks = tuple(variable.chunksizes.get(dim, [preferred.get(dim, 1)])[0] for dim in variable.dims)
        yield Array(str(name), dims, variable.shape, variable.dtype, attrs, fetch, chunks=chunks, group=group)


def _fetch_xarray(label: str, variable: Any, index: Index) -> np.ndarray:
    with reading(label), _LOCK:  # it may be reading lazily from NetCDF
        return variable[index].to_numpy()
