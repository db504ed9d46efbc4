"""A verification warehouse for ensemble weather and climate forecasts.

Every command of the `spreadskill` program is a function here. They are imported on first use, so that a
command pays only for the libraries it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .ingest._inspect import inspect
    from .ingest._load import ingest_climatology, ingest_forecast, ingest_mask, ingest_observation
    from .jobs._demo import demo
    from .jobs._run import run
    from .reports._compare import compare
    from .reports._publish import publish
    from .reports._report import report
    from .warehouse._build import build
    from .warehouse._check import check
    from .warehouse._derive import climatology, debias, pool, smooth
    from .warehouse._errors import SpreadskillError, StaleScoresWarning
    from .warehouse._remove import remove
    from .warehouse._status import status
    from .warehouse._warehouse import Warehouse

_HOMES = {
    "ingest._inspect": ["inspect"],
    "ingest._load": ["ingest_climatology", "ingest_forecast", "ingest_mask", "ingest_observation"],
    "jobs._demo": ["demo"],
    "jobs._run": ["run"],
    "reports._compare": ["compare"],
    "reports._publish": ["publish"],
    "reports._report": ["report"],
    "warehouse._build": ["build"],
    "warehouse._check": ["check"],
    "warehouse._derive": ["climatology", "debias", "pool", "smooth"],
    "warehouse._errors": ["SpreadskillError", "StaleScoresWarning"],
    "warehouse._remove": ["remove"],
    "warehouse._status": ["status"],
    "warehouse._warehouse": ["Warehouse"],
}

__all__ = [
    "SpreadskillError",
    "StaleScoresWarning",
    "Warehouse",
    "build",
    "check",
    "climatology",
    "compare",
    "debias",
    "demo",
    "ingest_climatology",
    "ingest_forecast",
    "ingest_mask",
    "ingest_observation",
    "inspect",
    "pool",
    "publish",
    "remove",
    "report",
    "run",
    "smooth",
    "status",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
