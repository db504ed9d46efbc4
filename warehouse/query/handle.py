"""Asking a warehouse questions."""

import atexit
import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import duckdb

from spreadskill.warehouse.core.errors import SpreadskillError, StaleScoresWarning, no_scores
from spreadskill.warehouse.core.files import fingerprint, scratch_file
from spreadskill.warehouse.core.settings import Settings
from spreadskill.warehouse.engine.connection import OFFLINE, explained, literal
from spreadskill.warehouse.engine.sql_files import queries
from spreadskill.warehouse.storage.build_state import State, revision
from spreadskill.warehouse.storage.catalogue import Catalogue
from spreadskill.warehouse.storage.database.file import DATABASE, Contents, read_stamp, write_database
from spreadskill.warehouse.storage.transaction import JOURNAL, find_warehouse, writing

from .conditions import plain

if TYPE_CHECKING:
    import pandas as pd
    import sqlalchemy

Answer = TypeVar("Answer")


class Warehouse:
    """A warehouse folder, opened for reading. It holds no lock, and each query sees the latest finished build."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._root = find_warehouse(path)
        self._checked: tuple[Any, Path, str | None] | None = None
        self._database()

    def __repr__(self) -> str:
        return f"Warehouse({str(self._root)!r})"

    @property
    def path(self) -> Path:
        """The warehouse's folder."""
        return self._root

    @property
    def revision(self) -> str | None:
        """A text that changes whenever the scores do; None while no build has finished."""
        return State.load(self._root).revision

    def sql(self, query: str, params: Sequence[Any] | Mapping[str, Any] | None = None) -> "pd.DataFrame":
        """The rows of a query. `params` fill its `?` or `$name` placeholders.

        Warns with `StaleScoresWarning` when the scores are behind the data or the settings.
        """
        return ask(self, lambda connection: connection.execute(query, plain(params)).df())

    def connect(self) -> duckdb.DuckDBPyConnection:
        """A read-only DuckDB connection, which goes on seeing the scores as they are now. Close it when done.

        A cursor of it must first run `use warehouse`. For `pandas.read_sql`, take `engine()`.
        """
        database, stale = self._database()
        if stale:
            warnings.warn(stale, StaleScoresWarning, stacklevel=2)
        # Attached, because DuckDB would hand a direct connection the instance of a file that has since been replaced.
        connection = duckdb.connect(config={**OFFLINE, "temp_directory": str(scratch_file(_scratch()))})
        with explained():
            connection.execute(f"attach {literal(database)} as warehouse (type duckdb, read_only)")
            connection.execute("use warehouse; set enable_progress_bar = false; set timezone = 'UTC'")
        return connection

    def engine(self) -> "sqlalchemy.Engine":
        """A read-only SQLAlchemy engine. Each of its connections sees the latest finished build."""
        import sqlalchemy
        from duckdb_sqlalchemy import ConnectionWrapper

        return sqlalchemy.create_engine(
            "duckdb://", creator=lambda: ConnectionWrapper(self.connect()), poolclass=sqlalchemy.NullPool
        )

    def _database(self) -> tuple[Path, str | None]:
        """An up-to-date database file, and why its scores are stale if they are. Looked at again after any change."""
        if not self._checked or self._checked[0] != self._signs():
            signs, database = self._signs(), self._mend()
            self._checked = signs, database, staleness(self._root)
        return self._checked[1:]

    def _signs(self) -> list[tuple[int, int, int]]:
        watched = [self._root / name for name in ("", "facts", "sums", "warehouse.toml", DATABASE)]
        return [(s.st_ino, s.st_mtime_ns, s.st_size) for s in (path.stat() for path in watched if path.exists())]

    def _mend(self) -> Path:
        """After a move or a crash the database is mended in place or, failing that, in a private copy."""
        root = self._root
        if (root / JOURNAL).exists() or read_stamp(root / DATABASE) != Contents.of(root, Catalogue.load(root)).stamp:
            with suppress(SpreadskillError, OSError), writing(root, wait=False):
                pass
            contents = Contents.of(root, Catalogue.load(root))
            if read_stamp(root / DATABASE) != contents.stamp:
                copy = _scratch() / f"{fingerprint(root)}.duckdb"
                if read_stamp(copy) != contents.stamp:
                    os.replace(write_database(root, contents, _scratch()), copy)
                return copy
        return root / DATABASE


def ask(warehouse: Warehouse, query: Callable[[duckdb.DuckDBPyConnection], Answer]) -> Answer:
    """Run a query. One that joins the facts to `grid` and says only `station` gets the grid's."""
    with querying(warehouse) as connection:
        try:
            return query(connection)
        except duckdb.BinderException as error:
            if not re.search(r"ambiguous.*\bstation\b|\bstation\b.*ambiguous", str(error), re.IGNORECASE):
                raise
            with suppress(duckdb.BinderException), warehouse.connect() as plainer:
                for view in ("forecast", "observation"):
                    plainer.execute(f"create temp view {view} as select * exclude (station) from warehouse.main.{view}")
                return query(plainer)
            raise


@contextmanager
def querying(warehouse: Warehouse) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection whose errors become messages."""
    with warehouse.connect() as connection:
        try:
            yield connection
        except duckdb.Error as error:
            message = str(error)
            unknown = re.search(r"Table with name (\w+) does not exist", message)
            if unknown and (reason := why_absent(warehouse.path, unknown[1])):
                message = reason
            elif (
                isinstance(error, duckdb.IOException | duckdb.InvalidInputException) and str(warehouse.path) in message
            ):
                message += " Run `spreadskill check` on the warehouse."
            raise SpreadskillError(message) from error


@cache
def _scratch() -> Path:
    """A folder for queries to spill to and for private copies. It lasts as long as connections can: until exit."""
    folder = Path(tempfile.mkdtemp(prefix="spreadskill-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def why_absent(root: Path, relation: str) -> str | None:
    """Why the database lacks a relation. None if this release has none of that name."""
    if relation.startswith("_") or relation not in queries("scores") | queries("views"):
        return None
    if not any((root / path).exists() for path in State.load(root).checksums("scores/")):
        return no_scores(root)
    if staleness(root):
        return f"The last build did not make {relation}. Run `spreadskill build {root}`."
    return f"{relation} needs forecasts that are scored against observations. `spreadskill status` says why none are."


def staleness(root: Path) -> str | None:
    """Why the scores cannot be trusted, if so."""
    try:
        settings = Settings.load(root)
    except SpreadskillError as error:
        return f"The scores may be behind the settings, which cannot be read. {error}"
    state = State.load(root)
    if state.revision != revision(Catalogue.load(root), settings) and state.steps:
        return f"The scores are behind the data or the settings. Run `spreadskill build {root}`."
    return None
