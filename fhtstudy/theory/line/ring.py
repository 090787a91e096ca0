"""Targets and gaps as a ring of lengths, and the fields exp(-y distance) that travel round it.

Only lengths appear, never positions, so that no small distance is lost to rounding.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fhtstudy.model.geometry import Array, Indices, following, preceding, separation, wrap
from fhtstudy.model.line import Segments

# NumPy's stubs lose the type of a complex array in products and solves.
Complex = NDArray[Any]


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
        ways = np.where(inside, (radius + offset, radius - offset), (left, right))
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


class Transform(NamedTuple):
    """Laplace transforms, a row for each rate and a column for each start, with their rounding.

    `density` leaves out the starts that lie in a target.
    """

    survival: Complex
    density: Complex
    survival_rounding: Array
    density_rounding: Array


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


def direct_rate(ring: Ring, s: float, start: Starts | None) -> float:
    """κ, the rate of jumps straight into a target, which is the density of τ at time 0."""
    if start is None and s >= 0.5:
        return math.inf
    # The jump kernel is the mixture of exp(-y distance) with the weight y^2s sin(πs) / π.
    step = 0.25
    shortest = min(ring.widths.min(), ring.gaps.min()) if start is None else start.clearance
    y = np.exp(np.arange(-20.0, math.log(50 / shortest), step))
    sent = emission(ring.widths, y)
    from_left, from_right = arrivals(ring, y, sent, sent)
    if start is None:
        field = (emission(ring.gaps, y) * (from_left + from_right)).sum(axis=0) / 2
    else:
        gap, left, right = (part[0] for part in start[:3])
        field = from_left[gap] * np.exp(-y * left) + from_right[gap] * np.exp(-y * right)
    terms = y ** (1 + 2 * s) * field
    # Beyond either end the terms are geometric series.
    total = terms.sum() + terms[0] / math.expm1(2 * s * step)
    if start is None:
        total += terms[-1] / math.expm1((1 - 2 * s) * step)
    return float(total) * step * math.sin(math.pi * min(s, 1 - s)) / math.pi
