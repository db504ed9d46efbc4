"""The report's files: names that are safe anywhere, figures, and tables as CSV and in a workbook."""

import re
import unicodedata
import warnings
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

# Excel's limits.
MOST_ROWS, MOST_COLUMNS, _MOST_LETTERS = 1_048_576, 16_384, 31
# Text stays text: smaller, quicker, searchable, and in any script that the reader's fonts have.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "spreadskill"}


class FileNames:
    """Hands out names that are plain ASCII, short, and distinct even where letter case is ignored."""

    def __init__(self) -> None:
        self._taken = {"index"}

    def new(self, *parts: str) -> str:
        plain = [unicodedata.normalize("NFKD", part).encode("ascii", "ignore").decode() for part in parts]
        stem = name = "-".join(re.sub(r"\W+", "_", part).strip("_")[:24] or "x" for part in plain)
        number = 1
        while name.lower() in self._taken:
            number += 1
            name = f"{stem}-{number}"
        self._taken.add(name.lower())
        return name


def save_figure(figure: Figure, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with rc_context(_SVG), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(path, dpi=130, metadata={"Date": None, "Creator": None})


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """One header row and no index, with each subset of members as one text."""
    names = [", ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in table.columns]
    rows = table.set_axis(names, axis="columns").reset_index()
    return rows.assign(subset=[" ".join(map(str, members)) for members in rows.subset]) if "subset" in rows else rows


def write_csv(rows: pd.DataFrame, path: Path) -> None:
    """A text that a spreadsheet would run as a formula gets an apostrophe. The byte-order mark is for Excel too."""

    def guarded(text: Any) -> Any:
        return f"'{text}" if isinstance(text, str) and text.lstrip().startswith(("=", "+", "-", "@")) else text

    texts = {name: rows[name].map(guarded) for name in rows if not pd.api.types.is_numeric_dtype(rows[name])}
    path.parent.mkdir(exist_ok=True)
    rows.assign(**texts).rename(columns=guarded).to_csv(path, index=False, encoding="utf-8-sig")


def write_workbook(tables: Mapping[str, tuple[str, pd.DataFrame]], path: Path) -> None:
    """A sheet for each name, with its description on the first. A table that is too large goes on over more sheets."""
    book = Workbook(write_only=True)
    sheets = [
        (name[:_MOST_LETTERS] if number == 1 else f"{name[: _MOST_LETTERS - 6]} {number}", about, part)
        for name, (about, rows) in tables.items()
        for number, part in enumerate(_parts(rows), 1)
    ]
    contents = pd.DataFrame([(name, about) for name, about, _ in sheets], columns=["sheet", "what it holds"])
    for name, _, rows in [("contents", "", contents), *sheets]:
        _write_sheet(book.create_sheet(name), rows)
    book.save(path)


def _parts(rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Each part of a wide table repeats the columns that name its rows."""
    labels = [name for name in rows if not pd.api.types.is_numeric_dtype(rows[name])]
    groups = [list(rows)]
    if rows.shape[1] > MOST_COLUMNS:
        values, step = [name for name in rows if name not in labels], MOST_COLUMNS - len(labels)
        groups = [labels + values[start : start + step] for start in range(0, len(values), step)]
    for columns, start in product(groups, range(0, len(rows), MOST_ROWS - 1)):
        yield rows[columns].iloc[start : start + MOST_ROWS - 1]


def _write_sheet(sheet: Any, rows: pd.DataFrame) -> None:
    def as_text(text: str) -> Any:
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", text))
        cell.data_type = "s"
        return cell

    sheet.freeze_panes = "A2"
    for number, name in enumerate(rows, 1):
        letters = max(len(name), *(len(value) if isinstance(value, str) else 9 for value in rows[name].iloc[:200]))
        sheet.column_dimensions[get_column_letter(number)].width = min(letters + 2, 100)
    header = [as_text(name) for name in rows]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    for start in range(0, len(rows), 10_000):
        block = rows.iloc[start : start + 10_000]
        for row in block.astype(object).where(block.notna(), None).to_numpy().tolist():
            # openpyxl takes other text as text, and is much quicker without a cell of ours.
            sheet.append([as_text(v) if isinstance(v, str) and v.startswith(("=", "#")) else v for v in row])
