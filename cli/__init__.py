"""The `spreadskill` program. Commands import what they need when they run, which keeps `--help` instant."""

from ._main import main

__all__ = ["main"]
