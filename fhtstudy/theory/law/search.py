"""One search, with what is known of its law before any solve."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fhtstudy.model.geometry import Array
from fhtstudy.model.motion import Motion
from fhtstudy.theory.line.ring import Complex, Ring, Starts, Transform, direct_rate
from fhtstudy.theory.line.transform import transform

# Before this fraction of the shortest time in the geometry, the law is taken to be a power.
EARLIEST = 1e-30


@dataclass(frozen=True, eq=False)
class Search:
    """From one start off the targets, or with None from a uniform one."""

    ring: Ring
    s: float
    start: Starts | None
    most_ports: int

    def transform(self, rates: Complex, accuracy: float) -> Transform:
        found = transform(self.ring, Motion(self.s), self.start, rates, accuracy, self.most_ports)
        return Transform(*(part[:, 0] for part in found))

    @property
    def atom(self) -> float:
        """The chance of a start inside a target."""
        return self.ring.covered if self.start is None else 0.0

    @property
    def initial(self) -> float:
        """Survival at time 0."""
        return self.ring.uncovered if self.start is None else 1.0

    @cached_property
    def decay(self) -> float:
        """A rate that is below the slowest rate of decay, by a factor from 1.25 to about 1.6.

        That rate is at least 1 over the longest mean time from any start.
        """
        ring = self.ring
        slow = np.array([0.01 * ring.covered / ring.gaps.max() ** (2 * self.s)], complex)
        found = transform(ring, Motion(self.s), ring.midpoints, slow, 1e-3, 30 * len(ring.gaps))
        means = found.survival.real[0] / found.density.real[0]
        if self.s == 1 and self.start is not None:
            # Brownian motion never leaves its gap.
            means = means[self.start.gap]
        return 0.8 / float(means.max())

    @cached_property
    def direct_rate(self) -> float:
        return direct_rate(self.ring, self.s, self.start)

    @property
    def shortest_time(self) -> float:
        """The time to cross the shortest length in the geometry."""
        clearance = math.inf if self.start is None else self.start.clearance
        return float(min(self.ring.widths.min(), self.ring.gaps.min(), clearance)) ** (2 * self.s)

    @property
    def exponent(self) -> float:
        """At first the chance of a hit grows like t to this power."""
        return min(0.5 / self.s, 1) if self.start is None else 1

    @property
    def fading(self) -> float:
        """As t → 0, the relative deviation from that growth fades like t to this power."""
        spreading = 0.5 / self.s
        return min(abs(spreading - 1) if self.start is None else spreading, 1)

    def extrapolation_error(self, drift: float, distance: Array) -> Array:
        """The relative error of that power, a `distance` in log t from where it is `drift` off."""
        return np.expm1(np.minimum(drift * np.minimum(distance, 1 / max(self.fading, 1e-3)), 50))
