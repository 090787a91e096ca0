"""Arithmetic on a coordinate that is periodic."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

# Lengths are in units of half the period, so every coordinate runs from -1 to 1.
PERIOD = 2.0
ROUNDING = float(np.finfo(float).eps)


def wrap(x: Any) -> Array:
    """The same position in [-1, 1], exactly."""
    return x - PERIOD * np.rint(x / PERIOD)


def separation(x: Any, y: Any) -> Array:
    """The shortest signed way from y to x, for both in [-1, 1]; as accurate across the seam."""
    turns = np.rint((x - y) / PERIOD)
    return (x - turns) - (y + turns)


def following(values: Array) -> Array:
    """Each element's successor round the circle; far cheaper than np.roll on short arrays."""
    return np.concatenate((values[1:], values[:1]))


def preceding(values: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate((values[-1:], values[:-1]))
