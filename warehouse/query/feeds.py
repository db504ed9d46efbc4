"""Whether files are still arriving. A feed is a loaded set of forecasts or of observations."""

from collections.abc import Sequence

import numpy as np

from spreadskill.warehouse.core.errors import SpreadskillError, suggest
from spreadskill.warehouse.core.quantity import interval_seconds, interval_text, parse_interval
from spreadskill.warehouse.storage.catalogue import Catalogue, Dataset


def stopped_feeds(catalogue: Catalogue, max_age: str | None, names: Sequence[str]) -> list[str]:
    """A sentence for each feed that is older than `max_age`, among those of these models and observed variables."""
    if max_age is None:
        if names:
            raise SpreadskillError("--feed chooses what is held to --max-age. Pass that too, like --max-age 36h.")
        return []
    limit = interval_text(*parse_interval(str(max_age), "--max-age"))
    feeds = [dataset for dataset in catalogue.datasets if dataset.kind != "climatology" and not dataset.derived]
    known = {feed.model or feed.variable for feed in feeds}
    for name in names:
        if name not in known:
            raise SpreadskillError(f"--feed {name!r} is no loaded model or observed variable. {suggest(name, known)}")
    if not feeds:
        return ["Stopped: nothing has been loaded."]
    return [
        f"Stopped: the latest {'init' if feed.model else 'time'} of {feed.label} is "
        f"{feed.span[1]:%Y-%m-%d %H:%M}, more than {limit} ago."
        for feed in feeds
        if (not names or (feed.model or feed.variable) in names) and _due(feed, limit) < np.datetime64("now")
    ]


def _due(feed: Dataset, limit: str) -> np.datetime64:
    """An observed mean or total is keyed by its start, but cannot arrive before its end."""
    time = np.array([feed.span[1]], "datetime64[s]")
    for length in filter(None, [None if feed.model else feed.interval, limit]):
        time = time + interval_seconds(time, length).astype("timedelta64[s]")
    return np.datetime64(time[0])
