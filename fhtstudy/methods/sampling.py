"""What the stochastic methods share on every domain: trials in parts, each with its own stream.

How a point is cut into parts depends on the point alone, and a part's stream on the seed, the
point and the part. So it does not matter where, when or in what order the parts run.
"""

import hashlib
import math
from abc import abstractmethod
from collections import Counter
from dataclasses import dataclass
from functools import cache, partial
from typing import ClassVar, NamedTuple

import numpy as np

from fhtstudy.methods.base import Method, Solver, mean_from
from fhtstudy.methods.evaluation import wrapped
from fhtstudy.methods.reference import Check
from fhtstudy.methods.tally import Tally, proportion
from fhtstudy.model import checks
from fhtstudy.model.geometry import ROUNDING, Array, wrap
from fhtstudy.model.limits import Limits
from fhtstudy.model.problem import Estimate, Problem, Request, Start, TargetsT, fields_key
from fhtstudy.model.quantities import POSITION, QUANTITIES

_PART_EFFORT = 0.1
_MOST_PARTS_A_ROUND = 2048
# A standard error from fewer trials is itself too uncertain to be trusted.
_FEWEST_TRIALS = 30


class Strategy(NamedTuple):
    """Where the trials start, and the rate at which they go back there."""

    start: Start
    rate: float = 0.0


class Part(NamedTuple):
    """The trials numbered `first` to `first + trials - 1` of one strategy."""

    start: Start
    first: int
    trials: int
    rate: float = 0.0


@dataclass(frozen=True)
class SamplingMethod(Method):
    stochastic = True
    # Fewer trials in a part would run slowly, and more would take too much memory.
    smallest_part: ClassVar[int] = 1
    largest_part: ClassVar[int]
    # The cost model: the seconds that a unit of `effort` takes. Tuning it moves no seeded value.
    pace: ClassVar[float] = 1.0

    trials: int = 1000
    relative_error: float | None = None
    max_trials: int = 100_000_000
    profile_stride: int = 1

    def __post_init__(self) -> None:
        self._set(
            trials=checks.integer("trials", self.trials, 2),
            max_trials=checks.integer("max_trials", self.max_trials, 2),
            profile_stride=checks.integer("profile_stride", self.profile_stride, 1),
        )
        if self.relative_error is not None:
            wanted = checks.number("relative_error", self.relative_error, checks.FRACTION)
            self._set(relative_error=wanted)

    @abstractmethod
    def solver(self, problem: Problem, seed: int) -> "SamplingSolver": ...

    def effort(self, problem: Problem, strategy: Strategy) -> float:
        """Of one trial, in nominal seconds. It sizes the parts, and so picks the random numbers.

        For a problem that a release has solved, it must never change.
        """
        return self.trial_seconds(problem)

    def trial_seconds(self, problem: Problem) -> float:
        """A method with no resetting may give this in place of `effort`."""
        raise NotImplementedError

    def seconds(self, problem: Problem, strategy: Strategy, trials: float) -> float:
        """The predicted time of so many trials."""
        return self.pace * trials * self.effort(problem, strategy)

    def alternative(self, problem: Problem, limits: Limits) -> str:
        """What to do when this method would take too long."""
        return "Use method=spectral, whose cost does not depend on eps"

    @property
    def profile_positions(self) -> slice:
        return slice(None, None, self.profile_stride)

    @property
    def expected_trials(self) -> float:
        if self.relative_error is None:
            return self.trials
        return max(
            self.trials, min(1.5 / self.relative_error / self.relative_error, self.max_trials)
        )

    def strategies(self, problem: Problem, request: Request) -> list[Strategy]:
        """Every strategy for which `request` needs trials."""
        domain = problem.targets.domain
        rows = [QUANTITIES[name] for name in request.quantities]
        fixed: set[Start] = set()
        if any(row.dim == POSITION for row in rows):
            positions = request.positions(domain)
            off = wrap(positions[problem.arrived(positions) < 0])
            fixed.update(map(domain.position, off.reshape(-1, domain.dimension).tolist()))
        start, resetting = wrapped(request.start, domain), []
        if problem.holder(request.start) < 0:
            if start is not None and any(row.follows_start and row.needs_trials for row in rows):
                fixed.add(start)
            if "reset" in request.quantities:
                rates = np.unique(request.grid("rate")).tolist()
                resetting = [Strategy(start, rate) for rate in rates if rate > 0]
        return [Strategy(None), *map(Strategy, sorted(fixed)), *resetting]

    def cost(self, problem: Problem, request: Request) -> float:
        strategies = self.strategies(problem, request)
        # Without resetting, the start hardly changes the effort.
        alike = Counter(one if one.rate else Strategy(None) for one in strategies)
        seconds = 1e-3 * len(strategies)
        seconds += sum(
            self.seconds(problem, one, n * self.expected_trials) for one, n in alike.items()
        )
        if any(strategy.start is not None for strategy in strategies):
            seconds += Check(self, problem).seconds(Request(("profile",)))
        return seconds

    def refuse_endless(self, problem: Problem, seconds: float, where: str, limits: Limits) -> None:
        if seconds > limits.point_seconds:
            subject = f"method={self.kind} at {where} would take about {seconds:.1e} seconds"
            limits.require("point_seconds", seconds, subject, self.alternative(problem, limits))


