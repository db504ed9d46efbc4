"""What a user can tell the readers where a file does not say enough."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a keyword of the ingest functions and, with dashes, a flag of the ingest commands."""

    # The variable, or the table's value column, to read.
    variable: str | None = None
    level: float | None = None
    units: str | None = None
    # Numbers that mean missing, besides those that the file declares.
    missing: tuple[float, ...] = ()
    # Which dimension or column plays a role (init, lead, member, time, lat, lon, station, value, observation).
    dim: dict[str, str] = field(default_factory=dict)
    # Like 'gefs_{member}.nc', for what only the file's name says.
    name_pattern: str | None = None
    # For forecasts whose file leaves these out. `lead` is in `lead_unit`.
    init: str | None = None
    lead: float | None = None
    member: str | None = None
    lead_unit: str | None = None

    # Tables only.
    columns: tuple[str, ...] = ()
    member_columns: tuple[str, ...] = ()
    encoding: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    sheet: str | None = None
