"""The fields of a GRIB file, one by one, through ecCodes. Nothing is written beside the file."""

import mmap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from spreadskill.ingest.source.points import subset
from spreadskill.warehouse.core.errors import SpreadskillError, reading
from spreadskill.warehouse.core.geometry import latlon_grid, make_grid, mesh_grid, reduced_grid
from spreadskill.warehouse.core.grid import Grid
from spreadskill.warehouse.core.limits import check_limit

# Not every build of ecCodes is safe for threads.
_LOCK = threading.RLock()
_MISSING = 1e36
_SAME_BITMAP = 254
_BAD_SECTION = "bad section in the message at byte {:,}"

# The offset and length of each run of bytes that makes up a field's message.
Extents = tuple[tuple[int, int], ...]


def _eccodes(label: str) -> Any:
    try:
        import eccodes
    except (ImportError, RuntimeError):
        raise SpreadskillError(f'{label}: reading GRIB needs the extra "grib". Run: pip install eccodes') from None
    return eccodes


@dataclass(frozen=True)
class Field:
    """An open message of one field."""

    label: str
    codes: Any
    handle: Any

    def get(self, key: str, kind: type = int) -> Any:
        """None where the message has no such key, or leaves it missing."""
        try:
            value = self.codes.codes_get(self.handle, key, kind)
        except self.codes.KeyValueNotFoundError:
            return None
        return None if value == self.codes.CODES_MISSING_LONG else value

    def of_range(self, key: str, index: int = 0) -> int | None:
        """A key's number for one of nested time ranges, of which the first is the outermost."""
        if not self.codes.codes_is_defined(self.handle, key):
            return None
        value = int(self.codes.codes_get_array(self.handle, key, int)[index])
        return None if value in (self.codes.CODES_MISSING_LONG, 2**32 - 1) else value

    def set(self, key: str, value: float) -> None:
        self.codes.codes_set(self.handle, key, value)

    def _check_size(self) -> None:
        points, values, columns, rows = (self.get(k) or 0 for k in ("numberOfDataPoints", "numberOfValues", "Ni", "Nj"))
        check_limit(self.label, "points", max(points, values, columns * rows))

    def values(self) -> np.ndarray:
        self._check_size()
        self.set("missingValue", _MISSING)
        values = self.codes.codes_get_values(self.handle)
        values[values == _MISSING] = np.nan
        return values

    def grid(self) -> Grid:
        """The points in the order of `values`."""
        kind = self.get("gridType", str)
        self._check_size()
        if kind in ("sh", "unstructured_grid") or not self.codes.codes_is_defined(self.handle, "latitudes"):
            raise SpreadskillError(
                f"{self.label}: a GRIB grid of type {kind!r} has no latitudes and longitudes. Retrieve the data on a "
                "latitude-longitude or Gaussian grid."
            )
        lat, lon = (self.codes.codes_get_array(self.handle, key, float) for key in ("latitudes", "longitudes"))
        if kind in ("reduced_gg", "reduced_ll"):
            return reduced_grid(self.label, lat, lon)
        shape = (self.get("Nj") or 0, self.get("Ni") or 0)
        if shape[0] * shape[1] != len(lat):
            return make_grid(self.label, "curvilinear", lat, lon, np.ones(len(lat)))
        projected = not kind.endswith(("_ll", "_gg"))
        shape = shape[::-1] if self.get("jPointsAreConsecutive") and not projected else shape
        lat, lon = lat.reshape(shape), lon.reshape(shape)
        if kind == "lambert_azimuthal_equal_area":
            grid = make_grid(self.label, "curvilinear", lat, lon, np.ones(lat.size))
        else:
            grid = (latlon_grid if kind in ("regular_ll", "regular_gg") else mesh_grid)(self.label, lat, lon)
        if projected:
            return self._in_scanning_order(grid)
        order = np.arange(lat.size).reshape(shape)
        if self.get("alternativeRowScanning"):  # ecCodes gives places as if every row ran the same way
            order[1::2] = order[1::2, ::-1]
        return subset(grid, order.ravel())

    def _in_scanning_order(self, grid: Grid) -> Grid:
        """ecCodes lists projected places in an order of its own. A field of indexes shows which value each has."""
        probe = self.codes.codes_clone(self.handle)
        try:
            for key, value in (("packingType", "grid_simple"), ("bitmapPresent", 0), ("bitsPerValue", 32)):
                self.codes.codes_set(probe, key, value)
            self.codes.codes_set_values(probe, np.arange(len(grid), dtype=float))
            grid = subset(grid, np.argsort(self.codes.codes_get_array(probe, "latLonValues")[2::3], kind="stable"))
        finally:
            self.codes.codes_release(probe)
        first = self.get("latitudeOfFirstGridPointInDegrees", float)
        if first is not None and abs(grid.lat[0] - first) > 0.002:
            raise SpreadskillError(
                f"{self.label}: ecCodes cannot place a projected grid that is scanned in this direction. Rewrite the "
                "file to run west to east and south to north, or convert it to NetCDF."
            )
        return grid


