"""The text files of IRI's Climate Predictability Tool, version 10: blocks of numbers, each under a line of tags."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn

import numpy as np
import xarray as xr

from spreadskill.ingest.source.choices import choose_variable
from spreadskill.ingest.source.options import ReadOptions
from spreadskill.warehouse.core.errors import SpreadskillError, counted
from spreadskill.warehouse.core.limits import check_limit

from .cpt_dates import Period, moved_start, read_period

_TAG = re.compile(r"(?:cpt|cf)[:.](\w+) *= *(.*?)\s*(?=[,;\"]|(?:cpt|cf):|$)")
_NUMBER = re.compile(r"[-+]?[0-9]*\.?[0-9]+")


@dataclass
class _Block:
    """`tags` has the names in lower case, with those of earlier blocks that this one does not give again."""

    label: str
    line: int
    tags: dict[str, str]
    own: set[str]
    rows: list[list[str]] = field(default_factory=list)
    # A station's longitude and latitude, under 'x' and 'y'.
    places: dict[str, list[str]] = field(default_factory=dict)

    def fail(self, problem: str) -> NoReturn:
        raise SpreadskillError(f"{self.label}: the block at line {self.line} {problem}")

    def tag(self, name: str) -> str:
        return self.tags.get(name.lower()) or self.fail(f"has no cpt:{name}. Add that tag.")

    def numbers(self, rows: list[list[str]]) -> np.ndarray:
        try:
            return np.array([[cell if cell not in ("", "NA") else "nan" for cell in row] for row in rows], float)
        except ValueError as error:
            self.fail(f"holds something else than numbers ({error}). Mend it.")

    def table(self) -> tuple[list[str], list[str], np.ndarray]:
        """The labels of its columns and rows, and its values."""
        height, width = self.numbers([[self.tag("nrow"), self.tag("ncol")]])[0]
        if len(self.rows) != height + 1 or any(len(row) != width + 1 for row in self.rows[1:]):
            self.fail(
                f"is not the {height:g} rows of {width:g} values that cpt:nrow and cpt:ncol say. The file may be cut "
                "short: fetch it again, or mend the tags."
            )
        columns = [cell for cell in self.rows[0] if cell][-int(width) :]
        if any(len(row) != width for row in (columns, *self.places.values())) or not height:
            self.fail(f"does not label or place all of its {counted(int(width), 'column')}, or has no rows. Mend it.")
        values = self.numbers([row[1:] for row in self.rows[1:]])
        missing = self.numbers([[self.tags.get("missing", "")]])[0, 0]
        values[np.isclose(values, missing, rtol=1e-6, atol=0)] = np.nan
        return columns, [row[0] for row in self.rows[1:]], values


def read_cpt(label: str, path: Path, options: ReadOptions) -> xr.Dataset:
    """The chosen field, as CF describes it."""
    blocks, listed = _blocks(label, path, options.encoding)
    name = choose_variable(label, dict.fromkeys(block.tags["field"] for block in blocks), options.variable)
    fields: dict[tuple[tuple[Period, Period | None], str, str], np.ndarray] = {}
    chosen = [block for block in blocks if block.tags["field"] == name]
    first = chosen[0]
    places = _places(first, *first.table()[:2])
    for block, case, values in _fields(chosen, places):
        key = case, block.tags.get("m", ""), block.tags.get("z", "")
        if not np.array_equal(fields.setdefault(key, values), values, equal_nan=True):
            block.fail(f"gives other values for a date that {name!r} has already. Give each field its own name.")
    cases, members, levels = (
        {one: at for at, one in enumerate(dict.fromkeys(part))} for part in zip(*fields, strict=True)
    )
    if len({period for period, _ in cases}) < len(listed) and len(chosen) == len(blocks):
        raise SpreadskillError(f"{label}: lacks some of the {len(listed)} dates that it lists. Fetch it again.")
    shape = (len(cases), len(members), len(levels), *values.shape)
    check_limit(label, "table cells", int(np.prod(shape, dtype=float)))
    cube = np.full(shape, np.nan)
    for (case, member, level), values in fields.items():
        cube[cases[case], members[member], levels[level]] = values
    dims = ("case", "member", "level", *(["station"] if "station" in places else ["lat", "lon"]))
    attrs = {key: first.tags[key] for key in ("units", "standard_name") if key in first.tags}
    data = xr.Dataset({name: (dims, cube, attrs)}, places.coords).assign_coords(_times(first, list(cases)))
    data = data.assign_coords(member=list(members)) if any(members) else data.squeeze("member")
    if not all(heights := [_NUMBER.match(level) for level in levels]):
        return data.squeeze("level") if len(levels) == 1 else first.fail("has levels that are no numbers. Mend cpt:z.")
    units = _NUMBER.sub("", first.tags["z"], count=1).strip()
    return data.assign_coords(level=("level", [float(height[0]) for height in heights if height], {"units": units}))


def _blocks(label: str, path: Path, encoding: str | None) -> tuple[list[_Block], set[str]]:
    """The blocks, and the dates that the file lists before them."""
    check_limit(label, "bytes of table text", path.stat().st_size)
    blocks: list[_Block] = []
    listed: set[str] = set()
    raw = path.read_bytes()
    try:
        lines = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else encoding or "utf-8-sig").splitlines()
    except (UnicodeError, LookupError):
        raise SpreadskillError(
            f"{label}: is not {encoding or 'UTF-8'} text. Pass --encoding cp1252 or another."
        ) from None
    for number, line in enumerate(lines, 1):
        if not line.strip() or "xmlns:" in line:
            continue
        if "=" in line and (tags := {name.lower(): value for name, value in _TAG.findall(line)}):
            tags |= {"z": tags["p"]} if "p" in tags else {}  # as the IRI Data Library calls a pressure level
            if not tags.keys() <= {"nfields", "nfield", "ncats", "nmodes", "nlags"}:
                before = blocks[-1].tags if blocks else {"field": "value"}
                if tags.get("field", before["field"]) != before["field"]:  # only the layout outlasts a field
                    before = {key: before[key] for key in ("nrow", "ncol", "row", "col", "missing") if key in before}
                blocks.append(_Block(label, number, before | tags, set(tags)))
            continue
        cells = [cell.strip(' "') for cell in line.split("\t")] if "\t" in line else line.split()
        width = int(blocks[-1].tags["ncol"]) if blocks and blocks[-1].tags.get("ncol", "").isdecimal() else 0
        while len(cells) > width + 1 and not cells[-1]:
            cells.pop()
        if not blocks:
            listed |= set(cells[1:]) if cells[0] == "cpt:T" else set()
        elif cells[0].lower() in ("cpt:x", "cpt:y"):
            blocks[-1].places[cells[0][-1].lower()] = cells[1:]
        elif not cells[0].startswith("cpt:"):
            blocks[-1].rows.append(cells)
    if not blocks:
        raise SpreadskillError(f"{label}: has no line of CPT tags with values below it. Fetch it again.")
    return blocks, listed


def _places(block: _Block, columns: list[str], rows: list[str]) -> xr.Dataset:
    if {"c", "mode"} & set(block.tags):
        block.fail("holds probabilities of categories, or modes. Load the values or members that they came from.")
    layout = block.tag("row").lower(), block.tag("col").lower()
    if layout == ("y", "x"):
        return xr.Dataset(coords={"lat": block.numbers([rows])[0], "lon": block.numbers([columns])[0]})
    if layout not in (("t", "station"), ("t", "index")):
        block.fail("must have cpt:row=Y with cpt:col=X, or cpt:row=T with cpt:col=station or index. Write it so.")
    places = {
        {"x": "lon", "y": "lat"}[axis]: ("station", block.numbers([row])[0]) for axis, row in block.places.items()
    }
    return xr.Dataset(coords={"station": columns, **places})


def _fields(
    blocks: list[_Block], places: xr.Dataset
) -> Iterator[tuple[_Block, tuple[Period, Period | None], np.ndarray]]:
    """The values of each date, with the start of their forecast."""
    stated: tuple[Period, Period, str | None] | None = None
    for block in blocks:
        columns, rows, values = block.table()
        if not _places(block, columns, rows).equals(places) or block.tags.get("units") != blocks[0].tags.get("units"):
            block.fail("has other places or units than the first of its field. Put each in a file of its own.")
        where, lead = f"{block.label}: line {block.line}", block.tags.get("l")
        dated = zip(rows, values, strict=True) if "station" in places else [(block.tag("T"), values)]
        for row, (date, one) in enumerate(dated):
            period, start = read_period(where, date), None
            if "s" in block.tags:
                start = read_period(where, block.tags["s"])
                if stated is None or (start, lead) != (stated[0], stated[2]):
                    stated = start, period, lead
                elif lead or row or "s" not in block.own:
                    start = moved_start(start, stated[1], period, whole_years=not lead)
            yield block, (period, start), one


def _times(block: _Block, cases: list[tuple[Period, Period | None]]) -> dict[str, tuple]:
    periods, starts = zip(*cases, strict=True)
    first = np.array([period.start for period in periods])
    times: dict[str, tuple] = {"valid_time": ("case", first)}
    if all(period.bare_year for period in periods):  # --month may say which part of the year is meant
        times["valid_time"] = ("case", first.astype("datetime64[Y]").astype(float) + 1970)
    elif all(period.end > period.start for period in periods):
        times["valid_time"] = ("case", first, {"bounds": "valid_time_bounds"})
        times["valid_time_bounds"] = (("case", "ends"), np.array([[period.start, period.end] for period in periods]))
    if any(starts):
        if not all(starts):
            block.fail("has a cpt:S for only some of its dates. Give each one.")
        times["init"] = ("case", np.array([start.start for start in starts]))
    return times
