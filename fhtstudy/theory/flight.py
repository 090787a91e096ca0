"""An endless flight at equal time steps, drawn quickly.

Positions are 64-bit integers that span the period, so sums are exact and wrap by themselves.
"""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from fhtstudy.model.geometry import Array, wrap

Ticks = NDArray[np.int64]

# Steps drawn at once: enough to hide the cost of the calls, and few enough for the cache.
BLOCK = 1 << 16
# A few units of the integers that hold positions.
RESOLUTION = 2.0**-60


def to_ticks(x: Array) -> Ticks:
    x = wrap(x)
    return (np.where(x < 1, x, -1) * 2.0**63).astype(np.int64)


class EndlessFlight(ABC):
    """Hands out stretches of one flight. `coordinates` is the shape of a position."""

    def __init__(self, coordinates: tuple[int, ...] = ()) -> None:
        self._positions = np.zeros((BLOCK + 1, *coordinates), dtype=np.int64)
        self._used = BLOCK

    @abstractmethod
    def _draw(self) -> None:
        """Fill `_positions[1:]` with the places after each of BLOCK new steps from 0."""

    @property
    def ready(self) -> int:
        """The most steps that `take` can give without discarding any."""
        return BLOCK - self._used or BLOCK

    def take(self, steps: int) -> Ticks:
        """Positions before and after each of `steps` new steps, valid until the next call."""
        if self._used + steps > BLOCK:
            self._draw()
            self._used = 0
        self._used += steps
        return self._positions[self._used - steps : self._used + 1]
