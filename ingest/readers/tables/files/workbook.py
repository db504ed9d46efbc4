"""Sheets of xlsx workbooks, as the text that a CSV file could hold."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import islice, repeat
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from spreadskill.ingest.readers.tables.cells import Aside, Column, Table, as_text
from spreadskill.ingest.source.options import NeedsOption, ReadOptions
from spreadskill.warehouse.core.errors import SpreadskillError, suggest
from spreadskill.warehouse.core.limits import check_limit

from .footer import FOOT_ROWS, footer_length
from .frames import DAMAGED
from .heading import Recognise, find_heading, require_heading
from .shape import HEAD_ROWS, is_data

# Programs save formulas without results, which only a spreadsheet adds.
_NOT_CALCULATED = "=… (open and save the workbook to calculate this)"


def read_workbook(label: str, path: Path, options: ReadOptions, recognise: Recognise) -> Table:
    numbered = _sheet_rows(label, path, options)
    width = max((len(row) for _, row in numbered), default=0)
    check_limit(label, "table columns", width)
    check_limit(label, "table cells", width * len(numbered))
    rows = [row + [""] * (width - len(row)) for _, row in numbered]
    if not rows:
        raise SpreadskillError(f"{label}: the sheet is empty. Check the file, or pass another --sheet.")
    top = rows[:HEAD_ROWS]
    heading = require_heading(label, find_heading(top, options.columns, recognise), top, options.columns)
    if heading.first >= len(rows):
        raise SpreadskillError(f"{label}: has a header but no rows of data. Check the export that made it.")
    stop = len(rows) - footer_length(rows[heading.first :][-FOOT_ROWS:], heading.shape)
    cells = [pa.array(column, pa.string()) for column in zip(*rows[heading.first : stop], strict=True)]
    # A header that starts with a lone # has one name fewer than the sheet has columns.
    names, units = ([""] * (width - len(texts)) + texts for texts in (heading.names, heading.units))
    columns = [Column.of(*parts) for parts in zip(names, cells, units, strict=True)]
    asides = tuple(Aside(*numbered[index]) for index in (*heading.asides, *range(stop, len(rows))))
    return Table(label, columns, np.array([number for number, _ in numbered[heading.first : stop]]), "row", asides)


def _sheet_rows(label: str, path: Path, options: ReadOptions) -> list[tuple[int, list[str]]]:
    """The rows that hold something, with their numbers, as text that a CSV file could hold."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive, warnings.catch_warnings(action="ignore"):
            if "xl/workbook.xml" not in archive.namelist():
                raise SpreadskillError(f"{label}: this is a zip archive, and no .xlsx workbook. Unpack or convert it.")
            check_limit(label, "bytes of table text", sum(entry.file_size for entry in archive.infolist()))
            load = partial(openpyxl.load_workbook, io.BytesIO(path.read_bytes()), read_only=True)
            sheet, rows = _choose_sheet(label, load(data_only=True), options.sheet), []
            formulas = _choose_sheet(label, load(), sheet.title) if _has_formulas(archive) else None
            for number, row in enumerate(_texts(sheet, formulas, options.decimal or "."), 1):
                while row and not row[-1].strip():
                    row.pop()
                if row:
                    check_limit(label, "table columns", len(row))
                    rows.append((number, row))
            return rows
    except (SpreadskillError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise SpreadskillError(f"{label}: cannot be read as a workbook ({error}). {DAMAGED}") from None


def _has_formulas(archive: zipfile.ZipFile) -> bool:
    sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
    return any(re.search(rb"[<:]f[ >]", archive.read(name)) for name in sheets)


def _texts(sheet: Any, formulas: Any, decimal: str) -> Iterator[list[str]]:
    """Each row. `formulas` is the same sheet with formulas in place of their results, if there are any."""
    in_percent: set[int] = set()
    for cells, written in zip(sheet.iter_rows(), formulas.iter_rows() if formulas else repeat(()), strict=False):
        row = []
        for at, cell in enumerate(cells):
            value = cell.value
            if isinstance(value, str) and "%" in value:
                in_percent.add(at)
            elif at in in_percent and isinstance(value, int | float) and cell.number_format.endswith("%"):
                value = float(f"{value * 100:.15g}")  # 0.55 is shown as 55%, which is what the header means
            elif value is None and written and written[at].data_type == "f" and cell.data_type != "str":
                value = _NOT_CALCULATED
            row.append(as_text(value).replace(".", decimal) if isinstance(value, float) else as_text(value))
        yield row


def _choose_sheet(label: str, book: Any, wanted: str | None) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some programs declare a wrong size, and rows past it would be lost
    if wanted is not None:
        if wanted not in sheets:
            raise SpreadskillError(f"{label}: has no sheet {wanted!r}. {suggest(wanted, sheets)}")
        return sheets[wanted]
    tops = {
        name: [list(map(as_text, row)) for row in islice(filter(any, sheet.iter_rows(values_only=True)), HEAD_ROWS)]
        for name, sheet in sheets.items()
    }
    # Sheets of notes do not count beside one with a table.
    used = [name for name, rows in tops.items() if any(sum(map(is_data, row)) > 1 for row in rows)]
    used = used or [name for name, rows in tops.items() if rows]
    if len(used) > 1:
        raise NeedsOption(
            f"{label}: has the sheets {', '.join(map(repr, used))}. Pass one with --sheet.", sheet=used[0]
        )
    return sheets[used[0]] if used else book.worksheets[0]
