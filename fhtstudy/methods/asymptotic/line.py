"""The paper's matched asymptotics on the line."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from fhtstudy.methods.asymptotic.shared import (
    MOST_COVERED,
    AsymptoticMethod,
    ExponentialSolver,
    range_faults,
)
from fhtstudy.methods.base import LAW, Means, Points
from fhtstudy.model.geometry import Array, following, wrap
from fhtstudy.model.line import LineArrangement, Segments
from fhtstudy.model.motion import Motion
from fhtstudy.model.problem import Estimate, Problem, Request, Start
from fhtstudy.theory.line.galerkin import Expansion, Intervals
from fhtstudy.theory.line.matching import match
from fhtstudy.theory.stacks import Each

# The entries of the matrices of a stack, which bound the memory.
_MOST_ENTRIES = 1 << 17
# A smaller target may be refused, which is for the point's own solver to say.
_SMALLEST_RADIUS = 1e-200


@dataclass(frozen=True)
class Asymptotic(AsymptoticMethod):
    """Choose this to compare with the paper, or for huge grids of small, separated targets."""

    def offers_at(self, quantity: str, s: float) -> bool:
        # Above 1/2 the flight hits points, and the law does not tend to an exponential one.
        return quantity in self.offers and (s <= 0.5 or quantity not in LAW)

    def solver(self, problem: Problem, seed: int = 0) -> "MatchedSolver":
        return MatchedSolver(problem, self)

    def means(self, ensemble: list[Points]) -> list[Means]:
        return [_stacked_means(points) for points in ensemble]

    def cost(self, problem: Problem, request: Request) -> float:
        count = len(problem.targets)
        stacks = 2 * count**2 <= _MOST_ENTRIES and problem.targets.covered <= MOST_COVERED
        if stacks and request.quantities == ("mean",):
            return 5e-7 + 2e-7 * count**2
        return super().cost(problem, request)

    def matching_seconds(self, problem: Problem) -> float:
        count = len(problem.targets)
        return 1.5e-5 if count == 1 else 8e-5 + 5e-8 * count**2


def _is_crowded(targets: Segments) -> Each:
    narrow = targets.gaps < targets.radii + following(targets.radii)
    return narrow.any(axis=0) & (len(targets) > 1)


def _stacked_means(points: Points) -> Means:
    """A point that is invalid, Brownian or outside the range is left to its own solver."""
    row, s, eps = cast(LineArrangement, points.layout.arrangement), points.s, points.eps
    found = Means(np.full(len(s), np.nan), np.full(len(s), np.nan), np.zeros(len(s), dtype=bool))
    at_once = _MOST_ENTRIES // len(row.sizes) ** 2
    valid = (eps < row.max_eps) & (eps * row.sizes.min() > _SMALLEST_RADIUS)
    chosen = np.flatnonzero(valid & (s > 0) & (s < 1))
    if min(at_once, len(chosen)) < 2:
        return found
    for stack in np.array_split(chosen, math.ceil(len(chosen) / at_once)):
        radii = np.outer(row.sizes, eps[stack])
        centers = np.broadcast_to(row.centers[:, None], radii.shape)
        gaps = row.spacings[:, None] - radii - following(radii)
        targets, orders = Segments(centers, radii, row.listed_as, gaps), cast(Each, s[stack])
        matched = match(Problem(targets, Motion(orders)))
        mean = Estimate(matched.mean, matched.mean_error)
        faults = range_faults(radii.sum(axis=0), _is_crowded(targets), mean)
        found.value[stack], found.error[stack] = mean
        found.settled[stack] = ~np.any(list(faults.values()), axis=0)
    return found


class MatchedSolver(ExponentialSolver[Segments]):
    def __init__(self, problem: Problem, method: Asymptotic) -> None:
        super().__init__(problem, method)
        self.matched = match(problem)
        self._check_range(_is_crowded(self.targets))

    @cached_property
    def _expansion(self) -> Expansion:
        """One Jacobi mode a target is the electrified disk."""
        intervals = Intervals(self.targets.centers, self.targets.radii)
        return Expansion(self.s, intervals, np.ones(len(self.targets), dtype=np.intp))

    def mean(self) -> Estimate:
        return Estimate(self.matched.mean, self.matched.mean_error)

    def _sum(self, x: Array, outer: bool) -> Array:
        return self.matched.mean - self._expansion.potential(self.matched.masses, x, outer)

    def _composite(self, x: Array) -> Array:
        """Inner plus outer less their common part, made to vanish at each edge.

        What the sum leaves at an edge is of higher order. It is removed with the shape of the
        next inner solution, which falls like distance^s at first and like distance^(2s - 2) later.
        """
        targets, place, values = self.targets, self.targets.locate(x), self._sum(x, outer=False)
        leftover = self._expansion.edge_potentials(self.matched.masses)
        after = (place.gap + 1) % len(targets)
        for j, side, distance in ((place.gap, 1, place.from_left), (after, 0, place.from_right)):
            radius = targets.radii[j]
            risen = distance / (distance + radius) * (distance + 2 * radius) / (distance + radius)
            fading = (1 - np.minimum(risen, 1) ** self.s) ** (1 - self.s)
            fading *= 1 - distance / targets.gaps[place.gap]
            values -= (self.matched.mean - leftover[side, j]) * fading
        return values

    def _profile(self, x: Array) -> Array:
        return self._composite(x) if self.composite else self._sum(x, outer=True)

    def _splitting(self, start: Start) -> Array:
        if start is None:
            return self.matched.masses / 2
        return self._expansion.hitting_probabilities(start, as_points=not self.composite)

    def _quadrature(self) -> tuple[Array, Array]:
        points, weights = np.polynomial.legendre.leggauss(32 if len(self.targets) < 100 else 8)
        # The substitution crowds the points towards the edges, where v varies.
        angle = math.pi / 2 * points
        gaps = self.targets.gaps[:, None]
        x = wrap(self.targets.gap_centers[:, None] + gaps / 2 * np.sin(angle))
        return x.ravel(), (gaps * weights * np.cos(angle)).ravel()
