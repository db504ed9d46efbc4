"""The sections of one forecast's page: each figure and table, or why the data cannot give it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from . import figures, tables
from ._html import Shown, shown
from ._outputs import FileNames, save_figure
from ._scores import KEY, Unsupported
from ._sections import SECTIONS, Table
from ._subject import Subject, spaced


@dataclass(frozen=True)
class Picture:
    """A saved figure. The size, in pixels, keeps the page from jumping while it loads."""

    path: str
    text: str
    width: int
    height: int

    @classmethod
    def save(cls, figure: Figure, root: Path, path: str) -> "Picture":
        save_figure(figure, root / path)
        return cls(path, str(figure.get_label()), *(round(96 * inches) for inches in figure.get_size_inches()))


@dataclass
class Section:
    """`gaps` maps each reason to the figures and tables that it rules out."""

    title: str
    items: list[Picture | tuple[Table, Shown]] = field(default_factory=list)
    gaps: dict[str, list[str]] = field(default_factory=dict)


def sections(subject: Subject, root: Path, name: str, select: Mapping[str, Any]) -> Iterator[Section]:
    """Draws the figures into the page's own folder. `select` holds the regions and periods of the whole report."""
    names = FileNames()
    for title, items in SECTIONS.items():
        section = Section(title)
        for item in items:
            try:
                if isinstance(item, Table):
                    rows = _table(subject, item, select)
                    drop = (
                        ["model", "variable"] if item.wide else [*KEY[1:], *([] if "pool" in rows.index.names else KEY)]
                    )
                    section.items.append((item, shown(subject.scores, rows, drop=drop, percent=item.percent)))
                    continue
                for options in _variants(subject, item):
                    path = f"figures/{name}/{names.new(item.__name__, *options.values())}.svg"
                    section.items.append(Picture.save(item(subject.scores, **subject.key, **options), root, path))
            except Unsupported as reason:
                what = item.title if isinstance(item, Table) else item.__name__.replace("_", " ")
                section.gaps.setdefault(str(reason), []).append(what.lower())
        yield section


def _variants(subject: Subject, draw: Callable[..., Figure]) -> list[dict[str, str]]:
    if draw is figures.events:
        return [{"threshold": name} for name in subject.rows("brier", "distinct threshold").threshold]
    return [{}]


def _table(subject: Subject, table: Table, select: Mapping[str, Any]) -> pd.DataFrame:
    key: dict[str, Any] = dict(subject.key)
    if table.build is tables.transitions:
        del key["region"]
        rows = table.build(subject.scores, **key)
        return rows.drop("all", level="surface") if rows.index.unique("surface").size > 1 else rows
    if table.wide:
        key |= {"period": select["period"]} | (
            {} if table.build is tables.contingency else {"region": select["region"]}
        )
    if table.leads:
        key["lead"] = spaced(subject.rows("skill", "lead").lead, table.leads)
    return table.build(subject.scores, **key)
