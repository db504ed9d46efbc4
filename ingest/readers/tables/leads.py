"""The lead of each row of a table: stated in a column or an option, or the time from the init to the valid time."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from spreadskill.ingest.source.names import counts_months_from_one, plain
from spreadskill.ingest.source.options import NeedsOption
from spreadskill.ingest.source.source import LeadUnit
from spreadskill.ingest.source.times import UNIT_MONTHS, leads_between, month_start, time_unit, to_leads

from .cells import Column, Table
from .columns.names import unit_in_name, words
from .columns.roles import Roles
from .parse.dates import Dates
from .parse.numbers import Numbers, holds_numbers


def read_leads(
    roles: Roles, numbers: Numbers, init: Dates | None, valid: Dates | None, lead: float | None, unit: str | None
) -> tuple[np.ndarray, LeadUnit]:
    """`lead` and `unit` are what the options say."""
    table, column = roles.table, roles.one("lead")
    if column and lead is not None:
        table.fail(f"the lead is in column {column.header!r} and in the options too. Leave the option out.")
    stated = None
    if column:
        values, unit = _from_column(table, numbers, column, unit)
        if (wrong := ~(values >= 0)).any():
            table.fail_at(column, wrong.argmax(), ", which is no lead. Give a number from 0, or drop the row.")
        if unit or not (init and valid):
            stated = to_leads(table.label, column.header, values, unit)
    elif lead is not None:
        stated = to_leads(table.label, "--lead", np.full(len(table), lead), unit)
    if not (init and valid):
        if stated is None:
            raise NeedsOption(
                f"{table.label}: no column is a lead. Name it with --dim lead=NAME, or pass the lead, like "
                "--lead 48 --lead-unit hours.",
                lead=48,
                lead_unit="hours",
            )
        return stated
    months = unit in UNIT_MONTHS if unit else _look_monthly(init, valid)
    between = leads_between(table.label, init.time, valid.time, months)
    if stated and (wrong := (between[0] != stated[0]) | (between[1] != stated[1])).any():
        row = wrong.argmax()
        table.fail(
            f"{table.where(row)} has a lead of {stated[0][row]} {stated[1]}, but its valid time is "
            f"{between[0][row]} {between[1]} after its init. Check the lead's unit and the dates' hours."
        )
    return between


def _look_monthly(init: Dates, valid: Dates) -> bool:
    """Values only for the first of a month, a month and more ahead, are monthly means."""
    firsts = np.all(valid.time == month_start(valid.time)) and np.all(init.time == month_start(init.time))
    return valid.precision != "day" or bool(firsts and np.any(valid.time > init.time))


def _from_column(table: Table, numbers: Numbers, column: Column, unit: str | None) -> tuple[np.ndarray, str | None]:
    if pa.types.is_duration(column.cells.type):
        return column.cells.to_numpy() / np.timedelta64(1, "s"), "seconds"
    if not holds_numbers(column):
        return _spelt(column)
    if plain(column.name) == "fcstlead" and column.fits(r"\d{2,3}[0-5]\d[0-5]\d"):  # MET writes HHMMSS
        hours, rest = np.divmod(numbers.read(column), 10_000)
        return hours * 3600 + rest // 100 * 60 + rest % 100, "seconds"
    if counts_months_from_one(column.name):
        return numbers.whole(column, 1, 1200) - 1.0, "months"
    named = time_unit(column.unit) or unit_in_name(column.name)
    unit = unit or named or next(filter(None, map(time_unit, words(column.name))), None)
    if named and unit and named != unit:
        table.fail(f"{column.header!r} is in {named}, and --lead-unit says {unit}. Leave the option out.")
    return numbers.read(column), unit


def _spelt(column: Column) -> tuple[np.ndarray, str]:
    """Leads like 24h, 3 months, PT6H and 1 days 12:00:00, with NaN for any other text."""
    texts, codes = column.distinct()
    parts = [re.fullmatch(r"\+?([0-9]{1,9}) ?([a-zA-Z]+)", text) for text in texts]
    units = [time_unit(part[2]) if part else None for part in parts]
    if units[0] and len(set(units)) == 1:
        return np.array([float(part[1]) for part in parts if part])[codes], units[0]
    return np.array([_seconds(text) for text in texts])[codes], "seconds"


def _seconds(text: str) -> float:
    # pandas would read a bare number as nanoseconds, and 1m or P1M as a minute.
    if not re.fullmatch(r"(\d+ days?,? ?)?(\d+:\d\d:\d\d)?|P(\d+D)?(T\d+H(\d+M)?)?|\d+ ?(h|hours?|days?|min)", text):
        return np.nan
    try:
        return pd.Timedelta(text).total_seconds()
    except (ValueError, OverflowError):
        return np.nan
