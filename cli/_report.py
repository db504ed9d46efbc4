"""`report` and `compare`."""

import json
import sys
from pathlib import Path
from typing import Any

import click

import spreadskill

from ._common import F, warehouse_argument


def _selection(**defaults: str) -> Any:
    """Add --model, --variable, --region and --period, whose help ends with these defaults."""

    def add(command: F) -> F:
        for name in ("period", "region", "variable", "model"):
            text = f"Only this {name}; may be repeated.  [default: {defaults.get(name, 'every one')}]"
            command = click.option(f"--{name}", multiple=True, metavar="NAME", help=text)(command)
        return command

    return add


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value != ()}


@click.command()
@warehouse_argument
@click.option("--out", required=True, metavar="DIR", type=click.Path(path_type=Path), help="The report's folder.")
@_selection(region="tables of every one, figures of 'all'", period="as for --region")
@click.option("--every-page", is_flag=True, help="Draw figures for every region and period; a few seconds each.")
@click.option(
    "--baseline", metavar="MODEL", help="What the scorecard compares with.  [default: the first loaded model by name]"
)
@click.option("--title", default="Forecast verification", show_default=True, help="The heading of the report.")
@click.option("--workers", type=click.IntRange(min=1), help="Cores to use.  [default: up to 4]")
def report(**options: Any) -> None:
    """Write an HTML report with findings, figures and tables.

    It works offline, and replaces an earlier report in DIR only when it is ready. Prints the path of its first page.

    \b
    Example:
      spreadskill report wh --out report
      spreadskill report wh --out winter --region europe --period DJF
    """
    click.echo(spreadskill.report(**_given(options)))


@click.command()
@warehouse_argument
@click.option("--baseline", required=True, metavar="MODEL", help="The model to compare the others with.")
@_selection(period="'all'")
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

    \b
    Example:
      spreadskill compare wh --baseline seas5 --region all
    """
    rows = spreadskill.compare(**_given(options)).reset_index()
    if output_format == "csv":
        rows.to_csv(sys.stdout, index=False, lineterminator="\n")
    elif output_format == "json":
        click.echo(json.dumps(rows.astype(object).where(rows.notna(), None).to_dict("records")))
    else:
        shares = dict.fromkeys(["improvement", "low", "high"], "{:z.3f}".format)
        rows = rows.drop(columns=["baseline", "points"])
        click.echo(rows.to_string(index=False, na_rep="NULL", float_format="{:.4g}".format, formatters=shares))


COMMANDS = [report, compare]
