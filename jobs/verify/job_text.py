"""The job file that `verify` leaves. A later `verify` adds to it, and keeps what the user has written there."""

import json
import os
import re
from pathlib import Path
from typing import Any

import tomlkit

from spreadskill.jobs.scheduled.job_file import Job
from spreadskill.warehouse.core.errors import SpreadskillError
from spreadskill.warehouse.core.toml_file import read_text

from .sides import Side

_START = """\
# Written by `spreadskill verify`. To go on, add files, patterns or recipes here, then: spreadskill run job.toml
# Regions, periods and thresholds go in the warehouse's warehouse.toml.
warehouse = "warehouse"

[report]
out = "report"
# Name models here, or delete the line, for a page of the papers' figures too.
papers = "none"
"""


class JobText:
    def __init__(self, path: Path, warehouse: str | os.PathLike[str] | None) -> None:
        self.path, root = path, None if warehouse is None else Path(warehouse).expanduser().resolve()
        if path.exists():
            self.root, text = Job.read(path).warehouse, read_text(path)
            if root not in (None, self.root):
                raise SpreadskillError(f"{path}: this job fills the warehouse {self.root}. Name another --out.")
        else:
            self.root, text = root or path.with_name("warehouse"), _START
        self.document: Any = tomlkit.parse(text)
        self.document.setdefault("report", {"out": "report"})
        if root and not path.exists():
            self.document["warehouse"] = str(root)

    def refuse_other(self, side: Side) -> None:
        """Forecasts or a truth that are read anew in another way would mix with what is stored."""
        keys = side.identity
        stored = [
            {key: value for key, value in entry.items() if key != "regrid"} for entry in self._find(side.role, keys)
        ]
        if stored and _entry(side) not in stored:
            what, cure = (f"the model {keys['model']!r}", "--model") if "model" in keys else ("a truth", "--name")
            raise SpreadskillError(
                f"{self.path}: already has {what} for {keys['name']!r}, from other files or options. Pass another "
                f"{cure} or --out, or add the files there and use `spreadskill run`."
            )

    def add_side(self, side: Side) -> None:
        if side.patterns:
            self.put(side.role, _entry(side), *side.identity)

    def put(self, table: str, entry: dict[str, Any], *identity: str) -> None:
        """Add an entry, unless one agrees with it in the keys `identity`. A climatology's is updated."""
        if found := self._find(table, {key: entry[key] for key in identity}):
            found[0].update(entry if table == "climatology" else {})
        elif isinstance(single := self.document.setdefault(table, tomlkit.aot()), dict):
            self.document[table] = [dict(single), entry]
        else:
            self.document[table].append(entry)

    def save(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = self.path.with_name(f".{self.path.name}.unfinished")
        spaced = re.sub(r"(?m)^([^#\n].*\n)(?=\[\[)", r"\1\n", tomlkit.dumps(self.document))
        unfinished.write_text(spaced, encoding="utf-8")
        unfinished.replace(self.path)

    def _find(self, table: str, keys: dict[str, Any]) -> list[Any]:
        entries = self.document.get(table, [])
        entries = [entries] if isinstance(entries, dict) else entries
        return [entry for entry in entries if all(entry.get(key) == value for key, value in keys.items())]


def _entry(side: Side) -> dict[str, Any]:
    """In TOML's own types: lists for tuples, and text for dates and the like."""
    return json.loads(json.dumps({"files": side.patterns, **side.keywords}, default=str))
