"""What a warehouse holds: its variables, datasets, recipes and masks, and a checksum for every fact file."""

import datetime as dt
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from spreadskill.warehouse.core.errors import SpreadskillError, suggest
from spreadskill.warehouse.core.files import fingerprint, path_part
from spreadskill.warehouse.core.grid import GridKind
from spreadskill.warehouse.core.keys import describe_time
from spreadskill.warehouse.core.quantity import Quantity, Sense, Statistic

from .layout import Layout

FORMAT = 2
CATALOGUE = "facts/_catalogue.json"
SPARE_CATALOGUE = ".catalogue-spare.json"

Kind = Literal["forecast", "observation", "climatology"]
Recipe = dict[str, Any]


@dataclass
class FactFile:
    """One Parquet file of facts. `times` and `valid_times` are the first and last, in seconds since 1970."""

    checksum: str
    size: int
    rows: int
    cases: int
    times: list[int]
    valid_times: list[int]
    leads: list[int]
    members: list[int]
    # For a derived file, the fingerprint of what it was made from.
    made_from: str | None = None


@dataclass(eq=False)
class Dataset:
    """One model's forecasts of a variable, or a variable's observations, or its climatology."""

    kind: Kind
    variable: str
    model: str | None = None
    lead_unit: str | None = None
    control: int | None = 0
    member_names: dict[str, int] = field(default_factory=dict)
    # For a pooled ensemble, rows of member, source model and source member.
    member_sources: list[list[Any]] = field(default_factory=list)
    # The fields of `quantity`, where the files or the user said. Format 1 has only the interval.
    interval: str | None = None
    statistic: Statistic | None = field(default=None, kw_only=True)
    difference: bool | None = field(default=None, kw_only=True)
    sense: Sense | None = field(default=None, kw_only=True)
    # For observations, the user's name for them, such as ERA5.
    source: str | None = field(default=None, kw_only=True)
    # For a climatology: month, day or hour, and the first and last year where they are known.
    step: str | None = None
    years: list[int] | None = None
    derived: bool = False
    layout: Layout | None = None
    files: dict[str, FactFile] = field(default_factory=dict)
    # For derived files that came out empty, the fingerprint of what they were made from.
    barren: dict[str, str] = field(default_factory=dict)

    @property
    def quantity(self) -> Quantity:
        return Quantity(self.statistic, self.interval, self.difference, self.sense)

    @quantity.setter
    def quantity(self, quantity: Quantity) -> None:
        vars(self).update(vars(quantity))

    @property
    def folder(self) -> str:
        variable = f"variable={path_part(self.variable)}"
        if self.model is None:
            return f"facts/{self.kind}/{variable}"
        return f"facts/forecast/model={path_part(self.model)}/{variable}/lead_unit={self.lead_unit}"

    @property
    def label(self) -> str:
        if self.model is None:
            return f"the {self.kind}{'s' if self.kind == 'observation' else ''} of {self.variable!r}"
        return f"model {self.model!r}, variable {self.variable!r}"

    @property
    def members(self) -> list[int]:
        return sorted({member for file in self.files.values() for member in file.members})

    @property
    def leads(self) -> list[int]:
        return sorted({lead for file in self.files.values() for lead in file.leads})

    @property
    def cases(self) -> int:
        return sum(file.cases for file in self.files.values())

    @property
    def span(self) -> tuple[dt.datetime, dt.datetime]:
        """The first and last init of forecasts, or time of observations."""
        times = np.array([file.times for file in self.files.values()], "datetime64[s]")
        return times.min().item(), times.max().item()

    @property
    def valid_range(self) -> str:
        times = [time for file in self.files.values() for time in file.valid_times]
        return f"from {describe_time(min(times))} to {describe_time(max(times))}"

    def checksums(self, first: float = -np.inf, last: float = np.inf) -> dict[str, str]:
        """The checksums, by name, of the files whose times reach into this range of seconds."""
        return self.finder()(first, last)

    def finder(self) -> Callable[[float, float], dict[str, str]]:
        """`checksums` as the files are now, for asking once for each of thousands of files."""
        files = [(name, file.checksum) for name, file in self.files.items()]
        starts, ends = np.array([file.times for file in self.files.values()], float).reshape(-1, 2).T.copy()
        return lambda first, last: dict(files[n] for n in np.flatnonzero((starts <= last) & (ends >= first)))


@dataclass
class Variable:
    name: str
    units: str | None
    grid_kind: GridKind
    points: int
    grid_checksum: str
    # The options of `climatology`, where the climatology is computed from the observations.
    climatology: Recipe | None = None

    @property
    def grid_file(self) -> str:
        return f"facts/grid/variable={path_part(self.name)}/grid.parquet"


