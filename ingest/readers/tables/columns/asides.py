"""What the lines around a table say of all of its rows: the station, its position, the init, the member, the units."""

import html
import re
from collections.abc import Sequence
from itertools import pairwise

from spreadskill.ingest.readers.tables.cells import Aside, Column, Table, tidy
from spreadskill.ingest.readers.tables.files.shape import is_data, is_date
from spreadskill.ingest.readers.tables.parse.degrees import spelt_degrees
from spreadskill.ingest.readers.tables.parse.units import is_plainly_unit, is_unit
from spreadskill.ingest.source.names import plain
from spreadskill.warehouse.core.units import canonical, without_latex

from .names import ABOUT, INIT, column_role, fits_pattern, names_station, words

_POSITION = (
    r"(?<![a-z])(?P<key>(?:{})(?![a-z])\s*(?:\([^)]*\))?)[\s:=]*"
    r"(?P<value>[-+−]?\d+(?:[.,]\d+)?(?: ?[°º] ?(?:\d+(?:\.\d+)? ?['′] ?(?:[\d.]+ ?\")?)?)?(?: ?[NSEW]\b)?)"
)
_AXES = {"lat": "lat|latitud[eo]?", "lon": "lon|long|lng|longitud[eo]?"}
_UNITS = re.compile(r"[(\[](?:in )?([^()\[\]]{1,30})[)\]]|\b(?:in|units?\s*[:=]) ([^,;()]{1,30}?)\.?(?:[,;)]|$)", re.I)
_OF_THE_PLACE = re.compile(r"elev|alt|height|\blat|\blon|a\.?m?s\.?l|above|area|depth of|distance", re.IGNORECASE)


def statements(asides: Sequence[Aside], ignored: Sequence[str]) -> list[str]:
    """The lines as text. A name beside its value, or a row of names above one of values, becomes 'name: value'."""
    rows = {aside: _trimmed([tidy(cell).lstrip("# ") for cell in aside.cells]) for aside in asides}
    texts, paired = [], set()
    for upper, lower in pairwise(asides):
        names, cells = rows[upper], rows[lower]
        if len(names) == len(cells) > 2 and all(names) and not any(map(is_data, names)) and any(map(_is_value, cells)):
            texts += [f"{name}: {cell}" for name, cell in zip(names, cells, strict=True)]
            paired |= {upper, lower}
    for aside in asides:
        cells = rows[aside]
        if aside not in paired:
            is_pair = len(cells) == 2 and ":" not in cells[0][:-1]
            texts.append(f"{cells[0].rstrip(':= ')}: {cells[1]}" if is_pair else aside.text)
    return [text for text in texts if not any(fits_pattern(_key_and_value(text)[0], name) for name in ignored)]


def _is_value(cell: str) -> bool:
    return is_data(cell) or is_unit(cell)


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells = cells[:-1]
    return cells


def _key_and_value(text: str) -> tuple[str, str]:
    found = re.fullmatch(r"([^:=]{1,40}?)\s*[:=]\s*(.+)", text)
    return (found[1], found[2]) if found else ("", "")


def facts(table: Table, texts: Sequence[str], wanted: Sequence[str]) -> dict[str, tuple[str, str]]:
    """The name and the text that the lines give for each of these roles."""
    found: dict[str, dict[str, list[str]]] = {role: {} for role in wanted}
    for text in texts:
        key, value = _key_and_value(text)
        said = set(words(key))
        placed = re.search(r"(?i)\blat(itude)?\b|\d\.\d", value)  # as in 'Location: 47.4, 8.5'
        if "station" in found and names_station(key) and not said & ABOUT and not (placed and "location" in said):
            found["station"].setdefault(key, []).append(re.split(r"\s+\w+ ?[:=]", value)[0])
        if "init" in found and said & INIT - {"start"} and is_date(value):
            found["init"].setdefault(key, []).append(value)
        if "member" in found and column_role(key) == "member" and "member" in said and " " not in value:
            found["member"].setdefault(key, []).append(value)
        for axis in set(_AXES) & set(found):
            for match in re.finditer(_POSITION.format(_AXES[axis]), text, re.IGNORECASE):
                if spelt_degrees(match["value"], axis) is not None:
                    found[axis].setdefault(match["key"].strip(), []).append(match["value"])
    chosen = {}
    for role, by_key in found.items():
        for key in sorted(by_key, key=lambda key: "nam" in key.lower())[:1]:
            if len(values := list(dict.fromkeys(by_key[key]))) > 1:
                table.fail(
                    f"its notes give {key} as {values[0]!r} and as {values[1]!r}. Give each its own file, or pass "
                    f"--ignore-columns {key!r}."
                )
            chosen[role] = key, values[0]
    return chosen if ("lat" in chosen) == ("lon" in chosen) else {r: v for r, v in chosen.items() if r not in _AXES}


def _with_scale(text: str) -> str:
    """'0.1 mm' for tenths of mm, and '0.1 degC' for tenths of degrees Celsius in any language."""
    if not (found := re.fullmatch(r"(0[.,]0*1|tenths? of(?: an?)?) (.+)", text, re.IGNORECASE)):
        return text
    unit = found[2] if is_unit(found[2]) else found[2].split()[-1]
    return f"{found[1].replace(',', '.') if found[1][0] == '0' else 0.1} {canonical(unit)}"


def units_in(texts: Sequence[str], column: Column, alone: bool) -> str | None:
    """The units on a line that starts with the column's name or, if it is `alone` to hold values, on any line."""
    texts = [without_latex(html.unescape(text)) for text in texts]
    start = rf"(\d+-\d+ )?{re.escape(column.name)}\s*[:=(\[]"  # a legend may give the column's place in the line first
    own = [text for text in texts if column.name and re.match(start, text, re.I)]
    general = [text for text in texts if plain(_key_and_value(text)[0]) in ("unit", "units")]
    others = [text for text in texts if alone and not _OF_THE_PLACE.search(text)]
    for lines in (own, general, others):
        spelt = [(match[1] or match[2]).strip() for text in lines for match in _UNITS.finditer(text)]
        spelt = [_with_scale(unit) for unit in (*spelt, *(_key_and_value(text)[1] for text in lines))]
        units = {canonical(unit): unit for unit in spelt if (is_plainly_unit if lines is others else is_unit)(unit)}
        if units:
            return next(iter(units.values())) if len(units) == 1 else None
    return None
