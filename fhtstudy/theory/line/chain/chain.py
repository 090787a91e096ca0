"""The whole ring: groups of targets joined one by one, and the two ends fed into each other."""

import math
from collections.abc import Iterator
from functools import cached_property, reduce
from itertools import pairwise

import numpy as np

from fhtstudy.model.geometry import Array, Indices
from fhtstudy.theory.law.search import Complex
from fhtstudy.theory.line.chain.groups import Group
from fhtstudy.theory.line.chain.responses import Responses
from fhtstudy.theory.line.chain.stretches import Junction, Stretch
from fhtstudy.theory.line.chain.waves import LOADS, Waves
from fhtstudy.theory.line.ring import Ring

# A group has about this many rows, for its targets' loads and ports.
_ROWS = 140


class Chain:
    """The way back needs the parts again. It keeps the root of their number, and remakes those."""

    def __init__(self, ring: Ring, waves: Waves, clearances: Array, accuracy: float) -> None:
        self.waves, self.gaps = waves, np.append(ring.gaps[-1], ring.gaps)
        self.responses = Responses(waves, ring.widths, clearances, accuracy)
        # A wave that grows must not do so by much within a group.
        growth = max(-waves.decays.real.min(), 0) * (ring.widths + ring.gaps)
        shares = np.maximum((LOADS + self.responses.ranks) / _ROWS, growth / 3).cumsum() // 1
        borders = [0, *(np.flatnonzero(np.diff(shares)) + 1).tolist(), len(shares)]
        self._groups = [slice(*ends) for ends in pairwise(borders)]
        self._last: tuple[slice, Group] | None = None

    def _group(self, targets: slice) -> Group:
        if self._last is None or self._last[0] != targets:
            gaps = self.gaps[targets.start : targets.stop + 1]
            self._last = targets, Group(self.waves, self.responses, targets, gaps)
        return self._last[1]

    def _stretch(self, groups: list[slice]) -> Stretch:
        stretches = (self._group(targets).stretch for targets in groups)
        return reduce(lambda first, second: Junction(first, second).joined(), stretches)

    def _junctions(self, parts: list[list[slice]]) -> tuple[Stretch, list[Junction]]:
        """The whole, and where each part joins all those before it."""
        whole, junctions = self._stretch(parts[0]), []
        for part in parts[1:]:
            junctions.append(Junction(whole, self._stretch(part)))
            whole = junctions[-1].joined()
        return whole, junctions

    @cached_property
    def _parts(self) -> list[list[slice]]:
        size = math.isqrt(len(self._groups))
        return [self._groups[first : first + size] for first in range(0, len(self._groups), size)]

    @cached_property
    def _whole(self) -> tuple[Stretch, list[Junction]]:
        return self._junctions(self._parts)

    def loaded(self) -> Complex:
        """What arrives at the ends of the ring under each load, with the loads themselves."""
        whole = self._whole[0]
        waves = whole.closed(whole.matrix[:, :-LOADS, -LOADS:])
        return np.concatenate((waves, np.tile(np.eye(LOADS), (len(waves), 1, 1))), axis=1)

    def from_source(self, left: float, right: float) -> Complex:
        """The same for no load but a unit source in the last gap, at those ways from its ends."""
        waves = self.waves
        source = waves.strengths / waves.units * np.exp(-waves.decays * [[right], [left]])
        source = source[..., : waves.crossing].reshape(len(source), -1, 1)
        return np.pad(self._whole[0].closed(source), ((0, 0), (0, LOADS), (0, 0)))

    def mean_terms(self, arriving: Complex) -> Complex:
        """By rate, term and load: what adds up to the integral over the ring."""
        waves = self.waves
        terms = self._whole[0].matrix[:, -2, :, None] * arriving
        level = (waves.fast * waves.strengths / waves.decays).sum(axis=(1, 2))
        steady = np.outer(level * self.gaps[1:].sum(), [1, 0])
        return np.concatenate((terms, steady[:, None]), axis=1)

    def arrivals(self, wanted: Indices) -> Iterator[Complex]:
        """What arrives under the loads at each of some targets, which are in order."""
        for targets, _, fields in self._visit(self.loaded(), wanted):
            first, stop = wanted.searchsorted([targets.start, targets.stop])
            yield from fields[wanted[first:stop] - targets.start]

    def masses(self, arriving: Complex) -> Complex:
        """Of σ, by target, rate and load, given what arrives at the ends of the ring."""
        visits = self._visit(arriving, np.arange(len(self.gaps) - 1))
        return np.concatenate([group.masses(fields) for _, group, fields in visits])

    def _visit(self, arriving: Complex, wanted: Indices) -> Iterator[tuple[slice, Group, Complex]]:
        """Each group that holds a wanted target, and what arrives at its targets."""

        def holds(groups: list[slice]) -> bool:
            return bool(wanted.searchsorted(groups[0].start) < wanted.searchsorted(groups[-1].stop))

        for part, at_part in zip(self._parts, _shared_out(self._whole[1], arriving), strict=True):
            if holds(part):
                junctions = self._junctions([[targets] for targets in part])[1]
                for targets, at_group in zip(part, _shared_out(junctions, at_part), strict=True):
                    if holds([targets]):
                        group = self._group(targets)
                        yield targets, group, group.arrivals(at_group)


def _shared_out(junctions: list[Junction], arriving: Complex) -> list[Complex]:
    """What arrives at each part."""
    parts = []
    for junction in reversed(junctions):
        arriving, last = junction.split(arriving)
        parts.append(last)
    return [arriving, *reversed(parts)]
