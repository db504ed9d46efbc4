"""The time and lead of each row of a table, from its columns and from what the options add."""

import shlex
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from spreadskill.ingest.source.name_pattern import Given
from spreadskill.ingest.source.names import plain
from spreadskill.ingest.source.options import NeedsOption, ReadOptions
from spreadskill.ingest.source.source import LeadUnit, Role
from spreadskill.ingest.source.times import DAY, SECOND, add_leads, in_year_2000

from .cells import Column
from .columns.draft import CLOCKS, DATES
from .columns.names import listed
from .columns.roles import Roles
from .leads import read_leads
from .parse.dates import MONTH_NUMBERS, Dates, has_offset, in_half, read_clock, read_dates
from .parse.numbers import Numbers
from .parse.zones import Zones

TIME_ROLES = (*DATES, *CLOCKS, "year", "month", "day", "dayofyear", "minute", "half", "zone", "lead")
_DUMMY_DAY = np.datetime64("2000-01-01", "s")
_INTERVALS = {"year": "12 months", "month": "1 month"}


@dataclass(frozen=True)
class Cases:
    """`time` and `lead` have one entry per row."""

    time: np.ndarray
    lead: np.ndarray
    lead_unit: LeadUnit | None = None
    interval: str | None = None


@dataclass(frozen=True)
class Times:
    """Reads the times of one table. `notes` are the lines around it, and `used` gathers the columns that count."""

    roles: Roles
    numbers: Numbers
    options: ReadOptions
    given: Given
    notes: list[str]
    used: set[Column] = field(default_factory=set)

    def cases(self, role: Role) -> Cases:
        no_lead = np.zeros(len(self.roles.table), np.int64)
        if role == "mask":
            return Cases(_DUMMY_DAY + no_lead, no_lead)
        if role == "climatology":
            return Cases(in_year_2000(self._time_of_year()), no_lead)
        init, valid = self._init_and_valid(role)
        if role == "observation" and valid:
            return Cases(valid.time, no_lead, interval=self._interval(valid))
        lead, unit = read_leads(self.roles, self.numbers, init, valid, self.given.lead, self.options.lead_unit)
        self.used.update(self.roles.all("lead"))
        if init:
            start, end = init.time, add_leads(init.time, lead, unit)
        else:
            assert valid
            start, end = add_leads(valid.time, -lead, unit), valid.time
        if not (init and valid):
            self._check_hour(*(("valid_hour", end) if init else ("init_hour", start)))
        return Cases(end, no_lead) if role == "observation" else Cases(start, lead, unit)

    def _check_hour(self, role: str, time: np.ndarray) -> None:
        """A column of hours without a date of its own must agree with the times that follow from the rest."""
        column, table = self.roles.one(role), self.roles.table
        if column and not self.options.time_zone:
            late = (time - time.astype("datetime64[D]") - self._time_of_day(column)) % DAY
            if (wrong := late >= np.timedelta64(1, "h")).any():
                found = f", and the other columns make that time {time[wrong][0]}"
                table.fail_at(column, wrong.argmax(), f"{found}. Give the dates their hours, or pass --ignore-columns.")

    def _interval(self, dates: Dates) -> str | None:
        return None if self.options.month else _INTERVALS.get(dates.precision)

    def _init_and_valid(self, role: Role) -> tuple[Dates | None, Dates | None]:
        """At least one of the two."""
        roles, table = self.roles, self.roles.table
        init, valid = roles.one("init"), roles.one("time")
        dates = roles.all("date")
        has_init = init or self.given.init is not None or self.given.first
        has_valid = valid or self.given.time is not None
        # Beside a date, a year is only a part of it.
        if not dates and not (init or valid):
            dates = roles.all("year")[:1]
        if len(dates) > 1 and not (has_init and has_valid):
            table.fail(f"has the times {listed(dates)}. Say which is which with --dim init=NAME and --dim time=NAME.")
        if dates and not (has_init and has_valid):
            if has_valid or (role == "forecast" and not has_init and self.options.month):
                init = dates[0]
            elif has_init or (role == "observation" and not self._has_lead()):
                valid = dates[0]
            else:
                raise self._init_or_valid(dates[0])
        alone = not (init and valid)
        init_dates = self._dates(init, "init", alone) if init else self._constant(self.given.init)
        valid_dates = self._dates(valid, "valid", alone) if valid else self._constant(self.given.time)
        for column, moment, what in ((init, self.given.init, "init"), (valid, self.given.time, "valid time")):
            if column and moment is not None:
                table.fail(f"the {what} is in column {column.header!r} and in the options too. Leave the option out.")
        if self.given.first and valid_dates and not init_dates:
            init_dates = replace(valid_dates, time=np.full(len(table), valid_dates.time.min()))
        if not init_dates and not valid_dates:
            cure = "--dim time=NAME" if role == "observation" else "--dim init=NAME or --dim time=NAME, or pass --init"
            parts = "For a date in parts, pass --dim year=NAME, and likewise month, day and hour."
            table.fail(f"none of the columns {listed(table.columns)} is named as a time. Name it with {cure}. {parts}")
        if self.options.month and "year" not in [dates.precision for dates in (init_dates, valid_dates) if dates]:
            table.fail("--month is for bare years, and these dates have their months. Leave it out.")
        return init_dates, valid_dates

    def _has_lead(self) -> bool:
        return bool(self.roles.all("lead")) or self.given.lead is not None

    def _init_or_valid(self, column: Column) -> NeedsOption:
        as_init, as_valid = (shlex.quote(f"{role}={column.header}") for role in ("init", "time"))
        message = (
            f"{self.roles.table.label}: cannot tell whether {column.header!r} is when the forecast starts or when it "
            f"is valid. Pass --dim {as_init} or --dim {as_valid}"
        )
        options: dict[str, Any] = {"dim": {"init" if self.roles.all("lead") else "time": column.header}}
        lead = {"lead": 48, "lead_unit": "hours"}
        if plain(column.name) == "year" and not (self.roles.all("month") or self.roles.all("dayofyear")):
            message += ", or the month of each year's start, like --month 5"
            options, lead = {"month": 5}, {"lead": 1, "lead_unit": "months"}
        if self._has_lead():
            return NeedsOption(f"{message}.", **options)
        flags = f"--lead {lead['lead']} --lead-unit {lead['lead_unit']}"
        return NeedsOption(f"{message}. No column is a lead, so pass that too, like {flags}.", **options, **lead)

    def _constant(self, time: np.datetime64 | None) -> Dates | None:
        return None if time is None else Dates(np.full(len(self.roles.table), time, "datetime64[s]"), "day")

    def _dates(self, column: Column, role: str, alone: bool, any_year: bool = False) -> Dates:
        """The dates of a column. If it is `alone` to claim them, columns of months, days and hours complete it."""
        roles, table = self.roles, self.roles.table
        dates, columns = read_dates(table, column, self.options.date_format, any_year), [column]
        self.used.add(column)
        if alone:
            dates = self._completed(dates)
        if dates.precision == "year" and self.options.month:
            dates = replace(dates, time=add_leads(dates.time, self.options.month - 1, "months"))
        own = roles.one(f"{role}_hour")
        clock = own or roles.one("hour")
        midnight = dates.time.astype("datetime64[D]")
        if clock and np.all(dates.time == midnight):
            if alone or own:
                dates, columns = replace(dates, time=dates.time + self._time_of_day(clock)), [column, clock]
            elif self._time_of_day(clock).any():
                table.fail(
                    f"cannot tell which date {clock.header!r} belongs to. Pass --dim init_hour=NAME or --dim "
                    "valid_hour=NAME."
                )
        elif (halves := roles.one("half")) and ":" in table.cell(column, 0) and (alone or role == "valid"):
            self.used.add(halves)
            dates = replace(dates, time=midnight + in_half(table, dates.time - midnight, halves))
        placed = np.any([has_offset(part, self.options.date_format) for part in columns], axis=0)
        if dates.precision != "day" or placed.all():
            return dates
        zones = Zones(table, roles.one("zone"), self.notes, self.options.time_zone)
        self.used.update(roles.all("zone"))
        return replace(dates, time=np.where(placed, dates.time, zones.in_utc(dates.time, columns)))

    def _time_of_day(self, column: Column) -> np.ndarray:
        clock, minute, halves = read_clock(self.roles.table, column), self.roles.one("minute"), self.roles.one("half")
        self.used.update(filter(None, [column, minute, halves]))
        if minute and not np.any(clock % np.timedelta64(1, "h")):
            clock = clock + self.numbers.whole(minute, 0, 59) * 60 * SECOND
        return in_half(self.roles.table, clock, halves) if halves else clock

    def _completed(self, dates: Dates) -> Dates:
        month, day = self.roles.one("month"), self.roles.one("day")
        if dates.precision == "year" and month:
            self.used.add(month)
            names, codes = month.distinct()
            numbers = pa.array([str(MONTH_NUMBERS.get(name.lower().rstrip("."), name)) for name in names])
            month = replace(month, cells=pa.chunked_array([numbers.take(codes)]))
            dates = Dates(add_leads(dates.time, self.numbers.whole(month, 1, 12) - 1, "months"), "month")
        if dates.precision == "year":
            day = self.roles.one("dayofyear") or day
        if dates.precision == "day" or day is None:
            return dates
        self.used.add(day)
        days = add_leads(dates.time, self.numbers.whole(day, 1, 366) - 1, "days")
        period = "datetime64[Y]" if dates.precision == "year" else "datetime64[M]"
        if (wrong := days.astype(period) != dates.time.astype(period)).any():
            self.roles.table.fail_at(day, wrong.argmax(), f", and that {dates.precision} has no such day. Mend it.")
        return Dates(days, "day")

    def _time_of_year(self) -> np.ndarray:
        roles, table = self.roles, self.roles.table
        if dates := roles.all("time") + roles.all("date"):
            return self._dates(dates[0], "valid", alone=True, any_year=True).time
        year = np.full(len(table), _DUMMY_DAY)
        if roles.all("month"):
            time = self._completed(Dates(year, "year")).time
        elif column := roles.one("dayofyear"):
            self.used.add(column)
            day = self.numbers.whole(column, 1, 366)
            if day.max() < 365:
                table.fail(f"{column.header!r} ends before 365, so its year may be leap or not. Give month and day.")
            time = add_leads(year, day - 1 + ((day.max() == 365) & (day >= 60)), "days")
        else:
            table.fail(f"none of the columns {listed(table.columns)} is a month, day of year or date. Name one month.")
        hour = roles.one("hour")
        return time + self._time_of_day(hour) if hour else time
