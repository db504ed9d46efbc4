"""Choosing a relation's rows, describing them, and writing the file."""

import os
from collections.abc import Sequence
from itertools import product
from numbers import Integral
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import xarray as xr

from spreadskill.warehouse.core.errors import SpreadskillError, suggest
from spreadskill.warehouse.core.files import scratch_file
from spreadskill.warehouse.engine.connection import identifier
from spreadskill.warehouse.query.conditions import one_of
from spreadskill.warehouse.query.handle import Warehouse, querying, why_absent

from .cube import as_dataset, check_size, keys_of
from .metadata import attributes

Names = str | Sequence[str] | None
# For a key that a relation lacks: the relation that has it, and the columns on which the two then meet.
_BY_WAY_OF = {"region": ("region_point", {"point"}), "period": ("period_case", {"init", "lead"})}
# The relation that lists the values of each key.
_LISTED_IN = {"model": "member", "region": "region_point", "period": "period_init", "lead": "coverage"}


def export(
    warehouse: Warehouse | str | os.PathLike[str],
    relation: str,
    *,
    out: str | os.PathLike[str] | None = None,
    model: Names = None,
    variable: str | None = None,
    region: Names = None,
    period: Names = None,
    lead: int | Sequence[int] | None = None,
) -> xr.Dataset:
    """A relation as a Dataset, with a dimension for each key, maps on their grid, and units. `out` writes it as NetCDF.

    It holds one variable, which must be named where there are several. The other keywords narrow it as `sel` would:
    a list keeps its dimension, and a single value becomes a scalar coordinate.
    """
    opened = warehouse if isinstance(warehouse, Warehouse) else Warehouse(warehouse)
    select = {"model": model, "region": region, "period": period, "lead": lead}
    with querying(opened) as connection:
        about, comments = _comments(connection, relation, opened.path)
        info = _variable(connection, variable)
        chosen = {key: _values(connection, key, value) for key, value in select.items() if value is not None}
        grid = connection.execute("from grid where variable = ? order by point", [info["variable"]]).df()
        rows = _rows(connection, relation, list(comments), {"variable": [info["variable"]], **chosen}, len(grid))
    lead_units = sorted(set(rows.pop("lead_unit").dropna().unique())) if "lead_unit" in rows else []
    if len(lead_units) > 1:
        raise SpreadskillError(f"The leads are in {' and in '.join(lead_units)}. Export one at a time, with --model.")
    dataset = as_dataset(relation, rows, keys_of(rows, about), grid, info["grid_kind"])
    for name, array in dataset.variables.items():
        is_real = name in rows and rows[name].dtype.kind == "f"
        array.attrs = attributes(str(name), comments.get(str(name), ""), is_real, info["units"])
        array.attrs |= {"units": lead_units[0]} if name == "lead" and lead_units else {}
    dataset = dataset.squeeze([key for key in dataset.dims if isinstance(select.get(str(key)), str | Integral)])
    dataset.attrs = {"Conventions": "CF-1.11", "title": f"{relation} of {info['variable']}", "comment": about}
    dataset.attrs |= {"source": "spreadskill", "variable": info["variable"]}
    if out is not None:
        _write(dataset, Path(out).expanduser(), opened.path)
    return dataset


def _comments(connection: duckdb.DuckDBPyConnection, relation: str, root: Path) -> tuple[str, dict[str, str]]:
    """What the database says of the relation, and of each of its columns."""
    query = "select table_name, comment from duckdb_tables() union all select view_name, comment from duckdb_views()"
    listed = {name for (name,) in connection.execute("show tables").fetchall() if not name.startswith("_")}
    if relation not in listed:
        advice = why_absent(root, relation) or suggest(relation, listed)
        raise SpreadskillError(f"There is no relation {relation!r}. {advice}")
    about = dict(connection.execute(query).fetchall())[relation] or ""
    query = "select column_name, coalesce(comment, '') from duckdb_columns() where table_name = ? order by column_index"
    return about, dict(connection.execute(query, [relation]).fetchall())


