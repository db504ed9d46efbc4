"""Write docs/relations.md from the comments in a built warehouse.

python docs/generate_relations.py spreadskill-demo/warehouse
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import spreadskill

PAGE = Path(__file__).with_name("relations.md")
_INTRODUCTION = """\
# Relations and macros

<!-- Written by docs/generate_relations.py from the comments in sql/. Edit those, not this page. -->

Everything here is in `warehouse.duckdb`, with these comments. Tables hold the scores; views read the Parquet files.
Shares are fractions. [Scores](scores.md) has the formulas, and the [cookbook](cookbook.md) has queries.
"""
_RELATIONS = """
select table_name as name, 'table' as kind, comment from duckdb_tables() where database_name = current_database()
union all
select view_name, 'view', comment from duckdb_views() where database_name = current_database() and not internal
order by name
"""
_COLUMNS = """
select column_name, lower(data_type), comment from duckdb_columns()
where database_name = current_database() and table_name = ?
order by column_index
"""
_MACROS = """
select function_name, function_type, parameters, comment from duckdb_functions()
where database_name = current_database() and not internal and function_name not like '\\_%' escape '\\'
order by function_type desc, function_name
"""


def _table(header: list[str], rows: Sequence[tuple[str, ...]]) -> str:
    lines = [header, ["---"] * len(header), *([cell.replace("|", "\\|") for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) + "\n"


def render(warehouse: spreadskill.Warehouse) -> str:
    with warehouse.connect() as connection:
        relations = connection.sql(_RELATIONS).fetchall()
        parts = [_INTRODUCTION, " · ".join(f"[{name}](#{name})" for name, _, _ in relations) + " · [macros](#macros)\n"]
        for name, kind, about in relations:
            columns = connection.execute(_COLUMNS, [name]).fetchall()
            rows = [(f"`{column}`", data_type, comment) for column, data_type, comment in columns]
            parts += [f"## {name}\n", f"{kind.capitalize()}. {about}\n", _table(["Column", "Type", "Meaning"], rows)]
        macros = [
            (f"`{name}({', '.join(parameters)})`", "rows" if kind == "table_macro" else "a value", about)
            for name, kind, parameters, about in connection.sql(_MACROS).fetchall()
        ]
    usage = "Optional arguments are given by name, as in `capture_size(0.1, level := 0.99)`.\n"
    return "\n".join([*parts, "## Macros\n", usage, _table(["Macro", "Gives", "Meaning"], macros)])


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    PAGE.write_text(render(spreadskill.Warehouse(sys.argv[1])), encoding="utf-8")
