"""Walk on spheres on the line, where a sphere is an interval."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fhtstudy.methods.sampling import Strategy
from fhtstudy.methods.wos.shared import SpheresMethod, SpheresSolver
from fhtstudy.model.geometry import PERIOD, Array, Indices
from fhtstudy.model.line import Segments
from fhtstudy.model.problem import Problem
from fhtstudy.theory import stable
from fhtstudy.theory.line.closed_forms import rough_mean


def share_in_wide_gaps(problem: Problem[Segments]) -> float:
    """The share of uniform starts on which the mean rests."""
    gaps = problem.targets.gaps
    times = (gaps / gaps.max()) ** (2 * problem.s)
    return float((gaps @ times) ** 2 / (PERIOD * gaps @ times**2))


@dataclass(frozen=True)
class WalkOnSpheres(SpheresMethod):
    """Choose this for an unbiased check that shares no formula with `spectral`."""

    linear = True

    def solver(self, problem: Problem, seed: int) -> "IntervalSolver":
        return IntervalSolver(problem, self, seed)

    def effort(self, problem: Problem, strategy: Strategy) -> float:
        targets, s = problem.targets, problem.s
        jump_time = float(((targets.gaps / 4) ** (2 * s)) @ targets.gaps / targets.gaps.sum())
        # Closing in on a small target takes some jumps for each factor in scale.
        scales = math.log1p(float(targets.gaps.mean())) - math.log(float(targets.radii.min()))
        closing = 0.8 * s * (1 - s) / max(1 / max(scales, 1), 1 - 2 * s)
        jumps = 2 + rough_mean(problem) / jump_time * (1 + closing)
        # The last walkers of a part pay for whole array operations.
        crowd = min(self.expected_trials, self.smallest_part)
        stragglers = 2.5e-5 * math.log(crowd) / crowd
        return jumps * (3e-8 + 1e-8 * math.log2(len(targets)) + stragglers)


class IntervalSolver(SpheresSolver[Segments]):
    @property
    def _useful_share(self) -> float:
        return share_in_wide_gaps(self.problem)

    @cached_property
    def _cells(self) -> tuple[Array, Array, Array]:
        """The targets with an image at each end, and the middles of the gaps between them."""
        centers, radii = self.targets.centers, self.targets.radii
        centers = np.concatenate((centers[-1:] - PERIOD, centers, centers[:1] + PERIOD))
        radii = np.concatenate((radii[-1:], radii, radii[:1]))
        return centers, radii, ((centers + radii)[:-1] + (centers - radii)[1:]) / 2

    def _clearance(self, x: Array) -> Array:
        if len(self.targets) == 1:
            distance = np.abs(x - self.targets.centers[0])
            np.minimum(distance, PERIOD - distance, out=distance)
            return np.subtract(distance, self.targets.radii[0], out=distance)
        centers, radii, borders = self._cells
        nearest = np.searchsorted(borders, x)
        return np.abs(x - centers[nearest]) - radii[nearest]

    def _nearest(self, x: Array) -> Indices:
        return (np.searchsorted(self._cells[2], x) - 1) % len(self.targets)

    def _exit_points(self, rng: np.random.Generator, count: int) -> Array:
        return stable.exit_points(rng, self.s, count)

    @property
    def _exit_rate(self) -> float:
        return math.gamma(1 + 2 * self.s)
