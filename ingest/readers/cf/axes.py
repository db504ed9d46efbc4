"""Which variable of a NetCDF-like file to read, and the role that each of its dimensions and coordinates plays."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from math import prod

import numpy as np

from spreadskill.ingest.source.choices import choose_variable
from spreadskill.ingest.source.names import role_of
from spreadskill.ingest.source.options import NeedsOption, ReadOptions
from spreadskill.ingest.source.times import time_unit
from spreadskill.warehouse.core.errors import SpreadskillError, suggest

from .arrays import LINKS, Array, Arrays, Index
from .decode import SINCE, coordinate_dims, coordinate_values
from .groups import other_groups, seen_from

_STANDARD_NAMES = {
    "forecast_reference_time": "init",
    "forecast_period": "lead",
    "time": "time",
    "realization": "member",
    "latitude": "lat",
    "longitude": "lon",
    "grid_latitude": "y",
    "grid_longitude": "x",
    "projection_y_coordinate": "y",
    "projection_x_coordinate": "x",
    "air_pressure": "level",
    "platform_id": "station",
    "cell_area": "area",
}
_OTHER_NAMES = {"rlat": "y", "rlon": "x", "tarea": "area", "area": "area", "cell_area": "area", "areacello": "area"}
_OTHER_NAMES |= {"areacella": "area", "id": "station", "wmo_id": "station"}
_KEY_ROLES = ("init", "lead", "time", "member", "lat", "lon")
_DEGREES = re.compile(r"degrees?_?(?:(n)(?:orth)?|e(?:ast)?)", re.I)


@dataclass(eq=False)
class Axes:
    """A data variable and its coordinates by role. A dimension without a coordinate has one that counts from 0."""

    arrays: Arrays
    data: Array
    roles: dict[str, Array]
    coordinates: dict[str, Array]
    notes: list[str] = field(default_factory=list)
    # The file's other groups, and the variable's coordinates that have no role.
    left_out: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return self.arrays.label

    @property
    def sizes(self) -> dict[str, int]:
        return dict(zip(self.data.dims, self.data.shape, strict=True))

    def dims_of(self, *roles: str) -> list[str]:
        """The dimensions along which any of these roles varies, in the variable's order."""
        used = {dim for role in roles if role in self.roles for dim in coordinate_dims(self.roles[role])}
        return [dim for dim in self.data.dims if dim in used]

    def values(self, role: str) -> np.ndarray:
        return coordinate_values(self.label, self.roles[role])

    def spread(self, array: Array, values: np.ndarray, dims: list[str]) -> np.ndarray:
        """Values of a coordinate at every combination of `dims`."""
        own = coordinate_dims(array)
        ordered = values.transpose([own.index(dim) for dim in dims if dim in own])
        shaped = ordered.reshape([self.sizes[dim] if dim in own else 1 for dim in dims])
        return np.broadcast_to(shaped, [self.sizes[dim] for dim in dims])


def find_axes(arrays: Arrays, options: ReadOptions) -> Axes:
    label, data = arrays.label, choose_data(arrays, options)
    if arrays.groups:
        arrays = seen_from(arrays, data, [arrays.by_name[name] for name in _data_names(arrays, options)])
    by_name, data = arrays.by_name, arrays.by_name[data.name]
    if 0 in data.shape or len(set(data.dims)) < len(data.dims):
        raise SpreadskillError(f"{label}: {data.name!r} is empty, or has one dimension twice. Check the file.")
    arrays.refuse_hollow(data)
    linked = _linked([data])
    coordinates = {
        name: array
        for name, array in by_name.items()
        if array is not data
        and set(coordinate_dims(array)) <= set(data.dims)
        and (name in linked or name in data.dims or name in options.dim.values() or _unlinked_role(array, data))
    }
    for dim, size in zip(data.dims, data.shape, strict=True):
        if dim not in coordinates:
            coordinates[dim] = Array(dim, (dim,), (size,), np.dtype(int), {"counted": True}, partial(_count, size))
    roles = {}
    for role, name in options.dim.items():
        if name not in coordinates:
            raise SpreadskillError(f"{label}: {data.name!r} has no coordinate {name!r}. {suggest(name, coordinates)}")
        roles[role] = coordinates[name]
    if (measure := re.search(r"area: *(\S+)", data.text("cell_measures"))) and measure[1] in coordinates:
        roles["area"] = coordinates[measure[1]]
    ranked = sorted(coordinates.values(), key=lambda array: _rank(array, data))
    for array in ranked:
        if array.name not in options.dim.values() and (found := _role(array)):
            if found == "time" and array.name == "time" and "time" in roles and "init" not in roles:
                found = "init"  # beside a valid_time
            if roles.setdefault(found, array) is not array and found in _KEY_ROLES and found not in options.dim:
                _ask_between(label, found, roles[found], array, data)
    if {"base_time", "time_offset"} <= set(by_name) and "time" in roles and "init" not in options.dim:
        # In ARM's observations, these two only say the time again.
        roles = {role: array for role, array in roles.items() if array.name != "base_time"}
    spare = [a for a in ranked if a not in roles.values() and "counted" not in a.attrs and a.name not in options.select]
    if "time" in roles and not {"init", "lead"} & set(roles) and "time" not in options.dim:
        _ask_about_durations(label, roles["time"], spare)
    left_out = (*other_groups(arrays, [data, *coordinates.values()]), *(array.name for array in spare))
    return Axes(arrays, data, roles, coordinates, [data.note] if data.note else [], left_out)


