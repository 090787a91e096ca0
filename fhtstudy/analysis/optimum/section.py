"""The least of a time over s at one density, from few solves.

The log of the time is scanned in equal steps, and joined by a polynomial in each. A step is halved
only where it may hold the minimum.
"""

from collections.abc import Callable

import numpy as np
import scipy

from fhtstudy.analysis.optimum.curve import FINE_ORDERS, Curve, optimum_values
from fhtstudy.model.geometry import Array, Indices
from fhtstudy.model.problem import Estimate

# The orders that a step's polynomial passes through. Those of fewer show its error.
_NODES = 7
# A polynomial that is less sure than this, as beside an unbounded time, gives way to its chord.
_WILD = 0.05
_NARROWEST = 2e-6
_MOST_ORDERS = 120


class Section:
    """`time` is positive on [0, 1], and if `kinked` has a kink at s = 1/2."""

    def __init__(self, time: Callable[[float], Estimate], steps: int, kinked: bool) -> None:
        self._time, self._kinked = time, kinked
        self._samples: dict[float, Estimate] = {}
        self._add(np.arange(steps + 1) / steps)

    def least(self, goal: float) -> tuple[Estimate, Estimate]:
        """s_opt, to the `goal` if the time's own errors allow, and ρ there."""
        while True:
            s, rho = self._found("s_opt", 0), self._found("rho_opt", 0)
            rivals = self._lowest(0.0)
            # The fine grid places a minimum only to within its own step.
            apart = np.abs(rivals - s.value)
            error = max(s.error, self._play(s.value), *apart[apart > 1e-3], self._is_wild(rivals))
            if error <= goal or not self._refine(rivals):
                break
        near = np.clip(s.value + np.array([-1, 0, 1]) * self._play(s.value), 0, 1)
        # The polynomials round off a kink, and so lie well above it.
        noise = (16 * self._doubt + self._noise)[self._around(near[1:2])].max() + self._noise[-1]
        rho_error = rho.error + rho.value * (noise + np.ptp(self._curve.value(near)))
        return Estimate(s.value, min(error, 1.0)), Estimate(rho.value, rho_error)

    def slope(self, transition: int, goal: float) -> Estimate:
        """Of the lower convex hull, just above s = 0 or 1/2 or below 1: 0 at that transition.

        It is refined to the `goal`, or until its sign is sure.
        """
        while True:
            ratio = self._found("transition_density", transition)
            size = max(ratio.value, 1e-300)
            slope = 2 * np.log(size)
            contacts = self._lowest(slope)
            error = 2 * ratio.error / size + self._is_wild(contacts)
            if error <= max(goal, abs(slope) / 4) or not self._refine(contacts):
                return Estimate(slope, error)

    def _add(self, orders: Array) -> None:
        self._samples |= {s: self._time(s) for s in orders.tolist()}
        self._orders = s = np.array(sorted(self._samples))
        times, errors = np.array([self._samples[one] for one in s]).T
        nodes, noise = _stencils(s, self._kinked), errors / times
        self._noise = noise[nodes].max(axis=1)
        logs = np.log(times)
        fits, doubts = _polynomials(s[nodes], logs[nodes])
        shaken, _ = _polynomials(s[nodes], (logs + noise * (-1) ** np.arange(len(s)))[nodes])
        self._doubt = doubts[-2:].sum(axis=0)
        self._wild = self._doubt > _WILD
        curve, *others = (
            _joined(s, np.where(self._wild, fits[0], one))
            for one in (fits[-1], fits[-2], fits[-3], shaken[-1])
        )
        self._curve = curve
        self._values = optimum_values(curve, others, np.ones(1), 0.0, None)

    def _found(self, name: str, index: int) -> Estimate:
        return Estimate(self._values[name][index], self._values[f"{name}_error"][index])

    def _steps(self, s: Array) -> Indices:
        return np.searchsorted(self._orders[1:-1], s)

    def _around(self, s: Array) -> Indices:
        """The steps on both sides of the node that is nearest to each order."""
        nearest = np.abs(self._orders - s[:, None]).argmin(axis=1)
        return np.unique(np.clip([nearest - 1, nearest], 0, len(self._orders) - 2))

    def _is_wild(self, s: Array) -> bool:
        return bool(self._wild[self._around(s)].any())

    def _lowest(self, slope: float) -> Array:
        """The local minima of the curve less a line, as far as each may be the global one."""
        height = self._curve.on_grid() - slope * FINE_ORDERS
        walled = np.pad(height, 1, constant_values=np.inf)
        (minima,) = ((height <= walled[:-2]) & (height <= walled[2:])).nonzero()
        missed_by_grid = np.diff(np.pad(height, 1, "edge"), 2)[minima] / 6
        s, height = FINE_ORDERS[minima], height[minima]
        doubt = (4 * self._doubt + self._noise)[self._steps(s)] + missed_by_grid
        return s[height - height.min() <= doubt + doubt[height.argmin()]]

    def _play(self, s: float) -> float:
        """How far doubt may move a minimum. At a kink, all the polynomials agree on a wrong one."""
        steps = self._around(np.array([s]))
        width = np.diff(self._orders)[steps].max()
        rise = self._curve.value(np.clip([s - width, s, s + width], 0, 1)) @ [0.5, -1, 0.5]
        doubt = 8 * self._doubt[steps].max()
        if s in (0, 1):
            return 0.0 if rise > 10 * doubt else width
        return width * doubt / rise if rise > doubt else width

    def _refine(self, s: Array) -> bool:
        """Halve the steps around these orders, unless nothing more can be learnt there."""
        steps = self._around(s)
        low, high = self._orders[steps], self._orders[steps + 1]
        useful = (self._doubt[steps] > self._noise[steps] / 4) & (high - low > _NARROWEST)
        if not useful.any() or len(self._orders) > _MOST_ORDERS:
            return False
        self._add((low + high)[useful] / 2)
        return True


def _stencils(s: Array, kinked: bool) -> Indices:
    """For each step its own two nodes, and then those on its two sides in turn."""
    places = np.arange(len(s))
    remoteness = np.abs(places - (places[:-1, None] + 0.4))
    if kinked:
        middles = (s[:-1, None] + s[1:, None]) / 2
        remoteness[(s - 0.5) * (middles - 0.5) < 0] = np.inf
    return remoteness.argsort(axis=1)[:, :_NODES]


def _polynomials(s: Array, values: Array) -> tuple[Array, Array]:
    """Newton's, by degree from 1, power and step; and what each degree adds in mid-step."""
    x, differences = (s - s[:, :1]).T, values.T
    basis = np.zeros(x.shape)
    basis[0] = 1
    terms = [differences[0] * basis]
    for degree in range(1, _NODES):
        differences = np.diff(differences, axis=0) / (x[degree:] - x[:-degree])
        basis = np.roll(basis, 1, axis=0) - x[degree - 1] * basis
        terms.append(differences[0] * basis)
    powers = (x[1] / 2) ** np.arange(_NODES)[:, None]
    return np.cumsum(terms, axis=0)[1:], np.abs((terms * powers).sum(axis=1))


def _joined(s: Array, coefficients: Array) -> Curve:
    joined = scipy.interpolate.PPoly(coefficients[::-1], s)
    return Curve(joined, lambda x: joined(x, nu=1), lambda x: joined(x, nu=2))
