"""The periodic Green's function, in a form that is analytic in s across 1/2."""

import copy
from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike

from fhtstudy.model import checks
from fhtstudy.model.geometry import ROUNDING, Array, wrap
from fhtstudy.theory.stacks import (
    Each,
    Tables,
    anywhere,
    plain,
    product,
    raised,
    select,
    shared,
    total,
)

# The images' Taylor series falls like 4^-k on |x| <= 1.
_EVEN = 2.0 * np.arange(1, 35)
_FACTORIAL_STEPS = 4 * _EVEN * (_EVEN - 1)
# Their Chebyshev series falls like 14^-k, so a polynomial of this many terms is as exact.
_TERMS = 16
_POWERS = _EVEN[:_TERMS]
# Within this distance of z = 0, terms that cancel are paired.
_NEAR_POLE = 0.25


def _image_terms(z_plus_one: Each) -> Array:
    z = z_plus_one - 1
    arguments = z + shared(_EVEN, z)
    ratios = (arguments - 2) * (arguments - 1) / shared(_FACTORIAL_STEPS, z)
    ratios[0] = np.exp2(-z) / 4
    # The first term has (z + 1) ζ(z + 2): a zero times a pole at s = 1.
    arguments[0] = first = select(z + 2 > 1, z + 2, 1 + ROUNDING)
    zetas = scipy.special.zeta(arguments)
    at_pole = (first - 1) * zetas[0]
    zetas *= z_plus_one
    zetas[0] = at_pole
    return ratios.cumprod(axis=0) * zetas


def image_series(z_plus_one: float) -> Array:
    """Coefficients of x², x⁴, ... in the sum over n ≠ 0 of |x + 2n|^-z / z.

    Takes z + 1 since that is the small number next to s = 1.
    """
    terms = _image_terms(z_plus_one)
    return terms[: np.count_nonzero(terms > 1e-18)]


@cache
def _economy() -> Array:
    """Column k is the short polynomial in y that equals y^k at the Chebyshev points of [0, 1]."""
    points = np.cos((np.arange(_TERMS) + 0.5) * np.pi / (2 * _TERMS)) ** 2
    first_too_high = -np.poly(points)[:0:-1]
    rows = np.eye(len(_EVEN), _TERMS)
    for k in range(_TERMS, len(_EVEN)):
        rows[k] = np.append(0, rows[k - 1, :-1]) + rows[k - 1, -1] * first_too_high
    return rows.T


@cache
def _log_capacity_series() -> list[float]:
    """Coefficients of ..., z², z, from the Taylor series of log Γ."""
    k = np.arange(29.0, 1, -1)
    return (-scipy.special.zeta(k) / k * (1 + (-0.5) ** k - 0.5**k)).tolist()


def even_polynomial(coefficients: Array, x: Array) -> Array:
    """The sum of coefficients[k - 1] x^(2k) over k >= 1."""
    square = x * x
    value = square * coefficients[-1]
    for k in range(len(coefficients) - 2, -1, -1):
        # An array, which NumPy adds more quickly than a scalar.
        value += coefficients[k, ...]
        value *= square
    return value


def _exact_quotient(dividend: Each, divisor: Each) -> tuple[Each, Each]:
    """As a multiple of 2^-20, whose sums are exact, and a small rest."""
    coarse = (dividend / divisor + 3 * 2.0**31) - 3 * 2.0**31
    # Veltkamp's split: each half of the divisor times `coarse` is exact.
    spread = divisor * (2.0**27 + 1)
    leading = spread - (spread - divisor)
    return coarse, (dividend - coarse * leading - coarse * (divisor - leading)) / divisor


