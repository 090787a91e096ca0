"""The paper's finite differences, matrix-free.

The scheme's two error terms defeat grid refinement as an estimate: the one from the edges jumps
about with the grid, and the other hardly shrinks next to s = 1. So errors are measured against
the spectral solution, which costs far less than one more grid would. The values owe it nothing.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import scipy

from fhtstudy.methods.base import Method, Solver, distance_from
from fhtstudy.methods.reference import Check
from fhtstudy.model import checks
from fhtstudy.model.geometry import Array, Indices, preceding
from fhtstudy.model.limits import Limits
from fhtstudy.model.line import Segments
from fhtstudy.model.problem import Estimate, Problem, Request, Start
from fhtstudy.theory import krylov
from fhtstudy.theory.line import lattice
from fhtstudy.theory.line.closed_forms import rough_mean

_RESIDUAL = 1e-8
_MAX_ITERATIONS = 3000
# A node this close to an edge, in cells, is on it, and so in the target.
_TIE = 1e-7
_FEWEST_NODES = 10
_LARGEST_ERROR = 0.02


@dataclass(frozen=True)
class FiniteDifferences(Method):
    """Choose this to compare with the paper, or for a check that has no sampling noise."""

    kind = "fd"
    offers = frozenset({"mean", "profile", "splitting", "moments", "survival", "optimum"})
    linear = True

    points: int = 50_000

    def __post_init__(self) -> None:
        self._set(points=checks.integer("points", self.points, 8))

    def check(self, limits: Limits) -> None:
        limits.require("fd_points", self.points, f"method.fd.points={self.points} is asked for")

    def solver(self, problem: Problem, seed: int = 0) -> "LatticeSolver":
        return LatticeSolver(problem, self)

    def cost(self, problem: Problem, request: Request) -> float:
        solves = 1 + ("splitting" in request.quantities)
        solves += int(request.grid("order").max(initial=0))
        solves += 20 * ("survival" in request.quantities)
        iterations = 7 + 8 * problem.s**1.5 * math.sqrt(len(problem.targets))
        transform = 1.5e-9 * self.points * math.log2(self.points)
        if scipy.fft.next_fast_len(self.points) != self.points:
            transform *= 3
        seconds = solves * iterations * (1e-4 + transform)
        return seconds + Check(self, problem).seconds(request)


class LatticeSolver(Solver[Segments]):
    def __init__(self, problem: Problem, method: FiniteDifferences) -> None:
        super().__init__(problem)
        self.method, self.check = method, Check(method, problem)
        self.check.warn_if_absent(self)
        self.points = points = method.points
        middle, half = (self.targets.centers + 1) * points / 2, self.targets.radii * points / 2
        first, last = np.ceil(middle - half - _TIE), np.floor(middle + half + _TIE)
        self.held = (last - first + 1).astype(np.intp)
        self.target_nodes = (
            np.concatenate([np.arange(a, b + 1) for a, b in zip(first, last, strict=True)]) % points
        ).astype(np.intp)
        self.free = np.ones(points)
        self.free[self.target_nodes] = 0
        self.solvable = 0 < self.free.sum() < points
        if self.held.min() < _FEWEST_NODES:
            needed = _FEWEST_NODES / float(self.targets.radii.min())
            self.warn(
                f"fd does not resolve a target, which holds {self.held.min()} nodes: raise "
                f"method.fd.points to {1.01 * needed:.3g} or more, or use method=spectral"
            )
        elif (np.append(first[1:], first[0] + points) - last - 1).min() < 2:
            self.warn("fd does not resolve a gap: raise method.fd.points, or use method=spectral")

    @cached_property
    def _convolve(self) -> lattice.Convolver:
        return lattice.Convolver(self.points)

    @cached_property
    def _symbols(self) -> tuple[Array, Array]:
        """Of the operator, and of the preconditioner: its inverse, lifted off zero."""
        symbol = self._convolve.arrange(lattice.symbol(self.s, self.points))
        # No lattice makes a target harder to find than a single node.
        return symbol, 1 / (symbol + 0.3 / min(rough_mean(self.problem), self.points))

    def _restricted(self, multiplier: Array, values: Array, out: Array) -> Array:
        self._convolve(multiplier, values, out)
        out[self.target_nodes] = 0
        return out

    def _solve(self, right: Array) -> Array:
        if not self.solvable:
            return np.full(self.points, np.nan)
        symbol, inverse = self._symbols
        solution, residual = krylov.conjugate_gradients(
            partial(self._restricted, symbol),
            partial(self._restricted, inverse),
            right,
            _RESIDUAL,
            _MAX_ITERATIONS,
        )
        if not residual <= 100 * _RESIDUAL:
            self.warn(
                f"fd stopped at a residual of {residual:.1e}: lower method.fd.points, "
                "or use method=spectral"
            )
        return solution

    @cached_property
    def _times(self) -> Array:
        return self._solve(self.free)

    def _neighbours(self, x: Array) -> tuple[Indices, Indices, Array]:
        """The nodes either side of x, and the share of the second."""
        cells = (x + 1) * self.points / 2
        below = np.floor(cells).astype(np.intp)
        return below % self.points, (below + 1) % self.points, cells - below

    def _interpolate(self, values: Array, x: Array) -> Array:
        below, above, share = self._neighbours(x)
        return (1 - share) * values[below] + share * values[above]

    def _at_start(self, values: Array, start: Start) -> float:
        if start is None:
            return float(values.mean())
        return float(self._interpolate(values, np.array([start]))[0])

    def _check(self, subject: str, error: float) -> None:
        if error > _LARGEST_ERROR and not self.concerns:
            self.warn(
                f"fd is off by {error:.1%} in {subject} on this grid: raise "
                "method.fd.points, or use method=spectral"
            )

    def mean(self) -> Estimate:
        exact = self.check.exact.mean()
        mean = distance_from(float(self._times.mean()), exact)
        self._check("the mean", mean.error / exact.value)
        return mean

    def profile(self, x: Array) -> Estimate:
        return distance_from(self._interpolate(self._times, x), self.check.exact.profile(x))

    def splitting(self, start: Start) -> Estimate:
        """What the start puts on each target directly, and what the operator sends there."""
        if start is None:
            source, occupation = np.full(self.points, 1 / self.points), self._times / self.points
        else:
            below, above, share = self._neighbours(np.array([start]))
            source = np.zeros(self.points)
            source[below], source[above] = 1 - share, share
            occupation = self._solve(source * self.free)
        sent = self._convolve(self._symbols[0], occupation, np.empty(self.points))
        arrivals = (source - sent)[self.target_nodes]
        owners = np.arange(len(self.targets)).repeat(self.held)
        totals = np.bincount(owners, arrivals, len(self.targets)).astype(float)
        if not self.solvable:
            totals = np.full(len(self.targets), np.nan)
        found = distance_from(totals.clip(0, 1), self.check.exact.splitting(start))
        self._check("a splitting probability", found.error.max())
        return found

    def _relative_errors(self, start: Start) -> tuple[float, float]:
        """Of the time scale and of the mean from `start`, for use without the exact law."""
        mean = self.mean()
        # The mean's two error terms can cancel, but not the edges' share in the rest of the law.
        edges = np.minimum(self.targets.radii, preceding(self.targets.gaps)).mean()
        scale = mean.error / mean.value + 0.02 / (self.points * edges)
        if start is None:
            return scale, scale
        there = self.profile(np.array([start]))
        first = there.error[0] / (there.value[0] + there.error[0])
        self._check("the mean from the start", first)
        return scale, max(scale, first)

    def moments(self, start: Start, orders: tuple[int, ...]) -> Estimate:
        field, by_order = self._times, [self._at_start(self._times, start)]
        for order in range(2, max(orders) + 1):
            field = order * self._solve(field)
            by_order.append(self._at_start(field, start))
        m = np.array(orders)
        values = np.array(by_order)[m - 1]
        if values[0] == 0:
            self.warn("fd sees the start as inside a target: raise method.fd.points")
        exact = self.check.law("moments", start, orders)
        if exact is None:
            scale, first = self._relative_errors(start)
            found = Estimate(values, values * (first + (m - 1) * scale))
        else:
            found = distance_from(values, exact)
        # An error in the time scale counts once for each order.
        self._check(
            "the time scale of a moment", (found.error / np.maximum(values, 1e-300) / m).max()
        )
        return found

    def survival(self, start: Start, t: Array) -> Estimate:
        if not self.solvable:
            return Estimate(*np.full((2, len(t)), np.nan))
        values, change = krylov.decay(
            self._solve,
            self.free,
            lambda vector: self._at_start(vector, start),
            t,
            settled=t >= 1e-4 * self._times.mean(),
        )
        values = np.clip(values, 0, 1)
        exact = self.check.law("survival", start, t)
        if exact is None:
            return Estimate(values, change + self._survival_error(start, t, values))
        found = distance_from(values, exact)
        self._check("survival", found.error.max())
        return found

    def _survival_error(self, start: Start, t: Array, values: Array) -> Array:
        scale, first = self._relative_errors(start)
        # An error in the decay rate shows as S log S.
        error = values * (first - scale * np.log(np.maximum(values, 1e-300)))
        # Lanczos iteration can pause before it has found the faster modes.
        error += 1e-4 * np.exp(-t / self._times.mean())
        # Before the flight has crossed a few cells, the lattice shows at every edge.
        cell = 2 / self.points
        if start is None:
            early, reach = len(self.targets) * cell / 2, cell
        else:
            place = self.targets.locate(np.array([start]))
            reach = min(place.from_left[0], place.from_right[0])
            early = cell / max(reach, cell)
            if reach < _FEWEST_NODES * cell:
                self.warn(
                    "fd does not resolve the way from the start to a target: raise method.fd.points"
                )
        return error + np.where(t < reach ** (2 * self.s), early * values, 0)
