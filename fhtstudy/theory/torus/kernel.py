"""The periodic Green's function of the plane, in a form that is analytic in s up to 1.

A displacement is a complex number z. The kernel is a power of the distance to each of the nine
nearest lattice points, plus a polynomial in z and its conjugate for the rest of the lattice.
"""

import math
from functools import cache, lru_cache

import numpy as np
import scipy
from numpy.typing import NDArray

from fhtstudy.model.geometry import Array, separation

Complex = NDArray[np.complex128]

IMAGES = np.array([0, 2, 2j, -2, -2j, 2 + 2j, -2 + 2j, -2 - 2j, 2 - 2j])
# Series are summed until their terms have fallen by exp(-DIGITS).
DIGITS = 33.0
_MOST_POWERS = 64
# So wide a split leaves Ewald's reciprocal sum below rounding.
_SPLIT = 0.22
_LATTICE_RADIUS = 17


def displacement(points: Array, origins: Array) -> Complex:
    """The shortest way to each point from each origin, for pairs in [-1, 1]² that broadcast."""
    return np.ascontiguousarray(separation(points, origins)).view(complex)[..., 0]


def running_products(factors: NDArray) -> NDArray:
    """1, and then the products of ever more factors along the last axis."""
    products = np.ones((*factors.shape[:-1], factors.shape[-1] + 1), dtype=factors.dtype)
    np.cumprod(factors, axis=-1, out=products[..., 1:])
    return products


def powers(z: NDArray, count: int) -> NDArray:
    """The powers 0 to count - 1, along a new last axis."""
    return np.vander(z.ravel(), count, increasing=True).reshape(*z.shape, count)


class PlaneKernel:
    """g(z), the sum of exp(ik·z) / (4 |k|^2s) over the wave vectors k ≠ 0 of the torus."""

    def __init__(self, s: float) -> None:
        self.s = s
        self.sigma = sigma = 1 - s
        # σ times the free-space coefficient, which has a pole at s = 1.
        self.scale = math.gamma(1 + sigma) * s / (4**s * math.pi * math.gamma(1 + s))
        # A mode of degree N has this energy over N + σ, on a disc of radius 1.
        self.stiffness = math.gamma(1 + sigma) ** 2 / (4**s * math.pi)
        self.series = self.scale * _far_series(sigma)
        self.series[0, 0] = _corner_value(s) - self(np.array([1 + 1j]))[0]

    def power(self, distance: Array) -> Array:
        """The free-space kernel less its value at distance 1, which takes the pole with it."""
        logarithm = -2 * np.log(distance)
        return self.scale * logarithm * scipy.special.exprel(self.sigma * logarithm)

    def own_potential(self, radii: Array) -> Array:
        """`power` on a disc, from unit mass spread over it like (1 - ρ²)^-s."""
        sigma = self.sigma
        if sigma > 0.25:
            return (self.stiffness * radii ** (-2 * sigma) - self.scale) / sigma
        # The disc acts as a point at a distance of (sin πσ / πσ)^(1/2σ) radii.
        k = np.arange(1.0, 16)
        exponent = float(scipy.special.zeta(2 * k) / k @ sigma ** (2 * k - 1))
        return self.power(radii * math.exp(-exponent / 2))

    def polynomial(self, reach: float) -> Array:
        """The coefficients of z^p conj(z)^q that matter for |z| up to `reach`."""
        count = 2 + math.ceil(DIGITS / math.log(4 / max(reach, 1e-9)))
        return self.series[:count, :count]

    def __call__(self, z: Complex) -> Array:
        """g at displacements in [-1, 1]² other than 0."""
        near = self.power(np.abs(z[..., None] - IMAGES)).sum(axis=-1)
        return near + evaluate(self.polynomial(math.sqrt(2)), z)

    def rising(self, ratio: NDArray, count: int) -> Complex:
        """(σ + 1)(σ + 2)...(σ + m - 1) ratio^m for m < count: the derivatives of a power."""
        steps = self.sigma + np.arange(count - 1.0)
        steps[:1] = 1
        return running_products(ratio[..., None] * steps)

    def derivatives(
        self, z: Complex, units: Array, count: int, weights: Array, reach: float
    ) -> Complex:
        """Tables of unit^(m + n) ∂^m conj(∂)^n g at each z, for m and n below `count`.

        `weights` has a row for each z: a factor for each of the nine images, which is 0 to leave
        one out, and last a factor for the polynomial. The tables hold out to |z| = `reach`.
        """
        ways = np.where(weights[:, :-1] > 0, z[:, None] - IMAGES, 4)
        distances = np.abs(ways)
        strengths = self.scale * weights[:, :-1] * distances ** (-2 * self.sigma)
        factors = self.rising(-units[:, None] / ways, count)
        tables = (factors * strengths[..., None]).transpose(0, 2, 1) @ factors.conj()
        tables[:, 1:, 1:] *= self.sigma
        tables[:, 0, 0] = (weights[:, :-1] * self.power(distances)).sum(axis=1)

        series = self.polynomial(reach)
        size = len(series)
        count = min(count, size)
        falling, lowered = _monomial_derivatives()
        falling, lowered = falling[:count, :size], lowered[:count, :size]
        monomials = powers(z, size)[:, lowered] * (falling * powers(units, count)[..., None])
        left = (monomials.reshape(-1, size) @ series).reshape(monomials.shape)
        smooth = left @ monomials.conj().transpose(0, 2, 1)
        tables[:, :count, :count] += weights[:, -1, None, None] * smooth
        return tables


