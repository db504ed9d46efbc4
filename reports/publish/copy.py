"""Copying the score tables to another database, all at once or not at all.

Tables are emptied and filled again, never dropped, so that the views, indexes and grants that users put on them stay.
"""

import datetime as dt
import io
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.csv
import sqlalchemy as sa
from sqlalchemy.schema import CreateSchema

from spreadskill.warehouse.api.reading import Warehouse, identifier, why_absent
from spreadskill.warehouse.core.errors import SpreadskillError, counted, log, no_scores, suggest

from .shape import TEXT, register_table, shape
from .url import Target

_BATCH_ROWS = 20_000
_INTEGERS = ("TINYINT", "SMALLINT", "INTEGER", "BIGINT", "HUGEINT")
# DuckDB's types, each with the one to read it as and the target's. Any other is sent as text.
_TYPES: dict[str, tuple[str, sa.types.TypeEngine[Any]]] = {
    **{f"{sign}{name}": ("BIGINT", sa.BigInteger()) for name in _INTEGERS for sign in ("", "U")},
    **dict.fromkeys(("FLOAT", "DOUBLE", "DECIMAL"), ("DOUBLE", sa.Double())),
    **dict.fromkeys(("TIMESTAMP", "TIMESTAMP_S", "TIMESTAMP_MS", "TIMESTAMP_NS"), ("TIMESTAMP", sa.DateTime())),
    "DATE": ("DATE", sa.Date()),
    "BOOLEAN": ("BOOLEAN", sa.Boolean()),
}
_OURS = "database_name = current_database() and schema_name = 'main' and not internal"
_POSTGRES_NAME_BYTES = 63
_POSTGRES_LOCK = 0x5350524B  # any number that every publisher agrees on


@dataclass(frozen=True)
class _Copy:
    """A table of the target, and the query that gives its rows."""

    table: sa.Table
    query: str


def publish(
    warehouse: str | os.PathLike[str] | Warehouse,
    url: str | sa.URL,
    *,
    schema: str | None = None,
    prefix: str = "",
    include: str | Sequence[str] = (),
) -> dict[str, int]:
    """Replace the score tables in the database at a SQLAlchemy `url`, in one transaction. Gives each one's row count.

    They go into `schema`, which is made if need be, with `prefix` before their names. A table of the same name that
    an earlier publish did not make is refused. `include` names views to copy as well, such as `skill_map`.
    """
    target = Target.parse(url)
    if not isinstance(warehouse, Warehouse):
        if ":/" in str(warehouse) and not os.path.isdir(warehouse):
            raise SpreadskillError("The first argument is the warehouse's folder, and the second is the database URL.")
        warehouse = Warehouse(warehouse)
    metadata = sa.MetaData(schema=schema)
    with warehouse.connect() as source:
        copies = _describe(source, metadata, prefix, _relations(source, warehouse, include))
        try:
            counts = _send(source, copies, register_table(metadata, prefix), target)
        except Exception as error:  # drivers raise errors of their own, and any of them may quote the password
            problem = target.hide(_explain(error, target))
        else:
            log.info(
                "Published %s in %s to %s.", counted(sum(counts.values()), "row"), counted(len(counts), "table"), target
            )
            return counts
    raise SpreadskillError(f"{target}: {problem}")


def _explain(error: Exception, target: Target) -> str:
    if isinstance(error, SpreadskillError):
        return str(error)
    if isinstance(error, ImportError | sa.exc.NoSuchModuleError):
        postgres = target.url.drivername == "postgresql+psycopg"
        cure = 'Install it with pip install "psycopg[binary]"' if postgres else "Check the URL, or install its driver"
        return f"there is no driver for this database ({error}). {cure}."
    cause = " ".join(str(getattr(error, "orig", None) or error).split()).rstrip(".")
    return f"nothing was published: {cause}. Check the URL, the server and the user's rights, then publish again."


def _relations(source: duckdb.DuckDBPyConnection, warehouse: Warehouse, include: str | Sequence[str]) -> dict[str, str]:
    """The comment on each table, and on each view that was asked for."""
    tables, views = (
        dict(source.execute(f"select {kind}_name, comment from duckdb_{kind}s() where {_OURS}").fetchall())
        for kind in ("table", "view")
    )
    if not tables:
        raise SpreadskillError(no_scores(warehouse.path))
    # Scores that are stored packed, as the pairs of very many members are, have a view in place of their table.
    packed = source.execute("select table_name from duckdb_tables() where schema_name = 'packed'").fetchall()
    included = [include] if isinstance(include, str) else [*include]
    for name in [name.rpartition("_")[0] for (name,) in packed] + included:
        if name not in tables | views:
            advice = why_absent(warehouse.path, name) or suggest(name, views)
            raise SpreadskillError(f"--include {name!r}: the warehouse has no such view. {advice}")
        tables[name] = (tables | views)[name]
    return tables


