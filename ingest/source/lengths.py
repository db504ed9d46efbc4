"""Means, totals and extremes whose files give no length: what follows from the rest, and what must be asked."""

from dataclasses import replace

import numpy as np

from spreadskill.warehouse.api.loading import Dataset
from spreadskill.warehouse.core.errors import log
from spreadskill.warehouse.core.quantity import Quantity, interval_text
from spreadskill.warehouse.core.units import canonical, is_rate

from .accumulations import seem_running
from .intervals import as_interval, looks_monthly, warn_of_lost_bounds
from .meaning import MONTHLY_STEP_TYPES, dated_at_end, named_length, time_method
from .options import NeedsOption, ReadOptions
from .source import Source
from .times import DAY_MINUTES, add_leads, month_start


def settle(sources: list[Source], options: ReadOptions, stored: Dataset | None = None) -> list[Source]:
    """The sources, with an interval wherever their statistic needs one. `stored` is what they will join."""
    if options.interval is None and not any(source.interval for source in sources):
        sources = _with_length(sources, stored if stored and stored.files else None)
    first = sources[0]
    _warn_of_shift(first)
    in_metres = not options.units and canonical(first.units or "") == "m"
    if in_metres and (first.statistic, first.interval) == ("total", "1 month"):
        log.warning(
            "Warning: %s is read as each month's total. ERA5's monthly means are labelled m too, but are metres a "
            "day: for those, pass --units m/day.", first.label,
        )  # fmt: skip
    # A day's total in mm/day is that day's mean.
    return [replace(s, statistic="mean") if s.statistic == "total" and is_rate(s.units) else s for s in sources]


def _warn_of_shift(source: Source) -> None:
    """The Copernicus store adds a time zone to the times of its daily statistics, less an hour for totals."""
    if "time_shift" not in source.attributes:
        return
    import pandas as pd

    try:
        hours = pd.Timedelta(source.attributes["time_shift"]) / pd.Timedelta(hours=1)
    except ValueError:
        return
    if hours and (hours := hours + (source.attributes.get("GRIB_stepType") in ("accum", "avg"))):
        log.warning(
            "Warning: the times of %s are those of UTC%+g, and are stored as if in UTC. If the forecasts' days are "
            "not that zone's, retrieve it again for UTC+00:00.", source.label, hours,
        )  # fmt: skip


def _with_length(sources: list[Source], stored: Dataset | None) -> list[Source]:
    first = next((source for source in sources if source.statistic not in (None, "instant")), sources[0])
    said, observed = first.attributes, first.lead_unit is None
    monthly = said.get("GRIB_stepType") in MONTHLY_STEP_TYPES or (stored and stored.interval == "1 month")
    if observed and monthly and looks_monthly(sources, in_a_row=False):
        log.info("The values are read as monthly means%s.", ", like the stored ones" if stored else "")
        return [as_interval(source, 1, "months", "start") for source in sources]
    valid = _valid_times(sources)
    step = int(np.diff(valid).min().astype(np.int64)) // 60 if len(valid) > 1 else None
    daily = np.all(valid == valid.astype("datetime64[D]")) and step in (None, DAY_MINUTES)
    if daily and observed and "time_shift" in said and first.statistic != "instant":
        log.info("The values are read as statistics of the day that starts at each time.")
        return [as_interval(source, 24, "hours", "start") for source in sources]
    if first.statistic in (None, "instant") or first.lead_unit == "months":
        return sources
    what = Quantity(first.statistic).describe()
    if stored and not stored.interval:  # moving the new times would part them from the stored ones
        return _left_as_they_are(sources, what)
    if (hours := named_length(first)) and (dated_at_end(first) or step in (None, hours * 60)):
        log.info("By its name, each value stands for the %s hours that end at its time.", hours)
        return [as_interval(source, hours, "hours", "end") for source in sources]
    running = first.statistic == "total" and seem_running(sources)
    may_start = not dated_at_end(first) and (observed or (valid[0] == sources[0].time[0] and not running))
    if daily and may_start and (step or (stored and stored.interval == "24 hours")):
        log.info("The %s are read as those of the day that starts at each time. If not, pass --interval.", what)
        warn_of_lost_bounds(first, "24h")
        return [as_interval(source, 24, "hours", "start") for source in sources]
    # One time has no spacing to go by. It may start its day, or be a total only by its name.
    labelled = time_method(said) or said.get("GRIB_stepType", "instant") != "instant"
    if step is None and not stored and ((daily and may_start) or (observed and not labelled)):
        return _left_as_they_are(sources, what)
    raise _ask(first, what, valid, step, running)


def _left_as_they_are(sources: list[Source], what: str) -> list[Source]:
    log.warning(
        "Warning: %s holds %s of unknown length, which are stored at their own times. Unless those start the "
        "intervals, `spreadskill remove` them and load them again with --interval and --stamp.", sources[0].label, what,
    )  # fmt: skip
    return sources


def _valid_times(sources: list[Source]) -> np.ndarray:
    """Of forecasts, those of the first init."""
    own = [source.time == sources[0].time[0] if source.lead_unit else slice(None) for source in sources]
    times = [add_leads(s.time[rows], s.lead[rows], s.lead_unit) for s, rows in zip(sources, own, strict=True)]
    return np.unique(np.concatenate(times))


def _ask(source: Source, what: str, valid: np.ndarray, step: int | None, running: bool) -> NeedsOption:
    method = time_method(source.attributes) and f" ({source.attributes['cell_methods']})"
    problem = f"{source.label}: holds {what}{method or ''}, but does not say over what time."
    if running:
        return NeedsOption(
            f"{problem} They seem to be running totals: pass --deaccumulate. If each is an amount by itself, pass "
            "--interval LENGTH; to store them as they are, --interval instant.",
            deaccumulate=True,
        )
    length, stamp = _likeliest(source, valid, step)
    problem += f" Its times are {length} apart." if step else ""
    length = length.replace(" ", "")
    return NeedsOption(
        f"{problem} Pass the length, and whether the times are its start, middle or end, like --interval {length} "
        f"--stamp {stamp}.{' For running totals, pass --deaccumulate.' * (source.statistic == 'total')}",
        interval=length,
        stamp=stamp,
    )


def _likeliest(source: Source, valid: np.ndarray, step: int | None) -> tuple[str, str]:
    """An example for --interval and --stamp, from the times' spacing."""
    if step and step >= 28 * DAY_MINUTES:
        months = round(step / DAY_MINUTES / 30.44)
        starts = np.all(valid == month_start(valid)) and (months < 12 or str(valid[0])[5:7] not in ("06", "07"))
        return interval_text(months, "months"), "start" if starts else "middle"
    step = step or DAY_MINUTES
    centred = not dated_at_end(source) and np.all(valid.astype(np.int64) % (step * 60) == step * 30)
    stamp = "middle" if centred else "start" if step > DAY_MINUTES and not source.lead_unit else "end"
    return interval_text(step, "minutes"), stamp
