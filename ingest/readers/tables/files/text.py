"""Delimited and whitespace-separated text, from lines to cells."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from spreadskill.ingest.readers.tables.cells import Aside, Column, Table
from spreadskill.ingest.source.options import ReadOptions
from spreadskill.warehouse.core.errors import SpreadskillError, counted

from .encoding import text_blocks
from .footer import FOOT_ROWS, footer_length
from .form import CLOCK_AFTER_DATE, Form, find_form, split, width_of
from .heading import Recognise
from .shape import HEAD_ROWS

_NOTHING = r'^([\s,;|"\x1a]*|```\w*\s*|[\s|+]*[-=_]{4}[-=_\s|+]*)$'
_COMMENT = r"^\s*#(\s|#|$)"


def read_text(label: str, path: Path, options: ReadOptions, recognise: Recognise) -> Iterator[Table]:
    form, rows = None, 0
    for text, before, last in text_blocks(label, path, options.encoding):
        lines = _split_lines(text)
        keep, aside = ~_matches(lines, _NOTHING), np.zeros(len(lines), bool)
        if form is None:
            filled = np.flatnonzero(keep)
            form = find_form(label, lines.take(filled[:HEAD_ROWS]), options, recognise)
            keep[filled[: form.heading.first]], aside[filled[form.heading.asides]] = False, True
        keep &= ~pc.is_in(lines, form.top).to_numpy(zero_copy_only=False)
        if b"#" in text:
            aside |= keep & _matches(lines, _COMMENT)
        if last:
            foot = np.flatnonzero(keep & ~aside)[-FOOT_ROWS:]
            cells = [split(line.rstrip("\n"), form.separator) for line in lines.take(foot).to_pylist()]
            aside[foot[len(foot) - footer_length(cells, form.heading.shape) :]] = True
        keep &= ~aside
        asides = [form.aside(before + at + 1, lines[int(at)].as_py()) for at in np.flatnonzero(aside)[: 2 * HEAD_ROWS]]
        rows += keep.sum()
        if not rows:
            raise SpreadskillError(f"{label}: has a header but no rows of data. Check the export that made it.")
        lines, numbers = lines.filter(keep), before + np.flatnonzero(keep) + 1
        if form.separator == " " and len(lines):
            lines = _single_spaces(lines, form.join_clocks)
        elif f'{form.separator} "'.encode() in text:  # Arrow takes a quote for one only at the very start of a cell
            lines = pc.replace_substring_regex(lines, f'([{form.separator}]) +"', r'\1"')
        if form.remarks and len(remarked := np.flatnonzero(_matches(lines, form.remarks))):
            remarks = pc.replace_substring_regex(lines.take(remarked[:HEAD_ROWS]), form.remarks, r"\2").to_pylist()
            asides += [Aside(int(numbers[at]), [remark]) for at, remark in zip(remarked, remarks, strict=False)]
            lines = pc.replace_substring_regex(lines, form.remarks, "\\1\n")
        yield replace(_cells(label, lines, numbers, form), asides=tuple(sorted(asides, key=lambda aside: aside.line)))


def _cells(label: str, lines: pa.Array, numbers: np.ndarray, form: Form) -> Table:
    names, units = form.heading.names, form.heading.units
    cells = [pa.array([], pa.string())] * len(names)
    if len(lines):
        parsed = _parse(label, lines, numbers, form.separator, len(names))
        cells, numbers = parsed.columns, _first_lines(label, parsed, numbers, form.separator)
    return Table(label, [Column.of(*parts) for parts in zip(names, cells, units, strict=True)], numbers)


def _split_lines(text: bytes) -> pa.Array:
    """The lines with their line ends, sharing the memory of `text`."""
    offsets = np.concatenate([[0], np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")) + 1])
    return pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(text))


def _matches(lines: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(lines, pattern).to_numpy(zero_copy_only=False)


def _single_spaces(lines: pa.Array, join_clocks: bool) -> pa.Array:
    words = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))
    space, end, nothing = (pa.scalar(text, pa.large_string()) for text in (" ", "\n", ""))
    lines = pc.binary_join_element_wise(pc.binary_join(words, space), end, nothing)
    return pc.replace_substring_regex(lines, CLOCK_AFTER_DATE, r"\1T\2") if join_clocks else lines


def _parse(label: str, lines: pa.Array, numbers: np.ndarray, separator: str, width: int) -> pa.Table:
    names = [str(index) for index in range(width)]
    size = pc.sum(pc.binary_length(lines)).as_py()
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader(lines.buffers()[2][:size]),
            pyarrow.csv.ReadOptions(column_names=names, block_size=size + 1, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        counts = pc.count_substring(lines, separator).to_numpy() + 1
        for index in np.flatnonzero((counts != width) | _matches(lines, '"')):
            if (found := width_of(lines[int(index)].as_py(), separator)) != width:
                last = index == len(lines) - 1 and found < width
                cure = "The file may be cut short: fetch it again, or delete that line." if last else "Mend that line."
                if len(counts) > 1 and np.all(counts == found):
                    cure = "So have all rows: mend the header, or name every column with --columns."
                raise SpreadskillError(
                    f"{label}: line {numbers[index]} has {counted(found, 'field')}, and the table has "
                    f"{counted(width, 'column')}. {cure}"
                ) from None
        raise SpreadskillError(f"{label}: its quotes do not pair up. Mend them, or export the file again.") from None


def _first_lines(label: str, cells: pa.Table, numbers: np.ndarray, separator: str) -> np.ndarray:
    """The line on which each row starts, where quoted cells run over several."""
    if len(cells) == len(numbers):
        return numbers
    breaks = sum(pc.count_substring(column, "\n").to_numpy() for column in cells.columns)
    starts = numbers[np.arange(len(cells)) + np.cumsum(breaks) - breaks]
    # A quote that is never closed swallows the rows after it.
    swallowed = rf"\n([^\n]*{re.escape(separator) if separator != ' ' else ' '}){{{min(cells.num_columns - 1, 50)}}}"
    for column in cells.columns:
        if (row := pc.index(pc.match_substring_regex(column, swallowed), True).as_py()) >= 0:
            raise SpreadskillError(f"{label}: line {starts[row]} opens a quote and does not close it. Mend that line.")
    return starts
