"""Writing sums and scores as Parquet files in the staging folder."""

from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from spreadskill.warehouse.core.files import Staged, scratch_file

ROW_GROUP = 1 << 17


def write_batches(staging: Path, schema: pa.Schema, batches: Iterable[pa.RecordBatch | pa.Table]) -> Staged:
    """Each batch starts a row group. Floats stay as they are, since they hardly compress."""
    path = scratch_file(staging)
    keys = [field.name for field in schema if not pa.types.is_floating(field.type) and not pa.types.is_list(field.type)]
    lists = [field for field in schema if pa.types.is_list(field.type) and pa.types.is_integer(field.type.value_type)]
    with pq.ParquetWriter(
        path,
        schema,
        compression=dict.fromkeys([*keys, *(f"{field.name}.list.element" for field in lists)], "zstd"),
        use_dictionary=[name for name in keys if name != "point"],
        column_encoding={"point": "DELTA_BINARY_PACKED"},
        write_statistics=keys,
        write_batch_size=1 << 16,
        store_schema=False,
    ) as writer:
        for batch in batches:
            writer.write(batch, ROW_GROUP)
    return Staged.seal(path)


def write_table(staging: Path, table: pa.Table) -> Staged:
    """A column without NULLs is declared so, which spares the writer and its readers a flag for each row."""
    fields = [field.with_nullable(table[field.name].null_count > 0) for field in table.schema]
    table = pa.Table.from_arrays(table.columns, schema=pa.schema(fields))
    return write_batches(staging, table.schema, [table])
