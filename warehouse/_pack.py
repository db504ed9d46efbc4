"""Aligning, sorting and packing facts into the Arrow lists that the queries of `sql/pack` reduce."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ._cube import as_slice
from ._engine import Engine, lists
from ._settings import Threshold

# The numbers under which the observed anomaly and a field of ones join the members in piece_pairs.sql.
_ANOMALY, _ONES = -1, -2
# With more products than this in a case, a query of its own costs less than a keyed join's copying of the lists.
_OWN_QUERY_PRODUCTS = 600_000


@dataclass
class Block:
    """Cases with the same members, over some points. `forecast` is [case, member, point]; the truths lack members."""

    case_ids: np.ndarray
    members: np.ndarray
    points: np.ndarray
    weight: np.ndarray
    piece: np.ndarray
    forecast: np.ndarray
    observation: np.ndarray
    climatology: np.ndarray | None

    @classmethod
    def empty(cls) -> "Block":
        """A block in which no point counts. Reducing it creates the tables, with their types and no rows."""
        ids, nothing = np.zeros(1, np.int32), np.full((1, 1), np.nan)
        return cls(ids, ids, ids, np.ones(1), np.zeros(1, np.int64), nothing[None], nothing, None)


def reduce_block(engine: Engine, block: Block, thresholds: dict[str, Threshold]) -> np.ndarray:
    """Add a block to the tables points, piece_pairs and piece_events.

    Returns, for each case, the points that count, and those that lack a member, the observation or the climatology.
    """
    complete = ~np.isnan(block.forecast.sum(axis=1))
    begun = complete if complete.all() else ~np.isnan(block.forecast).all(axis=1)
    observed = complete & ~np.isnan(block.observation)
    anomaly = None if block.climatology is None else block.observation - block.climatology
    matched = observed if anomaly is None else observed & ~np.isnan(anomaly)
    counts = matched & (block.weight > 0)
    errors = block.forecast - block.observation[:, None]
    _reduce_points(engine, block, counts, errors, anomaly, thresholds)
    if not counts.all():
        np.copyto(errors, 0, where=~counts[:, None])
        anomaly = None if anomaly is None else np.where(counts, anomaly, 0)
    for piece in np.unique(block.piece):
        _reduce_pairs(engine, block, int(piece), counts, errors, anomaly)
    return np.stack(
        [mask.sum(axis=1) for mask in (counts, begun & ~complete, complete & ~observed, observed & ~matched)], 1
    )


def _by_point(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """A fresh [counted case and point, member] array."""
    turned = values.transpose(0, 2, 1)
    return turned.copy().reshape(-1, values.shape[1]) if counts.all() else np.ascontiguousarray(turned[counts])


def _reduce_points(
    engine: Engine,
    block: Block,
    counts: np.ndarray,
    errors: np.ndarray,
    anomaly: np.ndarray | None,
    thresholds: dict[str, Threshold],
) -> None:
    cases, points = np.nonzero(counts)
    keys = {
        "case_id": block.case_ids[cases].astype(np.int32),
        "point": block.points[points].astype(np.int32),
        "piece": block.piece[points],
        "weight": block.weight[points],
    }
    ordered = _by_point(errors, counts)
    ordered.sort(axis=1)
    anomalies = pa.nulls(len(cases), pa.float64()) if anomaly is None else anomaly[counts]
    engine.give("packed_points", {**keys, "anomaly": anomalies, "errors": lists(ordered)})
    engine.collect("pack/points", members=len(block.members))
    forecasts = lists(_by_point(block.forecast, counts)) if thresholds else None
    for name, threshold in thresholds.items():
        base = block.climatology if threshold.anomaly else np.zeros(counts.shape)
        if base is not None:
            truths = {"observation": block.observation[counts], "base": base[counts]}
            engine.give("packed_values", {**keys, **truths, "forecasts": forecasts})
            engine.collect("pack/piece_events", threshold=name, sign=threshold.sign, level=threshold.level)


def _reduce_pairs(
    engine: Engine, block: Block, piece: int, counts: np.ndarray, errors: np.ndarray, anomaly: np.ndarray | None
) -> None:
    points = as_slice(np.flatnonzero((block.piece == piece) & counts.any(axis=0)))
    cases = as_slice(np.flatnonzero(counts[:, points].any(axis=1)))
    root_weight = (np.sqrt(block.weight[points]) * counts[:, points])[cases]
    extras = [_ONES] if anomaly is None else [_ONES, _ANOMALY]
    members = np.concatenate([extras, block.members]).astype(np.int32)
    fields = np.empty((len(root_weight), len(members), root_weight.shape[1]))
    fields[:, 0] = root_weight
    if anomaly is not None:
        fields[:, 1] = anomaly[:, points][cases] * root_weight
    np.multiply(errors[:, :, points][cases], root_weight[:, None], out=fields[:, len(extras) :])
    case_ids = block.case_ids[cases].astype(np.int32)
    together = 1 if len(members) ** 2 // 2 * fields.shape[2] > _OWN_QUERY_PRODUCTS else max(1, len(case_ids))
    for first in range(0, max(1, len(case_ids)), together):
        ids = case_ids[first : first + together]
        rows = len(ids) * len(members)
        packed = {
            "case_id": np.repeat(ids, len(members)),
            "piece": np.full(rows, piece, np.int64),
            "member": np.tile(members, len(ids)),
            "field": lists(fields[first : first + together].reshape(rows, fields.shape[2])),
        }
        engine.give("packed_fields", packed)
        engine.collect("pack/piece_pairs", single=len(ids) == 1)
