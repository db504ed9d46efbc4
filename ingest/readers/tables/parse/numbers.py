"""Numbers as people write them. What could be read in two ways is refused, never guessed."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spreadskill.ingest.readers.tables.cells import MISSING_WORDS, SAMPLE_ROWS, Column, Table
from spreadskill.warehouse.core.errors import SpreadskillError

from .units import is_unit

_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_NUMBER_LIKE = re.compile(r"[-+−(]?[.,]?\d[\d.,' \u00a0\u202f]*([eEdD][-+]?\d+)?[-)]?")
_TRACES = ("t", "tr", "trace")
_MARKS_OF_MISSING = r"m{1,2}|[-*/]{3,}"
_WITH_SUFFIX = r"^(?P<number>[-+−]?[\d.,]*\d) ?(?P<suffix>[^\d .,].*)$"


def _grouped(mark: str) -> str:
    """The pattern of a whole number with this mark between its thousands."""
    return rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+"


def _any(cells: pa.ChunkedArray, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())


def _shows_decimal(cells: pa.ChunkedArray, mark: str) -> bool:
    """Whether some cell has this mark where it cannot be separating thousands."""
    marked = cells.filter(pc.match_substring_regex(cells, rf"^[-+]?[\d.,' ]*[{mark}]\d+([eE][-+]?\d+)?$"))
    repeated = pc.match_substring_regex(marked, rf"^{_grouped(mark)}$|[{mark}].*[{mark}]")
    return bool(pc.any(pc.invert(repeated)).as_py())


def holds_numbers(column: Column) -> bool:
    """Whether the column may be meant for numbers: among its first cells is a number, or nothing at all."""
    if not column.is_text:
        return any(kind(column.cells.type) for kind in (pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean))
    return not column.sample or any(map(_NUMBER_LIKE.fullmatch, column.sample))


def holds_amounts(column: Column) -> bool:
    """Whether the column may hold values, be they traces, or numbers with a unit or a mark."""

    def is_amount(text: str) -> bool:
        found = re.fullmatch(_WITH_SUFFIX, text.lstrip("<> "))
        marked = found and (is_unit(found["suffix"]) or re.fullmatch(r"\d*[.,]\d+ ?[A-Za-z]", text.lstrip("-")))
        return bool(marked or re.fullmatch(r"[<>] ?[\d.,]+|-?[\d.,]+ ?[*#]", text))

    if holds_numbers(column) or (column.is_text and any(map(is_amount, column.sample[:20]))):
        return True
    # A column of flags is mostly empty.
    words = column.is_text and column.fits("|".join([*_TRACES, _MARKS_OF_MISSING, "nil", "dry"]))
    return words and not _present(column.cells[:SAMPLE_ROWS]).null_count


def holds_whole_numbers(column: Column, lowest: float = 0, highest: float = np.inf) -> bool:
    return column.fits(r"\d{1,18}(\.0)?") and all(lowest <= float(text) <= highest for text in column.sample)


def _present(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Trimmed text, null where it says that the value is missing."""
    cells = pc.utf8_trim(cells, ' \t\n"\u00a0\u202f\u3000')
    return pc.if_else(pc.is_in(pc.ascii_lower(cells), pa.array(MISSING_WORDS, cells.type)), None, cells)


@dataclass(eq=False)
class _Shared:
    """What holds for all pieces of a table."""

    head: Table
    units: set[str] = field(default_factory=set)
    traces: int = 0
    marked: bool = False

    @cached_property
    def marks(self) -> set[str]:
        samples = [_present(column.cells[:SAMPLE_ROWS]) for column in self.head.columns if column.is_text]
        cells = pa.chunked_array([c for s in samples for c in s.cast(pa.string()).chunks], pa.string())
        return {mark for mark in ".," if _shows_decimal(cells, mark)}

    @cached_property
    def coded(self) -> bool:
        """Whether some cells are like +0061,5, which in NOAA's Integrated Surface Database is 61 with the code 5."""
        return any(_any(c.cells[:SAMPLE_ROWS], r"^[-+]00\d\d,\d$") for c in self.head.columns if c.is_text)


