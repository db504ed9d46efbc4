"""Why the data cannot give a table or a figure, in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

BUILD_FIRST = "The last build did not give this. Run `spreadskill build`."
NO_CASE = "No case of this region, period and lead gives it a value. `spreadskill status` says why."
_SIMILARITY = ("similarity", "similarity_map", "predictability_limit")
_EVENTS = ("brier", "reliability", "roc", "economic_value")
_NEED_ANOMALIES = ("msss", "ac2", "sir", "skill_acc", "acc_gain", "acc_from")


def lack_of(meant: pd.DataFrame, relation: str, chosen: Mapping[str, Any], need: str | None) -> str | None:
    """The first thing that these rows of `Scores.forecasts` lack for the relation, or for its column `need`."""
    alone, anomalies = meant.members.max() == 1, need in _NEED_ANOMALIES or chosen.get("measure") == "acc"
    reasons = {
        "This needs an ensemble, and the forecast has one member.": relation in _SIMILARITY and alone,
        "Similarity needs `steps` under [similarity] in warehouse.toml, and at least that many leads.": (
            relation in _SIMILARITY
        ),
        "No forecast has an observation at its valid time yet.": not meant.cases.any(),
        "This needs an event: add one for this variable under [thresholds] in warehouse.toml.": relation in _EVENTS,
        "This needs anomalies, and there is no climatology: run `spreadskill climatology`.": (
            anomalies and meant.climatology_step.isna().all()
        ),
        "This needs an ensemble, but the forecast has one member.": alone,
        "An anomaly correlation of one case needs a field, and this is a single point.": (
            anomalies and "acc" in (need or "acc") and meant.points.max() == 1
        ),
        "This needs a control member, and the forecast has none.": (
            need == "acc_gain" or chosen.get("reference") == "control"
        ),
    }
    return next((reason for reason, holds in reasons.items() if holds), None)
