"""Targets on the circle of length 2."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

ROUNDING = float(np.finfo(float).eps)


def wrap(x: Any) -> Array:
    """The same position in [-1, 1], exactly."""
    return x - 2 * np.rint(x / 2)


def separation(x: Any, y: Any) -> Array:
    """The shortest signed way from y to x, for both in [-1, 1]; as accurate across the seam."""
    turns = np.rint((x - y) / 2)
    return (x - turns) - (y + turns)


def following(values: Array) -> Array:
    """Each element's successor round the circle; far cheaper than np.roll on short arrays."""
    return np.concatenate((values[1:], values[:1]))


def preceding(values: Array) -> Array:
    return np.concatenate((values[-1:], values[:-1]))


class Place(NamedTuple):
    """Where positions lie. Off the targets, `target` is -1 and the other fields apply."""

    target: Indices
    gap: Indices
    from_left: Array
    from_right: Array


@dataclass(frozen=True, eq=False)
class Targets:
    """Disjoint closed intervals from left to right. Gap j follows target j."""

    centers: Array
    radii: Array
    gaps: Array
    # The position in the user's list of each target.
    listed_as: Indices

    def __len__(self) -> int:
        return len(self.centers)

    @property
    def covered(self) -> float:
        """The fraction of the period that the targets cover."""
        return float(self.radii.sum())

    @property
    def gap_centers(self) -> Array:
        return wrap(self.centers + self.radii + self.gaps / 2)

    def as_listed(self, values: Array) -> Array:
        """Per-target values in the order that the user gave the targets."""
        listed = np.empty_like(values)
        listed[self.listed_as] = values
        return listed

    def locate(self, positions: Array) -> Place:
        x = wrap(positions)
        after = np.searchsorted(self.centers, x, side="right")
        left, right = (after - 1) % len(self), after % len(self)
        before_first, after_last = after == 0, after == len(self)
        from_left = (x + before_first) - (self.centers[left] - before_first) - self.radii[left]
        from_right = (self.centers[right] + after_last) - (x - after_last) - self.radii[right]
        # For small s, v climbs half way within one rounding error of an edge. A position that
        # is on the edge in decimals must therefore count as inside, however its bits fall.
        slack = ROUNDING * (np.abs(self.centers) / 2 + 2 * self.radii)
        own_slack = ROUNDING * np.abs(positions) / 2
        target = np.where(from_right <= slack[right] + own_slack, right, -1)
        target = np.where(from_left <= slack[left] + own_slack, left, target)
        return Place(target, left, from_left, from_right)