def _describe(
    source: duckdb.DuckDBPyConnection, metadata: sa.MetaData, prefix: str, relations: dict[str, str]
) -> list[_Copy]:
    query = f"""
        select table_name, list((column_name, data_type, comment) order by column_index)
        from duckdb_columns() where {_OURS} group by all
    """
    columns = dict(source.execute(query).fetchall())
    copies = []
    for name, about in sorted(relations.items()):
        table, selected = sa.Table(prefix + name, metadata, comment=about), []
        for column, kind, comment in columns[name]:
            read_as, target_type = _TYPES.get(kind.partition("(")[0], ("VARCHAR", TEXT))
            table.append_column(sa.Column(column, target_type, comment=comment))
            selected.append(f"{identifier(column)}::{read_as} as {identifier(column)}")
        copies.append(_Copy(table, f"select {', '.join(selected)} from {identifier(name)}"))
    return copies


def _send(source: duckdb.DuckDBPyConnection, copies: list[_Copy], register: sa.Table, target: Target) -> dict[str, int]:
    if target.url.get_backend_name() == "postgresql":
        _refuse_long_names([register.schema or "", register.name, *(copy.table.name for copy in copies)])
    engine = sa.create_engine(target.url, poolclass=sa.NullPool, hide_parameters=True)
    with engine.begin() as connection:
        _begin(connection, register.schema)
        # All changes of shape come first, because some databases commit at each of them.
        ours = shape(connection, register, [copy.table for copy in copies])
        # This also makes a second publisher wait, in databases where _begin does not.
        connection.execute(register.update().values(published_at=dt.datetime.now(dt.UTC).replace(tzinfo=None)))
        for name in ours:
            connection.execute(sa.table(name, schema=register.schema).delete())
        return {copy.table.name: _fill(connection, copy.table, _batches(source, copy.query)) for copy in copies}


def _refuse_long_names(names: list[str]) -> None:
    """PostgreSQL would cut them short without a word, and two tables could become one."""
    longest = max(names, key=lambda name: len(name.encode()))
    if (excess := len(longest.encode()) - _POSTGRES_NAME_BYTES) > 0:
        raise SpreadskillError(
            f"the name {longest!r} is past PostgreSQL's limit of {_POSTGRES_NAME_BYTES} bytes, so nothing was "
            f"published. Make {'--schema' if longest == names[0] else '--prefix'} {counted(excess, 'byte')} shorter."
        )


def _begin(connection: sa.Connection, schema: str | None) -> None:
    if connection.dialect.name == "sqlite":
        if schema:
            raise SpreadskillError("SQLite has no schemas. Pass --prefix to keep the tables apart.")
        connection.exec_driver_sql("begin immediate")  # Python's driver would leave CREATE TABLE outside
    elif connection.dialect.name == "postgresql":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_POSTGRES_LOCK)))
    if schema and not sa.inspect(connection).has_schema(schema):
        connection.execute(CreateSchema(schema))


def _batches(source: duckdb.DuckDBPyConnection, query: str) -> Iterator[pa.RecordBatch]:
    yield from filter(len, source.sql(query).to_arrow_reader(_BATCH_ROWS))


def _fill(connection: sa.Connection, table: sa.Table, batches: Iterator[pa.RecordBatch]) -> int:
    rows = 0
    for batch in batches:
        if connection.dialect.name == "postgresql" and connection.dialect.driver == "psycopg":
            _copy_to_postgres(connection, table, batch)
        else:
            connection.execute(table.insert(), batch.to_pylist())
        rows += len(batch)
    return rows


def _copy_to_postgres(connection: sa.Connection, table: sa.Table, batch: pa.RecordBatch) -> None:
    from psycopg import sql

    name = sql.Identifier(*filter(None, [table.schema, table.name]))
    columns = sql.SQL(", ").join(map(sql.Identifier, batch.schema.names))
    # Arrow quotes all text, which is how COPY tells an empty text from NULL.
    pyarrow.csv.write_csv(batch, text := io.BytesIO(), pyarrow.csv.WriteOptions(include_header=False))
    statement = sql.SQL("copy {} ({}) from stdin (format csv, encoding 'UTF8')").format(name, columns)
    with connection.connection.cursor() as cursor, cursor.copy(statement) as copy:  # type: ignore[attr-defined]
        copy.write(text.getbuffer())
