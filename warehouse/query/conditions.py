"""Selecting rows by the values of a key, and the parameters of a query."""

from collections.abc import Mapping
from typing import Any

import numpy as np


def plain(params: Any) -> Any:
    """With Python's numbers for NumPy's, which pandas hands out and DuckDB refuses."""
    if isinstance(params, Mapping):
        return {name: plain(value) for name, value in params.items()}
    if isinstance(params, list | tuple):
        return [plain(value) for value in params]
    return params.item() if isinstance(params, np.integer | np.floating | np.bool_) else params


def one_of(column: str, choices: int) -> str:
    """A condition with this many placeholders. DuckDB takes `=`, but not `in`, down to the scans of skill_map."""
    return f"{column} = ?" if choices == 1 else f"{column} in ({', '.join('?' * choices)})"
