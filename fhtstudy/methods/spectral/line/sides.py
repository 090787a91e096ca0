"""Where the unknown lives, and how many modes each interval gets.

The unknown is the density of hits on the targets or, when that needs fewer modes, the hitting
time itself on the gaps. docs/derivations.md derives both.
"""

import math

import numpy as np

from fhtstudy.methods.spectral.options import FEWEST_MODES, SpectralOptions
from fhtstudy.model.geometry import ROUNDING, Array, Indices, following, preceding
from fhtstudy.model.problem import Problem
from fhtstudy.theory.line.galerkin import Expansion
from fhtstudy.theory.line.systems import Intervals, log_ellipse
from fhtstudy.theory.stacks import Each, anywhere, select, total

_MOST_MODES = 4000
# In a system of up to this many unknowns it is cheaper to share one set of polynomials.
_SMALL_SYSTEM = 40


def digits(method: SpectralOptions, pointwise: bool) -> float:
    """The log of how far the modes must fall. The mean converges twice as fast as the profile."""
    wanted = -math.log(max(method.tolerance, ROUNDING))
    return wanted if pointwise else wanted / 2 + 1


class Side:
    """The targets or the gaps, of one problem or of a stack."""

    def __init__(self, problem: Problem, method: SpectralOptions, on_gaps: bool) -> None:
        self.problem, self.method, self.on_gaps = problem, method, on_gaps
        targets = problem.targets
        if on_gaps:
            self.radii = targets.gaps / 2
            self.clearance = 2 * np.minimum(targets.radii, following(targets.radii))
        else:
            self.radii = targets.radii
            self.clearance = np.minimum(targets.gaps, preceding(targets.gaps))
        self.rates = log_ellipse(self.clearance / self.radii)

    def wanted_counts(self, pointwise: bool) -> Array:
        return np.ceil(digits(self.method, pointwise) / self.rates)

    @property
    def wanted_size(self) -> Each:
        """The unknowns that the mean would take, by which a side is chosen."""
        return total(self.wanted_counts(pointwise=False))

    def opposite(self) -> "Side":
        return Side(self.problem, self.method, not self.on_gaps)

    def opposite_is_cheaper(self) -> Each:
        # Intervals that are two radii clear need no more modes than the spaces between them.
        if not anywhere(self.clearance < 2 * self.radii):
            return False
        return self.opposite().wanted_size < self.wanted_size

    def first_counts(self, pointwise: bool) -> Indices:
        return self.affordable(self.wanted_counts(pointwise))

    def affordable(self, wanted: Array) -> Indices:
        counts = np.minimum(np.maximum(wanted, FEWEST_MODES), _MOST_MODES)
        budget, largest = self.method.max_unknowns, counts.max(axis=0)
        counts = select(
            largest * len(counts) <= min(budget, _SMALL_SYSTEM), np.maximum(counts, largest), counts
        )
        if anywhere(total(counts) > budget):
            spare = max(budget - FEWEST_MODES * len(counts), 0)
            extra = counts - FEWEST_MODES
            rationed = FEWEST_MODES + np.floor(extra * spare / np.maximum(extra.sum(axis=0), 1))
            counts = np.minimum(counts, rationed)
        return counts.astype(np.intp)

    def expansion(self, counts: Indices) -> Expansion:
        targets, s = self.problem.targets, self.problem.s
        centers = targets.gap_centers if self.on_gaps else targets.centers
        return Expansion(-s if self.on_gaps else s, Intervals(centers, self.radii), counts)


def cheaper_side(problem: Problem, method: SpectralOptions) -> Side:
    """Of one problem."""
    targets = Side(problem, method, on_gaps=False)
    return targets.opposite() if targets.opposite_is_cheaper() else targets
