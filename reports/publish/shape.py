"""The target's tables and columns, and the register that records which of them are ours."""

import json

import sqlalchemy as sa
from sqlalchemy.schema import CreateColumn, SetColumnComment, SetTableComment

from spreadskill.warehouse.core.errors import SpreadskillError

REGISTER = "spreadskill_published"
TEXT = sa.UnicodeText().with_variant(sa.Unicode(4000), "mssql", "oracle")


def register_table(metadata: sa.MetaData, prefix: str) -> sa.Table:
    return sa.Table(
        prefix + REGISTER,
        metadata,
        sa.Column("table_name", sa.Unicode(255), primary_key=True, comment="A table that publishing replaces."),
        sa.Column("column_names", TEXT, comment="Its columns, as JSON."),
        sa.Column("published_at", sa.DateTime, comment="When it was last filled, in UTC."),
        comment="The tables that `spreadskill publish` made here. It touches no others.",
    )


def shape(connection: sa.Connection, register: sa.Table, tables: list[sa.Table]) -> list[str]:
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


def _columns_in(connection: sa.Connection, name: str, schema: str | None) -> set[str] | None:
    """The names of the columns of a table or view, or None if there is none of this name."""
    if not sa.inspect(connection).has_table(name, schema):
        return None
    return set(
        connection.execute(sa.select(sa.text("*")).select_from(sa.table(name, schema=schema)).where(sa.false())).keys()
    )


def _not_ours(name: str) -> SpreadskillError:
    return SpreadskillError(
        f"{name!r} is a table or view that spreadskill did not make, or one that was altered since, so nothing was "
        "published. Pass --prefix or --schema, or rename it."
    )


def _update(connection: sa.Connection, table: sa.Table, had: set[str]) -> None:
    dialect = connection.dialect
    for column in table.c:
        if column.name not in had:
            name = dialect.identifier_preparer.format_table(table)
            definition = CreateColumn(column).compile(dialect=dialect)
            connection.exec_driver_sql(f"alter table {name} add {definition}")
    if dialect.supports_comments and not dialect.inline_comments:
        if table.comment:
            connection.execute(SetTableComment(table))
        for column in table.c:
            if column.comment:
                connection.execute(SetColumnComment(column))
