"""The command group, and the one place where errors become messages."""

import gc
import io
import logging
import os
import sys
import warnings
from importlib import import_module
from pkgutil import iter_modules

import click

from spreadskill.warehouse.core.errors import SpreadskillError, log


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="spreadskill")
@click.option("-q", "--quiet", is_flag=True, help="Print warnings and errors only.")
def program(quiet: bool) -> None:
    """Verify ensemble forecasts: load them once, then ask in SQL.

    \b
    Example:
      spreadskill demo
    """
    log.setLevel(logging.WARNING if quiet else logging.INFO)


# A module of this package adds commands by listing them in COMMANDS.
for _module in iter_modules([os.path.dirname(__file__)]):
    if _module.name != "program":
        for _command in getattr(import_module(f".{_module.name}", __package__), "COMMANDS", []):
            program.add_command(_command)


def main() -> None:
    """Run the program. A user's mistake ends in one message and a non-zero exit."""
    gc.set_threshold(100_000)  # the usual 700 slows the start-up by looking for garbage among imports
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may have letters that the terminal's encoding lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    log.addHandler(logging.StreamHandler(sys.stderr))
    warnings.showwarning = lambda message, *_args, **_kwargs: log.warning("Warning: %s", message)
    try:
        program(prog_name="spreadskill")
    except SpreadskillError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {error}. Check the path, its permissions and the free space, then run the command again.")
    except RuntimeError as error:
        if "Query interrupted" not in str(error):  # what DuckDB makes of Ctrl-C
            raise
        sys.exit("Aborted!")
    except MemoryError:
        sys.exit("Error: out of memory. Run the command again with fewer --workers or on a larger machine.")
    finally:
        gc.freeze()  # spares Python a last search for garbage, which takes as long as a small command's work
