"""Orthonormal polynomials for the unit mass spread like (1 - t²)^-order on (-1, 1).

They diagonalise the singular part of the kernel of the same order.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
import scipy

from fhtstudy.model.geometry import Array
from fhtstudy.theory.green import kernel


class Modes:
    """The first `count` polynomials, and their Gauss nodes.

    A density in their span is represented by masses at the nodes that have its first moments.
    """

    def __init__(self, order: float, count: int) -> None:
        self.order, self.count = order, count
        k = np.arange(2.0, count + 1)
        shifted = k - 2 * order
        self.recurrence = np.empty(count)
        self.recurrence[0] = (3 - 2 * order) ** -0.5
        self.recurrence[1:] = np.sqrt(k * shifted / ((k + shifted) ** 2 - 1))
        self.nodes = np.zeros(count)
        if count > 1:
            self.nodes = scipy.linalg.lapack.dsterf(self.nodes, self.recurrence[:-1])[0]
        self.at_nodes = self.values(self.nodes, (1 - self.nodes) * (1 + self.nodes))
        # Of modes 1, 2, ...; mode 0 has a pole, which `Kernel.own_potential` deals with.
        factors = np.concatenate(([kernel(order).first_eigenvalue], shifted / k))
        self.eigenvalues = factors[: count - 1].cumprod()

    def values(self, t: Array, one_minus_square: Array) -> Array:
        """The polynomials at t, one row each."""
        b = self.recurrence.tolist()
        rows = np.empty((self.count, len(t)))
        rows[0] = 1
        if self.count > 1:
            rows[1] = t / b[0]
        if self.count > 2:
            # Next to order 1 the plain recurrence cancels here, at the ends of the interval.
            spread = (2 - 2 * self.order) / (3 - 2 * self.order)
            rows[2] = (spread - one_minus_square) / (b[0] * b[1])
        for k in range(3, self.count):
            rows[k] = (t * rows[k - 1] - b[k - 2] * rows[k - 2]) / b[k - 1]
        return rows

    @cached_property
    def aliasing_gain(self) -> float:
        """What the Gauss rule makes of the first polynomial that it fails to integrate to 0."""
        return float((2 * self.recurrence).prod())

    @cached_property
    def peak(self) -> float:
        return float(np.abs(self.at_nodes[-1]).max())

    @cached_property
    def weight_integral(self) -> float:
        return float(scipy.special.beta(0.5, 1 - self.order))

    @cached_property
    def graded_rule(self) -> tuple[Array, Array, Array]:
        """A quadrature that stays exact for a singularity arbitrarily close to an end.

        Returns the points' distances from t = 1, their values of 1 - t², and their weights.
        """
        if self.order == 1:
            return np.array([0.0, 2.0]), np.zeros(2), np.full(2, 0.5)
        # Gauss panels in θ = arccos t, which shrink geometrically to each end.
        width = min(math.pi / 8, 4 / self.count)
        graded = width * 3.0 ** -np.arange(27, 0, -1)
        even = np.linspace(width, math.pi / 2, math.ceil(math.pi / 2 / width))
        breaks = np.concatenate((graded, even))
        points, weights = np.polynomial.legendre.leggauss(14)
        half = np.diff(breaks)[:, None] / 2
        theta = (breaks[:-1, None] + half * (1 + points)).ravel()
        mass = (half * weights).ravel() * np.sin(theta) ** (1 - 2 * self.order)
        # What lies beyond the last panel sits at the end itself.
        exponent = 2 - 2 * self.order
        theta, mass = np.append(0.0, theta), np.append(breaks[0] ** exponent / exponent, mass)

        depth = 2 * np.sin(theta / 2) ** 2
        return (
            np.concatenate((depth, 2 - depth)),
            np.tile(np.sin(theta) ** 2, 2),
            np.tile(mass / self.weight_integral, 2),
        )

    def integrate(self, function: Callable[[Array], Array]) -> Array:
        """Each row of function(1 - t) against the density that each nodal mass stands for."""
        # Thousands of modes at all the points at once would take gigabytes.
        pieces = math.ceil(len(self.graded_rule[0]) / 2048)
        moments = sum(
            (function(depth) * weights) @ self.values(1 - depth, one_minus_square).T
            for depth, one_minus_square, weights in zip(
                *(np.array_split(part, pieces) for part in self.graded_rule), strict=True
            )
        )
        return moments @ self.at_nodes


modes = lru_cache(maxsize=64)(Modes)