def choose_data(arrays: Arrays, options: ReadOptions) -> Array:
    """The variable that the options give by its name or its path, or else the only field."""
    if arrays.chosen:
        return arrays.by_name[arrays.chosen]
    wanted = options.variable
    numeric = {name: array for name, array in arrays.by_name.items() if array.dtype.kind in "iufb"}
    if wanted and wanted not in numeric:
        if found := [array for array in numeric.values() if array.path == wanted.lstrip("/")]:
            return found[0]
        if len(alike := [name for name, array in numeric.items() if array.name == wanted]) > 1:
            return numeric[choose_variable(arrays.label, alike, None)]
    known = wanted and wanted.casefold() in map(str.casefold, numeric)
    return numeric[choose_variable(arrays.label, numeric if known else _data_names(arrays, options), wanted)]


def _ask_between(label: str, role: str, first: Array, second: Array, data: Array) -> None:
    """Two coordinates with an equal claim to a role must say the same."""
    if _rank(first, data) != _rank(second, data) or "counted" in second.attrs:
        return
    if (role_of(first.name) and not role_of(second.name)) or second.dtype.kind in "SU":  # ULAT, or dates as labels
        return
    one, other = (coordinate_values(label, array) for array in (first, second))
    if not np.array_equal(one, other, equal_nan=one.dtype.kind == other.dtype.kind in "fmM"):
        raise NeedsOption(
            f"{label}: {first.name!r} and {second.name!r} could each be the {role}. Pass --dim {role}=NAME.",
            dim={role: first.name},
        )


def _ask_about_durations(label: str, time: Array, spare: list[Array]) -> None:
    """A length of time beside a lone date may have to be added to it."""
    for array in spare:
        if time_unit(array.text("units")) and array.dtype.kind in "iuf" and coordinate_values(label, array).any():
            raise NeedsOption(
                f"{label}: cannot tell what the coordinate {array.name!r} ({array.text('units')}) is. If it is a lead, "
                f"pass --dim init={time.name} --dim lead={array.name}; to leave it out, pass --dim time={time.name}.",
                dim={"init": time.name, "lead": array.name},
            )


def _count(size: int, _index: Index) -> np.ndarray:
    return np.arange(size)


def _linked(arrays: Iterable[Array]) -> set[str]:
    return {
        word.rstrip(":").rpartition("/")[2] for array in arrays for link in LINKS for word in array.text(link).split()
    }


def _unlinked_role(array: Array, data: Array) -> bool:
    """Many files leave out the `coordinates` attribute, but another field is never a coordinate."""
    role = _role(array)
    if role in ("lat", "lon", "area", "station"):
        return True
    if role == "level" and array.dims:
        return False
    short = len(array.name) == 1  # t, z and m are fields as often as they are axes
    return (
        role is not None and not short and (set(array.dims) != set(data.dims) or bool(SINCE.match(array.text("units"))))
    )


def _data_names(arrays: Arrays, options: ReadOptions) -> list[str]:
    every = arrays.by_name.values()
    taken = _linked(every) | set(str(arrays.attrs.get("coordinates", "")).split()) | set(options.dim.values())
    fields = [
        array
        for array in every
        if array.dtype.kind in "iufb"
        and array.name not in taken
        and array.dims != (array.name,)
        and "grid_mapping_name" not in array.attrs
        and _STANDARD_NAMES.get(array.text("standard_name")) not in ("x", "y")
        and not array.name.endswith(("_bnds", "_bounds"))
    ]
    largest = max(fields, key=lambda array: (len(array.dims), _role(array) is None), default=None)
    if largest is None:
        return []
    # Beside a field, a scalar or a short list is a remark on it.
    least = 2 if len(largest.dims) > 2 else min(1, len(largest.dims))
    kept = {a for a in fields if a is largest or (len(a.dims) >= least and not _unlinked_role(a, largest))}
    return [name for name, array in arrays.by_name.items() if array in kept]


def _role(array: Array) -> str | None:
    units, named = array.text("units"), role_of(array.name)
    if (
        named in ("hindcast", "month", "day", "dayofyear", "hour")
        and not SINCE.match(units)
        and array.dtype.kind != "M"
    ):
        return named
    if named == "hindcast":
        return named
    if standard := _STANDARD_NAMES.get(array.text("standard_name")):
        return "init" if standard == "time" and named == "init" else standard
    if degrees := _DEGREES.fullmatch(units):
        return _OTHER_NAMES.get(array.name) or ("lat" if degrees[1] else "lon")
    if array.text("cf_role") == "timeseries_id" or array.text("long_name").lower().startswith("station ident"):
        return "station"
    if array.dtype.kind == "M" or (SINCE.match(units) and not units.endswith("forecast_reference_time")):
        return "init" if named == "init" else "time"
    if array.dtype.kind == "m" or (time_unit(units) and array.dims == (array.name,) and named in (None, "time")):
        return "time" if time_unit(units) == "years" and named == "time" else "lead"
    if array.name.lower() in ("x", "y"):
        return array.name.lower()
    if array.text("axis").upper() == "Z" or "positive" in array.attrs:
        return "level"
    by_axis = {"X": "x", "Y": "y", "E": "member"}.get(array.text("axis").upper())
    usable = named if named not in ("value", "observation") else None
    return usable or _OTHER_NAMES.get(array.name.lower()) or by_axis


def _rank(array: Array, data: Array) -> tuple[bool, ...]:
    """Of two coordinates that claim one role, the one that sorts first gets it."""
    return (
        "counted" in array.attrs,
        not array.name.lower().startswith(("valid", "indexing")),
        prod(array.shape) == 1,
        array.text("standard_name") not in _STANDARD_NAMES,
        array.name not in data.dims and array.name not in _linked([data]),
        array.name not in data.dims,
    )
