"""A flight at multiples of a time step, on any domain, until it is seen inside a target."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Generic

import numpy as np
import scipy

from fhtstudy.methods.sampling import Strategy
from fhtstudy.model.geometry import Array, Indices, separation
from fhtstudy.model.problem import Problem, Start, TargetsT
from fhtstudy.theory.flight import BLOCK, RESOLUTION, EndlessFlight, Ticks, to_ticks

# Of starting a trial, or starting it again.
_START_EFFORT = 2e-7
_MOST_ATTEMPTS_AT_ONCE = 1 << 16


class Stepper(ABC, Generic[TargetsT]):
    """Runs the trials of one problem at the step dt. Each domain has a subclass.

    `effort` and all that it rests on pick the random numbers, and so are frozen.
    """

    def __init__(self, problem: Problem[TargetsT], dt: float) -> None:
        self.problem, self.targets, self.s, self.dt = problem, problem.targets, problem.s, dt

    @abstractmethod
    def flight(self, rng: np.random.Generator) -> EndlessFlight: ...

    @abstractmethod
    def increments(self, rng: np.random.Generator, spans: Array) -> Array:
        """A displacement for each span of time, in double precision."""

    @abstractmethod
    def targets_at(self, x: Ticks) -> Indices:
        """The target that holds each position, or -1."""

    @abstractmethod
    def near_targets(self, x: Ticks, scratch: Ticks) -> Indices:
        """Quickly, the sorted indices of some positions that include all those in a target."""

    @abstractmethod
    def recession(self) -> Array:
        """How far each target's edge seems to recede for the stepped flight, in radii."""

    @abstractmethod
    def delay(self, recession: Array) -> Array:
        """What each recession adds to the mean, if its target takes all the hits."""

    @abstractmethod
    def rough_mean(self) -> float:
        """The mean hitting time to within a small factor."""

    @abstractmethod
    def step_effort(self) -> float: ...

    def shrunk(self, lost: Array) -> TargetsT:
        return replace(self.targets, radii=self.targets.radii - lost)

    def as_seen(self) -> tuple[Problem[TargetsT], Array]:
        """The problem as the stepped flight sees it, and each target's delay beyond that."""
        radii, recession = self.targets.radii, self.recession()
        modest = np.minimum(recession, 0.2)
        smaller = self.shrunk(np.where(radii > RESOLUTION, modest * radii, 0))
        return replace(self.problem, targets=smaller), self.delay(recession - modest)

    def stepped_mean(self, start: Start, seen: float) -> float:
        """From the mean of the problem `as_seen`, but for the delays."""
        # The recession counts half a step for the uniform starts inside a target too.
        return seen - self.dt / 2 if start is None else seen

    def useful_share(self) -> float:
        """The share of the trials from a uniform start on which their mean rests."""
        return 1 - self.targets.covered

    @cached_property
    def steps(self) -> float:
        """Predicted, a trial. A coarse step sees a target only by landing in it."""
        return self.rough_mean() / self.dt + 1 / max(self.targets.covered, 1e-300)

    def attempts(self, strategy: Strategy) -> float:
        """Roughly, how often a trial with resetting sets out."""
        targets, s, rate = self.targets, self.s, strategy.rate
        success = 1 / (1 + rate * self.dt * self.steps)
        if strategy.start is None:
            return 1 / max(success, targets.covered, 1e-200)
        dimension = targets.domain.dimension
        ways = separation(np.array(strategy.start), targets.centers).reshape(-1, dimension)
        distances = np.maximum(np.linalg.norm(ways, axis=1), 1e-50)
        # An attempt must spread as far as a target before it is reset, or else jump straight in.
        reach = math.exp(min(-math.log(rate) / (2 * s), 100))
        success *= math.exp(-float((distances - targets.radii).min()) / max(reach, 1e-200))
        volumes = (targets.radii / targets.radii.max()) ** dimension
        nearness = 1 + s * float(np.average(distances ** (-dimension - 2 * s), weights=volumes))
        jump_rate = targets.covered * nearness * float(scipy.special.rgamma(1 - s))
        success += jump_rate / (rate + jump_rate)
        # One that is reset before its first step sees nothing.
        success *= (1 + rate * self.dt) * math.exp(-rate * self.dt)
        return 1 / min(max(success, 1e-200), 1)

    def attempt_steps(self, rate: float) -> float:
        return 1 / (1 / self.steps + rate * self.dt)

    def effort(self, strategy: Strategy) -> float:
        if not strategy.rate:
            return _START_EFFORT + self.step_effort() * self.steps
        flying = self.step_effort() * self.attempt_steps(strategy.rate)
        return self.attempts(strategy) * (_START_EFFORT + flying)

    def _first_hits(
        self, paths: Ticks, length: int, scratch: Ticks, active: Indices, spare: Ticks
    ) -> tuple[Indices, Indices, Indices]:
        """Of paths laid end to end: those that are absorbed, at which step, and by which target.

        Each is that of an `active` trial, whose `spare` places in a target it uses up.
        """
        near = self.near_targets(paths, scratch)
        if not len(near):
            return near, near, near
        targets = self.targets_at(paths[near])
        (inside,) = (targets >= 0).nonzero()
        rows = near[inside] // length
        changes = np.ones(len(rows) + 1, dtype=bool)
        changes[1:-1] = rows[1:] != rows[:-1]
        (bounds,) = changes.nonzero()
        first, after = bounds[:-1], bounds[1:]
        trials = active[rows[first]]
        fatal = first + spare[trials]
        spare[trials] = fatal - after
        fatal = fatal[fatal < after]
        return rows[fatal], near[inside[fatal]] % length, targets[inside[fatal]]

    def _fly(
        self, flight: EndlessFlight, x: Array, spare: Ticks, usual: float, most_steps: Array | None
    ) -> tuple[Ticks, Indices]:
        """The steps from each x to a hit, and the target, which is -1 if `most_steps` came first.

        A trial outlives `spare` places in a target. The trials take turns to follow a stretch of
        the flight, and take about `usual` steps.
        """
        position, coordinates = to_ticks(x), x.shape[1:]
        steps, hit = np.zeros(len(x), dtype=np.int64), self.targets_at(position)
        spare = spare - (hit >= 0)
        hit[spare >= 0] = -1
        going = hit < 0 if most_steps is None else (hit < 0) & (most_steps > 0)
        waiting = np.flatnonzero(going)
        work = np.empty((2, BLOCK, *coordinates), dtype=np.int64)
        while len(waiting):
            # What a trial draws after its hit is wasted, so a stretch is short beside all that
            # is left to do, and a power of 2 so that stretches fill a block.
            share = 1 / 16 if len(waiting) > 16 else 1 / len(waiting)
            length = min(1 << max(int(usual * share).bit_length() - 1, 1), flight.ready)
            active = waiting[-(flight.ready // length) :]
            stretch = flight.take(len(active) * length)
            paths, scratch = work[:, : len(active) * length]
            by_trial = paths.reshape(-1, length, *coordinates)
            shift = position[active] - stretch[:-1:length]
            np.add(stretch[1:].reshape(by_trial.shape), shift[:, None], out=by_trial)
            position[active] = by_trial[:, -1]
            steps[active] += length
            rows, columns, targets = self._first_hits(paths, length, scratch, active, spare)
            if not len(rows) and most_steps is None:
                continue
            steps[active[rows]] -= length - 1 - columns
            hit[active[rows]] = targets
            going = hit[active] < 0
            if most_steps is not None:
                going &= steps[active] < most_steps[active]
            kept = active[going]
            active[: len(kept)] = kept
            waiting = waiting[: len(waiting) - len(active) + len(kept)]
        if most_steps is not None:
            hit[steps > most_steps] = -1
        return steps, hit

    def _search(
        self,
        rng: np.random.Generator,
        flight: EndlessFlight,
        x: Array,
        usual: float,
        resets: Array | None = None,
    ) -> tuple[Array, Indices]:
        """The time from each x to a hit, and the target, which is -1 if a reset came first.

        The searcher rests for dt at each place, and lasts an exponential time in the targets.
        """
        spare, rest, reactivity = np.zeros(len(x)), np.zeros(len(x)), self.problem.motion.reactivity
        if reactivity < math.inf:
            spare, rest = np.divmod(rng.standard_exponential(len(x)) / reactivity, self.dt)
        most_steps = None if resets is None else np.floor((resets - rest) / self.dt)
        steps, hit = self._fly(flight, x, spare.astype(np.int64), usual, most_steps)
        return steps * self.dt + rest, hit

    def simulate(self, rng: np.random.Generator, x: Array) -> Array:
        """The time of a trial from each x, and then the target that each hit."""
        return np.concatenate(self._search(rng, self.flight(rng), x, self.steps))

    def simulate_resetting(
        self, rng: np.random.Generator, origins: Callable[[int], Array], trials: int, rate: float
    ) -> Array:
        """One searcher sets out again after each reset, and begins the next trial after a hit."""
        flight, usual = self.flight(rng), self.attempt_steps(rate)
        times, hits, elapsed, attempts = np.empty(0), np.empty(0), 0.0, 0
        while len(times) < trials:
            # Enough for the trials that are left, at the rate of success so far.
            needed = (trials - len(times)) * (attempts + 1) // (len(times) + 1)
            count = min(max(needed, 1), _MOST_ATTEMPTS_AT_ONCE)
            attempts += count
            resets = rng.standard_exponential(count) / rate
            taken, hit = self._search(rng, flight, origins(count), usual, resets)
            clock = elapsed + np.cumsum(np.where(hit < 0, resets, taken))
            ends = np.append(0, clock[hit >= 0])
            times, hits = np.append(times, np.diff(ends)), np.append(hits, hit[hit >= 0])
            elapsed = clock[-1] - ends[-1]
        return np.concatenate((times[:trials], hits[:trials]))
