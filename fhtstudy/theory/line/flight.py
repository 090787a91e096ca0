"""Endless flights on the line.

The plain flight's short steps are worked out in single precision, which is several times faster.
Each step that is rare, or long enough for its rounding to matter, is worked out again in double.
"""

import math

import numpy as np
from numpy.typing import NDArray

from fhtstudy.model.geometry import Array
from fhtstudy.model.motion import Motion
from fhtstudy.theory import stable
from fhtstudy.theory.flight import BLOCK, EndlessFlight, to_ticks
from fhtstudy.theory.line.increments import increments

# The longest step that counts as common, to the power 2s, in units of dt.
_COMMON = 1024
# With a cutoff, so many jumps of a step are drawn one by one. The rest shape only its very core.
_JUMPS_A_STEP = 4


def redrawn_share(s: float, dt: float, longest_single: float) -> float:
    """Roughly, the share of steps that need double precision."""
    return min(1, max(1 / _COMMON, dt / min(longest_single, 0.5) ** (2 * s)))


class Flight(EndlessFlight):
    """The plain flight. No step over `longest_single` is left in single precision."""

    def __init__(
        self, rng: np.random.Generator, s: float, dt: float, longest_single: float
    ) -> None:
        super().__init__()
        self._rng, self._s, self._log_dt = rng, s, math.log(dt)
        # Short steps come in units of the longest of them, which keeps them in range.
        self._log_ratio = max(
            -math.log(_COMMON), self._log_dt - 2 * s * math.log(min(longest_single, 0.5))
        )
        self._unit = 2.0**63 * math.exp((self._log_dt - self._log_ratio) / (2 * s))
        self._work = np.empty((4, BLOCK), dtype=np.float32)

    def _draw(self) -> None:
        bits = self._rng.bit_generator.random_raw(BLOCK).view(np.int32).reshape(2, BLOCK)
        self._work[:2] = bits
        angle, uniform, spare, _ = self._work
        angle *= math.pi * 2.0**-32
        uniform *= 2.0**-31
        np.abs(uniform, out=uniform)
        short = stable.chambers_mallows_stuck(
            self._s, self._log_ratio, angle, uniform, self._work[2:]
        )
        long = np.flatnonzero(~(np.abs(short, out=spare) < 1))
        short[long] = 0
        short *= self._unit
        steps = self._positions[1:]
        steps[:] = short
        if len(long):
            steps[long] = to_ticks(self._in_double_precision(bits[:, long]))
        np.cumsum(steps, out=steps)

    def _in_double_precision(self, bits: NDArray[np.int32]) -> Array:
        """The same draws, with fresh random bits after their first 32."""
        angle, uniform = bits + self._rng.random(bits.shape)
        angle, uniform = angle * (math.pi * 2.0**-32), np.abs(uniform * 2.0**-31)
        jumps = stable.chambers_mallows_stuck(
            self._s, self._log_dt, angle, uniform, np.empty(bits.shape)
        )
        return stable.fold_long_jumps(self._rng, jumps)


class MotionFlight(EndlessFlight):
    """For any motion, and all in double precision."""

    def __init__(self, rng: np.random.Generator, motion: Motion, dt: float) -> None:
        super().__init__()
        self._rng, self._motion, self._dt = rng, motion, dt

    def _draw(self) -> None:
        steps = increments(self._rng, self._motion, np.full(BLOCK, self._dt), _JUMPS_A_STEP)
        np.cumsum(to_ticks(stable.fold_long_jumps(self._rng, steps)), out=self._positions[1:])
