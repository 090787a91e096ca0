"""The Laplace transform of the hitting time, by a Galerkin method on the targets.

With G the resolvent kernel, the transform of the survival function is G applied to unit density
on the gaps less a density σ on the targets, which is such that the result vanishes there.
"""

import math

import numpy as np

from fhtstudy.model.geometry import ROUNDING, Indices, following
from fhtstudy.theory.law.search import Complex, Transform
from fhtstudy.theory.line.plain.basis import Basis, exponents, overlaps
from fhtstudy.theory.line.plain.mixture import mixture
from fhtstudy.theory.line.plain.ports import Ports
from fhtstudy.theory.line.ring import Ring, Starts, arrivals, arrivals_from_gaps, emission

# Rates are solved in groups whose matrices have about this many entries.
_ENTRIES = 1 << 21
_RIDGE = 4e-15
_NOISE = 16 * ROUNDING


def transform(
    ring: Ring, s: float, start: Starts | None, rates: Complex, accuracy: float
) -> Transform:
    """To within the relative `accuracy`, at rates off the negative axis. None starts anywhere."""
    if s == 1:
        return _brownian(ring, start, rates)
    return _Resolvent(ring, s, start, rates, accuracy).transform()


def rate_seconds(ring: Ring, s: float) -> float:
    """The predicted time of one rate among many."""
    count = len(ring.widths)
    if s == 1:
        return 5e-5 + 5e-8 * count
    ports = count * ring.usual_ports
    exponentials = 22 + 2 * math.log(max(ring.widths.max() / ring.gaps.min(), 1))
    return 2e-4 + 4e-7 * count * exponentials**2 + 1e-7 * ports**2 + 1e-10 * ports**3


def _brownian(ring: Ring, start: Starts | None, rates: Complex) -> Transform:
    rate = rates[:, None]
    k = np.sqrt(rate)
    if start is None:
        decayed = (np.expm1(-one * ring.gaps) for one in k)
        density = np.array([[(-row / (2 + row)).sum()] for row in decayed]) / k
        survival = (ring.uncovered - density) / rate
        return Transform(
            survival, density, _NOISE * ring.uncovered / np.abs(rate), _NOISE * np.abs(density)
        )
    left, right = k * start.left, k * start.right
    echo = 1 + np.exp(-left - right)
    survival = np.expm1(-left) * np.expm1(-right) / (rate * echo)
    density = (np.exp(-left) + np.exp(-right)) / echo
    exponent = 1 + np.abs(k) * start.clearance
    return Transform(
        survival, density, _NOISE * np.abs(survival), _NOISE * exponent * np.abs(density)
    )


