"""The square torus, whose targets are discs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fhtstudy.model import checks
from fhtstudy.model.domain import Arrangement, Domain, Targets
from fhtstudy.model.geometry import PERIOD, ROUNDING, Array, Indices, separation, wrap
from fhtstudy.model.line import LINE

# Random discs are refused once this many places in a row are too close to an earlier one.
_MOST_TRIES = 10_000


def distances(positions: Array, center: Array) -> Array:
    """The shortest distance on the torus, for coordinates in [-1, 1]."""
    way = separation(positions, center)
    return np.hypot(way[..., 0], way[..., 1])


@dataclass(frozen=True, eq=False)
class Discs(Targets):
    """Disjoint closed discs, sorted by x and then by y."""

    @property
    def domain(self) -> "Torus":
        return TORUS

    @property
    def covered(self) -> float:
        return math.pi * float(self.radii @ self.radii) / TORUS.volume

    def holding(self, positions: Array) -> Indices:
        wrapped, held = wrap(positions), np.full(len(positions), -1)
        # A position that is on the rim in decimals counts as inside, however its bits fall.
        own_slack = ROUNDING * np.abs(positions).sum(axis=-1) / 2
        slack = ROUNDING * (np.abs(self.centers).sum(axis=-1) / 2 + 2 * self.radii)
        for j, center in enumerate(self.centers):
            held[distances(wrapped, center) - self.radii[j] <= slack[j] + own_slack] = j
        return held


class DiscArrangement(Arrangement):
    def __init__(self, centers: Array, sizes: Array) -> None:
        wrapped = wrap(centers)
        self.listed_as = order = np.lexsort(wrapped.T[::-1])
        self.centers, self.sizes = wrapped[order], sizes[order]
        offsets = np.abs(self.centers).sum(axis=1)
        self.max_eps = math.inf
        for j, center in enumerate(self.centers):
            spacings = distances(self.centers[j:], center)
            # The nearest image of the disc itself.
            spacings[0] = PERIOD
            # Discs that touch in decimals do touch, whichever way the bits round.
            slack = ROUNDING * (offsets[j:] + offsets[j] + 4 * spacings)
            touching_eps = (spacings - slack) / (self.sizes[j:] + self.sizes[j])
            k = int(touching_eps.argmin())
            if touching_eps[k] < self.max_eps:
                self.max_eps = float(touching_eps[k])
                self.closest_pair = sorted((int(order[j]), int(order[j + k])))

    def targets(self, eps: float) -> Discs:
        return Discs(self.centers, eps * self.sizes, self.listed_as)


class Torus(Domain):
    name = "torus"
    coordinates = ("x", "y")
    position_words = "a pair [x,y]"
    self_overlap_words = "a disc overlaps or touches its own image"
    profile_counts = (81, 5)

    def position(self, coordinates: Sequence[float]) -> tuple[float, ...]:
        return tuple(coordinates)

    def positions(self, *coordinates: Array) -> Array:
        return np.stack(coordinates, axis=-1)

    def arrange(self, centers: Array, sizes: Array) -> DiscArrangement:
        return DiscArrangement(centers, sizes)

    def lattice(self, count: int, spacing: float) -> list[tuple[float, float]]:
        side = math.isqrt(count)
        if side**2 != count:
            allowed = f"a square on the torus, such as {side**2} or {(side + 1) ** 2}"
            raise checks.refuse("count", count, allowed)
        row = LINE.lattice(side, spacing).tolist()
        return [(x, y) for x in row for y in row]

    def scatter(self, rng: np.random.Generator, count: int, separation: float) -> Array:
        """Each centre in turn is uniform on the places that keep that distance."""
        least, centers = separation * PERIOD / math.sqrt(count), np.empty((count, 2))
        for j in range(count):
            for _ in range(_MOST_TRIES):
                centers[j] = rng.uniform(-1, 1, 2)
                if (distances(centers[:j], centers[j]) >= least).all():
                    break
            else:
                allowed = f"a smaller one, such as 0.7: there is no room for disc {j + 1}"
                raise checks.refuse("separation", separation, allowed)
        return centers


TORUS = Torus()