class Numbers:
    """Reads the numbers of one table, whose columns together show which mark is the decimal one.

    `seen` gathers the units that cells of values end in, their traces, and whether any is marked with * or #.
    """

    def __init__(self, table: Table, decimal: str | None, seen: _Shared | None = None) -> None:
        if decimal not in (None, ".", ","):
            table.fail(f"--decimal is {decimal!r}. Pass --decimal . or --decimal ,")
        self._table, self._decimal, self.seen = table, decimal, seen or _Shared(table)

    def on(self, table: Table) -> "Numbers":
        """For other rows of the same table."""
        return Numbers(table, self._decimal, self.seen)

    def read(self, column: Column) -> np.ndarray:
        """The column as float64, with NaN for missing."""
        if column.is_text:
            cells = self._parse(column)
        elif holds_numbers(column):
            cells = column.cells.cast(pa.float64(), safe=False)
        else:
            self._table.fail_at(column, 0, ", which is no number. Check which column is meant.")
        values = cells.to_numpy()
        if (infinite := np.isinf(values)).any():
            self._table.fail_at(column, int(infinite.argmax()), ", which is not finite. Mend it, or write NA.")
        return values

    def _parse(self, column: Column) -> pa.ChunkedArray:
        if self._decimal == "." or (self._decimal is None and "," not in self.seen.marks):
            with suppress(pa.ArrowInvalid):
                return column.cells.cast(pa.float64())
            with suppress(pa.ArrowInvalid):
                return _present(column.cells).cast(pa.float64())
        cells = _present(column.cells)
        if not pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
            cells = pc.replace_substring_regex(cells, "[\u00a0\u202f\u2009’]", " ")
            cells = pc.replace_substring_regex(cells, "^[−–]", "-")
        decimal = self._decimal or self._decimal_of(column, cells)
        thousands = f"{'.' if decimal == ',' else ','}' "
        if _any(cells, f"[{thousands}]"):
            grouped = pc.match_substring_regex(cells, rf"^{_grouped(thousands)}([{decimal}]\d*)?$")
            cells = pc.if_else(grouped, pc.replace_substring_regex(cells, f"[{thousands}]", ""), cells)
            stray = pc.match_substring(cells, thousands[0])
            if (row := pc.index(stray, True).as_py()) >= 0:
                self._table.fail_at(column, row, f", and the decimal mark is {decimal!r}. Mend it, or pass --decimal.")
        cells = pc.replace_substring(cells, decimal, ".")
        with suppress(pa.ArrowInvalid):
            return cells.cast(pa.float64())
        cells = pc.replace_substring_regex(cells, r"([\d.])[dD]([-+]?\d)", r"\1e\2")  # Fortran's exponent
        if (row := pc.index(pc.match_substring_regex(cells, _PLAIN), False).as_py()) >= 0:
            self._table.fail_at(column, row, ", which is no number. Write it like -12.5, or NA if it is missing.")
        return cells.cast(pa.float64())

    def _decimal_of(self, column: Column, cells: pa.ChunkedArray) -> str:
        shown = [mark for mark in ".," if _shows_decimal(cells, mark)]
        if shown == [","] and self.seen.coded:
            row = pc.index(pc.match_substring(cells, ","), True).as_py()
            cure = "Split the column, and give its values their --units; if it marks decimals, pass --decimal ,"
            self._table.fail_at(column, row, f", where the comma may part a number from its quality code. {cure}")
        if shown and _any(cells, r"\..*,|,.*\."):
            return shown[0]
        for mark in ".,":
            doubtful = pc.match_substring_regex(cells, rf"^{_grouped(mark)}$")
            if mark not in shown and (row := pc.index(doubtful, True).as_py()) >= 0:
                if not shown and (self.seen.marks or {"."}) == {mark}:
                    return mark
                self._table.fail_at(
                    column, row, f", where {mark!r} may mark decimals or thousands. Pass --decimal . or --decimal ,"
                )
        return shown[0] if shown else "."

    def whole(self, column: Column, lowest: int, highest: int) -> np.ndarray:
        values = self.read(column)
        if (wrong := ~((values >= lowest) & (values <= highest) & (values == np.rint(values)))).any():
            self._table.fail_at(column, wrong.argmax(), f". It takes whole numbers from {lowest} to {highest}.")
        return values.astype(np.int64)

    def values(self, column: Column) -> np.ndarray:
        """Measured or forecast values, among which T is a trace and counts as 0, and M is missing."""
        try:
            return self.read(column)
        except SpreadskillError:
            if not column.is_text:
                raise
        cells = _present(column.cells)
        trace = pc.is_in(pc.ascii_lower(cells), pa.array(_TRACES, cells.type))
        self.seen.traces += pc.sum(trace).as_py()
        cells = pc.if_else(pc.or_(trace, pc.match_substring_regex(cells, f"(?i)^({_MARKS_OF_MISSING})$")), None, cells)
        if _any(cells, r"\d[*#]$"):
            self.seen.marked, cells = True, pc.replace_substring_regex(cells, r"(\d)[*#]$", r"\1")
        parts = pc.extract_regex(cells, _WITH_SUFFIX)
        suffixes = pc.unique(pc.struct_field(parts.drop_null(), "suffix"))[:20].to_pylist()
        bare = cells.filter(pc.is_null(parts))
        # A letter after only some of the numbers is a flag.
        if suffixes and all(map(is_unit, suffixes)) and not _any(bare, "[1-9]"):
            self.seen.units.update(suffixes)
            cells = pc.replace_substring_regex(cells, _WITH_SUFFIX, r"\1")
        return np.where(trace.to_numpy(), 0.0, self.read(replace(column, cells=cells)))
