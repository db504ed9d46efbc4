"""`build`: finding what is behind the facts and the settings, and redoing just that."""

import os
from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from spreadskill.warehouse.core.errors import counted, log
from spreadskill.warehouse.core.files import Staged, fingerprint
from spreadskill.warehouse.core.keys import climatology_keys
from spreadskill.warehouse.core.settings import Settings
from spreadskill.warehouse.derive.refresh import refresh_derived
from spreadskill.warehouse.engine.compute import Compute
from spreadskill.warehouse.engine.sql_files import version_of
from spreadskill.warehouse.storage.build_state import (
    PYTHON_VERSION,
    State,
    places_file,
    revision,
    scores_step,
    sums_folder,
    variable_folder,
)
from spreadskill.warehouse.storage.catalogue import Dataset, FactFile
from spreadskill.warehouse.storage.facts.reader import Facts
from spreadskill.warehouse.storage.regions import (
    PlacesTask,
    check_regions,
    check_stations,
    make_places,
    regions_version,
)
from spreadskill.warehouse.storage.sample_rule import is_cross_validated
from spreadskill.warehouse.storage.transaction import Transaction, writing

from .climate.events import Events, warn_of_far_levels
from .climate.sample_file import Samples
from .climate.samples import refresh_samples
from .local_bias import refresh_bias_sums
from .overlap import check_overlap
from .ranges import RangesTask, make_ranges
from .score_inputs import ScoresTask, lead_bands
from .score_tables import make_scores, score_families
from .similarity import SimilarityTask, make_similarity
from .steps import Steps, file_per_table, one_file
from .sums import SumsTask, make_sums

_EVERY_YEAR = [-9999, 9999]


@dataclass(frozen=True)
class Built:
    """What a build did: the `cases` that it read and summed, and the model and variable pairs that it `scored`."""

    cases: int
    scored: int


def build(
    warehouse: str | os.PathLike[str],
    *,
    pure_sql: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    memory_limit: str | int | None = None,
) -> Built:
    """Bring derived forecasts, computed climatologies and all scores up to date, reading only what changed.

    With `pure_sql`, the sums over members are all computed again, by the SQL that defines them. It is slower.
    """
    with writing(warehouse, Compute(workers, scheduler, memory_limit)) as transaction:
        root, catalogue = transaction.root, transaction.catalogue
        settings, state = Settings.load(root), State.load(root)
        current = not pure_sql and state.revision == revision(catalogue, settings)
        if current and all(state.intact(root, name) for name in state.steps):
            log.info("The scores are up to date.")
            return Built(0, 0)
        settings.check_variables(root, set(catalogue.variables) | {recipe["name"] for recipe in catalogue.recipes})
        check_overlap(transaction, settings)
        refresh_derived(transaction)
        transaction.commit()
        built = _Build(transaction, settings, state, pure_sql).run()
    log.info("Summed %s and scored %s.", counted(built.cases, "case"), counted(built.scored, "forecast set"))
    return built