class _Resolvent:
    """All the rates share one basis and its nodes, so that results are analytic in the rate."""

    def __init__(
        self, ring: Ring, s: float, start: Starts | None, rates: Complex, accuracy: float
    ) -> None:
        self.ring, self.start, self.rates = ring, start, rates
        shortest = np.minimum(ring.widths, ring.clearances)
        threshold = accuracy / 20
        if start is not None:
            shortest = np.minimum(shortest, start.clearance)
            # Next to an edge the result is a small difference of potentials.
            threshold *= float(4 * (start.left * start.right).min() / ring.gaps.max() ** 2) ** s
        self.exponents = exponents(
            s,
            accuracy,
            feature=math.log((ring.widths / shortest).max()),
            layer=math.log(ring.widths.max()) + math.log(np.abs(rates).max()) / (2 * s),
        )
        fastest = max(self.exponents[-1] / ring.widths.min(), 1e8)
        self.y, self.weights, self.constant = mixture(s, rates, fastest)
        self.basis = Basis(self.exponents, ring.widths[:, None] * self.y)

        # The fields of unit density on the gaps, as they enter the targets and then the gaps.
        from_left, from_right = arrivals_from_gaps(ring, self.y)
        fields = np.stack((from_left + from_right, from_left - from_right), axis=1)
        self.loads = (self.basis.sent * fields[:, :, None, :]).reshape(-1, len(self.y))
        through = np.exp(-ring.widths[:, None] * self.y)
        self.gap_fields = from_left * through, following(from_right * through)

        threshold = max(threshold, _NOISE / 2)
        self.ports = Ports(ring, self.basis, self.y, self.weights, threshold)
        self.noise = _NOISE + self.ports.least_error

    def transform(self) -> Transform:
        entries = len(self.ports) ** 2 + 2 * len(self.ring.widths) * len(self.exponents) ** 2
        groups = min(math.ceil(len(self.rates) * entries / _ENTRIES), len(self.rates))
        observe = self._from_anywhere if self.start is None else self._from_points
        parts = [
            observe(rows, *self._solve(rows))
            for rows in np.array_split(np.arange(len(self.rates)), groups)
        ]
        return Transform(*map(np.concatenate, zip(*parts, strict=True)))

    def _solve(self, rows: Indices) -> tuple[Complex, Complex]:
        """The coefficients of σ, and the potential of the kernel's constant."""
        weights, constant = self.weights[rows], self.constant[rows]
        # The ridge outweighs the dropped couplings, which could otherwise make the matrix singular.
        own = self.basis.energies(weights, _RIDGE + 2 * self.ports.dropped)
        # The constant is 1 / 2λ at small rates, and would swamp the matrix. It is a second load.
        loads = np.zeros((*own.shape[:-1], 2), complex)
        loads[..., 0] = (weights @ self.loads.T).reshape(own.shape[:-1])
        loads[:, :, 0, :, 1] = 1
        both = self.ports.solve(own, weights, loads)
        masses = both[:, :, 0].sum(axis=(1, 2))
        level = constant * (self.ring.gaps.sum() - masses[:, 0]) / (1 + constant * masses[:, 1])
        return both[..., 0] + level[:, None, None, None] * both[..., 1], level

    def _from_anywhere(self, rows: Indices, coefficients: Complex, level: Complex) -> Transform:
        ring, y, weights = self.ring, self.y, self.weights[rows]
        own = 2 * ring.gaps**2 @ overlaps(0.0, ring.gaps[:, None] * y)[1]
        gaps = weights * (own + (emission(ring.gaps, y) * sum(self.gap_fields)).sum(axis=0))
        hits = weights * (coefficients.reshape(len(rows), -1) @ self.loads)
        survival = (gaps - hits).sum(axis=1) / 2 + level * ring.uncovered
        size = (np.abs(gaps) + np.abs(hits)).sum(axis=1) / 2 + np.abs(level) * ring.uncovered
        masses = coefficients[:, :, 0].reshape(len(rows), -1) / 2
        density, density_size = masses.sum(axis=1), np.abs(masses).sum(axis=1)
        columns = survival, density, self.noise * size, self.noise * density_size
        return Transform(*(column[:, None] for column in columns))

    def _from_points(self, rows: Indices, coefficients: Complex, level: Complex) -> Transform:
        ring, y, start = self.ring, self.y, self.start
        assert start is not None
        weights, rates = self.weights[rows], self.rates[rows]
        left, right = (np.exp(-way[:, None, None] * y) for way in (start.left, start.right))

        def at_start(from_left: Complex, from_right: Complex) -> Complex:
            """By start, rate and node."""
            return weights * (from_left[start.gap] * left + from_right[start.gap] * right)

        even, odd = (np.moveaxis(coefficients, 0, 2) @ self.basis.sent).swapaxes(0, 1)
        hits = at_start(*arrivals(ring, y, even - odd, even + odd))
        gaps = at_start(*(field[:, None] for field in self.gap_fields))
        gaps += weights * (emission(start.left, y) + emission(start.right, y))[:, None]
        survival = (gaps - hits).sum(axis=2) + level
        survival_size = (np.abs(gaps) + np.abs(hits)).sum(axis=2) + np.abs(level)

        # 1 - λ survival is the potential of λ (1 + σ) on the targets, which has no cancellation.
        filled = emission(ring.widths, y)[:, None]
        absorbed = hits + at_start(*arrivals(ring, y, filled, filled))
        mass = coefficients[:, :, 0].sum(axis=(1, 2)) + ring.widths.sum()
        density = rates * (absorbed.sum(axis=2) + self.constant[rows] * mass)
        # The constant is itself a difference of terms that fall like 1 / λ².
        density_size = np.abs(rates) * np.abs(absorbed).sum(axis=2)
        density_size += np.abs(mass) / (1 + np.abs(rates) / 10)
        return Transform(
            survival.T, density.T, self.noise * survival_size.T, self.noise * density_size.T
        )
