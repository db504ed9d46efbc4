"""A table as named columns of cells, whatever it was saved as."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spreadskill.warehouse.core.errors import SpreadskillError

MISSING_WORDS = ("", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "nat", "null", "none", "missing", "-", "--", ".")
# A column is judged by the cells in this many rows from the top.
SAMPLE_ROWS = 2000
_UNIT = re.compile(r"(.*\S)\s*[(\[]\s*(?:units?\s*=\s*)?\"?([^()\[\]\"]*)\"?\s*[)\]]", re.DOTALL)


@dataclass(frozen=True, eq=False)
class Column:
    """`header` is the name as written, and `name` is that without the unit in brackets."""

    header: str
    name: str
    unit: str | None
    cells: pa.ChunkedArray

    @classmethod
    def of(cls, header: str, cells: pa.Array | pa.ChunkedArray, unit: str = "") -> "Column":
        header = tidy(header)
        found = _UNIT.fullmatch(header.replace("（", "(").replace("）", ")"))
        name, unit = found.groups() if found and not found[2].isdigit() else (header, unit)
        chunks = cells if isinstance(cells, pa.ChunkedArray) else pa.chunked_array([cells])
        return cls(header, name, tidy(unit).strip("()[]") or None, chunks)

    @property
    def is_text(self) -> bool:
        return pa.types.is_string(self.cells.type) or pa.types.is_large_string(self.cells.type)

    @cached_property
    def sample(self) -> list[str]:
        """Some of the different cells near the top, without the missing ones."""
        cells = pc.unique(self.cells[:SAMPLE_ROWS])[:200].to_pylist()
        return [text for cell in cells if (text := tidy(as_text(cell))).lower() not in MISSING_WORDS]

    def fits(self, pattern: str) -> bool:
        """Whether there are cells, and the whole sample is of this form in any letter case."""
        return bool(self.sample) and all(re.fullmatch(pattern, text, re.IGNORECASE) for text in self.sample)

    def distinct(self) -> tuple[list[str], np.ndarray]:
        """The different cells as tidy text, in order of appearance, and each row's index among them."""
        codes = pc.dictionary_encode(self.cells.combine_chunks(), null_encoding="encode")
        texts: dict[str, int] = {}
        merged = [texts.setdefault(tidy(as_text(cell)), len(texts)) for cell in codes.dictionary.to_pylist()]
        return list(texts), np.array(merged, np.int32)[codes.indices.to_numpy()]


@dataclass(frozen=True, eq=False)
class Aside:
    """A line that is no part of the table: a title, a comment or a footer."""

    line: int
    cells: Sequence[str]

    @property
    def text(self) -> str:
        return tidy(" ".join(self.cells)).lstrip("#%! ")


@dataclass(frozen=True, eq=False)
class Table:
    """`lines` holds the number under which the user finds each row, and `line_word` what to call it."""

    label: str
    columns: list[Column]
    lines: np.ndarray
    line_word: str = "line"
    asides: tuple[Aside, ...] = ()

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, row: int | np.integer) -> str:
        return f"{self.line_word} {self.lines[row]}"

    def cell(self, column: Column, row: int | np.integer) -> str:
        return as_text(column.cells[int(row)].as_py()).strip()

    def fail(self, problem: str) -> NoReturn:
        raise SpreadskillError(f"{self.label}: {problem}")

    def fail_at(self, column: Column, row: int | np.integer, problem: str) -> NoReturn:
        cell = self.cell(column, row)
        found = f"has {cell[:60]!r}" if cell else "has nothing"
        self.fail(f"{self.where(row)} {found} in column {column.header!r}{problem}")

    def labels(self, column: Column) -> tuple[list[str], np.ndarray]:
        """The different ids in a column, and each row's index among them. A typing slip must not make a new one."""
        texts, codes = column.distinct()
        seen: dict[str, str] = {}
        for code, text in enumerate(texts):
            other = seen.setdefault(unicodedata.normalize("NFKC", text).casefold().rstrip("."), text)
            if other != text or not text or re.search(r"[\0-\x1f]", text):
                problem = f", and an earlier row has {other!r}. Spell it one way, or make the two differ more."
                self.fail_at(column, (codes == code).argmax(), problem if other != text else ". Give a printable id.")
        return texts, codes

    def filter(self, keep: np.ndarray) -> "Table":
        if keep.all():
            return self
        columns = [replace(column, cells=column.cells.filter(keep)) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[keep])


class Pieces:
    """A table in pieces of a size that memory holds, with the same columns. It can be gone through more than once.

    `head` is the first piece that has rows. What the columns are for is judged on it.
    """

    def __init__(self, read: Callable[[], Iterator[Table]]) -> None:
        self._read = read
        top = list(islice(read(), 2))
        self._only = top if len(top) == 1 else None
        self.head = top[0] if len(top[0]) else next(filter(len, self), top[0])

    def __iter__(self) -> Iterator[Table]:
        return iter(self._only) if self._only else self._read()

    def map(self, change: Callable[[Table], Table]) -> "Pieces":
        return Pieces(lambda: map(change, self))


def tidy(text: str) -> str:
    """One spelling of text that looks the same: composed accents, single spaces, no quotes around it."""
    text = " ".join(unicodedata.normalize("NFC", text).split())
    text = text[1:] if text.startswith('="') else text  # as exports keep a spreadsheet from dropping zeros
    return text[1:-1].strip() if len(text) > 1 and text[0] == text[-1] == '"' else text


def as_text(cell: object) -> str:
    if isinstance(cell, float) and math.isnan(cell):
        return ""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return "" if cell is None else str(cell)
