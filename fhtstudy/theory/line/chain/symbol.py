"""The symbol of a motion whose jumps are a finite mixture of exponentials, and its roots.

The generator multiplies exp(ζx) by κ(ζ) = diffusion ζ² + drift ζ + Σ rate ζ / (pole - ζ).
"""

import math
from typing import NamedTuple

import numpy as np

from fhtstudy.model.geometry import ROUNDING, Array
from fhtstudy.model.motion import Motion
from fhtstudy.theory.law.search import Complex
from fhtstudy.theory.line.chain.jumps import mixed_jumps

_MOST_ITERATIONS = 200


class Roots(NamedTuple):
    """Each is an offset from the nearest pole or 0, to which it can be closer than rounding."""

    anchor: Array
    offset: Complex

    @property
    def value(self) -> Complex:
        return self.anchor + self.offset

    def take(self, index: object) -> "Roots":
        return Roots(self.anchor[index], self.offset[index])  # type: ignore[call-overload]


class Symbol:
    """κ(ik) is -ψ(k), as accurately as `mixed_jumps` says."""

    def __init__(self, motion: Motion, accuracy: float, finest: float) -> None:
        jumps = mixed_jumps(motion, accuracy, finest)
        self.poles, self.rates, self.fastest = jumps.poles, jumps.rates, finest / accuracy
        self.diffusion = jumps.diffusion + motion.diffusion
        self.drift, self.velocity = jumps.drift + motion.drift, jumps.velocity + motion.drift
        # κ(ζ) / ζ starts from the velocity below this size, and else from the drift.
        self.small = math.inf if motion.s >= 0.5 else np.abs(self.poles).min()

    def opaque(self, rate: float) -> float:
        """A reactivity that is as good as infinite, beside rates up to this one."""
        k = self.fastest
        return 1e20 * float(rate + self.rates.sum() + abs(self.drift) * k + self.diffusion * k * k)

    def _inverses(self, z: Roots) -> Complex:
        return 1 / ((self.poles - z.anchor[..., None]) - z.offset[..., None])

    def _quotient(self, z: Complex, inverses: Complex) -> Complex:
        """κ(z) / z."""
        small = self.velocity + z * (inverses @ (self.rates / self.poles))
        large = self.drift + inverses @ self.rates
        return self.diffusion * z + np.where(np.abs(z) < self.small, small, large)

    def slope(self, one: Roots, other: Roots) -> Complex:
        """(κ(one) - κ(other)) / (one - other), or κ' where they are the same."""
        inverses = self._inverses(one)
        bend = self.diffusion + (inverses * self._inverses(other)) @ self.rates
        return self._quotient(one.value, inverses) + other.value * bend

    def roots(self, levels: Complex) -> Roots:
        """All solutions of κ = level, in order of their real parts, by Aberth's iteration."""
        anchors = np.sort(np.append(self.poles, 0))
        borders = (anchors[1:] + anchors[:-1]) / 2
        roots = self._guesses(levels)
        row, column = np.indices(roots.anchor.shape).reshape(2, -1)
        for _ in range(_MOST_ITERATIONS):
            now, own = roots.take((row, column)), (np.arange(len(row)), column)
            z, inverses = now.value, self._inverses(now)
            quotient = self._quotient(z, inverses)
            excess = z * quotient - levels[row]
            # Derivatives are taken times the offset, without which they could overflow.
            bend = (inverses * now.offset[:, None] * inverses) @ self.rates
            slope = now.offset * quotient + z * (now.offset * self.diffusion + bend)
            apart = z[:, None] - roots.value[row]
            apart[own] = np.inf
            others = inverses.sum(axis=1) + (1 / apart).sum(axis=1)
            change = excess / (slope - excess * (now.offset * others))
            offset = now.offset * np.where(change == 1, ROUNDING, 1 - change)
            nearest = anchors[borders.searchsorted(now.anchor + offset.real)]
            roots.anchor[row, column] = nearest
            roots.offset[row, column] = offset + (now.anchor - nearest)
            moving = ~(np.abs(change) < 1e-8)
            row, column = row[moving], column[moving]
            if not len(row):
                order = np.lexsort((roots.offset.real, roots.anchor))
                return roots.take((np.arange(len(levels))[:, None], order))
        raise ArithmeticError("the roots of the motion's symbol were not found")

    def _guesses(self, levels: Complex) -> Roots:
        """For a level above 0 the roots interlace with 0 and the poles. Others start from there."""
        level, count = levels[:, None], len(self.poles) // 2
        # Beyond all poles, and short of them all, κ is nearly a quadratic.
        outer = _quadratic_roots(self.diffusion, self.drift, level + self.rates.sum())
        if not count:
            return Roots(np.zeros(outer.shape), outer)
        inner = _quadratic_roots(
            self.diffusion + (self.rates / self.poles**2).sum(), self.velocity, level
        )
        ends = np.insert(self.poles, count, 0)
        ends = np.concatenate(([1.5 * ends[0]], ends, [1.5 * ends[-1]]))
        middles, lengths = (ends[1:] + ends[:-1]) / 2, np.diff(ends)
        values = middles * self._quotient(middles, 1 / (self.poles - middles[:, None]))
        # Each root starts from the nearer end of its interval, as a cotangent's would.
        nearer = np.arange(len(middles)) + ((values < np.abs(level)) == (middles > 0))
        anchor = ends[nearer]
        pull = np.pad(np.insert(self.rates * self.poles, count, 0), 1)[nearer] * math.pi / lengths
        offset = lengths / math.pi * np.arctan(pull / (values - level))
        # Of two that chose the same pole, only one is close to it.
        row, second = np.nonzero(np.diff(nearer) == 0)
        offset[row, second + 1] = lengths[second + 1] / 3
        for places, free in (([count, count + 1], inner), ([0, -1], outer)):
            # A root that is not beside a pole is held to its half of the interval.
            middle, is_free = np.abs(middles[places]), pull[:, places] == 0
            size = (np.minimum if free is inner else np.maximum)(np.abs(free), middle)
            anchor[:, places] *= ~is_free
            offset[:, places] = np.where(is_free, free * (size / np.abs(free)), offset[:, places])
        return Roots(anchor, offset)


def _quadratic_roots(diffusion: float, drift: float, level: Complex) -> Complex:
    """Of diffusion ζ² + drift ζ = level, for a column of levels: the left one, then the right."""
    large = (abs(drift) + np.sqrt(drift**2 + 4 * diffusion * level)) / 2
    if drift > 0:
        return np.hstack((-large / diffusion, level / large))
    return np.hstack((-level / large, large / diffusion))
