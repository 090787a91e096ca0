"""The densities on a disc that diagonalise the free-space kernel.

Mode (a, b) is ∂^a conj(∂)^b of (1 - ρ²)^(a + b - s): the weight (1 - ρ²)^-s times a polynomial of
degree a + b and angular order a - b. Its real and imaginary parts are added, so that all is real.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from fhtstudy.model.geometry import Array, Indices
from fhtstudy.theory.torus.kernel import DIGITS, Complex, PlaneKernel, powers, running_products

# Discs share few sets of modes, so that their pairs can be worked on together.
DEGREES = np.array(
    [*range(8), *(step << shift for shift in range(1, 6) for step in range(4, 8)), 256]
)
# Lengths are counted in this part of a radius, or of two: the factorials in a Taylor series of
# up to 1,400 terms then neither overflow nor underflow.
SUBDIVISION = 300.0
_STEP = 0.3


class DiscModes(NamedTuple):
    """The modes kept on one disc, by rising degree. The first carries all of the mass."""

    a: Indices
    b: Indices
    degrees: Indices
    orders: Indices
    # The angular order of a mode with b = 0 that is about as small.
    levels: Array

    def up_to(self, degree: int) -> "DiscModes":
        count = self.degrees.searchsorted(degree, side="right")
        return DiscModes._make(field[:count] for field in self)

    def norms(self, sigma: float) -> Array:
        """Factors that give every mode but the first the energy `PlaneKernel.stiffness`."""
        norms = np.sqrt(self.degrees + sigma)
        norms[0] = 1
        return norms

    def rim_potentials(self, sigma: float) -> Array:
        """On the rim of a disc of radius 1, over `PlaneKernel.stiffness`; 1 for the first mode."""
        m = np.arange(1.0, self.degrees[-1] + 1)
        binomials = running_products(np.where(m > 1, sigma + m - 1, 1) / m)
        return binomials[self.a] * binomials[self.b] * np.where(self.a * self.b > 0, sigma, 1)


@cache
def modes(degree: int, symmetry: int = 1) -> DiscModes:
    """Angular orders up to `degree` that are multiples of `symmetry`, with their radial modes.

    If modes fall like exp(-rate) with each angular order, they fall like exp(-2 arccosh exp(rate))
    with each radial one, so fewer of those are needed.
    """
    rate = 20 / (degree + 1)
    radial_cost = 2 * math.acosh(math.exp(rate)) / rate
    a, b = np.indices((degree + 1, degree + 1)).reshape(2, -1)
    levels = np.abs(a - b) + radial_cost * np.minimum(a, b)
    (kept,) = np.nonzero((levels < degree + 1) & ((a - b) % symmetry == 0))
    kept = kept[np.argsort((a + b)[kept], kind="stable")]
    a, b = a[kept], b[kept]
    return DiscModes(a, b, a + b, a - b, levels[kept])


def moments(sigma: float, radii: Array, degree: int, count: int) -> Array:
    """At [disc, N, j], the weight that a mode of degree N gives to derivatives of order 2j + N % 2.

    Mode (a, b) takes a smooth f to the sum over k of ∂^(a + k) conj(∂)^(b + k) f at the centre,
    times radius^(N + 2k) / (k! (σ + 1)(σ + 2)...(σ + N + k)).
    """
    steps = np.arange(1.0, count + (degree + 1) // 2)
    plain = running_products(radii[:, None] / steps)
    shifted = running_products(radii[:, None] / (steps + sigma))
    degrees = np.arange(degree + 1)[:, None]
    k = np.arange(count) - degrees // 2
    return plain[:, k * (k > 0)] * shifted[:, degrees + k] * (k >= 0)


def outside(g: PlaneKernel, kept: DiscModes, radius: float, z: Complex, excess: Array) -> Array:
    """The potential `g.power` of each mode at each z next to the disc; `excess` is ρ² - 1."""
    s, sigma = g.s, g.sigma
    inverse, depth = 1 / (1 + excess[:, None]), (excess / (1 + excess))[:, None]
    orders, radial = np.abs(kept.orders), np.minimum(kept.a, kept.b)
    stiffness = g.stiffness * radius ** (-2 * sigma)
    table = np.empty((len(z), orders.max() + 1, radial.max() + 1))

    order = np.arange(1, table.shape[1])
    table[:, 1:, 0] = scipy.special.betaincc(s, order + sigma, depth) * inverse ** (-order / 2)
    fall = scipy.special.betainc(s, sigma, depth) / sigma if sigma else -np.log(inverse)
    table[:, :1, 0] = g.own_potential(np.array(radius)) / stiffness - fall
    if radial.any():
        # Euler's integral for the hypergeometric function, whose integrand is positive.
        # SciPy's hyp2f1 is unreliable next to the rim when s is close to 0 or 1.
        odds = np.exp(np.arange(-DIGITS, DIGITS / 2 - math.log(max(depth.min(), 1e-20)), _STEP))
        damping = 1 / (1 + depth * odds)
        weights = _STEP * (odds * damping * inverse) ** sigma / (1 + odds)
        angular = powers(damping * np.sqrt(inverse), table.shape[1]) * weights[..., None]
        rings = powers(odds / (1 + odds) * damping * inverse, table.shape[2])
        table[:, :, 1:] = angular.transpose(0, 2, 1) @ rings[..., 1:]
        # Each integral over its value on the rim, a beta function.
        n = np.arange(1, table.shape[2])
        table[:, :, 1:] /= scipy.special.beta(n + sigma, s)
        table[excess == 0, :, 1:] = 1
    angles = np.angle(z)[:, None] * kept.orders
    shapes = table[:, orders, radial] * (np.cos(angles) - np.sin(angles))
    return shapes * (stiffness * kept.rim_potentials(sigma))
