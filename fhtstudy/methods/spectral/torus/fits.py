"""Solutions for discs with as many modes on each as a quantity needs, and their errors."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from fhtstudy.model.geometry import ROUNDING, Array, Indices
from fhtstudy.model.problem import Problem, Start
from fhtstudy.model.torus import Discs, distances
from fhtstudy.theory.torus.galerkin import AREA, DiscExpansion, Equilibrium
from fhtstudy.theory.torus.kernel import kernel
from fhtstudy.theory.torus.modes import DEGREES
from fhtstudy.theory.torus.potential import mode_potentials
from fhtstudy.theory.torus.truncation import Crowding, Tails, affordable

# Close discs shield their gap, and need far fewer modes than predicted. From this degree on, the
# decay that a solution shows is believed over the prediction.
_TELLING_DEGREE = 64
_ENTRIES_AT_ONCE = 1 << 21


def _cap(errors: Array, total: float) -> float:
    """The limit on each error that brings their sum a little below `total`."""
    rising = np.sort(errors)
    return float(((0.8 * total - (rising.cumsum() - rising)) / np.arange(len(errors), 0, -1)).max())


class DiscFit(ABC):
    """One quantity. Errors are relative to the mean for a time, and absolute for a probability."""

    name: str
    # The error may be this many times the tolerance.
    slack: float
    # An integral converges twice as fast as a value at a point, and adds up the discs' errors.
    is_integral: bool

    def __init__(self, problem: Problem[Discs], tolerance: float, max_unknowns: int) -> None:
        self.discs, self.kernel = problem.targets, kernel(problem.s)
        self.crowding = Crowding(self.discs.centers, self.discs.radii)
        self.allowed, self.max_unknowns = self.slack * tolerance, max_unknowns
        self.short_of_unknowns = False
        # The mass that raises each disc's own potential by about 1.
        self.capacities = self.discs.radii ** (2 * self.kernel.sigma) / self.kernel.stiffness

    @abstractmethod
    def _errors(self, equilibrium: Equilibrium) -> tuple[Array, Array]:
        """What each disc's missing modes add to the error: as predicted, and as observed."""

    def first_degrees(self) -> Indices:
        # Were the discs far apart, each would have this mass for a mean of 1.
        masses, allowed = self.capacities, max(self.allowed, ROUNDING)
        goal = 2 * math.sqrt(allowed) if self.is_integral else allowed / 2
        wanted = self.crowding.degrees_for(self.kernel, masses, goal)
        return affordable(np.minimum(wanted, _TELLING_DEGREE), self.max_unknowns)

    def converge(self) -> Equilibrium:
        """Add modes where they are short, until the tolerance or the budget is met."""
        degrees, discs = self.first_degrees(), self.discs
        while True:
            equilibrium = Equilibrium(
                DiscExpansion(self.kernel, discs.centers, discs.radii, degrees)
            )
            self.rounding, self.cut = self._floors(equilibrium)
            floor = self.rounding + self.cut
            goal = max(self.allowed - floor, floor)
            predicted, observed = self._errors(equilibrium)
            predicted[degrees >= _TELLING_DEGREE] = min(goal / 4 / len(degrees), predicted.max())
            errors = np.maximum(predicted, observed)
            self.error = float(errors.sum() if self.is_integral else errors.max()) + floor
            if self.error <= goal + floor:
                return equilibrium
            share, speed = (_cap(errors, goal), 2) if self.is_integral else (goal / 2, 1)
            more = np.log(np.maximum(errors / share, 1)) / (speed * self.crowding.slowest)
            wanted = degrees + np.minimum(more, degrees + 2)
            finer = affordable(wanted, self.max_unknowns)
            if finer.sum() <= degrees.sum():
                self.short_of_unknowns = bool((finer < np.minimum(wanted, DEGREES[-1])).any())
                return equilibrium
            # Two matrices at once would double the memory.
            del equilibrium
            degrees = finer

    def _floors(self, equilibrium: Equilibrium) -> tuple[float, float]:
        """What more modes cannot mend: rounding, and the series of discs that nearly touch."""
        # The mean is a sum of terms of order 1, and of a power with a rounded exponent.
        own = 16 + math.sqrt(equilibrium.expansion.size) - 2 * math.log(self.discs.radii.min())
        rounding = ROUNDING * (own + 24 / equilibrium.mean)
        cut = self.crowding.cut_series(self.kernel, AREA * equilibrium.shares) / equilibrium.mean
        if self.is_integral:
            return rounding, float(cut @ equilibrium.shares)
        return 8 * rounding, float(cut.max())

    def _equilibrium_tails(self, equilibrium: Equilibrium) -> tuple[Tails, Tails]:
        expansion = equilibrium.expansion
        return (
            self.crowding.predicted(expansion, AREA * equilibrium.shares),
            self.crowding.observed(expansion, equilibrium.coefficients),
        )

    def _indicator_tails(self, equilibrium: Equilibrium) -> tuple[Tails, Tails]:
        """The worst among the problems whose solutions are the chances of hitting each disc."""
        expansion, count = equilibrium.expansion, len(self.discs)
        pieces = np.array_split(np.arange(count), 1 + count * expansion.size // _ENTRIES_AT_ONCE)
        seen = [self.crowding.observed(expansion, equilibrium.indicators(some)) for some in pieces]
        return self.crowding.predicted(expansion, self.capacities), Tails(*np.max(seen, axis=0))


class MeanFit(DiscFit):
    name, slack, is_integral = "mean", 1, True

    def _errors(self, equilibrium: Equilibrium) -> tuple[Array, Array]:
        predicted, observed = self._equilibrium_tails(equilibrium)
        energy = AREA * equilibrium.mean
        return predicted.norm**2 / energy, observed.norm**2 / energy


class ProfileFit(DiscFit):
    name, slack, is_integral = "profile", 100, False

    def _errors(self, equilibrium: Equilibrium) -> tuple[Array, Array]:
        predicted, observed = self._equilibrium_tails(equilibrium)
        return predicted.potential / equilibrium.mean, observed.potential / equilibrium.mean


class UniformSplittingFit(DiscFit):
    name, slack, is_integral = "splitting probabilities", 10, True

    def _errors(self, equilibrium: Equilibrium) -> tuple[Array, Array]:
        of_mean, of_hits = self._equilibrium_tails(equilibrium), self._indicator_tails(equilibrium)
        predicted, observed = (
            a.norm * b.norm / AREA for a, b in zip(of_mean, of_hits, strict=True)
        )
        return predicted, observed

    def probabilities(self) -> Array:
        return self.converge().shares


class FixedSplittingFit(DiscFit):
    name, slack, is_integral = "splitting probabilities", 10, False

    def __init__(
        self, problem: Problem[Discs], tolerance: float, max_unknowns: int, start: Start
    ) -> None:
        super().__init__(problem, tolerance, max_unknowns)
        self.start = np.array(start)

    @cached_property
    def _rates(self) -> Array:
        """How fast each disc's modes fade on the way to the start, directly or by reflection."""
        direct = np.log(distances(self.discs.centers, self.start) / self.discs.radii)
        return np.minimum(direct, self.crowding.slowest)

    def _errors(self, equilibrium: Equilibrium) -> tuple[Array, Array]:
        predicted, observed = self._indicator_tails(equilibrium)
        fading = np.minimum(4 * np.exp(-self._rates * (equilibrium.expansion.degrees + 1)), 1)
        return predicted.potential * fading, observed.potential * fading

    def probabilities(self) -> Array:
        equilibrium = self.converge()
        return equilibrium.swept(mode_potentials(equilibrium.expansion, self.start))