def _variable(connection: duckdb.DuckDBPyConnection, name: str | None) -> dict[str, Any]:
    rows = connection.execute("select variable, units, grid_kind from variable_info").fetchall()
    known = {row[0]: dict(zip(("variable", "units", "grid_kind"), row, strict=True)) for row in rows}
    if name is None and len(known) != 1:
        raise SpreadskillError(f"Each variable has its own units and grid, so pass --variable. {suggest('', known)}")
    if name is not None and (not isinstance(name, str) or name not in known):
        raise SpreadskillError(f"There is no variable {name!r}. {suggest(str(name), known)}")
    return known[name or next(iter(known))]


def _values(connection: duckdb.DuckDBPyConnection, key: str, value: Any) -> list[Any]:
    values = [value] if isinstance(value, str) or not hasattr(value, "__iter__") else list(value)
    values = [int(item) if isinstance(item, Integral) else item for item in values]
    known = [name for (name,) in connection.execute(f"select distinct {key} from {_LISTED_IN[key]}").fetchall()]
    for item in values or [value]:
        if item not in known:
            raise SpreadskillError(f"There is no {key} {item!r}. {suggest(str(item), map(str, known))}")
    return list(dict.fromkeys(values))


def _rows(
    connection: duckdb.DuckDBPyConnection, relation: str, columns: list[str], chosen: dict[str, list[Any]], points: int
) -> pd.DataFrame:
    def rows_of(wanted: str, name: str, its_columns: list[str], selection: dict[str, list[Any]]) -> pd.DataFrame:
        source, params = _source(name, its_columns, selection)
        return connection.execute(f"select {wanted} {source}", params).df()

    if relation == "skill_map":
        # It is computed on reading: counting its rows would compute them, and a list of values would compute all.
        keys = {key: values for key, values in chosen.items() if key != "region"}
        count = points * len(rows_of("distinct model, period, lead", "period_case", list(keys), keys))
        pieces = [chosen | dict(one) for one in product(*([(key, [value]) for value in keys[key]] for key in keys))]
    else:
        count, pieces = rows_of("count(*)", relation, columns, chosen).iloc[0, 0], [chosen]
    check_size(relation, count * len(columns))
    found = [rows_of("* exclude (variable)", relation, columns, piece) for piece in pieces]
    if not (found := [rows for rows in found if len(rows)]):
        raise SpreadskillError(f"{relation} has no rows for this selection. `spreadskill status` says why.")
    return pd.concat(found, ignore_index=True)


def _source(relation: str, columns: list[str], chosen: dict[str, list[Any]]) -> tuple[str, list[Any]]:
    """A from clause with its conditions, and their parameters."""
    conditions, params = [], []
    for key, values in chosen.items():
        home, joined = _BY_WAY_OF.get(key, (relation, set()))
        if key not in columns and not (joined and joined <= set(columns)):
            raise SpreadskillError(f"{relation} has no {key}. Leave out --{key}.")
        condition = one_of(key, len(values))
        if key not in columns:
            shared = ", ".join(name for name in columns if name in {"model", "variable", *joined})
            shared = shared.removeprefix("model, ") if key == "region" else shared
            condition = f"({shared}) in (select {shared} from {home} where {condition})"
        conditions.append(condition)
        params += values
    return f"from {identifier(relation)} where {' and '.join(conditions)}", params


def _write(dataset: xr.Dataset, path: Path, root: Path) -> None:
    """Under another name first, so that a failure leaves an earlier file whole."""
    if path.is_dir() or not path.parent.is_dir():
        raise SpreadskillError(f"{path}: cannot be written. Name a file in a folder that exists, like scores.nc.")
    if path.resolve().is_relative_to(root.resolve()):
        raise SpreadskillError(f"{path}: this is inside the warehouse. Name a file outside it.")
    encoding: dict[Any, dict[str, Any]] = {name: {"_FillValue": None} for name in dataset.indexes}
    for name, array in dataset.data_vars.items():
        encoding[name] = {"zlib": True, "complevel": 1} if array.ndim and array.dtype.kind != "O" else {}
    for name, variable in dataset.variables.items():
        if variable.dtype.kind == "M" and name not in dataset.indexes:  # xarray writes NaT so, but would not declare it
            encoding[name] = {"dtype": "int64", "_FillValue": -(2**63)}
    unfinished = scratch_file(path.parent)
    try:
        dataset.to_netcdf(unfinished, engine="netcdf4", encoding=encoding)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
