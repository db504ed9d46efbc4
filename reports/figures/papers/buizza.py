"""Spread against skill over many forecasts: case by case, through time, and as distributions (Buizza)."""

from typing import Any, Unpack

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from spreadskill.reports.data.scores import IN_PERIOD, Selection, Source
from spreadskill.reports.figures.canvas import GREY, INK, THEORY, Panel, series, shades
from spreadskill.reports.figures.subject import Subject, cases_in
from spreadskill.reports.figures.windows import Window
from spreadskill.reports.tables.papers import experiments, preferred

_BENCHMARK = "perfect_excluded"
_NEARLY_ONE = 1 - 1e-12
_AGAINST = {"observed": "the observation", _BENCHMARK: "a member left out"}
_QUANTITIES = {"spread": "Spread", "reference_skill": "Skill of the {}", "member_skill": "Skill of the members"}


def _middle_case(subject: Subject) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The contingency tables at the middle lead, and what selects their cases."""
    (lead,) = subject.some_leads("contingency", 1)
    chosen = subject.chosen | {"lead": lead}
    tables = experiments(subject.scores, "contingency", chosen, "cases", _BENCHMARK, reference=None, measure=None)
    return tables, {"lead": lead, "reference": tables.reference.iloc[0]}


def _columns(subject: Subject, measure: str) -> tuple[str, str, str]:
    if measure == "acc":
        return "spread_acc", "skill_acc", "anomaly correlation"
    return "spread_rms", "error_rms", subject.with_units("rms distance")


def spread_skill_scatter(warehouse: Source, **select: Unpack[Selection]) -> Figure:
    """Each case's spread against its skill at the middle lead, with the contingency table, observed and perfect."""
    subject = Subject(warehouse, select)
    (tables, where), canvas = _middle_case(subject), subject.canvas("Does spread foretell skill?")
    by_acc, reference = tables.measure.iloc[0] == "acc", where["reference"]
    x, y, unit = _columns(subject, tables.measure.iloc[0])
    relation = f"spread_skill_case {IN_PERIOD}"
    cases = subject.rows(relation, f"truth, {x}, {y}", truth=list(tables.truth), **where).dropna()
    for table in tables.itertuples():
        title = f"Against {_AGAINST[table.truth]}, {subject.scale.label(where['lead'])}"
        title += f": r = {table.correlation:.2f}" * pd.notna(table.correlation)
        panel = canvas.panel(
            title, f"spread around the {reference}: {unit}", f"{'skill' if by_acc else 'error'}: {unit}"
        )
        ours, usual = (
            cases[cases.truth == table.truth],
            subject.rows("spread_skill", truth=table.truth, **where).iloc[0],
        )
        style: dict[str, Any] = {"linestyle": "", "markeredgewidth": 0, "alpha": 0.55, "rasterized": len(ours) > 500}
        panel.line(ours[x], ours[y], markersize=5 if len(ours) < 200 else 3.5, **style)
        panel.axes.grid(False)
        panel.axes.update_datalim(cases[[x, y]].to_numpy())
        panel.axes.margins(0.06, 0.2)
        panel.axes.axvline(usual[x], color=GREY, linewidth=1)
        panel.level(usual[y])
        _corners(panel, table, by_acc)
    p_values = tables.p_value.dropna()
    return canvas.finish(
        cases_in(tables.cases),
        "A dot is a case, and the lines are the averages. Spread is a useful warning if the dots line up and few have "
        "small spread but low skill. A member left out as the truth shows a reliable ensemble's picture."
        + "".join(
            f" McNemar's test that spread foretells skill as often in both gives p = {p:.2g}." for p in p_values[:1]
        ),
        height=3.0,
    )


def _corners(panel: Panel, table: Any, by_acc: bool) -> None:
    """A high correlation is a small spread and a high skill; a high rms is the reverse."""
    for spread in ("small", "large"):
        for skill in ("low", "high"):
            right, top = (spread == "small") == by_acc, (skill == "high") == by_acc
            panel.axes.text(
                0.99 if right else 0.01,
                0.99 if top else 0.02,
                f"{spread} spread, {skill} skill: {getattr(table, f'{spread}_spread_{skill}_skill'):,}",
                transform=panel.axes.transAxes,
                horizontalalignment="right" if right else "left",
                verticalalignment="top" if top else "bottom",
                fontsize=8.5,
                color=INK,
                bbox={"facecolor": "white", "edgecolor": "none", "pad": 1.5},
            )


