"""Which file holds which case.

A dataset's layout is chosen once and never changes. Every key therefore has exactly one file, and replacing that file
by a rename can never show a reader the same row twice.
"""

from dataclasses import dataclass

import numpy as np

from spreadskill.warehouse.core.keys import SECONDS, group_rows, lead_of, time_of

# A file is also the unit of work. This is large enough to hide the cost of planning its queries, and small enough
# that a few inits keep several cores busy.
_FILE_VALUES = 16_000_000
# A member's own sums and distances cost as much as its values at this many points.
_MEMBER_POINTS = 60
_SPAN_DAYS = {"decade": 3653, "year": 366, "month": 31, "day": 1}
_SPAN_UNIT = {"decade": "Y", "year": "Y", "month": "M", "day": "D", "time": "s"}
# What later files are assumed to bring when the first holds one member or one lead.
_USUAL_MEMBERS = _USUAL_LEADS = 10
_USUAL_LEAD_STEP = {"minutes": 15, "hours": 6, "months": 1}


@dataclass(frozen=True)
class Layout:
    """A file holds one `span` of time (decade, year, month, day or time) and `leads` lead units (0 for all)."""

    span: str
    leads: int = 0

    @classmethod
    def choose(cls, keys: np.ndarray, members: int, points: int, lead_unit: str | None) -> "Layout":
        per_time = points
        if lead_unit:
            members = members if members > 1 else _USUAL_MEMBERS
            per_case = members * (points + _MEMBER_POINTS)
            leads = np.unique(lead_of(keys))
            per_time = per_case * (len(leads) if len(leads) > 1 else _USUAL_LEADS)
            if per_time > _FILE_VALUES:
                step = int(np.median(np.diff(leads))) if len(leads) > 1 else _USUAL_LEAD_STEP[lead_unit]
                return cls("time", step * max(1, _FILE_VALUES // per_case))
        gaps = np.diff(np.unique(time_of(keys))).astype(np.int64) / SECONDS["days"]
        # A sparse first load (one reforecast a year, say) is often filled in later.
        gap = min(float(np.median(gaps)), 31) if len(gaps) else 31 if lead_unit == "months" else 1
        fitting = (span for span, days in _SPAN_DAYS.items() if per_time * max(1, days / gap) <= _FILE_VALUES)
        return cls(next(fitting, "time"))

    def split(self, keys: np.ndarray) -> dict[str, np.ndarray]:
        """The indexes into `keys`, ascending, by the name of the file that holds them."""
        time = time_of(keys).astype(f"datetime64[{_SPAN_UNIT[self.span]}]")
        if self.span == "decade":
            time = time - time.astype(np.int64) % 10
        # Files are named by the last lead that they can hold. Lead 0 joins the first, as many models have none.
        lead = np.maximum(1, -(-lead_of(keys) // self.leads)) * self.leads if self.leads else np.zeros(len(keys), int)
        return {self._name(time[rows[0]], lead[rows[0]]): rows for rows in group_rows(time, lead)}

    def _name(self, time: np.datetime64, lead: int) -> str:
        stem = str(time).replace(":", "") + ("s" if self.span == "decade" else "")
        return f"{stem}_to{lead:04d}.parquet" if self.leads else f"{stem}.parquet"
