"""Loading the forecasts and the truth so that they meet: as one variable, on one set of points."""

import glob
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from spreadskill.ingest.load.commands import ingest_forecast, ingest_observation
from spreadskill.ingest.readers.formats import expand, read_sources
from spreadskill.ingest.source.choices import NoSuchVariable
from spreadskill.ingest.source.options import KEYWORDS, NeedsOption, ReadOptions, flag, read_options
from spreadskill.ingest.source.source import Role, Source
from spreadskill.warehouse.core.errors import SpreadskillError, log, suggest
from spreadskill.warehouse.core.grid import Grid

_TRUTH = "truth_"
_NOT_FOR_ONE_SIDE = {"name", "regrid", "workers", "scheduler", "memory_limit"}
# Not a member or a lead, which in the truth say which one to take.
_SAME_FOR_BOTH = {"variable", "level", "select", "columns", "encoding", "sheet"}


@dataclass
class Side:
    """`keywords` are those of the role's ingest function."""

    role: Role
    files: list[Any]
    keywords: dict[str, Any]

    @property
    def patterns(self) -> list[str]:
        """The files as a job names them. Objects in memory have no place in one."""
        names = [os.path.expanduser(file) for file in self.files if isinstance(file, str | os.PathLike)]
        here = glob.escape(os.getcwd())  # brackets in a folder's name are no part of a pattern
        return [os.path.abspath(name if os.path.lexists(name) else os.path.join(here, name)) for name in names]

    @property
    def identity(self) -> dict[str, Any]:
        """The keywords that say where in the warehouse it goes."""
        return {key: value for key, value in self.keywords.items() if key in ("model", "name")}

    def first_source(self, **more: Any) -> Source:
        reading = {field.name for field in fields(ReadOptions)}
        options = read_options(self.role, {key: value for key, value in self.keywords.items() if key in reading} | more)
        return next(iter(read_sources(expand(self.files)[0], self.role, options)))


@dataclass
class Sides:
    forecast: Side
    truth: Side
    # The grids of the first files.
    grids: tuple[Grid, Grid]
    regrid: str | None

    @classmethod
    def of(cls, forecast: Any, truth: Any, options: dict[str, Any]) -> "Sides":
        """Looks into the first file of each side, so that what they leave unsaid is asked for before a long load."""
        known = KEYWORDS["forecast"] | {_TRUTH + key for key in KEYWORDS["observation"] - _NOT_FOR_ONE_SIDE}
        for key in options.keys() - known:
            raise SpreadskillError(f"verify has no option {key!r}. {suggest(key, known)}")
        given = {key: value for key, value in options.items() if value is not None and value is not False}
        regrid = given.pop("regrid", None)
        theirs = {key.removeprefix(_TRUTH): given.pop(key) for key in list(given) if key.startswith(_TRUTH)}
        ours, other = Side("forecast", _listed(forecast), given), Side("observation", _listed(truth), theirs)
        source = ours.first_source()
        if "model" not in given:
            given["model"] = _name_of(ours) or "forecast"
            log.info("The model is called %r (--model).", given["model"])
        if "source" not in theirs and (name := _name_of(other)):
            theirs["source"] = name
            log.info("The truth is called %r (--truth-source).", name)
        given["name"] = theirs["name"] = given.get("name") or source.variable or "value"
        with _flags_of_truth():
            return cls(ours, other, (source.grid, _read_like(other, ours, source).grid), regrid)

    @property
    def model(self) -> str:
        return self.forecast.keywords["model"]

    @property
    def variable(self) -> str:
        return self.forecast.keywords["name"]

    def load(self, root: Path, compute: dict[str, Any]) -> None:
        """The first to load sets the points: the forecasts, unless the truth is at stations and they are not."""
        order = list(zip((self.forecast, self.truth), self.grids, strict=True))
        if self.grids[1].kind == "stations" != self.grids[0].kind:
            order.reverse()
        for side, grid in order:
            try:
                _ingest(root, side, compute)
            except NeedsOption as need:
                if "regrid" not in need.options:
                    raise
                side.keywords["regrid"] = method = self.regrid or _method(grid, order[0][1])
                log.info("The grids differ, so the %ss are regridded: %s (--regrid).", side.role, method)
                _ingest(root, side, compute)


def _listed(files: Any) -> list[Any]:
    one = isinstance(files, str | os.PathLike) or hasattr(files, "coords") or hasattr(files, "columns")
    return [files] if one or not hasattr(files, "__iter__") else list(files)


def _name_of(side: Side) -> str:
    """The words that all its files' names share, but for dates and numbers."""
    names = [re.findall(r"[^\W_]+", file.stem) for file in expand(side.files) if isinstance(file, Path)]
    shared = [word for word in names[0] if word[0].isalpha() and all(word in name for name in names)] if names else []
    return "_".join(shared[:4])


def _read_like(truth: Side, forecast: Side, source: Source) -> Source:
    """Where the truth cannot be read without an option, it takes the forecast's, or the variable of the same name."""
    try:
        return truth.first_source()
    except NeedsOption as need:
        offered = {"variable": source.variable} | forecast.keywords
        taken = {key: offered[key] for key in need.options.keys() - truth.keywords.keys() if offered.get(key)}
        if not taken or not taken.keys() <= _SAME_FOR_BOTH:
            raise
        truth.keywords |= taken
        try:
            found = _read_like(truth, forecast, source)
        except NoSuchVariable:
            raise need from None
        for key, value in taken.items():
            log.info("The truth is read with %s %r, like the forecasts (%s).", key, value, flag(_TRUTH + key))
        return found


def _method(source: Grid, target: Grid) -> str:
    """Finer cells are averaged, and coarser ones interpolated."""
    if source.kind != "latlon":
        return "nearest"
    steps = [np.median(np.diff(np.unique(grid.lat)).tolist() or [0]) for grid in (source, target)]
    return "conservative" if target.kind == "latlon" and steps[0] < steps[1] else "bilinear"


def _ingest(root: Path, side: Side, compute: dict[str, Any]) -> None:
    if side.role == "forecast":
        ingest_forecast(root, side.files, **side.keywords, **compute)
    else:
        with _flags_of_truth():
            ingest_observation(root, side.files, **side.keywords, **compute)


@contextmanager
def _flags_of_truth() -> Iterator[None]:
    """Spell the flags in a message as `verify` takes them for the truth."""
    flags = {flag(key): flag(_TRUTH + key) for key in KEYWORDS["observation"] - _NOT_FOR_ONE_SIDE}
    try:
        yield
    except SpreadskillError as error:  # a whole command in backquotes keeps its own flags
        error.args = (re.sub(r"`[^`]*`|--[a-z-]+", lambda found: flags.get(found[0], found[0]), str(error)),)
        raise
