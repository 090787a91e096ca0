"""A search on the line, with what is known of its law before any solve."""

import math
from functools import cached_property

import numpy as np
import scipy

from fhtstudy.model.geometry import ROUNDING, Array
from fhtstudy.model.motion import Motion
from fhtstudy.model.problem import Estimate
from fhtstudy.theory.law.search import Complex, Search, Transform
from fhtstudy.theory.line.increments import exponent, skew_angle
from fhtstudy.theory.line.ring import Ring, Starts, arrivals, emission
from fhtstudy.theory.line.transform import FEW_TARGETS, transform

# Before this fraction of the shortest time, the law is taken to be a power.
_EARLIEST = 1e-30
# The most numbers in an array by target and node.
_ENTRIES = 1 << 22


class LineSearch(Search):
    """From one start, or with None from a uniform one."""

    def __init__(self, ring: Ring, motion: Motion, start: Starts | None) -> None:
        self.perfect = motion.reactivity == math.inf
        if motion.s == 1 and motion.changed and self.perfect and start is not None:
            # It never leaves its gap, and the slower decay in another would cost digits.
            gap = ring.gaps[start.gap]
            ring = Ring(np.maximum(2 - gap, ring.widths.min()), gap)
            start = start._replace(gap=0 * start.gap)
        self.ring, self.motion, self.start = ring, motion, start
        brownian = motion.s == 1 and not motion.changed
        if start is None and self.perfect:
            self.atom, self.initial = ring.covered, ring.uncovered
        shortest = min(ring.widths.min(), ring.gaps.min(), motion.cutoff)
        self.shortest_time = min(self._time_to_cross(shortest), self._time_to_leave)
        self.earliest = _EARLIEST * self.shortest_time
        # Brownian motion has a closed form, and no jumps to make a power of.
        self.highest_rate = math.inf if brownian else 1 / self.earliest
        self.exponent, self.fading = self._early_powers()
        if brownian and start is not None:
            self.closed_form = self._images
        self.real_poles = not (motion.drift or skew_angle(motion))
        self.dear = not brownian and (bool(motion.changed) or len(ring.gaps) > FEW_TARGETS)

    def transform(self, rates: Complex, accuracy: float) -> Transform:
        found = transform(self.ring, self.motion, self.start, rates, accuracy)
        return Transform(*(part[:, 0] for part in found))

    @cached_property
    def _waves(self) -> Complex:
        """The rates of decay of the free motion's waves, down to half the spacing of targets."""
        return exponent(self.motion, math.pi * np.arange(1.0, 2 * len(self.ring.gaps) + 1))

    def ripples(self, t: Array, frequency: float) -> Array:
        """A searcher that the wind carries past many targets is absorbed in quick pulses."""
        unseen = self._waves[np.abs(self._waves.imag) > frequency]
        if not len(unseen):
            return super().ripples(t, frequency)
        slowest = np.abs(unseen.imag).min()
        # A uniform start has no waves but those that absorption leaves in it.
        size = min(2 * self.decay / slowest, 1) if self.start is None else 1
        return 4 * size * np.exp(-t * unseen.real.min()) / [[slowest], [1]]

    def _time_to_cross(self, length: float) -> float:
        if not self.motion.changed:
            return float(length) ** (2 * self.motion.s)
        return 1 / abs(exponent(self.motion, np.array([1 / length])).item())

    @property
    def _time_to_leave(self) -> float:
        """To leave the start for the nearest edge, or to be absorbed if that is sooner."""
        clearance = self.start.clearance if self.start else 0
        crossing = self._time_to_cross(clearance) if clearance else math.inf
        return crossing if self.perfect else min(crossing, 1 / self.motion.reactivity)

    @cached_property
    def onset(self) -> float:
        return 1 / self.decay if self.start is None else self._time_to_leave

    @cached_property
    def decay(self) -> float:
        """The slowest rate of decay is at least 1 over the longest mean time from any start."""
        ring, motion = self.ring, self.motion
        slow = 0.01 * ring.covered / (self._time_to_cross(ring.gaps.max()) + 1 / motion.reactivity)
        found = transform(ring, motion, ring.midpoints, np.array([slow]), 1e-3)
        longest = found.survival.real[0] / found.density.real[0]
        if self.closed_form is not None and self.start is not None:
            # Brownian motion never leaves its gap.
            longest = longest[self.start.gap]
        return 0.8 / float(longest.max())

    def _early_powers(self) -> tuple[float, float]:
        """`exponent` and `fading`."""
        motion, s = self.motion, self.motion.s
        if self.start is None and self.perfect:
            # The edges take what comes within the reach of the motion, t^spreading.
            if motion.diffusion:
                return 0.5, min(1 - s, 0.5) or 0.5
            spreading = 0.5 / s
            fading = min(abs(spreading - 1), abs(1 - 2 * s) if motion.drift else 1, 1)
            return min(spreading, 1), fading
        if not motion.changed:
            return 1, min(0.5 / s, 1)
        # From outside, a jump into a target and then the absorption each take a power of t.
        return 1 if self.perfect or self.direct_rate > 0 else 2, 0.5

    @cached_property
    def direct_rate(self) -> float:
        motion, start = self.motion, self.start
        if self.perfect:
            if start is not None:
                return self._jump_rate()
            if self.exponent < 1 or motion.s == 0.5:
                return math.inf
            return self._jump_rate() + len(self.ring.gaps) * abs(motion.drift) / 2
        if start is None:
            return motion.reactivity * self.ring.covered
        if start.clearance > 0:
            return motion.reactivity * bool(start.inside[0])
        rightwards = _chance_to_set_out_right(motion)
        enters_right = (start.left[0] == 0) == start.inside[0]
        return motion.reactivity * (rightwards if enters_right else 1 - rightwards)

    def _jump_rate(self) -> float:
        """κ, the rate of jumps straight into a target.

        The jump kernel is the mixture of exp(-(y + 1 / cutoff) distance) over y, with the weight
        y^2s sin(πs ± φ) / π to the right and left.
        """
        ring, start, s, cutoff = self.ring, self.start, self.motion.s, self.motion.cutoff
        step = 0.25
        shortest = min(ring.widths.min(), ring.gaps.min()) if start is None else start.clearance
        lowest = -20.0 if cutoff == math.inf else -20 - math.log(min(max(cutoff, 1), 1e100))
        y = np.exp(np.arange(lowest, math.log(50 / min(shortest, cutoff)), step))
        groups = np.array_split(y + 1 / cutoff, math.ceil(len(y) * len(ring.gaps) / _ENTRIES))
        # sin(πs ± φ), with no loss of digits next to s = 1.
        turn = math.copysign(1, 0.5 - s) * skew_angle(self.motion)
        sines = np.array([math.sin(math.pi * min(s, 1 - s) + way * turn) for way in (-1, 1)])
        # Applied last, so that the plain flight keeps its rounding.
        scale = float(sines.max()) or 1.0
        fields = np.hstack([self._fields(group) for group in groups])
        terms = y ** (1 + 2 * s) * (sines / scale @ fields)
        # Beyond either end the terms are geometric series.
        total = terms.sum() + terms[0] / math.expm1((2 * s + (cutoff < math.inf)) * step)
        if start is None:
            total += terms[-1] / math.expm1((1 - 2 * s) * step)
        return float(total) * step * scale / math.pi

    def _fields(self, y: Array) -> Array:
        """The integrals of exp(-y distance) over the targets to the left, and to the right."""
        ring, start, sent = self.ring, self.start, emission(self.ring.widths, y)
        fields = np.array(arrivals(ring, y, sent, sent))
        if start is None:
            return (emission(ring.gaps, y) * fields).sum(axis=1) / 2
        return fields[:, start.gap[0]] * np.exp(-y * np.array([start.left, start.right]))

    def _images(self, t: Array) -> Estimate:
        """Brownian motion from a fixed start, before the tail: each edge, less its first image.

        The chance of a hit can be far smaller here than the errors of any contour.
        """
        assert self.start is not None
        ways = np.array([self.start.left, self.start.right])
        ways, signs = np.concatenate((ways, ways + ways.sum())), np.array([1, 1, -1, -1])
        reach = np.minimum(ways / (2 * np.sqrt(t)), 30)
        hit = signs @ scipy.special.erfc(reach)
        density = signs @ (reach * np.exp(-(reach**2))) / math.sqrt(math.pi) / t
        errors = 8 * ROUNDING * (1 + reach.min(axis=0) ** 2) * np.array([hit, hit, density])
        return Estimate(np.array([1 - hit, hit, density]), errors)


def _chance_to_set_out_right(motion: Motion) -> float:
    """P(X_t > 0) as t → 0, which the part of the motion with the highest power of k decides."""
    s, angle = motion.s, skew_angle(motion)
    if motion.diffusion:
        return 0.5
    if motion.drift and s < 0.5:
        return float(motion.drift > 0)
    if s == 0.5:
        angle = math.atan2(math.sin(angle) + motion.drift, math.cos(angle))
    return 0.5 + angle / (2 * math.pi * s)