@contextmanager
def open_field(label: str, file: BinaryIO, extents: Extents) -> Iterator[Field]:
    codes, pieces = _eccodes(label), []
    for offset, length in extents:
        file.seek(offset)
        pieces.append(file.read(length))
    message = b"".join(pieces)
    if len(extents) > 1:
        message = message[:8] + len(message).to_bytes(8) + message[16:]
    with reading(label), _LOCK:
        handle = codes.codes_new_from_message(message)
        try:
            yield Field(label, codes, handle)
        finally:
            codes.codes_release(handle)


def find_fields(label: str, path: Path) -> list[Extents]:
    codes = _eccodes(label)
    found: list[Extents] = []
    with reading(label), _LOCK, path.open("rb") as file:
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            end = content.rfind(b"7777")
            if end < 0 or content.find(b"GRIB", end) >= 0 or content[-3:].endswith((b"G", b"GR", b"GRI")):
                raise SpreadskillError(f"{label}: its last GRIB message is cut short. Copy or download it again.")
        for offset, length in codes.codes_extract_offsets_sizes(str(path), codes.CODES_PRODUCT_GRIB):
            file.seek(offset + 7)
            found += (_split if file.read(1) == b"\2" else _check_edition_1)(file, offset, length)
    return found


def _check_edition_1(file: BinaryIO, offset: int, length: int) -> list[Extents]:
    """A section that runs past the end of its message would crash ecCodes."""
    file.seek(offset + 15)
    optional, at = (file.read(1)[0] >> 6).bit_count(), offset + 8
    for _ in range(2 + optional):
        file.seek(at)
        at += int.from_bytes(file.read(3))
        if at > offset + length - 4:
            raise ValueError(_BAD_SECTION.format(offset))
    return [((offset, length),)]


def _split(file: BinaryIO, offset: int, length: int) -> list[Extents]:
    """A GRIB 2 message may hold several fields, each with the latest of the sections before it."""
    sections, fields, bitmap = {0: (offset, 16)}, [], None
    at, end = offset + 16, offset + length - 4
    while at < end:
        file.seek(at)
        head = file.read(6)
        size, number = int.from_bytes(head[:4]), head[4]
        if size < 5 or not 1 <= number <= 7 or at + size > end:
            raise ValueError(_BAD_SECTION.format(offset))
        sections[number] = (at, size)
        if number == 6 and head[5] == 0:
            bitmap = sections[6]
        elif number == 6 and head[5] == _SAME_BITMAP and bitmap:
            sections[6] = bitmap
        elif number == 7:
            fields.append((*(sections[key] for key in sorted(sections)), (end, 4)))
        at += size
    return fields if len(fields) > 1 else [((offset, length),)]
