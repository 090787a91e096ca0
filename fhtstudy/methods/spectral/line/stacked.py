"""The means of many points, from stacks of systems that have the same size.

Each point takes the side and the modes that its own solver would, through the same code, so its
value does not depend on its company.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import cast

import numpy as np

from fhtstudy.methods.base import Means, Points
from fhtstudy.methods.spectral.line.fits import Fit
from fhtstudy.methods.spectral.line.sides import Side
from fhtstudy.methods.spectral.options import FEWEST_MODES, SpectralOptions
from fhtstudy.model.geometry import Array, Indices, following
from fhtstudy.model.line import LineArrangement, Segments
from fhtstudy.model.motion import Motion
from fhtstudy.model.problem import Problem
from fhtstudy.theory.line.closed_forms import brownian_mean, brownian_mean_error
from fhtstudy.theory.line.systems import LARGEST_STACKED, Mask
from fhtstudy.theory.stacks import Each, anywhere

# These bound the memory: the targets of all points in hand, and the entries of a stack's matrices.
_MOST_TARGETS = 1 << 16
_MOST_ENTRIES = 1 << 18
# A smaller target may be refused, which is for the point's own solver to say.
_SMALLEST_RADIUS = 1e-200


def stacked_means(ensemble: list[Points], method: SpectralOptions) -> list[Means]:
    """A point that is invalid, large, or short of the tolerance is left unsettled."""
    by_count: dict[int, list[int]] = defaultdict(list)
    for number, points in enumerate(ensemble):
        by_count[len(points.layout.sizes)].append(number)
    found: dict[int, Means] = {}
    for numbers in by_count.values():
        pool = _Pool([ensemble[number] for number in numbers], method)
        found.update(zip(numbers, pool.solve(), strict=True))
    return [found[number] for number in range(len(ensemble))]


class _Pool:
    """The points of layouts that have equally many targets. Its functions take some by index."""

    def __init__(self, ensemble: list[Points], method: SpectralOptions) -> None:
        self.method, self.lengths = method, [len(points.s) for points in ensemble]
        self.s = np.concatenate([points.s for points in ensemble], dtype=float)
        self.eps = np.concatenate([points.eps for points in ensemble], dtype=float)
        self.layout_of = np.arange(len(ensemble)).repeat(self.lengths)
        rows = [cast(LineArrangement, points.layout.arrangement) for points in ensemble]
        # By target and layout.
        self.geometry = np.array([(row.centers, row.sizes, row.spacings) for row in rows])
        self.geometry = self.geometry.transpose(1, 2, 0)
        self.max_eps = np.array([row.max_eps for row in rows])
        self.value, self.error = np.full((2, len(self.s)), np.nan)

    def solve(self) -> list[Means]:
        s, eps, sizes = self.s, self.eps, self.geometry[1]
        at_once = _MOST_TARGETS // len(sizes)
        # What overflows is not finite, and so stays unsettled.
        with np.errstate(all="ignore"):
            valid = eps < self.max_eps[self.layout_of]
            valid &= eps * sizes.min(axis=0)[self.layout_of] > _SMALLEST_RADIUS
            for points in _pieces((valid & (s == 1)).nonzero()[0], at_once):
                self.settle_brownian(points)
            if FEWEST_MODES * len(sizes) <= LARGEST_STACKED:
                (others,) = (valid & (s > 0) & (s < 1)).nonzero()
                # In order of s, a stack has few kernels and seldom needs both their forms.
                for points in _pieces(others[s[others].argsort(kind="stable")], at_once):
                    self.settle(points)
        settled = ~np.isnan(self.value)
        parts = (slice(*ends) for ends in pairwise(accumulate(self.lengths, initial=0)))
        return [Means(self.value[part], self.error[part], settled[part]) for part in parts]

    def targets(self, points: Indices) -> Segments:
        centers, sizes, spacings = self.geometry.take(self.layout_of[points], axis=-1)
        radii = sizes * self.eps[points]
        return Segments(centers, radii, np.arange(len(radii)), spacings - radii - following(radii))

    def side(self, points: Indices, on_gaps: bool) -> Side:
        orders: Each = self.s[points]
        return Side(Problem(self.targets(points), Motion(orders)), self.method, on_gaps)

    def keep(self, points: Indices, value: Array, error: Array) -> None:
        self.value[points], self.error[points] = value, error

    def settle_brownian(self, points: Indices) -> None:
        targets = self.targets(points)
        self.keep(points, brownian_mean(targets), brownian_mean_error(targets))

    def settle(self, points: Indices) -> None:
        targets = self.side(points, on_gaps=False)
        on_gaps = targets.opposite_is_cheaper()
        if anywhere(on_gaps):
            self.converge(self.side(points[on_gaps], on_gaps=True), points[on_gaps])
            points = points[~on_gaps]
            targets = self.side(points, on_gaps=False)
        self.converge(targets, points)

    def converge(self, side: Side, points: Indices, counts: Indices | None = None) -> None:
        """The side and `counts` have a column for each point."""
        if counts is None:
            counts = side.first_counts(pointwise=False)
        for columns, shared_counts in _stacks(counts):
            stack = points[columns]
            own_side = side if len(stack) == len(points) else self.side(stack, side.on_gaps)
            again, finer = self.fit(own_side, stack, shared_counts)
            if anywhere(again):
                self.converge(self.side(stack[again], side.on_gaps), stack[again], finer[:, again])

    def fit(self, side: Side, stack: Indices, counts: Indices) -> tuple[Mask, Indices]:
        """Keep the means that are good enough, and return the refinement of the rest."""
        fit = Fit(side, counts)
        again, finer = fit.refinement(pointwise=False)
        good = ~again & (fit.mean_error / fit.mean <= self.method.tolerance) & (fit.mean > 0)
        self.keep(stack[good], fit.mean[good], fit.mean_error[good])
        return again, finer


def _stacks(counts: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Columns that are equal, in their order, and the counts of modes that they hold."""
    if not counts.size:
        return
    order = np.lexsort(counts)
    counts = counts[:, order]
    changes = (counts[:, 1:] != counts[:, :-1]).any(axis=0).nonzero()[0] + 1
    for first, stop in pairwise([0, *changes.tolist(), len(order)]):
        size = int(counts[:, first].sum())
        if size <= LARGEST_STACKED:
            for columns in _pieces(order[first:stop], _MOST_ENTRIES // size**2):
                yield columns, counts[:, first]


def _pieces(points: Indices, most: int) -> Iterator[Indices]:
    most = max(most, 1)
    return (points[first : first + most] for first in range(0, len(points), most))
