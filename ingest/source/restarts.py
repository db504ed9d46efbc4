"""Running totals that do not say where they start: telling from their values when they are emptied."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spreadskill.warehouse.core.units import conversion

from .meaning import names_of
from .source import Source
from .times import DAY_MINUTES

_SAMPLE_VALUES, _FEWEST_CASES, _MOST_CASES = 20_000_000, 9, 2000
# Packing and rounding lose up to this many millimetres of water, and this share of a field's total.
_NOISE_MM, _NOISE_SHARE = 0.1, 0.05
_SIGNED = re.compile(r"heat|evapo|stress|(?<![a-z])net(?![a-z])")


@dataclass(frozen=True)
class Falls:
    """Tells whether totals fell by more than noise. Those that can be negative, like a heat flux, never count."""

    noise: float
    signed: bool

    @classmethod
    def of(cls, source: Source) -> "Falls":
        depth = conversion("mm", source.units or "mm")
        return cls(_NOISE_MM * depth[0] if depth else 1e-3, bool(_SIGNED.search(names_of(source))))

    def __call__(self, earlier: np.ndarray, later: np.ndarray, anywhere: bool = False) -> np.ndarray:
        """One answer for each case of these [case, member, point] totals. With `anywhere`, one emptied gauge counts."""
        loss, fields = earlier - later, (1, 2)
        fell = np.sum(loss, axis=fields, where=loss > self.noise * 1.001) > _NOISE_SHARE * np.nansum(
            earlier, axis=fields
        )
        if anywhere:
            least = np.fmax(
                self.noise / _NOISE_SHARE, _NOISE_SHARE * np.fmax.reduce(earlier, axis=fields, keepdims=True)
            )
            fell |= np.any((loss > least) & (loss > later), axis=fields)
        negative = np.any(np.fmin(earlier, later) < -self.noise, axis=fields)
        return fell & ~negative & (not self.signed)


@dataclass(frozen=True)
class Steps:
    """The first steps of one run: the minute at which each starts, whether the total fell, and whether it could."""

    minutes: np.ndarray
    fell: np.ndarray
    could_fall: np.ndarray

    @classmethod
    def of(cls, source: Source, minutes: np.ndarray, read: Callable[[int], np.ndarray]) -> "Steps":
        """`read` gives the totals at each of the ascending `minutes`, which are like those of `source`."""
        count = np.clip(_SAMPLE_VALUES // (len(source.members) * len(source.grid)), _FEWEST_CASES, _MOST_CASES)
        minutes, falls, found = minutes[:count], Falls.of(source), []
        earlier = read(0)
        for at in range(1, len(minutes)):
            later = read(at)
            found.append((falls(earlier, later)[0], falls(earlier, later * 0)[0]))
            earlier = later
        fell, could_fall = np.array(found, bool).reshape(-1, 2).T
        return cls(minutes[:-1], fell, could_fall)

    def restarts(self, daily: bool) -> tuple[int, int] | None:
        """The minutes between restarts and the minute of one, if the falls keep such a rhythm.

        A forecast's count from the init. `daily` ones come at the same times each day.
        """
        if not len(at := self.minutes[self.fell]):
            return None
        phase = int(at[0]) if daily else 0
        period = int(np.gcd.reduce([*(at - phase), DAY_MINUTES * daily]))
        if not period:
            return None
        due = (self.minutes - phase) % period == 0
        # Amounts that are no running totals fall at any step, and a counter that was emptied once keeps no rhythm.
        if due.all() or 2 * self.fell.sum() <= np.sum(due & self.could_fall):
            return None
        return period, phase
