"""Walk on spheres on any domain: Monte Carlo with no time step.

The flight leaves the largest ball that is free of targets after a known mean time, and lands at a
known random place. Those mean times add up to an unbiased estimate of the mean hitting time,
though not to a sample of it.
"""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from fhtstudy.methods.sampling import SamplingMethod, SamplingSolver
from fhtstudy.methods.tally import Tally
from fhtstudy.model.geometry import Array, Indices, wrap
from fhtstudy.model.problem import TargetsT
from fhtstudy.theory import stable

# Walkers in flight at once; their arrays stay in the processor's cache.
_CROWD = 1 << 13


@dataclass(frozen=True)
class SpheresMethod(SamplingMethod):
    kind = "wos"
    offers = frozenset({"mean", "profile", "splitting", "optimum"})
    smallest_part = 2 * _CROWD
    largest_part = 1 << 20

    trials: int = 100_000
    max_trials: int = 10_000_000_000


class SpheresSolver(SamplingSolver[TargetsT]):
    @abstractmethod
    def _clearance(self, x: Array) -> Array:
        """A new array of the distances to the nearest target; at most 0 on one."""

    @abstractmethod
    def _nearest(self, x: Array) -> Indices:
        """The nearest target."""

    @abstractmethod
    def _exit_points(self, rng: np.random.Generator, count: int) -> Array:
        """Up to `count` places where a flight from 0 lands on leaving the unit ball."""

    @property
    @abstractmethod
    def _exit_rate(self) -> float:
        """One over the mean time that it takes to leave the unit ball from 0."""

    @property
    def _stopping_layer(self) -> float:
        """A landing on the edge must count, even when rounding leaves it this far outside."""
        return float(np.spacing((np.abs(self.targets.centers).T + self.targets.radii).max()))

    def _simulate(self, rng: np.random.Generator, x: Array) -> Array:
        times, landings = np.empty(len(x)), np.empty_like(x)
        started = finished = 0
        position, time, exits = x[:0], times[:0], x[:0]
        layer = self._stopping_layer
        while finished < len(x):
            if len(position) < 0.75 * _CROWD and started < len(x):
                fresh = x[started : started + _CROWD - len(position)]
                started += len(fresh)
                position = np.concatenate((position, fresh))
                time = np.concatenate((time, np.zeros(len(fresh))))
            clearance = self._clearance(position)
            arrived = np.flatnonzero(clearance <= layer)
            if len(arrived):
                times[finished : finished + len(arrived)] = time[arrived]
                landings[finished : finished + len(arrived)] = position[arrived]
                finished += len(arrived)
                position, time, clearance = _without(arrived, position, time, clearance)
                if not len(position):
                    continue
            while len(exits) < len(position):
                exits = np.concatenate((exits, self._exit_points(rng, _CROWD)))
            jumps, exits = (exits[: len(position)].T * clearance).T, exits[len(position) :]
            position = wrap(position + stable.fold_long_jumps(rng, jumps))
            np.log(clearance, out=clearance)
            clearance *= 2 * self.s
            time += np.exp(clearance, out=clearance)

        tally = Tally.of(times / self._exit_rate, self._nearest(landings), len(self.targets))
        return np.concatenate((tally[:3], tally.hits))

    def _tally(self, outcome: Array) -> Tally:
        return Tally(int(outcome[0]), float(outcome[1]), float(outcome[2]), outcome[3:])


def _without(indices: Indices, *arrays: Array) -> list[Array]:
    """Drop sorted `indices` by moving the last elements into their places."""
    size = len(arrays[0]) - len(indices)
    holes = indices[: np.searchsorted(indices, size)]
    kept = np.ones(len(indices), dtype=bool)
    kept[indices[len(holes) :] - size] = False
    for array in arrays:
        array[holes] = array[size:][kept]
    return [array[:size] for array in arrays]