def spread_skill_series(warehouse: Source, **select: Unpack[Selection]) -> Figure:
    """Running means of spread, of skill, observed and perfect, and of skilful members, at the middle lead."""
    subject = Subject(warehouse, select)
    tables, where = _middle_case(subject)
    canvas = subject.canvas(f"Spread and skill through time, at {subject.scale.label(where['lead'])}")
    x, y, unit = _columns(subject, tables.measure.iloc[0])
    rows = subject.rows(f"spread_skill_case {IN_PERIOD}", lead=where["lead"], truth=list(_AGAINST))
    cases = rows.set_index(["truth", "reference", "init"]).sort_index().select_dtypes("number").astype(float)
    inits = cases.loc["observed", where["reference"]].index
    window = Window.of(pd.Series(inits))

    def series_of(truth: str, reference: str, column: str) -> pd.Series:
        values = cases.loc[truth, reference][column].reindex(inits).reset_index(drop=True)
        if column.endswith("_acc"):
            return np.tanh(window.mean(np.arctanh(values.clip(-_NEARLY_ONE, _NEARLY_ONE))))
        return window.mean(values**2) ** 0.5 if column.endswith("_rms") else window.mean(values)

    skilful, truths = bool((rows.share_acc_60[rows.truth == "observed"] > 0).any()), sorted(tables.truth)
    for truth in truths:
        first, title = not canvas.panels, f"Against {_AGAINST[truth]}"
        panel = window.panel(canvas, title, unit, last=truth == truths[-1] and not skilful)
        for reference in sorted({where["reference"], "mean"}):
            label = f"{'skill' if y == 'skill_acc' else 'error'} of the {reference}"
            window.draw(panel, series_of(truth, reference, y), label * first, **series(2 * (reference != "mean")))
        label = f"spread around the {where['reference']}"
        window.draw(panel, series_of(truth, where["reference"], x), label * first, **series(1))
    if skilful:
        panel = window.panel(canvas, "Skilful members", "share of members", last=True)
        for level, shade in zip((60, 80), shades(2), strict=True):
            shares = series_of("observed", where["reference"], f"share_acc_{level}")
            window.draw(panel, shares, f"above {level / 100}", **shade)
        panel.percent()
    return canvas.finish(
        cases_in(pd.Series([len(inits)])),
        f"{window} Where the curves move together, the ensemble knew its hard spells. A member left out shows how a "
        "reliable ensemble would look."
        + " A member counts as skilful by its anomaly correlation with the observation."
        * skilful,
        columns=1,
        height=1.4,
    )


def distributions(warehouse: Source, **select: Unpack[Selection]) -> Figure:
    """Cumulative distributions of the anomaly correlations of spread and of skill, observed and perfect."""
    subject = Subject(warehouse, select)
    leads = subject.some_leads("acc_distribution", 3, need="acc_from")
    rows = preferred(subject.rows("acc_distribution", lead=leads, truth=list(_AGAINST)), "reference")
    canvas, reference = subject.canvas("Distributions of spread and skill"), rows.reference.iloc[0]
    edges = np.arange(round(20 * rows.acc_from.min()), 21)  # in twentieths
    for quantity, title in _QUANTITIES.items():
        if (ours := rows[rows.quantity == quantity]).empty:
            continue
        other, first = reference if quantity == "spread" else "truth", not canvas.panels
        panel = canvas.panel(
            title.format(reference), f"correlation with the {other}", "share with at least this" * first
        )
        for (lead, truth), at in ours.groupby(["lead", "truth"]):
            shares = at.frequency.set_axis((20 * at.acc_from).round()).reindex(edges, fill_value=0)
            style, label = series(leads.index(lead)) | {"markevery": 2}, subject.scale.label(lead)
            if truth == _BENCHMARK:
                style, label = THEORY | {"color": style["color"]}, f"{label}, perfect"
            panel.line(edges / 20, shares[::-1].cumsum()[::-1], label * first, **style)
        panel.percent()
    return canvas.finish(
        cases_in(rows.cases, "a lead"),
        "A curve gives the share of cases or members that reach each correlation; 0.6 is the usual mark of a useful "
        "forecast. The dashed curves have a member left out as the truth. If they lie right of the solid ones, members "
        "are closer to each other than to the observation.",
        height=2.1,
    )
