"""Choosing one level or member of several, alike for every format."""

from collections.abc import Sequence
from math import isclose

from ..warehouse._errors import SpreadskillError
from ._options import NeedsOption


def listed(items: Sequence[object]) -> str:
    texts = [f"{item:g}" if isinstance(item, float) else str(item) for item in items]
    return ", ".join(texts if len(texts) <= 14 else [*texts[:3], "...", texts[-1]])


def choose_level(label: str, name: str, levels: list[float], wanted: float | None) -> int:
    if wanted is None and len(levels) > 1:
        raise NeedsOption(
            f"{label}: {name!r} has the levels {listed(levels)}. Choose one with --level.", level=levels[0]
        )
    for index, level in enumerate(levels):
        if wanted is None or isclose(level, wanted, rel_tol=1e-5):
            return index
    raise SpreadskillError(f"{label}: {name!r} has no level {wanted:g}. Pass --level with one of {listed(levels)}.")


def with_level(name: str, level: float | None) -> str:
    """'z500', so that two levels of one quantity never meet under one name."""
    return name if level is None or name.endswith(f"{level:g}") else f"{name}{'_' * name[-1].isdigit()}{level:g}"


def choose_member(label: str, members: Sequence[int | str], wanted: int | str | None) -> int:
    if len(members) <= 1:
        return 0
    if wanted is None:
        raise NeedsOption(
            f"{label}: has {len(members)} members ({listed(members)}). Choose one with --member.",
            member=members[0],
        )
    if wanted not in members:
        raise SpreadskillError(f"{label}: has no member {wanted}. Pass --member with one of {listed(members)}.")
    return members.index(wanted)
