"""The Galerkin system of several targets, reduced to what they see of each other.

A target sees only a few smooth combinations of another's densities, its ports. Each target is
solved alone, and what remains is one small system for the ports.
"""

import numpy as np

from fhtstudy.model.geometry import ROUNDING
from fhtstudy.theory.law.search import Complex
from fhtstudy.theory.line.plain.basis import Basis
from fhtstudy.theory.line.ring import Ring


class Ports:
    """The leading singular vectors of the fields that each target's densities send out.

    Couplings are measured against the targets' own energies. Those below `threshold` are dropped.
    """

    def __init__(
        self, ring: Ring, basis: Basis, y: Complex, weights: Complex, threshold: float
    ) -> None:
        self.ring, self.threshold = ring, threshold
        own = np.abs(basis.diagonals(weights))
        # Each density is scaled to the energy of the constant one, and each node y is weighted by
        # the most that it can carry to a neighbour.
        scales = np.sqrt(own[..., :1] / own).max(axis=0)[:, None, :, None]
        sent = scales * basis.sent
        strengths = (np.abs(weights / np.expm1(-2 * y))[:, None] / own[..., :1]).max(axis=0)
        strengths *= np.exp(-ring.clearances[:, None] * y.real) * np.abs(sent).max(axis=(1, 2))
        self.coupling = strengths.max(axis=0) > threshold / 100
        self.coupling[0] = True
        self.y, sent = y[self.coupling], sent[..., self.coupling]
        seen = sent * strengths[:, None, None, self.coupling]
        seen = np.concatenate((seen.real, seen.imag[..., self.y.imag != 0]), axis=-1)
        vectors, sizes, _ = np.linalg.svd(seen, full_matrices=False)
        rounding = 2 * ROUNDING * sizes[..., :1]
        kept = sizes > np.maximum(threshold, rounding)
        # The relative error that a lower threshold would not remove.
        self.least_error = float(rounding.max())
        kept[:, 0, 0] = True
        # For each target, the strongest coupling that is left out.
        self.dropped = np.where(kept, rounding, np.maximum(sizes, rounding)).max(axis=(1, 2))
        self.ranks = kept.sum(axis=-1)
        self.kept = kept[..., : self.ranks.max()]
        vectors = vectors[..., : self.ranks.max()] * self.kept[:, :, None, :]
        self.at_left = (vectors.swapaxes(-1, -2) @ sent)[self.kept]
        self.vectors = vectors / scales

    def __len__(self) -> int:
        return len(self.at_left)

    def solve(self, own: Complex, weights: Complex, loads: Complex) -> Complex:
        """The coefficients for each rate, given the targets' `own` matrices and several `loads`."""
        count = loads.shape[-1]
        vectors = np.broadcast_to(self.vectors, (len(own), *self.vectors.shape))
        answers = _solve_alone(own, np.concatenate((loads, vectors), axis=-1))
        alone, to_fields = answers[..., :count], answers[..., count:]
        between = self._between(weights[:, self.coupling])
        # The fields at the ports come from what the targets send alone, and from their echoes.
        matrix, echoes = np.empty_like(between), self.vectors.swapaxes(-1, -2) @ to_fields
        first = 0
        for (target, parity), rank in np.ndenumerate(self.ranks):
            block = slice(first, first + rank)
            matrix[..., block] = between[..., block] @ echoes[:, target, parity, :rank, :rank]
            first += rank
        np.einsum("...ii->...i", matrix)[:] += 1

        def coupled(alone: Complex) -> Complex:
            fields = np.linalg.solve(matrix, between @ self._gathered(alone))
            return alone - to_fields @ self._scattered(fields)

        solution = coupled(alone)
        # The answers to single ports can be far larger than their sum, and leave rounding in it.
        fields = self._scattered(between @ self._gathered(solution))
        residual = loads - own @ solution - self.vectors @ fields
        misfit, size = (np.abs(part).max(axis=(1, 2, 3)) for part in (residual, loads))
        if (misfit > self.threshold * size).any():
            solution += coupled(_solve_alone(own, residual))
        return solution

    def _gathered(self, coefficients: Complex) -> Complex:
        return (self.vectors.swapaxes(-1, -2) @ coefficients)[:, self.kept]

    def _scattered(self, fields: Complex) -> Complex:
        padded = np.zeros((len(fields), *self.kept.shape, fields.shape[-1]), complex)
        padded[:, self.kept] = fields
        return padded

    def _between(self, weights: Complex) -> Complex:
        """The energies between ports, from other targets and from images."""
        used = weights.any(axis=0)
        y, at_left = self.y[used], self.at_left[:, used]
        weights = weights[:, None, used] / -np.expm1(-2 * y)
        owners, parities, _ = np.nonzero(self.kept)
        at_right = at_left * (1 - 2 * parities)[:, None]
        rightwards = np.empty((len(weights), len(self), len(self)), complex)
        for target in range(len(self.ring.widths)):
            own = slice(*np.searchsorted(owners, [target, target + 1]))
            received = at_left * np.exp(-self.ring.ahead_of(target)[:, None] * y)[owners]
            products = (weights * at_right[own]).reshape(-1, len(y)) @ received.T
            rightwards[:, own] = products.reshape(len(weights), -1, len(self))
        return rightwards + rightwards.swapaxes(1, 2)


def _solve_alone(own: Complex, loads: Complex) -> Complex:
    """Narrow densities are eliminated first, or pivoting would mix their large rows into all."""
    return np.linalg.solve(own[..., ::-1, ::-1], loads[..., ::-1, :])[..., ::-1, :]
