"""The periodic Green's function, in a form that is analytic in s across 1/2."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from fhtstudy.model import checks
from fhtstudy.model.geometry import Array, wrap

# The images' Taylor series falls like 4^-k on |x| <= 1.
_EVEN = 2.0 * np.arange(1, 35)
# Within this distance of z = 0, terms that cancel are paired.
_NEAR_POLE = 0.25


def image_series(z_plus_one: float) -> Array:
    """Coefficients of x², x⁴, ... in the sum over n ≠ 0 of |x + 2n|^-z / z.

    Takes z + 1 since that is the small number next to s = 1.
    """
    z = z_plus_one - 1
    ratios = (z + _EVEN - 2) * (z + _EVEN - 1) / (4 * _EVEN * (_EVEN - 1))
    ratios[0] = 2 ** (1 - z) / 8
    terms = ratios.cumprod()
    zetas = scipy.special.zeta(z + _EVEN)
    # The first term is (z + 1) ζ(z + 2): a zero times a pole at s = 1.
    rounded = (z + 2) - 1
    terms[0] *= rounded * zetas[0] if rounded else 1.0
    terms[1:] *= z_plus_one * zetas[1:]
    return terms[: np.count_nonzero(terms > 1e-18)]


def even_polynomial(coefficients: Array, x: Array) -> Array:
    """The sum of coefficients[k - 1] x^(2k) over k >= 1."""
    square = x * x
    if square.size <= 64:
        # One large operation beats sixty small ones.
        return square[..., None] ** np.arange(1.0, len(coefficients) + 1) @ coefficients
    total = square * coefficients[-1]
    for coefficient in coefficients[-2::-1].tolist():
        total += coefficient
        total *= square
    return total


class Kernel:
    """g(x), the sum over n >= 1 of cos(nπx) / (nπ)^(2 order), as power + images + constant.

    At order s this is -G_s. At order -s it is the kernel of the operator (-Δ)^s itself.
    """

    def __init__(self, order: float, may_pair: bool = True) -> None:
        self.order = order
        self.z = z = 1 - 2 * order
        s = abs(order)
        sine = math.copysign(math.sin(math.pi * min(s, 1 - s)), order)
        # z times the paper's a_s, which has a pole at z = 0.
        self.scale = 0.5 if order == 1 else math.gamma(2 - 2 * order) * sine / math.pi
        # The potential that the first Jacobi mode has on its own interval of radius 1.
        self.first_eigenvalue = 2**z * math.gamma(1.5 - order) ** 2 / math.pi
        self.paired = may_pair and abs(z) < _NEAR_POLE
        self.series = self.scale * image_series(2 - 2 * order)

        # The constant gives g mean zero. Where many targets make the hitting time tiny, the
        # bits that it loses in rounding matter, so they are kept.
        wide = np.longdouble
        if self.paired:
            power_mean = wide(self.scale) / (2 * order)
        else:
            power_mean = wide(self.scale / z) / (2 * order)
        powers = _EVEN[: len(self.series)]
        constant = -power_mean - (self.series.astype(wide) / (powers + 1)).sum()
        self.constant = float(constant)
        self.constant_remainder = float(constant - self.constant)

    def power(self, distance: Array) -> Array:
        """The singular part a_s distance^-z, less a_s when `paired`."""
        if not self.paired:
            return self.scale / self.z * distance**-self.z
        logarithm = np.log(distance)
        if self.z == 0:
            return -self.scale * logarithm
        return self.scale / self.z * np.expm1(-self.z * logarithm)

    def images(self, distance: Array) -> Array:
        return even_polynomial(self.series, distance)

    def __call__(self, distance: Array) -> Array:
        """g at distances in (0, 1]."""
        return self.power(distance) + self.images(distance) + self.constant

    def own_potential(self, radii: Array) -> Array:
        """`power` on an interval, from unit mass spread over it like (1 - t²)^-order."""
        if self.paired:
            return self.power(radii * self._capacity_ratio())
        return self.first_eigenvalue / self.z * radii**-self.z

    def _capacity_ratio(self) -> float:
        """b_s^(1/z), which is 1/2 at z = 0, from the Taylor series of log Γ."""
        k = np.arange(2.0, 30)
        terms = scipy.special.zeta(k) / k * (1 + (-0.5) ** k - 0.5**k)
        return math.exp(-float(terms @ self.z ** (k - 1))) / 2

    def slope_and_curvature(self, distance: Array) -> tuple[Array, Array]:
        """x g' and x² g'' at distances x in (0, 1], to about six digits."""
        series, powers = self.series[:14], _EVEN[: min(14, len(self.series))]
        singular = self.scale * distance**-self.z
        slope = even_polynomial(series * powers, distance)
        curvature = even_polynomial(series * powers * (powers - 1), distance)
        return slope - singular, curvature + (1 + self.z) * singular

    def rise(self, x: Array, step: Array) -> Array:
        """g(x + step) - g(x) to full relative accuracy, for 0 < |x| <= 1 and |step| ≪ |x|."""
        growth = np.log1p(step / x)
        relative = np.expm1(-self.z * growth) / self.z if self.z else -growth
        # Horner's rule for the divided difference of the image series.
        before, after = x * x, (x + step) ** 2
        value, quotient = np.zeros_like(x), np.zeros_like(x)
        for coefficient in self.series[::-1].tolist():
            value = value * before + coefficient
            quotient = quotient * after + value
        return self.scale * np.abs(x) ** -self.z * relative + quotient * step * (2 * x + step)


kernel = lru_cache(maxsize=256)(Kernel)


def greens_function(x: Any, s: float) -> Array:
    """The paper's G_s(x): period 2, mean zero, and (-Δ)^s G_s = 1/2 - δ. At 0, -∞ for s <= 1/2."""
    g = kernel(checks.number("s", s, checks.ORDER))
    with np.errstate(divide="ignore"):
        return -g(np.abs(wrap(np.asarray(x, dtype=float))))


def greens_regular_part(x: Any, s: float) -> Array:
    """The paper's R_s(x), with period 2.

    The paper normalises s = 1/2 apart, so R_s tends to 1 as s → 1/2 but R_{1/2}(0) = log π.
    """
    g = kernel(checks.number("s", s, checks.ORDER))
    smooth = (g.images(np.abs(wrap(np.asarray(x, dtype=float)))) + g.constant) / g.scale
    return -smooth if g.z == 0 else float(g.paired) - g.z * smooth
