"""A relation of scores in the database file: a table, or a view where a file holds its rows packed into lists.

The pairs of 1,000 members are half a million rows for each region, period and lead. Lists spare them their keys, and
a view spares a copy that would take longer than the rest of the build.
"""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from spreadskill.warehouse.core.errors import damaged
from spreadskill.warehouse.engine.connection import Engine, identifier, scan
from spreadskill.warehouse.storage.catalogue import Dataset

PACKED_MEMBERS = 200


def is_packed(forecasts: Dataset) -> bool:
    return len(forecasts.members) > PACKED_MEMBERS


def unpacked(schema: pa.Schema) -> list[str]:
    """The columns of a SELECT that gives a row for each element of the lists."""
    columns = [(identifier(field.name), pa.types.is_list(field.type)) for field in schema]
    return [f"unnest({name}) as {name}" if packed else name for name, packed in columns]


def create_relation(engine: Engine, name: str, paths: list[Path]) -> str:
    """Returns "table" or "view"."""
    selects: dict[str, list[Path]] = {}
    for path in paths:
        try:
            schema = pq.read_schema(path)
        except (OSError, pa.ArrowInvalid) as error:
            raise damaged(path) from error
        columns = ", ".join(unpacked(schema)) if any(map(pa.types.is_list, schema.types)) else "*"
        selects.setdefault(columns, []).append(path)
    kind = "table" if selects.keys() == {"*"} else "view"
    parts = [f"select {columns} from {scan(files)}" for columns, files in selects.items()]
    engine.execute(f"create {kind} {name} as {' union all '.join(parts)}")
    return kind