kernel = lru_cache(maxsize=256)(PlaneKernel)


def evaluate(series: NDArray, z: Complex) -> Array:
    """The real part of the sum of series[p, q] z^p conj(z)^q."""
    monomials = powers(z, len(series))
    return np.einsum("...p,...p->...", (monomials @ series).view(float), monomials.view(float))


@cache
def _monomial_derivatives() -> tuple[Array, NDArray[np.intp]]:
    """The factor and the power in the m-th derivative of z^p, at [m, p]."""
    m, p = np.ogrid[:_MOST_POWERS, :_MOST_POWERS]
    return running_products(np.maximum(p.T - m.T[:, :-1], 0.0)).T, np.maximum(p - m, 0)


@cache
def _octant() -> tuple[Array, Array, Complex]:
    """Integer points up to symmetry, nearest first: |n|², how many alike, and powers of 1/2n."""
    span = range(_LATTICE_RADIUS + 1)
    points = np.array([complex(i, j) for i in span[1:] for j in span[: i + 1]])
    points = points[np.abs(points) <= _LATTICE_RADIUS]
    alike = np.where((points.imag == 0) | (points.imag == points.real), 4.0, 8.0)
    return points.real**2 + points.imag**2, alike, powers(0.5 / points, _MOST_POWERS).T


def _far_series(sigma: float) -> Array:
    """Taylor coefficients of the sum of |z - ω|^-2σ / σ over all but the nine nearest ω.

    They are lattice sums, which Ewald's split gives. The constant term is left at 0.
    """
    squares, alike, inverse_powers = _octant()
    p = np.arange(1.0, _MOST_POWERS)
    a, x = sigma + p, _SPLIT * squares
    # The regularised upper incomplete gamma function of each a, by its recurrence.
    terms = running_products(x[:, None] / a[1:]) * (x ** a[0] * np.exp(-x))[:, None]
    terms /= math.gamma(1 + a[0])
    first = scipy.special.gammaincc(a[0], x)
    shares = np.column_stack((first, terms[:, :-1])).cumsum(axis=1).T
    # The first two points stand for the eight images that are summed apart.
    shares[:, :2] = -scipy.special.gammainc(a[:, None], x[:2])
    shares *= alike * (4 * squares) ** -sigma

    sums = np.zeros((_MOST_POWERS, _MOST_POWERS))
    sums[1:] = ((shares * inverse_powers[1:]) @ inverse_powers.conj().T).real
    sums[:, 1:] *= sigma
    # What the split leaves to an integral over the plane, less the origin's share of that.
    integral = math.pi / _SPLIT * np.append(1, sigma / a[:-1])
    sums.ravel()[_MOST_POWERS + 1 :: _MOST_POWERS + 1] += (
        (integral - sigma / a) * (_SPLIT / 4) ** a * scipy.special.rgamma(a)
    )
    row, column = np.ogrid[:_MOST_POWERS, :_MOST_POWERS]
    sums = np.where(row >= column, sums, sums.T) * ((row - column) % 4 == 0)
    binomials = running_products(np.append(1, a[:-1] / p[1:]))
    return sums * binomials * binomials[:, None]


def _corner_value(s: float) -> float:
    """g(1 + i) = -η(s) β(s) / π^2s, with Dirichlet's two series summed by Euler's transform."""
    k = np.arange(len(_EULER_WEIGHTS))
    eta, beta = (math.fsum(_EULER_WEIGHTS * (step * k + 1.0) ** -s) for step in (1, 2))
    return -eta * beta / math.pi ** (2 * s)


_EULER_WEIGHTS = np.array(
    [(-1) ** k * sum(math.comb(56, j) for j in range(k + 1, 57)) / 2**56 for k in range(56)]
)
