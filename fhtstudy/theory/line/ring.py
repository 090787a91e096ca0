"""Targets and gaps as a ring of lengths, and the fields exp(-y distance) that travel round it.

Only lengths appear, never positions, so that no small distance is lost to rounding.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fhtstudy.model.geometry import Array, Indices, following, preceding, separation, wrap
from fhtstudy.model.line import Segments
from fhtstudy.theory.law.search import Complex


class Starts(NamedTuple):
    """Positions by their gaps, or if `inside` their targets, and their ways from the two ends."""

    gap: Indices
    left: Array
    right: Array
    inside: NDArray[np.bool_]

    @classmethod
    def of(cls, targets: Segments, positions: Array) -> "Starts":
        target, gap, left, right = targets.locate(positions)
        inside, radius = target >= 0, targets.radii[target]
        offset = np.clip(separation(wrap(positions), targets.centers[target]), -radius, radius)
        # The two ways must add up to the gap, which rounding spoils if that is tiny.
        length, nearer_left = targets.gaps[gap], left < right
        in_gap = np.where(nearer_left, (left, length - left), (length - right, right))
        ways = np.where(inside, (radius + offset, radius - offset), in_gap)
        return cls(np.where(inside, target, gap), ways[0], ways[1], inside)

    @property
    def clearance(self) -> float:
        return float(min(self.left.min(), self.right.min()))


class Ring(NamedTuple):
    """The lengths of the targets and of the gaps, which add up to 2. Gap j follows target j."""

    widths: Array
    gaps: Array

    @classmethod
    def of(cls, targets: Segments) -> "Ring":
        return cls(2 * targets.radii, targets.gaps)

    @property
    def covered(self) -> float:
        return float(self.widths.sum()) / 2

    @property
    def uncovered(self) -> float:
        return float(self.gaps.sum()) / 2

    @property
    def clearances(self) -> Array:
        return np.minimum(self.gaps, preceding(self.gaps))

    @property
    def usual_ports(self) -> float:
        """About how many combinations of its neighbours' fields a target sees, from a sample."""
        sample = np.arange(0, len(self.gaps), len(self.gaps) // 500 + 1)
        room = 2 * np.minimum(self.gaps[sample], self.gaps[sample - 1]) / self.widths[sample]
        decay = np.log1p(room + np.sqrt(room) * np.sqrt(2 + room))
        return float(np.minimum(1 + 16 / decay, 50).mean())

    @property
    def midpoints(self) -> Starts:
        return Starts(np.arange(len(self.gaps)), self.gaps / 2, self.gaps / 2, self.gaps < 0)

    def ahead_of(self, target: int) -> Array:
        """The way from the right edge of `target`, rightwards, to each target's left edge."""
        order = (target + 1 + np.arange(len(self.gaps))) % len(self.gaps)
        steps = self.gaps[order - 1]
        steps[1:] += self.widths[order[:-1]]
        ways = np.empty(len(order))
        ways[order] = steps.cumsum()
        return ways


def emission(lengths: Array, y: Complex) -> Complex:
    """The field at either end of unit density on each length: a row each, and a column a y."""
    return -np.expm1(-lengths[:, None] * y) / y


def arrivals(
    ring: Ring, y: Complex, rightwards: Complex, leftwards: Complex
) -> tuple[Complex, Complex]:
    """The fields that enter each gap from the left and from the right, images included.

    The last two arguments are what each target sends out of its two ends. Their first axis is
    the target and their last is y.
    """
    through = np.exp(-(ring.widths + preceding(ring.gaps))[:, None] * y)
    from_left = _circulate(rightwards, through, y)
    through = np.exp(-(ring.widths + ring.gaps)[:, None] * y)
    from_right = _circulate(leftwards[::-1], through[::-1], y)[::-1]
    return from_left, following(from_right)


def arrivals_from_gaps(ring: Ring, y: Complex) -> tuple[Complex, Complex]:
    """The fields of unit density on the gaps that enter each target from the left and right."""
    exchanged = Ring(preceding(ring.gaps), ring.widths)
    sent = emission(exchanged.widths, y)
    return arrivals(exchanged, y, sent, sent)


def _circulate(sent: Complex, through: Complex, y: Complex) -> Complex:
    """What leaves each link of a closed chain: its own field, and what it lets through."""
    field = sent[0]
    for link in range(1, len(sent)):
        field = field * through[link] + sent[link]
    field = field / -np.expm1(-2 * y)
    leaving = np.empty_like(sent)
    for link in range(len(sent)):
        leaving[link] = field = field * through[link] + sent[link]
    return leaving
