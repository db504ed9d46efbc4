"""The products of the members' fields over a piece of the grid, as `sql/pack/piece_products.sql` defines them."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from spreadskill.warehouse.core.arrow import to_arrow, to_lists, to_table
from spreadskill.warehouse.engine.connection import Engine

# The numbers under which the middle member's error, ones and the observed anomaly ride along with the members.
MIDDLE, ONES, ANOMALY = -3, -2, -1
# With more products than this in a case and piece, a query of its own costs less than a keyed join's copying of lists.
_OWN_QUERY_PRODUCTS = 300_000
_SHARED_QUERY_BYTES = 1 << 23
_WAITING_PRODUCTS = 1 << 19
# What each member's field is multiplied by, for the columns of piece_rows.
_PARTNERS = "all", "truth", "control", "anomaly", "ones", "middle"


@dataclass
class Fields:
    """`values` is [case, member, point], by piece. `members` starts with MIDDLE, ONES and perhaps ANOMALY."""

    case_ids: np.ndarray
    pieces: np.ndarray
    members: np.ndarray
    values: np.ndarray

    def keys(self, members: np.ndarray) -> dict[str, np.ndarray]:
        return {
            "case_id": np.repeat(self.case_ids.astype(np.int32), len(members)),
            "piece": np.repeat(self.pieces, len(members)),
            "member": np.tile(members.astype(np.int32), len(self.case_ids)),
        }


class SelfJoin:
    """Fills the table piece_products."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._waiting: list[pa.Table] = []
        self._cells = 0

    def add(self, fields: Fields) -> None:
        count, size, width = fields.values.shape
        cells = {"cell": np.repeat(self._cells + np.arange(count), size)}
        lists = to_lists(fields.values.reshape(count * size, width))
        packed = to_table(cells | fields.keys(fields.members) | {"field": lists})
        self._cells += count
        if size * size // 2 * width > _OWN_QUERY_PRODUCTS:
            for first in range(0, len(packed), size):
                self._join(packed.slice(first, size), single=True)
        else:
            self._waiting.append(packed)
            if sum(table.nbytes for table in self._waiting) > _SHARED_QUERY_BYTES:
                self.finish()

    def finish(self) -> None:
        if self._waiting:
            self._join(pa.concat_tables(self._waiting), single=False)
            self._waiting = []

    def _join(self, packed: pa.Table, single: bool) -> None:
        for name in ("packed_fields", "packed_fields_again"):
            self._engine.feed(name, packed)
        self._engine.collect("pack/piece_products", single=single)


class MatrixProducts:
    """Gives piece_rows, which `_member_rows.sql` would make of piece_products, and piece_arrays for the pairs."""

    def __init__(self, control: int | None, truth_members: np.ndarray) -> None:
        """`truth_members` is by case, and NaN where a case has none."""
        self._control, self._truth_members = control, truth_members
        self._rows: list[pa.Table] = []
        self._arrays: list[pa.Table] = []
        # The products of the same members by cases and piece. A large case comes in several blocks.
        self._squares: dict[tuple[bytes, int], Fields] = {}

    def add(self, fields: Fields) -> None:
        values, riders = fields.values, np.count_nonzero(fields.members < 0)
        turned = values.transpose(0, 2, 1)
        if 2 * values.shape[2] <= len(fields.members) - riders:
            products = values @ (turned @ self._choices(fields))
            self._keep_rows(fields, products, np.vecdot(values, values))
            errors = turned[:, :, riders:] + turned[:, :, :1]
            self._keep_arrays(fields, errors=errors.reshape(len(errors), math.prod(errors.shape[1:])))
            return
        if self._squares and self._are_done(fields):
            self._keep_squares()
        square = replace(fields, values=values @ turned)
        earlier = self._squares.setdefault((fields.case_ids.tobytes(), int(fields.pieces[0])), square)
        if earlier is not square:
            earlier.values += square.values

    def finish(self) -> dict[str, pa.Table]:
        if self._squares:
            self._keep_squares()
        return {"piece_rows": pa.concat_tables(self._rows), "piece_arrays": pa.concat_tables(self._arrays)}

    def _are_done(self, coming: Fields) -> bool:
        """Whether the squares that wait are of other members, or are many and of other cases."""
        last = next(reversed(self._squares.values()))
        many = sum(square.values.size for square in self._squares.values()) > _WAITING_PRODUCTS
        return not np.array_equal(last.members, coming.members) or (many and coming.case_ids[0] > last.case_ids[-1])

    def _keep_squares(self) -> None:
        waiting, self._squares = list(self._squares.values()), {}
        case_ids, pieces, square = (
            np.concatenate([getattr(fields, name) for fields in waiting]) for name in ("case_ids", "pieces", "values")
        )
        fields = Fields(case_ids, pieces, waiting[0].members, square)
        self._keep_rows(fields, square @ self._choices(fields), square.diagonal(axis1=1, axis2=2))
        # An error is the member's offset plus the middle member's error.
        riders = np.count_nonzero(fields.members < 0)
        errors, middle = square[:, riders:, riders:], square[:, :1, riders:]
        errors += middle
        errors += middle.transpose(0, 2, 1) + square[:, :1, :1]
        upper = ~np.tri(len(fields.members), k=-1, dtype=bool) & (fields.members >= 0)[:, None]
        self._keep_arrays(fields, products=square.reshape(len(square), -1).compress(upper.ravel(), axis=1))

    def _choices(self, fields: Fields) -> np.ndarray:
        """[case, member, name in _PARTNERS]: 1 where the member is one of those partners."""
        truths = self._truth_members[fields.case_ids, None]
        chosen = [fields.members == number for number in (truths, self._control, ANOMALY, ONES, MIDDLE)]
        return np.stack(np.broadcast_arrays(fields.members >= 0, *chosen), axis=-1).astype(float)

    def _keep_rows(self, fields: Fields, products: np.ndarray, own: np.ndarray) -> None:
        kept = (fields.members >= 0) | (fields.members == MIDDLE)
        rows: dict[str, np.ndarray | pa.Array] = {
            **fields.keys(fields.members[kept]),
            "with_self": own[:, kept].ravel(),
        }
        absent = {"control": self._control not in fields.members, "anomaly": ANOMALY not in fields.members}
        for at, name in enumerate(_PARTNERS):
            column = products[:, kept, at].ravel()
            rows[f"with_{name}"] = to_arrow(column, np.ones(len(column), bool) if absent.get(name) else None)
        self._rows.append(to_table(rows))

    def _keep_arrays(self, fields: Fields, **arrays: np.ndarray) -> None:
        count = len(fields.case_ids)
        keys = {"case_id": fields.case_ids.astype(np.int32), "piece": fields.pieces}
        lists = {"members": np.tile(fields.members[fields.members >= 0].astype(np.int32), (count, 1))}
        lists |= {name: arrays.get(name, np.zeros((count, 0))) for name in ("products", "errors")}
        self._arrays.append(to_table(keys | {name: to_lists(values) for name, values in lists.items()}))
