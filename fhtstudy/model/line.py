"""The periodic line, whose targets are intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fhtstudy.model.domain import Arrangement, Domain, Targets
from fhtstudy.model.geometry import PERIOD, ROUNDING, Array, Indices, following, preceding, wrap


class Place(NamedTuple):
    """Where positions lie. Off the targets, `target` is -1 and the other fields apply."""

    target: Indices
    gap: Indices
    from_left: Array
    from_right: Array


@dataclass(frozen=True, eq=False)
class Segments(Targets):
    """Disjoint closed intervals from left to right. Gap j follows target j."""

    gaps: Array

    @property
    def domain(self) -> "Line":
        return LINE

    @property
    def covered(self) -> float:
        return float(self.radii.sum())

    @property
    def gap_centers(self) -> Array:
        return wrap(self.centers + self.radii + self.gaps / 2)

    def holding(self, positions: Array) -> Indices:
        return self.locate(positions).target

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


class LineArrangement(Arrangement):
    """Centres and sizes from left to right, with the spacing from each centre to the next."""

    def __init__(self, centers: Array, sizes: Array) -> None:
        wrapped = wrap(centers)
        self.listed_as = order = np.argsort(wrapped, kind="stable")
        self.centers, self.sizes = wrapped[order], sizes[order]
        self.spacings = following(self.centers) - self.centers
        across_seam = (self.centers[0] + 1) - (self.centers[-1] - 1)
        self.spacings[-1] = across_seam if len(order) > 1 else PERIOD
        # Targets that touch in decimals do touch, whichever way the bits round.
        offsets = np.abs(self.centers)
        slack = ROUNDING * (offsets + following(offsets) + 4 * self.spacings)
        self._touching_eps = (self.spacings - slack) / (self.sizes + following(self.sizes))
        j = int(self._touching_eps.argmin())
        self.max_eps = float(self._touching_eps[j])
        self.closest_pair = sorted((int(order[j]), int(order[(j + 1) % len(order)])))

    def targets(self, eps: float) -> Segments:
        radii = eps * self.sizes
        gaps = self.spacings - radii - following(radii)
        return Segments(self.centers, radii, self.listed_as, gaps)

    def merged_targets(self, eps: float) -> Segments:
        """For equal sizes and any eps: targets that overlap or touch form one.

        If they cover the whole period, that one has the radius 1 and a gap of 0.
        """
        single = self.targets(eps)
        (last,) = np.nonzero(eps < self._touching_eps)
        if len(last) == len(single):
            return single
        if not len(last):
            return Segments(np.zeros(1), np.ones(1), np.zeros(1, dtype=np.intp), np.zeros(1))
        first = (preceding(last) + 1) % len(single)
        across_seam = first > last
        half_span = ((self.centers[last] + across_seam) - (self.centers[first] - across_seam)) / 2
        centers, radii = wrap(self.centers[first] + half_span), single.radii[first] + half_span
        order = np.argsort(centers)
        gaps = single.gaps[last]
        return Segments(centers[order], radii[order], np.arange(len(order)), gaps[order])


class Line(Domain):
    name = "line"
    coordinates = ("x",)
    position_words = "a number"
    self_overlap_words = "the target covers the whole period"
    profile_counts = (201, 21)

    def position(self, coordinates: Sequence[float]) -> float:
        return coordinates[0]

    def positions(self, *coordinates: Array) -> Array:
        return coordinates[0]

    def arrange(self, centers: Array, sizes: Array) -> LineArrangement:
        return LineArrangement(centers, sizes)

    def lattice(self, count: int, spacing: float) -> Array:
        return (2.0 * np.arange(count) + 1 - count) * spacing / count

    def scatter(self, rng: np.random.Generator, count: int, separation: float) -> Array:
        """Uniform among the layouts that keep that distance."""
        draws = rng.random(count)
        slack = np.sort(np.append(0, draws[1:])) * (1 - separation)
        turns = draws[0] + slack + np.arange(count) * separation / count
        return np.sort(wrap(PERIOD * turns))


LINE = Line()
