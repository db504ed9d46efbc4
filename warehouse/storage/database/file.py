"""`warehouse.duckdb`: the scores as tables, the facts as views, and the macros, for any DuckDB client.

The file is never changed in place, since even a reader's connection would block that. A new one is renamed over it.
"""

import os
import shutil
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import duckdb

from spreadskill.warehouse.core.files import Staged, fingerprint, scratch_file, sync_folder
from spreadskill.warehouse.engine.connection import OFFLINE, Engine, identifier, literal
from spreadskill.warehouse.engine.sql_files import Statement, macros, macros_called_by, queries
from spreadskill.warehouse.engine.worker import Worker
from spreadskill.warehouse.storage.build_state import State
from spreadskill.warehouse.storage.catalogue import Catalogue

from .score_relations import create_relation, is_packed
from .views import view_queries

DATABASE = "warehouse.duckdb"
# BI drivers lag behind DuckDB's releases.
_STORAGE_VERSION = "v1.2.0"
_MEMORY, _THREADS = 1_000_000_000, 2


@dataclass
class Contents:
    """What the database file should hold. A moved warehouse has other views, since they hold absolute paths."""

    tables: dict[str, list[Path]]
    views: dict[str, str]
    stamp: tuple[str, str]

    @classmethod
    def of(cls, root: Path, catalogue: Catalogue) -> "Contents":
        state = State.load(root)
        scores = {path: checksum for path, checksum in state.checksums("scores/").items() if (root / path).exists()}
        tables = defaultdict(list)
        for path in sorted(scores):
            tables[Path(path).parent.name].append(root / path)
        views = view_queries(root, catalogue, state)
        texts = [*macros().values(), *queries("views").values(), *queries("scores").values()]
        place = str(root) if any(map(is_packed, catalogue.forecasts())) else None
        return cls(tables, views, (fingerprint(scores, texts, place), fingerprint(views)))


def _log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.wal")


def read_stamp(path: Path) -> tuple[str, str] | None:
    """The stamp of a database file; None if it is missing, unreadable, or has a client's changes in its log."""
    if _log_of(path).exists():
        return None
    try:
        with duckdb.connect(config=OFFLINE) as connection:
            connection.execute(f"attach {literal(path)} as stored (type duckdb, read_only)")
            return connection.execute("from stored._stamp()").fetchone()
    except duckdb.Error:
        return None


def sync_database(root: Path, catalogue: Catalogue, staging: Path) -> None:
    """Replace the database file unless it is up to date. The caller holds the lock."""
    contents = Contents.of(root, catalogue)
    if read_stamp(root / DATABASE) != contents.stamp:
        new = write_database(root, contents, staging)
        _log_of(root / DATABASE).unlink(missing_ok=True)  # DuckDB would replay it onto the new file
        os.replace(new, root / DATABASE)
        sync_folder(root)


def write_database(root: Path, contents: Contents, staging: Path) -> Path:
    """An up-to-date database file in the staging folder. The old file's tables are copied if they still hold."""
    if "?" in str(staging):  # DuckDB takes the rest of such a path for a URL's query, and misplaces its log
        with tempfile.TemporaryDirectory(prefix="spreadskill-") as elsewhere:
            moved = shutil.move(write_database(root, contents, Path(elsewhere)), scratch_file(staging))
        return Staged.seal(Path(moved)).path
    path, old = scratch_file(staging), read_stamp(root / DATABASE)
    same_tables = old is not None and old[0] == contents.stamp[0]
    if same_tables:
        shutil.copyfile(root / DATABASE, path)
    with Engine(Worker(staging, _MEMORY, _THREADS)) as engine:
        # The file counts only once it is whole, so it needs no log. Packing floats takes long and saves little.
        engine.execute("set checkpoint_threshold = '1TB'; set disabled_compression_methods = 'alp,alprd,fsst'")
        options = f"type duckdb, storage_version '{_STORAGE_VERSION}', recovery_mode no_wal_writes"
        engine.execute(f"attach {literal(path)} as warehouse ({options}); use warehouse")
        absent = (queries("scores").keys() | queries("views").keys()) - {*contents.tables, *contents.views}
        # A view without blanks reads other relations and may call macros, so it comes last.
        last = [query for query in queries("views").values() if "$" not in query.text]
        with ThreadPoolExecutor(_THREADS) as pool:
            names = [] if same_tables else [name for name in contents.tables if name in queries("scores")]
            names.sort(key=lambda name: -sum(file.stat().st_size for file in contents.tables[name]))
            steps = [pool.submit(_create_table, engine, name, contents.tables[name]) for name in names]
            for step in [*steps, pool.submit(_create_views, engine, contents.views)]:
                step.result()
        engine.execute("begin")
        if not same_tables:
            _create_macros(engine, absent, last)
        for query in last:
            if not query.reads & absent:
                engine.execute(f"create view {query.name} as {query.text}")
                _comment(engine, "view", query)
        engine.execute(f"create or replace macro _stamp() as table select {', '.join(map(literal, contents.stamp))}")
        engine.execute("commit")
        engine.execute("checkpoint warehouse; use task; detach warehouse")
    return Staged.seal(path).path


def _create_table(shared: Engine, name: str, paths: list[Path]) -> None:
    with shared.branch() as engine:
        engine.execute("use warehouse; begin")
        _comment(engine, create_relation(engine, name, paths), queries("scores")[name])
        engine.execute("commit")


def _create_views(engine: Engine, views: dict[str, str]) -> None:
    for name, query in queries("views").items():
        engine.execute(f"drop view if exists {name}")
        if name in views:
            engine.execute(f"create view {name} as {views[name]}")
            _comment(engine, "view", query)


def _comment(engine: Engine, kind: str, query: Statement) -> None:
    statements = [f"comment on {kind} {query.name} is {literal(query.about)}"]
    for column in engine.columns(query.name):
        statements.append(f"comment on column {query.name}.{identifier(column)} is {literal(query.comment_on(column))}")
    engine.execute(";".join(statements))


def _create_macros(engine: Engine, absent: set[str], views: list[Statement]) -> None:
    """A macro over a relation cannot be created before that relation exists."""
    usable = [macro for macro in macros().values() if macro.public and not macro.reads & absent]
    for macro in macros_called_by(statement.text for statement in [*usable, *views]):
        engine.execute(macro.text)
        kind = "macro table" if " as table\n" in macro.text else "macro"
        engine.execute(f"comment on {kind} {macro.name} is {literal(macro.about)}")
