"""What the pages hold, in order: the first page, a forecast's short page, and its page of the papers' figures."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import pandas as pd
from matplotlib.figure import Figure

from spreadskill.reports import figures, tables
from spreadskill.reports.figures.subject import Subject
from spreadskill.warehouse.core.settings import TERCILES


@dataclass(frozen=True)
class Table:
    """The files hold every lead; a page shows `leads` of them. A table that is `wide` shows all regions and periods.

    `form` is the format of all its numbers, where they are of one kind.
    """

    build: Callable[..., pd.DataFrame]
    title: str
    note: str
    leads: Literal[1, 2, 3] | None = None
    wide: bool = False
    form: str | None = None

    @property
    def name(self) -> str:
        return self.build.__name__


@dataclass(frozen=True)
class Each:
    """A figure that is drawn once for each set of keywords that `variants` gives."""

    draw: Callable[..., Figure]
    variants: Callable[[Subject], list[dict[str, str]]]


def _thresholds(subject: Subject) -> list[dict[str, str]]:
    """The terciles have a figure of their own."""
    names = subject.rows("brier", "distinct threshold").threshold
    return [{"threshold": name} for name in names if name not in TERCILES]


Sections = dict[str, list[Table | Each | Callable[..., Figure]]]

# On the first page: figures of all of a variable's models, and of the one whose findings lead.
OF_ALL_MODELS: list[Callable[..., Figure]] = [figures.models]
OF_LEADING_MODEL: list[Callable[..., Figure]] = [figures.skill_maps]

_PERFECT = "A perfect ensemble's value is in brackets."
SECTIONS: Sections = {
    "Skill": [
        figures.climate_skill,
        Table(tables.skill, "Scores by lead", "Errors, spread and CRPS are in the variable's units.", 3),
    ],
    "Where and when": [figures.skill_maps, figures.skill_by_month, figures.skill_series],
    "Spread": [
        figures.spread_and_error,
        figures.rank_histogram,
    ],
    "Probabilities": [
        figures.terciles,
        Each(figures.events, _thresholds),
    ],
    "Ensemble size": [
        figures.members_needed,
    ],
}
PAPERS: Sections = {
    "Skill and ensemble size": [
        figures.skill_by_size,
        figures.decomposition,
        Table(tables.decomposition, "Murphy–Epstein terms", "MSSS = (AC² − CB² − UB² + CV²) / (1 + CV²)."),
        figures.debiasing,
        figures.regions_and_periods,
        figures.crps,
        Table(
            tables.members_needed,
            "Members needed",
            "A dash means that the level is out of reach. An extrapolated size is only a rough guide.",
            3,
        ),
    ],
    "Saturation": [
        figures.saturation,
        Table(tables.saturation, "Saturation", "The sizes at which the MSE is within 20, 10, 5 and 1% of its floor."),
        Table(tables.saturation_sizes, "Members needed in theory", "For each rho and level of saturation."),
        figures.member_pairs,
        figures.best_subsets,
        Table(tables.best_subsets, "Best subsets", "At the middle lead. Chosen in sample, so too hopeful.", 1),
    ],
    "Spread and skill": [
        figures.member_distances,
        Table(
            tables.error_spread_ratio,
            "Error over spread",
            f"Above 1, the spread is too small. {_PERFECT}",
            2,
            True,
            ".2f",
        ),
        figures.spread_skill_scatter,
        Table(
            tables.contingency,
            "Contingency tables",
            f"Cases split at the averages, with the predictability index. {_PERFECT}",
            1,
            True,
            ".2f",
        ),
        Table(
            tables.predictability,
            "Spread as a warning for the mean",
            f"A predictability index of 0 is best. {_PERFECT}",
            1,
            True,
            ".2f",
        ),
        Table(
            tables.mean_gain, "Gain of the mean on the control", f"In anomaly correlation. {_PERFECT}", 2, True, ".2f"
        ),
        figures.distributions,
        figures.spread_skill_series,
    ],
    "Similarity": [
        figures.similarity,
        Table(tables.similarity, "Similarity by lead", "Each window is labelled by its middle lead."),
        figures.similarity_at_points,
        figures.similarity_maps,
    ],
    "Bounding boxes": [
        figures.capture_theory,
        figures.capture,
        Table(tables.outside, "Observations outside", "A reliable ensemble's share is in brackets.", 2, True, ".0%"),
        figures.capture_maps,
        figures.misses_by_lead,
        Table(
            tables.transitions,
            "Categories before and after debiasing",
            "The share of the whole grid's land or sea points that goes from the row's category to the column's.",
            form=".1%",
        ),
        figures.misses_by_model,
        Table(tables.single_and_pooled, "Single against pooled models", "Each is scored on its own cases.", 3),
    ],
}
# The figures and findings show these, so only the CSV files and the workbook hold them.
_IN_FILES = [
    Table(tables.climate_skill, "Skill against the climate sample", ""),
    Table(tables.skill_by_month, "Scores by start month", ""),
    Table(tables.error_budget, "The share of the MSE that is a local mean bias", ""),
    Table(tables.events, "Brier score and ROC area", ""),
]
TABLES = [
    item for part in [*SECTIONS.values(), *PAPERS.values()] for item in part if isinstance(item, Table)
] + _IN_FILES