class Kernel:
    """g(x), the sum over n >= 1 of cos(nπx) / (nπ)^(2 order), as power + images + constant.

    At order s this is -G_s. At order -s it is the kernel of the operator (-Δ)^s itself. An array
    of orders, all below 1, gives a stack of kernels.
    """

    def __init__(self, order: Each) -> None:
        self.order = order
        self.z = z = 1 - 2 * order
        s = abs(order)
        sine = np.sin(np.pi * select(s < 0.5, order, order / s * (1 - s)))
        # z times the paper's a_s, which has a pole at z = 0.
        self.scale: Each = 0.5
        if not anywhere(order == 1):
            self.scale = plain(scipy.special.gamma(2 - 2 * order) * sine / np.pi)
        # The potential that the first Jacobi mode has on its own interval of radius 1.
        half_step = scipy.special.gamma(1.5 - order)
        self.first_eigenvalue = plain(np.exp2(z) * half_step * half_step / np.pi)
        # Coefficients of x², x⁴, ... in the images.
        terms = _image_terms(2 - 2 * order)[:, None]
        self.series = np.multiply(
            product(shared(_economy(), z), terms)[:, 0], self.scale, order="C"
        )
        # Nothing divides by 0 at z = 0, and no other z is small enough to change.
        self._nonzero_z = z + 1e-100
        self._pair(abs(z) < _NEAR_POLE)

    def _pair(self, paired: Each) -> None:
        self.paired = paired
        self._some_paired = anywhere(paired)
        self._some_unpaired = anywhere(np.logical_not(paired))
        # The constant gives g mean zero. Where many targets make the hitting time tiny, the
        # bits that it loses in rounding matter, so those of its two large terms are kept.
        power = _exact_quotient(self.scale / select(paired, 1, self._nonzero_z), 2 * self.order)
        square = _exact_quotient(plain(self.series[0]), 3)
        rest = total(self.series[1:] / shared(_POWERS[1:] + 1, self.order))
        coarse, fine = power[0] + square[0], power[1] + square[1] + rest
        self.constant = -coarse - fine
        self.constant_remainder = -coarse - self.constant - fine

    def for_radii(self, radii: Array) -> "Kernel":
        """Pairing subtracts 1 from each power, so it is given up where that would swamp one."""
        if not self._some_paired:
            return self
        swamped = self.paired & (radii.min(axis=0) ** -self.z < 0.01)
        if not anywhere(swamped):
            return self
        unpaired = copy.copy(self)
        unpaired._pair(self.paired & ~swamped)
        return unpaired

    def _either(self, paired: Callable[[], Array], unpaired: Callable[[], Array]) -> Array:
        if not self._some_paired:
            return unpaired()
        if not self._some_unpaired:
            return paired()
        return np.where(self.paired, paired(), unpaired())

    def power(self, distance: Array) -> Array:
        """The singular part a_s distance^-z, less a_s when `paired`."""
        z = self._nonzero_z
        values = self._either(lambda: np.expm1(-z * np.log(distance)), lambda: raised(distance, -z))
        return self.scale / z * values

    def images(self, distance: Array) -> Array:
        return even_polynomial(self.series, distance)

    def __call__(self, distance: Array) -> Array:
        """g at distances in (0, 1]."""
        return self.power(distance) + self.images(distance) + self.constant

    def own_potential(self, radii: Array) -> Array:
        """`power` on an interval, from unit mass spread over it like (1 - t²)^-order."""
        return self._either(
            lambda: self.power(radii * self._capacity_ratio),
            lambda: self.first_eigenvalue / self._nonzero_z * raised(radii, -self.z),
        )

    @cached_property
    def _capacity_ratio(self) -> Each:
        """b_s^(1/z) where it is `paired`, which is 1/2 at z = 0."""
        z, logarithm = select(self.paired, self.z, 0.0), 0.0
        for coefficient in _log_capacity_series():
            logarithm = (logarithm + coefficient) * z
        return plain(np.exp(logarithm)) / 2

    def slope_and_curvature(self, distance: Array) -> tuple[Array, Array]:
        """x g' and x² g'' at distances x in (0, 1]."""
        series, powers = self.series, shared(_POWERS, self.order)
        singular = self.scale * distance**-self.z
        slope = even_polynomial(series * powers, distance)
        curvature = even_polynomial(series * powers * (powers - 1), distance)
        return slope - singular, curvature + (1 + self.z) * singular

    def rise(self, x: Array, step: Array) -> Array:
        """g(x + step) - g(x) to full relative accuracy, for 0 < |x| <= 1 and |step| ≪ |x|."""
        growth = np.log1p(step / x)
        relative = np.expm1(-self._nonzero_z * growth) / self._nonzero_z
        # Horner's rule for the divided difference of the image series.
        before, after = x * x, (x + step) ** 2
        value, quotient = np.zeros_like(x), np.zeros_like(x)
        for coefficient in self.series[::-1].tolist():
            value = value * before + coefficient
            quotient = quotient * after + value
        return self.scale * np.abs(x) ** -self.z * relative + quotient * step * (2 * x + step)


kernel = Tables(Kernel, entries=lambda: _TERMS)


def greens_function(x: ArrayLike, s: float) -> Array:
    """The paper's G_s(x), the function of period 2 and mean zero with (-Δ)^s G_s = 1/2 - δ.

    Parameters
    ----------
    x : array_like
        Distances from the source, which are read modulo the period.
    s : float
        The order of the flight, in (0, 1].

    Returns
    -------
    numpy.ndarray
        In the shape of x. At the source it is -∞ for s <= 1/2.

    Examples
    --------
    >>> import fhtstudy as fht
    >>> fht.greens_function([0, 1], s=1).round(6)
    array([-0.166667,  0.083333])
    """
    g = kernel(checks.number("s", s, checks.ORDER))
    with np.errstate(divide="ignore"):
        return -g(np.abs(wrap(np.asarray(x, dtype=float))))


def greens_regular_part(x: ArrayLike, s: float) -> Array:
    """The paper's R_s(x): what is left of G_s, rescaled, without its singularity at the source.

    The paper normalises s = 1/2 apart, so R_s tends to 1 as s → 1/2 but R_{1/2}(0) = log π.

    Parameters
    ----------
    x : array_like
        Distances from the source, which are read modulo the period of 2.
    s : float
        The order of the flight, in (0, 1].

    Returns
    -------
    numpy.ndarray
        In the shape of x.

    Examples
    --------
    >>> import fhtstudy as fht
    >>> fht.greens_regular_part([0, 1], s=0.5).round(6)
    array([1.14473 , 0.693147])
    """
    g = kernel(checks.number("s", s, checks.ORDER))
    smooth = (g.images(np.abs(wrap(np.asarray(x, dtype=float)))) + g.constant) / g.scale
    return -smooth if g.z == 0 else float(g.paired) - g.z * smooth
