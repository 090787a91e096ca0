"""The global minimum of ρ over s, for any number of densities, from one curve f = log objective.

Since log ρ = f(s) - 2 s log(density) + a constant, the minimum is where a line of slope
2 log(density) touches the lower convex hull of f.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from fhtstudy.model.geometry import Array, Indices

# Crowded at the ends, where the transitions are read off; 1/2 is the middle one.
FINE_ORDERS = np.sin(np.linspace(0, np.pi / 2, 2049)) ** 2
FINE_ORDERS[1024] = 0.5
_STEPS = np.diff(FINE_ORDERS)
_TRANSITIONS = np.array([0, 1024, 2048])
# Slopes on the two sides of 1/2 that differ by less belong to a smooth curve.
_LEAST_KINK = 1e-4
# After a Newton step this short, the next would be lost in rounding.
_LAST_STEP = 3e-7
# Enough halvings to narrow two steps of the grid down to that, as at a kink.
_MOST_STEPS = 16
# A slope magnifies the rounding of the values, which moves an s between the ends by about this.
_S_ROUNDING = 1e-12
# Densities are taken this many at a time, which bounds the memory.
_AT_ONCE = 256


class Piece(NamedTuple):
    """A Chebyshev series on part of [0, 1]."""

    low: float
    high: float
    series: Array

    def shortened(self) -> "Piece":
        return self._replace(series=self.series[: len(self.series) * 3 // 4])


class _Polynomial:
    """A piece, ready to be evaluated many times."""

    def __init__(self, piece: Piece) -> None:
        self.low, self.width = piece.low, piece.high - piece.low
        self.rows = _differentiation(len(piece.series)) @ piece.series
        self.rows[1] /= self.width
        self.rows[2] /= self.width**2

    def derivatives(self, s: Array) -> Array:
        # T_k(cos θ) is the real part of exp(ikθ). NumPy's chebval would loop over k in Python.
        share = (s - self.low) / self.width
        powers = np.empty((self.rows.shape[1], len(s)), dtype=complex)
        powers[0], powers[1:] = 1, 2 * share - 1 + 2j * np.sqrt(share * (1 - share))
        return self.rows @ np.ascontiguousarray(powers.cumprod(axis=0, out=powers).real)


@lru_cache(maxsize=16)
def _differentiation(count: int) -> Array:
    """The matrices that take a Chebyshev series on [0, 1] to itself and to two derivatives."""
    once = np.zeros((count, count))
    once[: max(count - 1, 1)] = np.polynomial.chebyshev.chebder(np.eye(count), scl=2)
    return np.array([np.eye(count), once, once @ once])


@dataclass
class Curve:
    """The log of an objective on [0, 1], and its first two derivatives."""

    value: Callable[[Array], Array]
    slope: Callable[[Array], Array]
    curvature: Callable[[Array], Array]

    @staticmethod
    def from_pieces(pieces: list[Piece]) -> "Curve":
        return _Chebyshev(pieces)

    def derivatives(self, s: Array) -> Array:
        """Rows of the value, the slope and the curvature."""
        return np.array([self.value(s), self.slope(s), self.curvature(s)])

    def on_grid(self) -> Array:
        return self.value(FINE_ORDERS)

    def kink(self) -> Array | None:
        """The slopes below and above s = 1/2, if they differ, as they do with a skew."""
        sides = self.slope(np.nextafter(0.5, [0, 1]))
        return sides if np.ptp(sides) > _LEAST_KINK else None


class _Chebyshev(Curve):
    def __init__(self, pieces: list[Piece]) -> None:
        self.pieces, self.polynomials = pieces, [_Polynomial(piece) for piece in pieces]
        super().__init__(*(lambda s, m=m: self.derivatives(s)[m] for m in range(3)))

    def derivatives(self, s: Array) -> Array:
        if len(self.pieces) == 1:
            return self.polynomials[0].derivatives(s)
        which = np.searchsorted([piece.high for piece in self.pieces[:-1]], s)
        found = np.empty((3, len(s)))
        for i, polynomial in enumerate(self.polynomials):
            found[:, which == i] = polynomial.derivatives(s[which == i])
        return found

    def kink(self) -> Array | None:
        return super().kink() if len(self.pieces) > 1 else None

    def on_grid(self) -> Array:
        if len(self.pieces) > 1:
            return super().on_grid()
        # The grid is Chebyshev's own, so a Fourier transform sums the series.
        series = self.pieces[0].series
        doubled = np.fft.irfft(series, 2 * len(_STEPS), norm="forward")
        return (doubled[len(_STEPS) :: -1] + series[0]) / 2


class Minimum(NamedTuple):
    s: Array
    rho: Array
    transitions: Array


def minimise(curve: Curve, density: Array, unit: float | None) -> Minimum:
    """ρ is relative to `unit`, or with None to the curve's own value at s = 1."""
    corners, slopes = _lower_hull(curve.on_grid())
    value, slope, _ = curve.derivatives(FINE_ORDERS[_TRANSITIONS])
    if (kink := curve.kink()) is not None:
        # s_opt may rest on it, and the transition is where it leaves upwards.
        slope[1] = kink[1]
    # The hull's slope at 0, 1/2 and 1: the curve's own where they touch, else a chord's.
    side = np.minimum(corners.searchsorted(_TRANSITIONS, side="right"), len(slopes)) - 1
    slope = np.where(corners[side + 1] - corners[side] == 1, slope, slopes[side])

    wanted = 2 * np.log(density)
    s = (wanted >= slope[-1]).astype(float)
    logs = np.where(s, value[-1], value[0] + wanted)
    (between,) = ((wanted > slope[0]) & (wanted < slope[-1])).nonzero()
    for first in range(0, len(between), _AT_ONCE):
        part = between[first : first + _AT_ONCE]
        edge = slopes.searchsorted(wanted[part])
        low, high = FINE_ORDERS.take([corners[edge] - 1, corners[edge] + 1], mode="clip")
        # A step of the grid has the curve's slope at its middle.
        before, after = slopes.take([edge - 1, edge], mode="clip")
        share = (wanted[part] - before) / np.where(after > before, after - before, np.inf)
        guess = (FINE_ORDERS[corners[edge]] + low + share * (high - low)) / 2
        s[part], logs[part] = _touching(curve, wanted[part], guess, low, high)
    if kink is not None:
        rests = (np.abs(s - 0.5) < _STEPS.max()) & (kink[0] < wanted) & (wanted < kink[1])
        s[rests], logs[rests] = 0.5, value[1] + wanted[rests] / 2
    with np.errstate(over="ignore", under="ignore"):
        rho = np.exp(logs - (value[-1] if unit is None else np.log(unit)))
        return Minimum(s, rho, np.exp(slope / 2))


