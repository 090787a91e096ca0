"""What the missing modes would add: predicted from the geometry, and seen in a solution."""

from typing import NamedTuple

import numpy as np

from fhtstudy.model.geometry import PERIOD, Array, Indices
from fhtstudy.theory.torus.coupling import ORDERS
from fhtstudy.theory.torus.galerkin import DiscExpansion, disc_modes
from fhtstudy.theory.torus.kernel import PlaneKernel, displacement
from fhtstudy.theory.torus.modes import DEGREES


class Tails(NamedTuple):
    """For each disc, the largest potential of the missing modes and the root of their energy."""

    potential: Array
    norm: Array


class Crowding:
    """How close each disc [row] is to the nearest image of each disc [column]."""

    def __init__(self, centers: Array, radii: Array) -> None:
        self.radii = radii
        self.distances = np.abs(displacement(centers[:, None], centers))
        np.fill_diagonal(self.distances, PERIOD)
        gaps = self.distances - radii[:, None] - radii
        # Repeated reflections in the two rims tend to a point exp(rate) radii from the centre,
        # and that is as near as the field on a disc has a singularity.
        beyond = gaps / radii[:, None] * ((gaps + 2 * radii) / (4 * self.distances))
        self.rates = 2 * np.arcsinh(np.sqrt(np.maximum(beyond, 1e-17)))
        self.slowest = self.rates.min(axis=1)

    def _fields(self, g: PlaneKernel, masses: Array) -> Array:
        # Up to four images are equally near.
        return 4 * g.scale * np.abs(masses) * self.distances ** (-2 * g.sigma)

    def degrees_for(self, g: PlaneKernel, masses: Array, potential: float) -> Array:
        """The degrees at which `predicted` falls to about this potential."""
        excess = self._fields(g, masses) / -np.expm1(-self.rates) / potential
        return (np.log(np.maximum(2 * excess, 1)) / self.rates).max(axis=1) - 1

    def predicted(self, expansion: DiscExpansion, masses: Array) -> Tails:
        """From the fields of point masses, with no credit for fields that cancel."""
        g, missing = expansion.kernel, expansion.degrees + 1
        first = self._fields(g, masses) * np.exp(-self.rates * missing[:, None])
        potential = (first / -np.expm1(-self.rates)).sum(axis=1)
        return Tails(potential, potential * expansion.unit_masses / np.sqrt(missing + g.sigma))

    def observed(self, expansion: DiscExpansion, coefficients: Array) -> Tails:
        """Continue the decay of each disc's last modes. Of several columns, the largest counts."""
        sizes = np.abs(coefficients.reshape(expansion.size, -1))
        # A symmetric neighbourhood leaves most angular orders empty, so several are read.
        widths = np.minimum(expansion.degrees, np.maximum(expansion.degrees // 4, 2))
        levels = np.concatenate([kept.levels for kept in expansion.modes])
        sizes *= (levels >= (expansion.degrees + 1 - widths).repeat(expansion.counts))[:, None]
        rims = {
            degree: expansion.modes[j].rim_potentials(expansion.kernel.sigma)
            for degree, j in zip(*np.unique(expansion.degrees, return_index=True), strict=True)
        }
        on_rim = np.concatenate([rims[degree] for degree in expansion.degrees]) * expansion.norms
        potential = np.add.reduceat(sizes * on_rim[:, None], expansion.starts).max(axis=1)
        energy = np.add.reduceat(sizes**2, expansion.starts).max(axis=1)
        fall = np.minimum(self.slowest * np.maximum(widths, 1), 300)
        return Tails(
            2 * potential / expansion.unit_masses / np.expm1(fall),
            np.sqrt(2 * energy / np.expm1(2 * fall)),
        )

    def cut_series(self, g: PlaneKernel, masses: Array) -> Array:
        """The potential on each disc that is lost where a pair's series needs too many terms."""
        if self.slowest.min() > 2:
            return np.zeros(len(masses))
        ratios = (self.radii[:, None] + self.radii) / self.distances
        return (self._fields(g, masses) * ratios ** ORDERS[-1]).sum(axis=1) / ORDERS[-1] ** 1.5


def affordable(wanted: Array, unknowns: int) -> Indices:
    """Degrees from `DEGREES`: the wanted ones or, if those are too many, the same share of each."""
    wanted = np.clip(wanted, 0, DEGREES[-1])
    while True:
        degrees = DEGREES[DEGREES.searchsorted(wanted)]
        largest = int(degrees.max())
        if len(disc_modes(largest, len(degrees)).a) * len(degrees) <= min(unknowns, 150):
            # In a small system it is cheaper to share one set of modes.
            return np.full(len(degrees), largest)
        if not largest or mode_count(degrees) <= unknowns:
            return degrees
        wanted = np.maximum(0.95 * wanted - 0.05, 0)


def mode_count(degrees: Indices) -> int:
    kinds, discs = np.unique(degrees, return_counts=True)
    return int(discs @ [len(disc_modes(degree, len(degrees)).a) for degree in kinds.tolist()])
