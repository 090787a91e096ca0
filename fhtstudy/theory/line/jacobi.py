"""Orthonormal polynomials for the unit mass spread like (1 - t²)^-order on (-1, 1).

They diagonalise the singular part of the kernel of the same order.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy

from fhtstudy.model.geometry import Array
from fhtstudy.theory.line.green import kernel
from fhtstudy.theory.stacks import Each, Tables, plain, product, shared


def _eigenvalues(off_diagonal: Array) -> Array:
    """Of a symmetric tridiagonal matrix with a zero diagonal, or of a stack of them."""
    if off_diagonal.ndim > 1:
        return np.column_stack([_eigenvalues(column) for column in off_diagonal.T])
    diagonal = np.zeros(len(off_diagonal) + 1)
    return scipy.linalg.lapack.dsterf(diagonal, off_diagonal)[0] if len(off_diagonal) else diagonal


class Modes:
    """The first `count` polynomials, and their Gauss nodes.

    A density in their span is represented by masses at the nodes that have its first moments.
    An array of orders gives a stack, which has all but `weight_integral` and the graded rule.
    """

    def __init__(self, order: Each, count: int) -> None:
        self.order, self.count = order, count
        k = shared(np.arange(2.0, count + 1), order)
        shifted = k - 2 * order
        self.recurrence = np.empty((count, *shifted.shape[1:]))
        self.recurrence[0] = 1 / np.sqrt(3 - 2 * order)
        self.recurrence[1:] = np.sqrt(k * shifted / ((k + shifted) ** 2 - 1))
        self.nodes = _eigenvalues(self.recurrence[:-1])
        self.at_nodes = self.values(self.nodes, (1 - self.nodes) * (1 + self.nodes))
        # Of modes 1, 2, ...; mode 0 has a pole, which `Kernel.own_potential` deals with.
        factors = np.empty(self.recurrence.shape)
        factors[0], factors[1:] = kernel(order).first_eigenvalue, shifted / k
        self.eigenvalues = factors[:-1].cumprod(axis=0)

    def values(self, t: Array, one_minus_square: Array) -> Array:
        """The polynomials at t, one row each."""
        b = list(self.recurrence)
        rows = np.empty((self.count, *t.shape))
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
    def higher_potentials(self) -> Array:
        """The singular potential of each mass at each node, for radius 1 and without mode 0."""
        higher = self.at_nodes[1:]
        return np.ascontiguousarray(product(higher.swapaxes(0, 1) * self.eigenvalues, higher))

    @cached_property
    def aliasing_gain(self) -> Each:
        """What the Gauss rule makes of the first polynomial that it fails to integrate to 0."""
        return plain((2 * self.recurrence).prod(axis=0))

    @cached_property
    def peak(self) -> Each:
        return plain(np.abs(self.at_nodes[-1]).max(axis=0))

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


modes = Tables(Modes, entries=lambda count: count**2)
