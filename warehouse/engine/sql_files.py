"""The files of `sql/`: their text, their comments, and what each needs of the others.

A query file starts with a comment: lines about the relation, then indented `column: meaning` lines. A name with a
leading underscore is a private step. Files in `macros/` hold commented `create macro` statements.
"""

import re
import tomllib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter
from itertools import pairwise
from pathlib import Path

from spreadskill.warehouse.core.errors import SpreadskillError
from spreadskill.warehouse.core.files import fingerprint

_ROOT = Path(__file__).parents[2] / "sql"


@dataclass(frozen=True)
class Statement:
    name: str
    text: str
    about: str
    columns: dict[str, str]

    @property
    def public(self) -> bool:
        return not self.name.startswith("_")

    @property
    def reads(self) -> set[str]:
        return set(re.findall(r"\b(?:from|join|unpivot)\s+(\w+)", self.text))

    @property
    def calls(self) -> set[str]:
        return _calls(self.text)

    def comment_on(self, column: str) -> str:
        return self.columns.get(column) or _shared_columns()[column]


def _calls(text: str) -> set[str]:
    return set(re.findall(r"(\w+)\(", text))


def _parse(name: str, source: str) -> Statement:
    header = re.match(r"(?:--.*\n)*", source)
    lines = [line[2:] for line in header[0].splitlines()] if header else []
    columns = dict(line.strip().split(": ", 1) for line in lines if line.startswith("   "))
    about = " ".join(line.strip() for line in lines if not line.startswith("   "))
    return Statement(name, re.sub(r"(?m)^ *--.*\n", "", source).strip().removesuffix(";"), about, columns)


@cache
def _shared_columns() -> dict[str, str]:
    return tomllib.loads((_ROOT / "columns.toml").read_text(encoding="utf-8"))


def _sources(folder: str) -> dict[str, str]:
    """Folders inside it only sort the files for the reader, so a name may stand in one of them alone."""
    paths = sorted((_ROOT / folder).rglob("*.sql"), key=lambda path: path.stem)
    for path, following in pairwise(paths):
        if path.stem == following.stem:
            raise SpreadskillError(
                f"{path} and {following} are of two releases. Delete `build` in the source, and install again."
            )
    return {path.stem: path.read_text(encoding="utf-8") for path in paths}


def _in_order(statements: dict[str, Statement], mentions: Callable[[Statement], set[str]]) -> dict[str, Statement]:
    needs = {name: sorted(mentions(statement) & statements.keys() - {name}) for name, statement in statements.items()}
    return {name: statements[name] for name in TopologicalSorter(needs).static_order()}


@cache
def queries(folder: str) -> dict[str, Statement]:
    """The queries of a folder, each after those that it reads."""
    parsed = {name: _parse(name, source) for name, source in _sources(folder).items()}
    return _in_order(parsed, lambda query: query.reads)


@cache
def macros() -> dict[str, Statement]:
    """Every macro, each after those that it calls."""
    pattern = re.compile(r"(?:^--.*\n)+create macro (\w+)(?s:.*?);$", re.M)
    found = [match for source in _sources("macros").values() for match in pattern.finditer(source)]
    return _in_order({match[1]: _parse(match[1], match[0]) for match in found}, lambda macro: macro.calls)


def macros_called_by(texts: Iterable[str]) -> list[Statement]:
    """The macros that these texts call, directly or not, in an order in which they can be created."""
    called = {name for text in texts for name in _calls(text)}
    for macro in reversed(macros().values()):
        if macro.name in called:
            called |= macro.calls
    return [macro for macro in macros().values() if macro.name in called]


@cache
def version_of(*folders: str) -> str:
    """Changes with the SQL of these folders, so that a new release redoes just what it computes differently."""
    texts = [query.text for folder in folders for query in queries(folder).values()]
    return fingerprint(texts, [macro.text for macro in macros_called_by(texts)])
