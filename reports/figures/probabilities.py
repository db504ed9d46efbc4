"""Figures of probability forecasts: of the terciles, and of any event."""

from typing import Any, Unpack

import pandas as pd
from matplotlib.figure import Figure

from spreadskill.reports.data.reasons import BUILD_FIRST
from spreadskill.reports.data.scores import Selection, Source, Unsupported, check_choice
from spreadskill.warehouse.core.settings import TERCILES, Settings

from .canvas import THEORY, Panel, series, shortened
from .subject import Subject, cases_in, only, spaced

_NO_TERCILES = (
    "Terciles need a climatology that `spreadskill climatology` computed from four years or more, and values that are "
    "not mostly the same."
)
# Ten bins, since each of a large ensemble's probabilities has too few cases to draw.
_BINNED = """
    distinct lead,
    sum(frequency) over bin as share,
    sum(frequency * probability) over bin / share as forecast,
    sum(frequency * observed_frequency) over bin / share as observed
""".replace("over bin", "over (partition by lead, least(floor(10 * probability), 9))")


def _reliability(panel: Panel, bins: pd.DataFrame, label: str, style: dict[str, Any]) -> None:
    bins = bins.sort_values("forecast")
    panel.line(bins.forecast, bins.observed, label, markersize=3, linewidth=1.3, **style)
    panel.axes.scatter(bins.forecast, bins.observed, s=250 * bins.share, alpha=0.5, **style)


def terciles(warehouse: Source, **select: Unpack[Selection]) -> Figure:
    """Reliability and sharpness for the lower and the upper tercile, at the first, middle and last lead."""
    subject = Subject(warehouse, select)
    subject.rows("skill", need="spread")  # says so if there is no ensemble
    try:
        totals = subject.rows("brier", threshold=list(TERCILES))
    except Unsupported:
        raise Unsupported(BUILD_FIRST if subject.scores.stale else _NO_TERCILES) from None
    canvas, leads = subject.canvas("Probabilities of the terciles"), spaced(totals.lead, 3)
    for threshold, scored in totals.groupby("threshold"):
        bins, name = subject.rows("reliability", _BINNED, threshold=threshold, lead=leads), str(threshold)
        given = subject.rows("reliability", "lead, probability, frequency", threshold=threshold, lead=leads)
        reliability = canvas.panel(name.replace("_", " ").capitalize(), "forecast probability", "observed frequency")
        sharpness = canvas.panel("Its sharpness", "forecast probability", "share of forecasts")
        reliability.line([0, 1], [0, 1], **THEORY)
        reliability.level(scored.base_rate.mean(), "")
        for lead, at in bins.groupby("lead"):
            style, skill = series(leads.index(lead)), scored.brier_skill_climate[scored.lead == lead].iloc[0]
            label = subject.scale.label(lead) + f": BSS {skill:z.2f}".replace("-", "−") * pd.notna(skill)
            _reliability(reliability, at, label, style)
            ours = given[given.lead == lead]
            sharpness.line(ours.probability, ours.frequency, markersize=3, linewidth=1.3, **style)
        sharpness.percent()
        for panel in (reliability, sharpness):
            panel.axes.set_xticks([0, 0.5, 1])
    return canvas.finish(
        cases_in(totals.cases, "a lead"),
        "Reliable probabilities lie on the diagonal; a flatter curve is overconfident, and the dotted line is how "
        "often the event happened. Sharp forecasts stray far from a third. BSS is Brier skill against the climate. "
        "The terciles are the observed ones, so a bias costs skill.",
        height=1.95,
    )


def events(warehouse: Source, *, threshold: str | None = None, **select: Unpack[Selection]) -> Figure:
    """The reliability diagram, ROC curve and economic value for one threshold, at the first, middle and last lead.

    Where warehouse.toml has just one threshold for the variable, it need not be named.
    """
    subject = Subject(warehouse, select)
    totals = subject.rows("brier")
    if threshold is None:
        threshold = only("threshold", set(totals.threshold) - set(TERCILES) or totals.threshold)
    check_choice("threshold", threshold, totals.threshold)
    totals = totals[totals.threshold == threshold]
    where: dict[str, Any] = {"threshold": threshold, "lead": spaced(totals.lead, 3)}
    bins, curves = subject.rows("reliability", _BINNED, **where), subject.rows("roc", **where)
    canvas = subject.canvas(f"Probabilities of the event {shortened(threshold)}")
    reliability = canvas.panel("Reliability", "forecast probability", "observed frequency")
    roc = canvas.panel("ROC", "false-alarm rate", "hit rate")
    for panel in (reliability, roc):
        panel.line([0, 1], [0, 1], **THEORY)
    varied = totals[totals.lead.isin(where["lead"]) & (totals.uncertainty > 0)]
    worth = canvas.panel("Economic value", "cost / loss", "share of a perfect forecast's") if len(varied) else None
    for number, lead in enumerate(where["lead"]):
        label, style = subject.scale.label(lead), series(number)
        _reliability(reliability, bins[bins.lead == lead], label, style)
        if worth and lead in set(varied.lead):
            at, area = curves[curves.lead == lead], varied.roc_area[varied.lead == lead].iloc[0]
            roc.line([*at.false_alarm_rate, 0], [*at.hit_rate, 0], f"{label}: area {area:.2f}", **style)
            at = subject.rows("economic_value", threshold=threshold, lead=lead)
            worth.line(at.cost_loss, at.value, **style)
            worth.axes.set_ylim(-0.03, 1.03)
    return canvas.finish(
        f"{_described(subject, threshold)}{cases_in(totals.cases, 'a lead')}",
        "Reliable probabilities lie on the diagonal; a larger marker holds more forecasts. A ROC curve far above the "
        "diagonal tells events from non-events. The value is for the best probability to act on, chosen in sample."
        + " The event always or never happened, so it has no ROC curve or value."
        * (not worth),
        height=2.3,
    )


def _described(subject: Subject, threshold: str) -> str:
    """The settings may have changed since the build, and then say nothing of these scores."""
    scores = subject.scores
    if scores.stale or not (event := Settings.load(scores.path).thresholds_of(subject.key["variable"]).get(threshold)):
        return ""
    side = "above" if event.sign > 0 else "below"
    if event.kind == "quantile":
        return f"{side} the climate's {event.level:.3g} quantile · "
    if event.kind == "sigma":
        return f"{side} the climate's mean {event.level:+g} standard deviations · "
    described = f"{event.kind} {side} {event.level:g}"
    return f"{described} ({event.units}) · " if event.units else f"{subject.with_units(described)} · "