def _touching(curve: Curve, wanted: Array, s: Array, low: Array, high: Array) -> Array:
    """Where the slope is `wanted`, and the tangent's height at 1; by Newton's method or halving."""
    found = np.empty((2, len(s)))
    active: Indices = np.arange(len(s))
    for _ in range(_MOST_STEPS):
        value, slope, curvature = curve.derivatives(s)
        low, high = np.where(slope < wanted, s, low), np.where(slope > wanted, s, high)
        newton = s - (slope - wanted) / np.where(curvature > 0, curvature, np.nan)
        better = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
        found[0, active] = better
        found[1, active] = value + (1 - s) * wanted + (slope - wanted) * (better - s) / 2
        (moving,) = (np.abs(better - s) > _LAST_STEP).nonzero()
        if not len(moving):
            break
        active, s = active[moving], better[moving]
        wanted, low, high = wanted[moving], low[moving], high[moving]
    return found


def _lower_hull(values: Array) -> tuple[Indices, Array]:
    """Its corners on the grid, and the slopes between them."""
    slopes = (values[1:] - values[:-1]) / _STEPS
    if (slopes[1:] > slopes[:-1]).all():
        return np.arange(len(values)), slopes
    # The hull's slopes are the rising sequence that is nearest to the curve's.
    # That is far quicker to find than a ConvexHull.
    rising = scipy.optimize.isotonic_regression(slopes, weights=_STEPS)
    return rising.blocks, rising.x[rising.blocks[:-1]]


def optimum_values(
    curve: Curve,
    alternatives: list[Curve],
    density: Array,
    relative_error: float,
    unit: float | None,
) -> dict[str, Array]:
    """The variables of an optimum, with errors from curves that might be the true one."""
    best, *others = (minimise(one, density, unit) for one in (curve, *alternatives))
    values = {}
    for index, name in enumerate(("s_opt", "rho_opt", "transition_density")):
        with np.errstate(over="ignore", invalid="ignore"):
            spread = sum(np.abs(other[index] - best[index]) for other in others)
            error = np.where(np.isinf(best[index]), np.inf, spread + relative_error * best[index])
        values[name], values[f"{name}_error"] = best[index], error
    values["s_opt_error"] += np.where((best.s > 0) & (best.s < 1), _S_ROUNDING, 0)
    return values
