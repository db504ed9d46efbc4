"""How a text table is written, judged from its top lines: the separator, the header, and remarks beside rows."""

import csv
import re
from contextlib import suppress
from dataclasses import dataclass, replace

import pyarrow as pa

from spreadskill.ingest.readers.tables.cells import Aside
from spreadskill.ingest.readers.tables.parse.units import is_unit
from spreadskill.ingest.source.options import ReadOptions
from spreadskill.warehouse.core.errors import SpreadskillError

from .heading import Heading, Recognise, find_heading, require_heading
from .shape import Row, usual_width

# A comma comes late because it may be a decimal mark. A space stands for any run of whitespace.
_SEPARATORS = ("\t", ";", "|", ",", " ")
CLOCK_AFTER_DATE = r"(\d[-/.]\d+[-/.]\d+) (\d\d?:\d\d)"


@dataclass(frozen=True)
class Form:
    """How the rows are written. `top` is the lines down to the header, which files joined end to end repeat."""

    separator: str
    heading: Heading
    join_clocks: bool
    top: pa.Array
    # Matches a row, in its first group, and remarks that are written to the right of some rows.
    remarks: str | None

    def aside(self, number: int, line: str) -> Aside:
        return Aside(int(number), [line] if self.separator == " " else split(line.rstrip("\n"), self.separator))


def find_form(label: str, lines: pa.Array, options: ReadOptions, recognise: Recognise) -> Form:
    top = [line.rstrip("\n") for line in lines.to_pylist()]
    if not top:
        raise SpreadskillError(f"{label}: the file is empty. Check the export or download that made it.")
    if top[0].lstrip().startswith(("<", "{", "[{")):
        raise SpreadskillError(f"{label}: this is HTML, XML or JSON, and no table. Check the download that made it.")
    separator, heading, rows = _choose_separator(top, options, recognise)
    heading = require_heading(label, heading, rows, options.columns)
    # The first line of a cell that runs over several may look like a second row of the header.
    if (last := heading.first - 1) in heading.asides and top[last].count('"') % 2:
        heading = replace(heading, first=last, asides=heading.asides[:-1])
    join_clocks = separator == " " and usual_width(rows) > len(heading.names)
    # R's write.table leaves the column of row names out of its header.
    if 0 < heading.first < len(top) and top[heading.first - 1].startswith('"'):
        first = re.sub(CLOCK_AFTER_DATE, r"\1T\2", top[heading.first]) if join_clocks else top[heading.first]
        if width_of(first, separator) == len(heading.names) + 1:
            heading = replace(heading, names=["", *heading.names], units=["", *heading.units])
    if separator == " " and heading.first - 1 in heading.asides and not options.columns:
        heading = _with_aligned_units(heading, top[heading.first - 2], top[heading.first - 1])
    heading, remarks = _without_remarks(heading, rows[heading.first :], separator)
    return Form(separator, heading, join_clocks, lines[: heading.first], remarks)


def _with_aligned_units(heading: Heading, header: str, below: str) -> Heading:
    """For a row of units with gaps, in which each stands under its column's name."""
    names, units = (list(re.finditer(r"[^\s#]+", line)) for line in (header, below))
    found = [
        " ".join(unit[0] for unit in units if unit.start() < name.end() and name.start() < unit.end()) for name in names
    ]
    if len(names) != len(heading.names) or sum(map(bool, found)) != len(units) or not any(map(is_unit, found)):
        return heading
    return replace(heading, units=found, asides=heading.asides[:-1])


def _without_remarks(heading: Heading, rows: list[Row], separator: str) -> tuple[Heading, str | None]:
    """Words may follow the last number of an aligned row, or a column that has no name and that most rows lack."""
    names, mark = heading.names, re.escape(separator)
    if separator == " " and len(names) < 1000:
        return heading, rf"^((?:\S+ ){{{len(names) - 1}}}[-+\d.*#]+) (\pL{{4}}\D*)\n$"
    gap = names.index("", 1) if "" in names[1:1000] else 0
    if not any(len(row) == gap for row in rows[:-1]):
        return heading, None
    heading = replace(heading, names=names[:gap], units=heading.units[:gap], shape=heading.shape._replace(width=gap))
    return heading, rf"^((?:[^{mark}]*{mark}){{{gap - 1}}}[^{mark}]*){mark}{mark}(.*)\n$"


def split(line: str, separator: str) -> Row:
    if separator == " ":
        line = " ".join(re.findall(r"[^ \t\n]+", line))
    with suppress(csv.Error):
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [""]) or [""]
    return [""]


def width_of(line: str, separator: str) -> int:
    return len(split(line.rstrip("\n"), separator))


def _choose_separator(
    top: list[str], options: ReadOptions, recognise: Recognise
) -> tuple[str, Heading | None, list[Row]]:
    """The first separator under which a known header fits the rows below it, or else the one that comes closest."""
    tried = []
    for separator in _SEPARATORS:
        rows = [split(line, separator) for line in top]
        if usual_width(rows) > 1 or separator == " ":
            heading = find_heading(rows, options.columns, recognise)
            # Remarks on some rows may follow a column without a name.
            if heading and heading.known and (heading.fits or heading.names[heading.shape.width :][:1] == [""]):
                return separator, heading, rows
            tried.append((separator, heading, rows))

    def closeness(choice: tuple[str, Heading | None, list[Row]]) -> tuple[bool, bool]:
        heading = choice[1]
        return (heading.fits and len(heading.names) > 1, heading.known) if heading else (False, False)

    return max(tried, key=closeness)