class _Build(Steps):
    def __init__(self, transaction: Transaction, settings: Settings, state: State, pure_sql: bool) -> None:
        super().__init__(transaction, state)
        self.settings, self.pure_sql = settings, pure_sql
        self.forecasts = self.catalogue.forecasts()
        self.variables = sorted({dataset.variable for dataset in self.forecasts})
        self.regions = regions_version(self.catalogue, settings)
        self.events = {name: Events.of(self.root, self.catalogue, settings, name) for name in self.variables}
        self.cases = 0

    def run(self) -> Built:
        self.state.revision = None
        self.places()
        self.checkpoint()
        self.ranges()
        self.sums(refresh_samples(self, self.events))
        refresh_bias_sums(self)
        if self.settings.similarity_steps:
            self.similarity(self.settings.similarity_steps)
        self.wanted |= {scores_step(dataset) for dataset in self.forecasts}
        for name in self.state.steps.keys() - self.wanted:
            self.state.drop(self.transaction, name)
        self.checkpoint()
        scored = self.scores()
        for path in self.state.strays(self.root):
            self.transaction.delete(path)
        self.state.revision = revision(self.catalogue, self.settings)
        self.state.save(self.transaction)
        return Built(self.cases, scored)

    def truths(self, variable: str) -> tuple[Dataset | None, Dataset | None]:
        return self.catalogue.find("observation", variable), self.catalogue.find("climatology", variable)

    def places(self) -> None:
        work = []
        for name in self.variables:
            variable = self.catalogue.variables[name]
            made_from = fingerprint(
                variable.grid_checksum, self.regions, self.catalogue.masks.get("land"), PYTHON_VERSION
            )
            if self.behind(places_file(name), made_from):
                task = PlacesTask(
                    self.root, self.root / variable.grid_file, self.catalogue.masks, self.settings.regions
                )
                work.append((places_file(name), made_from, task))
        self.perform(make_places, work, one_file, "Finding regions")
        check_stations(self.settings, map(self.transaction.grid, self.variables))
        if self.variables:
            check_regions(self.root, self.settings, [self.transaction.current(places_file(v)) for v in self.variables])

    def ranges(self) -> None:
        work = []
        for variable in self.variables:
            observation, usual = self.truths(variable)
            if not observation:
                continue
            years = (usual and usual.years) or _EVERY_YEAR
            for name, file in observation.files.items():
                step = f"{variable_folder(variable)}/observed_ranges/{name}"
                made_from = fingerprint(file.checksum, years, PYTHON_VERSION)
                if self.behind(step, made_from):
                    facts, points = Facts(self.root, observation, [name]), self.catalogue.variables[variable].points
                    work.append((step, made_from, RangesTask(facts, points, years)))
        self.perform(make_ranges, work, one_file, "Reading observations", resumable=True)
        for variable, events in self.events.items():
            paths = self.state.checksums(f"{variable_folder(variable)}/observed_ranges/")
            ranges = [self.transaction.current(path) for path in paths]
            warn_of_far_levels(events, self.catalogue.variables[variable].units, ranges)

    def sums(self, samples: dict[tuple[str, str], Samples]) -> None:
        work = []
        for dataset in self.forecasts:
            observation, usual = self.truths(dataset.variable)
            events, cross_validated = self.events[dataset.variable], is_cross_validated(self.catalogue, dataset)
            version = fingerprint(
                self.regions, events, cross_validated, dataset.control, dataset.lead_unit, usual and usual.step,
                self.catalogue.variables[dataset.variable].grid_kind, version_of("pack", "sums"), PYTHON_VERSION,
            )  # fmt: skip
            observed_in = (observation or Dataset("observation", dataset.variable)).finder()
            for name, file in dataset.files.items():
                observed = observed_in(*file.valid_times)
                normals = _climatology_files(usual, file) if usual else {}
                bands = lead_bands(dataset, self.settings, file.leads)
                step = f"{sums_folder(dataset)}/*/{name}"
                sample = samples.get((dataset.folder, name))
                truths = observed, normals, sample and sample.signatures()
                made_from = fingerprint(version, file.checksum, truths, bands, version_of("rollups"))
                if self.behind(step, made_from) or self.pure_sql:
                    reusable = self.state.intact(self.root, step) and not self.pure_sql
                    task = SumsTask(
                        name,
                        Facts(self.root, dataset, [name]),
                        Facts(self.root, observation, observed) if observation else None,
                        Facts(self.root, usual, normals) if usual else None,
                        sample,
                        cross_validated,
                        self.root / places_file(dataset.variable),
                        events,
                        bands,
                        version,
                        self.root / sums_folder(dataset) if reusable else None,
                        self.pure_sql,
                    )
                    work.append((step, made_from, task))

        def files_of(step: str, result: tuple[dict[str, Staged], int]) -> dict[str, Staged]:
            self.cases += result[1]
            return file_per_table(step, result[0])

        self.perform(make_sums, work, files_of, "Summing", resumable=True)

    def similarity(self, steps: int) -> None:
        work = []
        for dataset in self.forecasts:
            leads, files_in, anomalies = dataset.leads, dataset.finder(), self.settings.similarity_anomalies
            usual = self.truths(dataset.variable)[1] or Dataset("climatology", dataset.variable)
            normals = (usual.checksums(), usual.step) if anomalies else None
            for name, file in dataset.files.items():
                neighbours = files_in(*file.times)
                step = f"{sums_folder(dataset)}/similarity/*/{name}"
                made_from = fingerprint(
                    neighbours, leads, steps, normals, self.regions, version_of("similarity"), PYTHON_VERSION
                )
                if self.behind(step, made_from):
                    places = self.root / places_file(dataset.variable)
                    climatology = Facts(self.root, usual) if anomalies else None
                    task = SimilarityTask(
                        name, Facts(self.root, dataset, neighbours), climatology, leads, steps, places
                    )
                    work.append((step, made_from, task))
        self.perform(make_similarity, work, file_per_table, "Similarity", resumable=True)

    def scores(self) -> int:
        work = []
        for dataset in self.forecasts:
            sums = self.state.checksums(f"{sums_folder(dataset)}/")
            sums |= self.state.checksums(f"{variable_folder(dataset.variable)}/observed_ranges/")
            places = self.state.checksums(places_file(dataset.variable))
            made_from = fingerprint(
                sums, places, self.settings, dataset.lead_unit, version_of("scores"), PYTHON_VERSION
            )
            if self.behind(step := scores_step(dataset), made_from):
                inputs = defaultdict(list)
                for path in sorted(sums):
                    inputs[Path(path).parent.name].append(self.root / path)
                self.state.steps.pop(step, None)  # a relation that no longer exists becomes a stray
                task = partial(ScoresTask, dataset, self.settings, self.root / places_file(dataset.variable), inputs)
                work += [(step, made_from, task(family)) for family in score_families()]
        self.perform(make_scores, work, file_per_table, "Scoring")
        return len({step for step, _, _ in work})


def _climatology_files(climatology: Dataset, forecasts: FactFile) -> dict[str, str]:
    """The checksums of the files of a climatology that a file of forecasts can need."""
    first, last = (np.datetime64(time, "s").astype("datetime64[D]") for time in forecasts.valid_times)
    if last - first > np.timedelta64(365, "D") or not climatology.layout:
        return climatology.checksums()
    hours = np.arange(first, last + np.timedelta64(1, "D"), dtype="datetime64[h]")
    names = climatology.layout.split(np.unique(climatology_keys(hours, climatology.step or "")))
    return {name: climatology.files[name].checksum for name in names if name in climatology.files}