def mask_file(name: str) -> str:
    return f"facts/mask/name={path_part(name)}/mask.parquet"


@dataclass
class Catalogue:
    variables: dict[str, Variable] = field(default_factory=dict)
    datasets: list[Dataset] = field(default_factory=list)
    # Derived models and variables, oldest first. A recipe reads only what is loaded or made by an earlier one.
    recipes: list[Recipe] = field(default_factory=list)
    # Checksums by name.
    masks: dict[str, str] = field(default_factory=dict)

    def find(self, kind: Kind, variable: str, model: str | None = None) -> Dataset | None:
        return next((d for d in self.datasets if (d.kind, d.variable, d.model) == (kind, variable, model)), None)

    def forecasts(self, model: str | None = None, variable: str | None = None) -> list[Dataset]:
        return [
            d
            for d in self.datasets
            if d.kind == "forecast" and model in (None, d.model) and variable in (None, d.variable)
        ]

    def quantity(self, variable: str) -> Quantity:
        """All that the observations and forecasts of a variable say of it, the observations first."""
        found = Quantity()
        for dataset in (self.find("observation", variable), *self.forecasts(variable=variable)):
            found |= dataset.quantity if dataset else Quantity()
        return found

    def truth(self, variable: str) -> str | None:
        """The name that `--source` gave to a variable's observations."""
        observed = self.find("observation", variable)
        return observed.source if observed else None

    @property
    def models(self) -> set[str]:
        stored = {dataset.model for dataset in self.datasets if dataset.model is not None}
        return stored | {recipe["name"] for recipe in self.recipes if recipe["makes"] == "model"}

    def recipe(self, makes: str, name: str | None) -> Recipe | None:
        """The recipe that makes this model or variable, if it is a derived one."""
        return next((r for r in self.recipes if (r["makes"], r["name"]) == (makes, name)), None)

    def require_model(self, name: str) -> None:
        if name not in self.models:
            raise SpreadskillError(f"The warehouse has no model {name!r}. {suggest(name, self.models)}")

    def require_variable(self, name: str) -> Variable:
        if name not in self.variables:
            raise SpreadskillError(f"The warehouse has no variable {name!r}. {suggest(name, self.variables)}")
        return self.variables[name]

    def files(self) -> Iterator[tuple[str, str]]:
        """The path and checksum of everything under facts/."""
        for dataset in self.datasets:
            for name, file in dataset.files.items():
                yield f"{dataset.folder}/{name}", file.checksum
        for variable in self.variables.values():
            yield variable.grid_file, variable.grid_checksum
        for name, checksum in self.masks.items():
            yield mask_file(name), checksum

    def to_json(self) -> str:
        content = {"format": FORMAT, **vars(self), "datasets": sorted(self.datasets, key=lambda d: d.folder)}
        text = json.dumps(content, sort_keys=True, default=vars).removeprefix("{")
        return f'{{"checksum": "{fingerprint(text)}", {text}'

    @staticmethod
    def is_sealed(text: str) -> bool:
        """Whether the text is as `to_json` wrote it."""
        seal, _, rest = text.partition(", ")
        return seal == f'{{"checksum": "{fingerprint(rest)}"'

    @classmethod
    def load(cls, root: Path, file: str = CATALOGUE) -> "Catalogue":
        try:
            content = json.loads((root / file).read_bytes())
            if content["format"] > FORMAT:
                raise NewerFormatError(
                    f"{root}: this warehouse has format {content['format']}, and this release of spreadskill reads "
                    f"up to format {FORMAT}. Upgrade spreadskill."
                )
            return cls(
                variables={name: Variable(**fields) for name, fields in content["variables"].items()},
                datasets=[_dataset(**fields) for fields in content["datasets"]],
                recipes=content["recipes"],
                masks=content["masks"],
            )
        except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise SpreadskillError(
                f"{root / file}: the catalogue is missing or damaged. Run `spreadskill check {root} --repair`."
            ) from error


class NewerFormatError(SpreadskillError):
    """The warehouse was written by a later release."""


def _dataset(layout: dict[str, Any], files: dict[str, Any], **fields: Any) -> Dataset:
    return Dataset(layout=Layout(**layout), files={name: FactFile(**file) for name, file in files.items()}, **fields)


def is_warehouse(path: Path) -> bool:
    return (path / CATALOGUE).is_file() or (path / SPARE_CATALOGUE).is_file()
