"""Reading stored point summaries into arrays, where a join and a group for each row would be slow."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from spreadskill.warehouse.core.arrow import to_numpy
from spreadskill.warehouse.core.errors import damaged
from spreadskill.warehouse.core.keys import make_keys
from spreadskill.warehouse.engine.worker import stop_if_abandoned


def point_rows(paths: Iterable[Path], columns: list[str], points: range) -> Iterator[tuple[np.ndarray, ...]]:
    """The row groups of point_case that may hold any of these points.

    A case's rows come in long runs, so each gives the key and the length of its runs, then `point` and the columns.
    """
    for path in paths:
        try:
            with pq.ParquetFile(path, pre_buffer=False) as file:
                column = file.schema_arrow.get_field_index("point")
                for number in range(file.num_row_groups):
                    stop_if_abandoned()
                    bounds = file.metadata.row_group(number).column(column).statistics
                    if bounds and bounds.has_min_max and bounds.min < points.stop and bounds.max >= points.start:
                        yield _runs(file.read_row_group(number, ["init", "lead", "point", *columns], use_threads=False))
        except (OSError, ValueError) as error:
            raise damaged(path) from error


def _runs(rows: pa.Table) -> tuple[np.ndarray, ...]:
    init, lead, *values = map(to_numpy, rows.columns)
    ticks = init.view(np.int64)
    firsts = np.flatnonzero(np.append(True, (ticks[1:] != ticks[:-1]) | (lead[1:] != lead[:-1])))
    return make_keys(init[firsts], lead[firsts]), np.diff(firsts, append=len(init)), *values
