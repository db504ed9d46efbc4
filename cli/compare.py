"""`compare`."""

import json
import sys
from typing import Any

import click

import spreadskill

from .common import given, selection_options, warehouse_argument


@click.command()
@warehouse_argument
@click.option("--baseline", required=True, metavar="MODEL", help="The model to compare the others with.")
@selection_options(period="'all'")
@click.option("--confidence", default=0.95, show_default=True, help="Coverage of the interval from low to high.")
@click.option("--seed", default=0, show_default=True, help="Seed of the bootstrap.")
@click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
    show_default=True,
    help="A table is rounded; the others give every digit.",
)
def compare(output_format: str, **options: Any) -> None:
    """Score models against a baseline, with confidence intervals.

    Only the cases and points that both have count. An improvement of 0.1 is an error 10% below the baseline's.
    The table has the fair CRPS where the ensembles differ in size, and else the plain one; csv and json have both.

    \b
    Example:
      spreadskill compare wh --baseline seas5 --region all
    """
    rows = spreadskill.compare(**given(options)).reset_index()
    if output_format == "csv":
        rows.to_csv(sys.stdout.buffer, index=False, lineterminator="\n")
    elif output_format == "json":
        click.echo(json.dumps(rows.astype(object).where(rows.notna(), None).to_dict("records")))
    else:
        shares = dict.fromkeys(["improvement", "low", "high"], "{:z.3f}".format)
        rows = rows[rows.preferred].drop(columns=["baseline", "points", "method", "preferred"])
        click.echo(rows.to_string(index=False, na_rep="NULL", float_format="{:.4g}".format, formatters=shares))


COMMANDS = [compare]
