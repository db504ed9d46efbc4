"""A DuckDB connection that runs the files of `sql/`."""

import copy
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from spreadskill.warehouse.core.arrow import to_table
from spreadskill.warehouse.core.errors import SpreadskillError
from spreadskill.warehouse.core.files import Staged, scratch_file

from .results import ROW_GROUP, write_batches
from .sql_files import macros_called_by, queries
from .worker import Worker, spares, stop_if_abandoned

# Never download an extension, and never let a name in SQL pick up a Python variable.
OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False, "python_enable_replacements": False}
_REWRITES = {
    *("join_order", "build_side_probe_side", "join_filter_pushdown", "join_elimination"),
    *("statistics_propagation", "compressed_materialization", "common_subplan"),
}


def literal(value: Any) -> str:
    """A Python value as SQL."""
    if value is None:
        return "null"
    if isinstance(value, bool | int | np.integer):
        return f"({value})" if value < 0 else str(value)
    if isinstance(value, float):
        return f"'{float(value)!r}'::double"
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    return "'" + str(value).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def scan(paths: Iterable[Path], every_file: bool = False, by_name: bool = False) -> str:
    """SQL that reads these Parquet files, or every one in these folders, whatever characters the paths hold.

    `by_name` lets the files differ in their columns.
    """
    patterns = [re.sub(r"[*?\[]", r"[\g<0>]", path.as_posix()) + ("/*.parquet" if every_file else "") for path in paths]
    return f"read_parquet({literal(patterns)}, hive_partitioning = false{', union_by_name = true' * by_name})"


@contextmanager
def explained() -> Iterator[None]:
    """Turn DuckDB's troubles with memory and files into messages."""
    try:
        yield
    except duckdb.OutOfMemoryException as error:
        raise SpreadskillError(
            f"{str(error).splitlines()[0]}. Run the command again with a higher --memory-limit or fewer --workers."
        ) from error
    except (
        duckdb.IOException,
        duckdb.InvalidInputException,
        duckdb.TransactionException,
        duckdb.FatalException,
    ) as error:
        raise SpreadskillError(
            f"{str(error).splitlines()[0]}. If the disk has room, run `spreadskill check` on the warehouse."
        ) from error


def _start(worker: Worker) -> duckdb.DuckDBPyConnection:
    database = duckdb.connect(
        config={
            **OFFLINE,
            "threads": worker.threads,
            "memory_limit": f"{worker.memory // 2}B",  # the other half is for Arrow's and NumPy's arrays
            "temp_directory": str(scratch_file(worker.staging)),
        }
    )
    return database.execute("set enable_external_file_cache = false")


class Engine:
    """An empty in-memory database within a worker's means. Queries are named `folder/file`."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        # Starting DuckDB and clearing its memory take as long as a small task, so a thread's tasks share one.
        self._duckdb = spares().pop(worker, None) or _start(worker)
        self.connection = self._duckdb.cursor()
        self.connection.execute("attach ':memory:' as task; use task; set enable_progress_bar = false")
        self._prepared: set[str] = set()
        self._tables: set[str] = set()

    def __enter__(self) -> "Engine":
        return self

    def __exit__(self, error: object, *_details: object) -> None:
        self.connection.close()
        if error is None:
            spares()[self._worker] = self._duckdb.execute("detach task; reset disabled_optimizers")

    @contextmanager
    def branch(self) -> Iterator["Engine"]:
        """A further connection to the same databases, for another thread."""
        other = copy.copy(self)
        with self._duckdb.cursor() as other.connection:
            other.execute("set enable_progress_bar = false")
            yield other

    def execute(self, sql: str) -> duckdb.DuckDBPyConnection:
        stop_if_abandoned()
        with explained():
            return self.connection.execute(sql)

    def plan_as_written(self) -> None:
        """Look up each join's right side from its left, and skip the rewrites that take longer than they save.

        DuckDB takes a stream for one row, and would hash all of that and scramble its order.
        """
        known = {name for (name,) in self.execute("select name from duckdb_optimizers()").fetchall()}
        self.execute(f"set disabled_optimizers = {literal(','.join(sorted(known & _REWRITES)))}")

    def feed(self, name: str, columns: Mapping[str, Any] | pa.Table) -> None:
        """Show arrays to SQL as a relation that can be scanned once. NaN stays NaN, so they must hold none.

        DuckDB reads a bare stream in place. A table would go through Arrow's thread pools at every scan.
        """
        table = columns if isinstance(columns, pa.Table) else to_table(columns)
        self.connection.register(name, table.__arrow_c_stream__())

    def give(self, name: str, columns: Mapping[str, Any] | pa.Table) -> None:
        """Copy arrays into a table, for any number of queries."""
        self.feed("_given", columns)
        self.execute(f"create or replace table {name} as from _given")

    def give_files(self, name: str, paths: Iterable[Path]) -> None:
        self.execute(f"create or replace view {name} as from {scan(paths)}")

    def columns(self, relation: str) -> list[str]:
        return [column[0] for column in self.execute(f"from {relation} limit 0").description]

    def text(self, query: str, **values: Any) -> str:
        """The named query, ready to run: its macros are created and its `$names` filled in.

        Literals, unlike bound parameters, let DuckDB plan a query once and fold its constants.
        """
        folder, name = query.split("/")
        text = queries(folder)[name].text
        if query not in self._prepared:
            for macro in macros_called_by([text]):
                if macro.name not in self._prepared:
                    self.execute(macro.text)
                    self._prepared.add(macro.name)
            self._prepared.add(query)
        return re.sub(r"\$(\w+)", lambda match: literal(values[match[1]]), text)

    def collect(self, query: str, **values: Any) -> None:
        """Add the query's rows to a table of its name."""
        name = query.split("/")[1]
        verb = f"insert into {name}" if name in self._tables else f"create temp table {name} as"
        self.execute(f"{verb} {self.text(query, **values)}")
        self._tables.add(name)

    def fetch(self, query: str, **values: Any) -> pa.Table:
        return self.rows(self.text(query, **values))

    def rows(self, sql: str) -> pa.Table:
        stop_if_abandoned()
        with explained():
            return self.connection.sql(sql).to_arrow_table(ROW_GROUP)

    def batches(self, sql: str, rows: int) -> Iterator[pa.RecordBatch]:
        with explained():
            for batch in self.connection.sql(sql).to_arrow_reader(rows):
                stop_if_abandoned()
                yield batch

    def write(self, sql: str) -> Staged:
        """The rows of a SELECT as a Parquet file in the staging folder. Arrow writes floats faster than COPY does."""
        stop_if_abandoned()
        with explained():
            batches = self.connection.sql(sql).to_arrow_reader(ROW_GROUP)
            return write_batches(self._worker.staging, batches.schema, batches)
