"""A solution with given numbers of modes, its errors, and the modes that it still lacks."""

import math
from functools import cached_property

import numpy as np

from fhtstudy.methods.spectral.line.sides import Side
from fhtstudy.model.geometry import ROUNDING, Array, Indices
from fhtstudy.theory.stacks import Each, anywhere, plain, product, select, shared, total

# The profile may be this many tolerances off, relative to the mean.
PROFILE_SLACK = 100


class Fit:
    """Of one problem or, but for the profile, of a stack. The errors come from the last modes."""

    def __init__(self, side: Side, counts: Indices) -> None:
        self.side = side
        self.expansion = expansion = side.expansion(counts)
        self.masses, potential = expansion.solve(None if side.on_gaps else 2.0)
        self.mean = total(self.masses) / 2 if side.on_gaps else potential
        self._decay = np.exp(-side.rates)
        self._omitted, self.mean_errors = self._truncation()
        totals = expansion.by_interval(self.masses)
        if side.on_gaps:
            # The gaps' ends are rounded, unlike the targets' centres and radii.
            sensitivity = 0.25 / side.clearance + side.clearance / side.radii
            absolute = total(np.abs(totals) * sensitivity)
        else:
            # The mean is a sum of terms of order 1. Their errors average out over the targets,
            # down to the bias of the library's powers, about a tenth of a rounding.
            absolute = plain(np.sqrt(total(totals**2) + 0.1**2))
        relative = 16 + math.sqrt(expansion.size)
        self.rounding = ROUNDING * (relative * abs(self.mean) + absolute)
        if expansion.floors is not None:
            # A floor holds faint modes back, which costs at most their energy or part of its own.
            energies = np.minimum(expansion.scales, expansion.floors / 4)
            self.rounding += total(totals**2 * energies) / 2
        self.mean_error = total(self.mean_errors) + self.rounding

    def _truncation(self) -> tuple[Array, Array]:
        """By interval: the potential of the first omitted mode, and the error in the mean.

        Both continue the decay of the last modes to those that the quadrature misses.
        """
        omitted, errors = np.empty((2, *self._decay.shape))
        scales = self.expansion.scales * self._decay
        for count, intervals, nodes in self.expansion.numbering.groups:
            basis = self.expansion.bases[count]
            sizes = np.abs(product(basis.at_nodes, self.masses[nodes.T]))
            decay, eigenvalues = self._decay[intervals], basis.eigenvalues
            # One of the two last modes vanishes on an interval with a symmetric neighbourhood.
            last = np.maximum(eigenvalues[-1] * sizes[-1], eigenvalues[-2] * sizes[-2] * decay)
            omitted[intervals] = last = last * scales[intervals]
            # Gauss quadrature takes mode 2n to the gain, and mode k pairs with mode 2n - k.
            steps = np.multiply.outer(np.arange(-count, 0.0), self.side.rates[intervals])
            errors[intervals] = basis.aliasing_gain / 2 * last * total(sizes * np.exp(steps))
        return omitted, errors

    @cached_property
    def point_errors(self) -> Array:
        """What each interval's omitted modes add to the error of the profile."""
        bases = self.expansion.modes
        if self.side.on_gaps:
            heights = np.array([basis.aliasing_gain / basis.eigenvalues[-1] for basis in bases])
            heights /= self.side.radii ** (1 - self.expansion.kernel.z)
        else:
            heights = np.array([basis.peak for basis in bases])
        return 2 * self._omitted * heights / (1 - self._decay)

    @property
    def point_error(self) -> float:
        return float(self.point_errors.max()) + self.mean_error + 16 * self.rounding

    def refinement(self, pointwise: bool) -> tuple[Each, Indices]:
        """Whether more modes are needed and allowed, and if so the counts to try next."""
        side, counts = self.side, shared(self.expansion.counts, self.mean)
        allowed = side.method.tolerance * abs(self.mean) / 2
        if pointwise:
            errors, error = self.point_errors, self.point_errors.max()
            allowed, sharers, speed = allowed * PROFILE_SLACK, 1, 1
        else:
            errors, error = self.mean_errors, self.mean_error - self.rounding
            sharers, speed = len(counts), 2
        allowed = select(allowed > self.rounding, allowed, self.rounding)
        short = error > allowed
        if not anywhere(short):
            return short, counts
        more = np.log(np.maximum(errors / (allowed / (2 * sharers)), 1)) / (speed * side.rates)
        finer = side.affordable(counts + np.ceil(more))
        return short & (finer.sum(axis=0) > self.expansion.size), finer

    def profile(self, x: Array) -> Array:
        if not self.side.on_gaps:
            return np.maximum(self.mean - self.expansion.potential(self.masses, x), 0)
        targets, s = self.side.problem.targets, self.side.problem.s
        place, values = targets.locate(x), np.empty(len(x))
        for j in np.unique(place.gap):
            here, radius, basis = place.gap == j, self.side.radii[j], self.expansion.modes[j]
            left, right = place.from_left[here] / radius, place.from_right[here] / radius
            coefficients = basis.at_nodes @ self.masses[self.expansion.blocks[j]]
            series = coefficients @ basis.values((left - right) / 2, left * right)
            values[here] = series * (left * right) ** s / (radius * basis.weight_integral)
        return values


def converge(side: Side, pointwise: bool) -> Fit:
    """Add modes to one problem where they are short, until the tolerance or the budget is met."""
    counts = side.first_counts(pointwise)
    while True:
        fit = Fit(side, counts)
        again, counts = fit.refinement(pointwise)
        if not again:
            return fit
