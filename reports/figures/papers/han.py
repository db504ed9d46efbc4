"""Skill against ensemble size, in its four terms, and raw against debiased (Han et al.)."""

from typing import Unpack

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from spreadskill.reports.data.scores import Selection, Source, Unsupported
from spreadskill.reports.figures.canvas import INK, THEORY, Panel, series, shades
from spreadskill.reports.figures.subject import Subject, cases_in, spaced

_TERMS = {
    "ac2": "AC²: correlation",
    "cb2": "CB²: wrong amplitude",
    "ub2": "UB²: mean bias",
    "cv2": "CV²: climatology's offset",
}
_SINGLE_SKILLS = [-1, -0.6, -0.2, 0.2, 0.6]


def _sizes(members: int) -> list[int]:
    return sorted({1, min(2, members), max(1, round(members ** (2 / 3))), members})


def _each_member(panel: Panel, members: pd.DataFrame, column: str, *, labelled: bool) -> None:
    """Each member's own score by lead, and the average of these."""
    alone = members.pivot(index="lead", columns="member", values=column).astype(float)
    panel.members(panel.scale(alone.index), alone, "each member" * labelled)
    panel.line(
        panel.scale(alone.index), alone.mean(axis=1), "their average" * labelled, color=INK, marker="", linewidth=1.1
    )


def skill_by_size(warehouse: Source, **select: Unpack[Selection]) -> Figure:
    """MSSS by lead for each member and for means of several sizes, against a perfect model (Han et al.)."""
    subject = Subject(warehouse, select)
    rows, canvas = subject.rows("ensemble_size", need="msss"), subject.canvas("Skill and ensemble size")
    panel, sizes = canvas.by_lead("Skill against the climatology", "MSSS"), _sizes(int(rows["size"].max()))
    if len(sizes) > 1:
        _each_member(panel, subject.rows("member_skill"), "msss", labelled=True)
    for size, shade in zip(sizes[1:] or sizes, shades(len(sizes[1:] or sizes)), strict=True):
        ours = rows[rows["size"] == size]
        panel.curve(ours, "msss", f"mean of {size}" if size > 1 else "one member", **shade)
        if size > 1:
            panel.curve(
                ours, "msss_theory", "perfect model" * (size == sizes[-1]), **THEORY | {"color": shade["color"]}
            )
    if rows.msss.max() > 0:
        panel.level(0)
    if len(sizes) > 1:
        gain = canvas.panel("Skill by size", "members averaged", "MSSS", whole_x=True)
        ratio = canvas.panel("Share of the possible gain", "members averaged", "skill improvement ratio", whole_x=True)
        n = np.arange(1, sizes[-1] + 1)
        theory = pd.DataFrame({single: 1 - (n + 1) * (1 - single) / (2 * n) for single in _SINGLE_SKILLS})
        gain.members(n, theory, "perfect models")
        for number, lead in enumerate(spaced(rows.lead, 3)):
            at = rows[rows.lead == lead]
            gain.line(at["size"], at.msss, subject.scale.label(lead), **series(number))
            ratio.line(at["size"], at.sir, subject.scale.label(lead), **series(number))
        ratio.line(n, (n - 1) / n, "perfect model", **THEORY)
    return canvas.finish(
        cases_in(rows.cases, "a lead"),
        "MSSS is 1 for a perfect forecast and 0 for one no better than the climatology. Averaging removes only the "
        "error that members do not share, so a mean bias or too little spread keeps the curves below the dashed "
        "theory." + " The perfect models' single members score −1, −0.6, −0.2, 0.2 and 0.6." * (len(sizes) > 1),
    )


def decomposition(warehouse: Source, **select: Unpack[Selection]) -> Figure:
    """The four Murphy-Epstein terms by lead, for each member and for means of several sizes."""
    subject = Subject(warehouse, select)
    rows, canvas = subject.rows("ensemble_size", need="ac2"), subject.canvas("What makes and costs skill")
    members, sizes = subject.rows("member_skill"), _sizes(int(rows["size"].max()))
    sizes, top = sizes[1:] or sizes, max(1, *(part[list(_TERMS)].max().max() for part in (rows, members)))
    for term, title in _TERMS.items():
        first = not canvas.panels
        panel = canvas.by_lead(title, "share of the observed variance" * first)
        if sizes != [1]:
            _each_member(panel, members, term, labelled=first)
        for size, shade in zip(sizes, shades(len(sizes)), strict=True):
            label = f"mean of {size}" if size > 1 else "one member"
            panel.curve(rows[rows["size"] == size], term, label * first, **shade)
        panel.axes.set_ylim(-0.03 * top, 1.05 * top)
    return canvas.finish(
        cases_in(rows.cases, "a lead"),
        "MSSS = (AC² − CB² − UB² + CV²) / (1 + CV²), on one scale. AC² is the skill on offer; CB² and UB² are taken "
        "from it. A bias that differs from place to place or by season shows in CB² and AC², not only in UB².",
        height=2.1,
    )


def debiasing(warehouse: Source, **select: Unpack[Selection]) -> Figure:
    """Raw against debiased: MSSS beside theory, bias, and the share outside. `model` names either of the two."""
    subject = Subject(warehouse, select)
    models = subject.raw_and_debiased()
    if not models:
        raise Unsupported("This forecast has no debiased form. Make one with `spreadskill derive debias`.")
    rows, canvas = subject.rows("skill", model=models), subject.canvas("Raw against debiased")
    sizes, missed = subject.rows("ensemble_size", model=models), subject.rows("capture", model=models)
    has_msss = rows.msss.notna().any()
    skill = canvas.by_lead(*(("Skill", "MSSS") if has_msss else ("Error", subject.with_units("RMSE"))))
    bias, outside = canvas.by_lead("Mean bias", subject.with_units("bias")), canvas.by_lead("Misses", "share outside")
    for number, model in enumerate(models):
        ours, style = rows[rows.model == model], series(number)
        skill.curve(ours, "msss" if has_msss else "rmse", model, **style)
        whole = sizes[sizes.model == model].groupby("lead").tail(1)
        skill.curve(whole, "msss_theory", f"theory for {model}", **(THEORY | {"color": style["color"]}))
        bias.curve(ours, "bias", **style)
        outside.curve(missed[missed.model == model], "outside", **style)
    outside.curve(missed[missed.model == models[-1]], "outside_expected", "reliable", **THEORY)
    bias.level(0)
    outside.percent()
    return canvas.finish(
        cases_in(rows.cases, "a lead"),
        "The bias is learnt from other years only. Where it was the fault, removing it lifts the skill towards the "
        "dashed theory and fewer observations fall outside the ensemble. Each forecast is scored on its own cases.",
    )
