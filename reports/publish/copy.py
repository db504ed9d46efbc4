"""Copying the score tables to another database, all at once or not at all.

Tables are emptied and filled again, never dropped, so that the views, indexes and grants that users put on them stay.
A register beside them records which tables are ours.
"""

import datetime as dt
import io
import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.csv
import sqlalchemy as sa
from sqlalchemy.schema import CreateColumn, CreateSchema, SetColumnComment, SetTableComment

from spreadskill.warehouse.api.reading import Warehouse, identifier, why_absent
from spreadskill.warehouse.core.errors import SpreadskillError, counted, log, no_scores, suggest

from .url import Target

REGISTER = "spreadskill_published"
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
_TEXT = "VARCHAR", sa.UnicodeText().with_variant(sa.Unicode(4000), "mssql", "oracle")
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
            counts = _send(source, copies, _register(metadata, prefix), target)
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
            read_as, target_type = _TYPES.get(kind.partition("(")[0], _TEXT)
            table.append_column(sa.Column(column, target_type, comment=comment))
            selected.append(f"{identifier(column)}::{read_as} as {identifier(column)}")
        copies.append(_Copy(table, f"select {', '.join(selected)} from {identifier(name)}"))
    return copies


def _register(metadata: sa.MetaData, prefix: str) -> sa.Table:
    return sa.Table(
        prefix + REGISTER,
        metadata,
        sa.Column("table_name", sa.Unicode(255), primary_key=True, comment="A table that publishing replaces."),
        sa.Column("column_names", _TEXT[1], comment="Its columns, as JSON."),
        sa.Column("published_at", sa.DateTime, comment="When it was last filled, in UTC."),
        comment="The tables that `spreadskill publish` made here. It touches no others.",
    )


def _send(source: duckdb.DuckDBPyConnection, copies: list[_Copy], register: sa.Table, target: Target) -> dict[str, int]:
    if target.url.get_backend_name() == "postgresql":
        _refuse_long_names([register.schema or "", register.name, *(copy.table.name for copy in copies)])
    engine = sa.create_engine(target.url, poolclass=sa.NullPool, hide_parameters=True)
    with engine.begin() as connection:
        _begin(connection, register.schema)
        # All changes of shape come first, because some databases commit at each of them.
        ours = _shape(connection, register, [copy.table for copy in copies])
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


def _columns_in(connection: sa.Connection, name: str, schema: str | None) -> set[str] | None:
    """The names of the columns of a table or view, or None if there is none of this name."""
    if not sa.inspect(connection).has_table(name, schema):
        return None
    return set(
        connection.execute(sa.select(sa.text("*")).select_from(sa.table(name, schema=schema)).where(sa.false())).keys()
    )


def _shape(connection: sa.Connection, register: sa.Table, tables: list[sa.Table]) -> list[str]:
    """Make the tables and columns that are missing. Gives the names of all that are ours, also those without scores."""
    recorded, schema = {}, register.schema
    if (found := _columns_in(connection, register.name, schema)) is not None:
        if found != set(register.c.keys()):
            raise _not_ours(register.name)
        recorded = {name: set(json.loads(columns)) for name, columns, _ in connection.execute(register.select())}
    present = {name: _columns_in(connection, name, schema) for name in {*recorded, *(table.name for table in tables)}}
    # A table with other columns than we gave it has been replaced or altered since.
    ours = {name for name, columns in recorded.items() if present[name] == columns}
    ours -= set(sa.inspect(connection).get_view_names(schema))
    for table in tables:
        if present[table.name] is not None and table.name not in ours:
            raise _not_ours(table.name)

    register.create(connection, checkfirst=True)
    for table in tables:
        had = present[table.name]
        if had != (wanted := {*table.c.keys(), *(had or ())}):
            connection.execute(register.delete().where(register.c.table_name == table.name))
            connection.execute(register.insert().values(table_name=table.name, column_names=json.dumps(sorted(wanted))))
        if had is None:
            table.create(connection)
        else:
            _update(connection, table, had)
    return sorted(ours)


def _not_ours(name: str) -> SpreadskillError:
    return SpreadskillError(
        f"{name!r} is a table or view that spreadskill did not make, or one that was altered since, so nothing was "
        "published. Pass --prefix or --schema, or rename it."
    )


def _update(connection: sa.Connection, table: sa.Table, had: set[str]) -> None:
    dialect = connection.dialect
    for column in table.c:
        if column.name not in had:
            name, definition = (
                dialect.identifier_preparer.format_table(table),
                CreateColumn(column).compile(dialect=dialect),
            )
            connection.exec_driver_sql(f"alter table {name} add {definition}")
    if dialect.supports_comments and not dialect.inline_comments:
        if table.comment:
            connection.execute(SetTableComment(table))
        for column in table.c:
            if column.comment:
                connection.execute(SetColumnComment(column))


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
