"""Aligning a block of facts with its truths, and reducing it to sums at each point and over each piece."""

import math
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from spreadskill.warehouse.core.arrow import to_table
from spreadskill.warehouse.core.settings import Threshold
from spreadskill.warehouse.engine.connection import Engine
from spreadskill.warehouse.scoring.climate.points import AgainstClimate
from spreadskill.warehouse.scoring.climate.sample_file import Summary
from spreadskill.warehouse.storage.facts.cube import as_slice

from .member_products import ANOMALY, MIDDLE, ONES, Fields, MatrixProducts, SelfJoin
from .member_sums import sums_in_numpy, sums_in_sql

# A block is large from this many products of two values on. Below it, SQL alone takes a few hundredths of a second.
LARGE_PRODUCTS = 100_000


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
    # What the model's anomalies are taken from.
    climatology: np.ndarray | None
    # What thresholds on the anomaly are set from, the same for every model.
    plain_climatology: np.ndarray | None = None
    sample: Summary = field(default_factory=dict)


class Reducer:
    """Turns blocks into the tables piece_products and piece_events, and the relations that `finish` returns."""

    def __init__(
        self, engine: Engine, thresholds: list[Threshold], control: int | None, truths: np.ndarray, pure_sql: bool
    ) -> None:
        """`truths` is the member that plays the truth in each case."""
        self._engine, self._pure_sql = engine, pure_sql
        self._summaries: list[pa.Table] = []
        self._self_join, self._matrices = SelfJoin(engine), MatrixProducts(control, truths)
        self._climate, self._spare = AgainstClimate(engine, thresholds), np.empty(0)
        # A block in which no point counts creates the relations, with their types and no rows.
        zero, nothing = np.zeros(1, np.int64), np.full((1, 1), np.nan)
        self._reduce(Block(zero, zero, zero, np.ones(1), zero, nothing[None], nothing, None), large=True)
        self._self_join.add(Fields(zero[:0], zero[:0], zero, np.zeros((0, 1, 1))))

    def add(self, block: Block) -> np.ndarray:
        """Returns, for each case, how many points count, and how many lack a member, the observation or climatology."""
        return self._reduce(block, not self._pure_sql and block.forecast.size * len(block.members) >= LARGE_PRODUCTS)

    def finish(self) -> dict[str, pa.Table]:
        """The relations that stay in Arrow, since a copy costs more than a scan."""
        self._self_join.finish()
        sums, self._summaries = pa.concat_tables(self._summaries), []
        self._engine.feed("point_sums", sums)
        points = _beside(sums, self._engine.fetch("pack/points"), self._climate.finish())
        return {"points": points, **self._matrices.finish()}

    def _reduce(self, block: Block, large: bool) -> np.ndarray:
        complete = ~np.isnan(block.forecast.sum(axis=1))
        begun = complete if complete.all() else ~np.isnan(block.forecast).all(axis=1)
        observed = complete & ~np.isnan(block.observation)
        anomaly = None if block.climatology is None else block.observation - block.climatology
        matched = observed if anomaly is None else observed & ~np.isnan(anomaly)
        counts = matched & (block.weight > 0)
        centre = np.zeros(counts.shape)
        centre[counts] = self._reduce_points(block, counts, anomaly, large)
        riders = {MIDDLE: centre - block.observation, ONES: np.ones(counts.shape)}
        if anomaly is not None:
            riders[ANOMALY] = anomaly
        for piece in np.unique(block.piece[np.append(True, np.diff(block.piece) != 0)]):
            fields = self._fields(block, int(piece), counts, centre, riders, large)
            (self._matrices if large else self._self_join).add(fields)
        reasons = counts, begun & ~complete, complete & ~observed, observed & ~matched
        return np.stack([mask.sum(axis=1) for mask in reasons], axis=1)

    def _reduce_points(self, block: Block, counts: np.ndarray, anomaly: np.ndarray | None, large: bool) -> np.ndarray:
        """Returns the middle member's value at the points that count."""
        cases, points = np.nonzero(counts)
        keys = {
            "case_id": block.case_ids[cases].astype(np.int32),
            "point": block.points[points].astype(np.int32),
            "piece": block.piece[points],
            "weight": block.weight[points],
            "members": np.full(len(cases), len(block.members), np.int32),
        }
        columns = block.forecast.transpose(1, 0, 2).reshape(len(block.members), -1)
        if large:
            sums, centre = sums_in_numpy(columns, block.observation.ravel(), counts.ravel())
        else:
            sums, centre = sums_in_sql(self._engine, columns[:, counts.ravel()], block.observation[counts])
        self._climate.add(
            keys, counts,
            forecast=block.forecast, observation=block.observation,
            climatology=block.plain_climatology, sample=block.sample,
        )  # fmt: skip
        known = {"anomaly": pa.nulls(len(cases), pa.float64()) if anomaly is None else anomaly[counts]}
        self._summaries.append(_beside(to_table(keys | known), sums))
        return centre

    def _fields(
        self,
        block: Block,
        piece: int,
        counts: np.ndarray,
        centre: np.ndarray,
        riders: dict[int, np.ndarray],
        reuse: bool,
    ) -> Fields:
        points = np.flatnonzero((block.piece == piece) & counts.any(axis=0))
        cases = as_slice(np.flatnonzero(counts[:, points].any(axis=1)))
        forecast, counted = block.forecast[cases], counts[cases][:, points]
        members = np.concatenate([list(riders), block.members])
        shape = len(counted), len(members), len(points)
        values = self._buffer(math.prod(shape)).reshape(shape) if reuse else np.empty(shape)
        for row, rider in enumerate(riders.values()):
            values[:, row] = rider[cases][:, points]
        offsets = forecast.take(points, axis=2, out=values[:, len(riders) :], mode="clip")
        offsets -= centre[cases][:, None, points]
        if not counted.all():
            np.copyto(values, 0, where=~counted[:, None])
        values *= np.sqrt(block.weight[points])
        return Fields(block.case_ids[cases], np.full(len(values), piece), members, values)

    def _buffer(self, size: int) -> np.ndarray:
        """An array that lasts until the next. Reuse spares the system clearing fresh pages for each."""
        if self._spare.size < size:
            self._spare = np.empty(size)
        return self._spare[:size]


def _beside(*tables: pa.Table) -> pa.Table:
    return to_table({name: table[name] for table in tables for name in table.column_names})
