"""A DuckDB connection that runs the files of `sql/`."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from ._compute import Worker, stop_if_abandoned
from ._errors import SpreadskillError
from ._files import Staged, scratch_file
from ._library import Statement, macros_called_by, queries

# Never download an extension, and never let a name in SQL pick up a Python variable.
OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False, "python_enable_replacements": False}
# A small dictionary serves the key columns, and spares the attempt to make one of a column of floats.
_PARQUET = "format parquet, compression zstd, compression_level 1, dictionary_size_limit 2000"


def literal(value: Any) -> str:
    """A Python value as SQL, for the statements that take no parameters."""
    if value is None:
        return "null"
    if isinstance(value, bool | int):
        return str(value)
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    return "'" + str(value).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def scan(paths: Iterable[Path], every_file: bool = False) -> str:
    """SQL that reads these Parquet files, or every one in these folders, whatever characters the paths hold."""
    patterns = [re.sub(r"[*?\[]", r"[\g<0>]", path.as_posix()) + ("/*.parquet" if every_file else "") for path in paths]
    return f"read_parquet({literal(patterns)}, hive_partitioning = false)"


def lists(values: np.ndarray) -> pa.Array:
    """An array as Arrow lists over its first axis, nested for each further one, without a copy."""
    nested = pa.array(values.ravel())
    for depth in range(values.ndim - 1, 0, -1):
        count = int(np.prod(values.shape[:depth]))
        nested = pa.ListArray.from_arrays(np.arange(count + 1, dtype=np.int32) * values.shape[depth], nested)
    return nested


class _Stream:
    """Shows DuckDB a table as a plain Arrow stream, which it scans directly and not through Arrow's thread pool."""

    def __init__(self, table: pa.Table) -> None:
        self._table = table

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._table.__arrow_c_stream__(requested_schema)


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


class Engine:
    """An in-memory database within a worker's means. Queries are named `folder/file`."""

    def __init__(self, worker: Worker) -> None:
        self._staging = worker.staging
        self.connection = duckdb.connect(
            config={
                **OFFLINE,
                "threads": worker.threads,
                "memory_limit": f"{worker.memory // 2}B",  # the other half is for Arrow's and NumPy's arrays
                "temp_directory": str(scratch_file(worker.staging)),
            }
        )
        self.connection.execute("set enable_progress_bar = false")
        self._prepared: set[str] = set()
        self._tables: set[str] = set()

    def __enter__(self) -> "Engine":
        return self

    def __exit__(self, *_exception: object) -> None:
        self.connection.close()

    def execute(self, sql: str, **parameters: Any) -> duckdb.DuckDBPyConnection:
        """Run SQL, with those of the parameters that it names."""
        stop_if_abandoned()
        used = {name: value for name, value in parameters.items() if re.search(rf"\${name}\b", sql)}
        with explained():
            return self.connection.execute(sql, used)

    def give(self, name: str, columns: Mapping[str, Any] | pa.Table) -> None:
        """Show arrays to SQL as a relation. NaN stays NaN, so they must hold none."""
        self.connection.register(name, _Stream(columns if isinstance(columns, pa.Table) else pa.table(dict(columns))))

    def give_files(self, name: str, paths: Iterable[Path]) -> None:
        self.execute(f"create or replace view {name} as from {scan(paths)}")

    def prepare(self, query: str) -> Statement:
        """The named query, with its macros created."""
        folder, name = query.split("/")
        statement = queries(folder)[name]
        if query not in self._prepared:
            for macro in macros_called_by([statement.text]):
                if macro.name not in self._prepared:
                    self.execute(macro.text)
                    self._prepared.add(macro.name)
            self._prepared.add(query)
        return statement

    def collect(self, query: str, **parameters: Any) -> None:
        """Add the query's rows to a table of its name."""
        statement = self.prepare(query)
        verb = "insert into {}" if statement.name in self._tables else "create temp table {} as"
        self.execute(f"{verb.format(statement.name)} {statement.text}", **parameters)
        self._tables.add(statement.name)

    def fetch(self, query: str, **parameters: Any) -> pa.Table:
        with explained():
            return self.execute(self.prepare(query).text, **parameters).to_arrow_table()

    def write(self, sql: str, **parameters: Any) -> Staged:
        """The rows of a SELECT as a Parquet file in the staging folder."""
        path = scratch_file(self._staging)
        self.execute(f"copy ({sql}) to {literal(path)} ({_PARQUET})", **parameters)
        return Staged.seal(path)