class SamplingSolver(Solver[TargetsT]):
    """The exact solution decides warnings here, and never a standard error."""

    def __init__(self, problem: Problem[TargetsT], method: SamplingMethod, seed: int) -> None:
        super().__init__(problem)
        self.method, self.seed, self.check = method, seed, Check(method, problem)
        # A sweep fills this from its workers and its cache; what is missing is run here.
        self.finished: dict[Part, Array] = {}
        self._effort = cache(partial(method.effort, problem))

    @abstractmethod
    def _simulate(self, rng: np.random.Generator, x: Array) -> Array:
        """Run a trial from each x, and return what `_tally` needs as one array."""

    @abstractmethod
    def _tally(self, outcome: Array) -> Tally: ...

    def _stream(self, start: Start, label: int, rate: float = 0.0) -> np.random.Generator:
        # Adding 0 gives -0.0 the bytes of 0.0.
        place = [math.inf] if start is None else np.atleast_1d(start) + 0.0
        numbers = [self.s, *place, label, *self.targets.centers.ravel(), *self.targets.radii]
        if rate:
            numbers.append(rate)
        others = self.method.kind.encode() + fields_key(self.problem, "targets", "s")
        digest = hashlib.sha256(np.array(numbers, "<f8").tobytes() + others)
        return np.random.Generator(np.random.SFC64([int.from_bytes(digest.digest()), self.seed]))

    def _origins(self, rng: np.random.Generator, start: Start, count: int) -> Array:
        if start is None:
            return self.targets.domain.uniform(rng, count)
        return np.full((count, *np.shape(start)), start)

    def run(self, part: Part) -> Array:
        rng = self._stream(part.start, part.first)
        return self._simulate(rng, self._origins(rng, part.start, part.trials))

    def _parts(self, strategy: Strategy) -> list[Part]:
        """The rounds of trials of a strategy, up to the first that is not finished."""
        method = self.method
        natural = math.ceil(_PART_EFFORT / self._effort(strategy))
        parts: list[Part] = []
        done, wanted = 0, method.trials
        while wanted > done:
            size = max(natural, math.ceil((wanted - done) / _MOST_PARTS_A_ROUND))
            size = min(max(size, method.smallest_part), method.largest_part)
            for first in range(done, wanted, size):
                parts.append(Part(strategy.start, first, min(size, wanted - first), strategy.rate))
            if method.relative_error is None or any(p not in self.finished for p in parts):
                break
            done, excess = wanted, self._excess(self._pooled(parts))
            if excess > 1:
                wanted = min(math.ceil(done * min(1.1 * excess**2, 100)), method.max_trials)
        return parts

    def _excess(self, tally: Tally) -> float:
        """The standard error over the one requested."""
        if self.method.relative_error is None:
            return 0.0
        if tally.mean == 0:
            return 10.0
        return tally.standard_error / (self.method.relative_error * tally.mean)

    def missing_parts(self, strategies: list[Strategy]) -> list[Part]:
        """What to run next. More may follow if a relative error is requested."""
        parts = (part for strategy in strategies for part in self._parts(strategy))
        return [part for part in parts if part not in self.finished]

    def _pooled(self, parts: list[Part]) -> Tally:
        return Tally.pooled([self._tally(self.finished[part]) for part in parts])

    def _completed(self, strategy: Strategy) -> list[Part]:
        while True:
            parts = self._parts(strategy)
            missing = [part for part in parts if part not in self.finished]
            if not missing:
                return parts
            self.finished.update((part, self.run(part)) for part in missing)

    @property
    def _resolution(self) -> float:
        """The spacing of the positions that a flight can take next to a target."""
        # A lone target at 0 is closed in on with ever finer numbers. Of two, the wrong one is hit.
        if len(self.targets) == 1:
            return ROUNDING * float(np.abs(self.targets.centers).max())
        return ROUNDING

    @property
    def _useful_share(self) -> float:
        """The share of the trials from a uniform start on which their mean rests."""
        return 1 - self.targets.covered

    def _check_trials(self, start: Start, tally: Tally) -> None:
        """Warn of whatever makes the standard error unfit to stand for the error."""
        kind = self.method.kind
        self.check.warn_if_absent(self)
        if self._excess(tally) > 1:
            self.warn(f"{kind} is short of its relative_error: raise method.{kind}.max_trials")
        if self._resolution > 0.002 * self.targets.radii.min():
            self.warn(f"a target is too small for {kind} to locate: use method=spectral")
        if tally.trials * (self._useful_share if start is None else 1) < _FEWEST_TRIALS:
            self.warn(
                f"{kind} has too few trials for a reliable standard error: "
                f"raise method.{kind}.trials"
            )

    def _exact_error(self, exact: Estimate) -> float:
        """Next to an edge the spectral error bound exceeds the mean, but its error does not."""
        return exact.error if self.check.exact.concerns else 1e-6 * exact.value

    def _check_mean(self, start: Start, tally: Tally) -> None:
        """Close to a target the mean rests on rare escapes.

        A sample that holds none of them looks precise, and nothing in it shows that it is not.
        """
        if start is None or self.concerns:
            return
        kind, exact = self.method.kind, mean_from(self.check.exact, start)
        miss = abs(tally.mean - exact.value) - self._exact_error(exact)
        if miss > (3 if miss > exact.value / 3 else 5) * tally.standard_error:
            self.warn(
                f"{kind} is many standard errors from the spectral solution, as "
                "happens when few trials escape from a start close to a target: "
                f"raise method.{kind}.trials, or use method=spectral"
            )

    def tally(self, start: Start) -> Tally:
        tally = self._pooled(self._completed(Strategy(start)))
        self._check_trials(start, tally)
        self._check_mean(start, tally)
        return tally

    def mean(self) -> Estimate:
        return self.tally(None).estimate

    def profile(self, x: Array) -> Estimate:
        starts = map(self.targets.domain.position, x.reshape(len(x), -1).tolist())
        values, errors = np.array([self.tally(start).estimate for start in starts]).T
        return Estimate(values, errors + ROUNDING * values)

    def splitting(self, start: Start) -> Estimate:
        tally = self.tally(start)
        return proportion(tally.hits, tally.trials)
