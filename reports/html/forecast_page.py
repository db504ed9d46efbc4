"""The sections of a forecast's page: each figure and table, or why the data cannot give it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from spreadskill.reports import tables
from spreadskill.reports.data.scores import KEY, Scores, Unsupported
from spreadskill.reports.figures.subject import Subject, spaced

from .outputs import FileNames, save_figure
from .rendering import Shown, shown
from .sections import PAPERS, SECTIONS, Each, Table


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


@dataclass(frozen=True)
class Page:
    """`name` names the page's file and its folder of figures. `select` is that of the whole report."""

    key: dict[str, str]
    name: str
    root: Path
    select: Mapping[str, Any]
    of_papers: bool = False


def draw_page(scores: Scores, page: Page) -> list[Section]:
    subject, names, sections = Subject(scores, page.key), FileNames(), []
    for title, items in (PAPERS if page.of_papers else SECTIONS).items():
        sections.append(section := Section(title))
        for item in items:
            what = item if isinstance(item, Table | Each) else Each(item, lambda _: [{}])
            try:
                if isinstance(what, Table):
                    section.items.append((what, _table(subject, what, page.select)))
                    continue
                for options in what.variants(subject):
                    path = f"figures/{page.name}/{names.new(what.draw.__name__, *options.values())}.svg"
                    with matplotlib.style.context("default"):
                        section.items.append(Picture.save(what.draw(scores, **page.key, **options), page.root, path))
            except Unsupported as reason:
                name = what.title if isinstance(what, Table) else what.draw.__name__.replace("_", " ").capitalize()
                section.gaps.setdefault(str(reason), []).append(name)
    return sections


def _table(subject: Subject, table: Table, select: Mapping[str, Any]) -> Shown:
    if table.build is tables.saturation_sizes:
        return shown(subject.scores, table.build(subject.scores), drop=[])
    key: dict[str, Any] = dict(subject.key)
    drop = ["model", "variable"] if table.wide else KEY if table.build is not tables.single_and_pooled else KEY[1:]
    if table.leads:
        key["lead"] = spaced(subject.rows("skill", "lead").lead, table.leads)
    if table.wide:
        key["period"] = select["period"]
        if table.build is not tables.contingency:
            key["region"] = select["region"] or [key["region"], *subject.regions()]
    if table.build is tables.transitions:
        del key["region"]
        rows, drop = table.build(subject.scores, **key), KEY[1:]
        if rows.index.unique("surface").size > 1:
            rows = rows.drop("all", level="surface")
    else:
        rows = table.build(subject.scores, **key)
    if table.build is tables.members_needed:  # the size to start with first, and the capture's columns together
        rows = rows[sorted(rows, key=lambda name: ("capture" in name, name not in ("cases", "members", "by_skill")))]
    return shown(subject.scores, rows, drop=drop, form=table.form)
