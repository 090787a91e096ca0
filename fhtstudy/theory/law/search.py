"""A search as its law sees it: a Laplace transform, and a few facts that guide its inversion."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fhtstudy.model.geometry import Array
from fhtstudy.model.problem import Estimate

# NumPy's stubs lose the type of a complex array in products and solves.
Complex = NDArray[Any]
# The law at the times of some span, in the three rows of `spans`.
Span = Callable[[Array], Estimate]


class Transform(NamedTuple):
    """Laplace transforms with their rounding: a row for each rate, and a column for each start.

    `density` leaves out the starts that are absorbed at once.
    """

    survival: Complex
    density: Complex
    survival_rounding: Array
    density_rounding: Array


class Search(ABC):
    """From one start, or from a uniform one."""

    # The chance of a hit at time 0, and survival then. Each is known to all its digits.
    atom: float = 0.0
    initial: float = 1.0
    # The shortest time that the law knows of.
    shortest_time: float
    # At first the chance of a hit grows like t^exponent (1 + O(t^fading)).
    exponent: float
    fading: float
    # That power stands for the law before this time, and for the transform above this rate.
    earliest: float
    highest_rate: float
    # The law before its tail, where that has a closed form.
    closed_form: Span | None = None
    # Whether the transform has all its poles on the negative real axis.
    real_poles: bool = True
    # Whether a rate takes so long that it pays to look first where it is needed.
    dear: bool = False

    @abstractmethod
    def transform(self, rates: Complex, accuracy: float) -> Transform:
        """To within the relative `accuracy`, with one value for each rate."""

    @property
    @abstractmethod
    def decay(self) -> float:
        """A rate that is below the slowest rate of decay, by a factor of 1.25 or somewhat more."""

    @property
    @abstractmethod
    def direct_rate(self) -> float:
        """The density at time 0."""

    @property
    @abstractmethod
    def onset(self) -> float:
        """About when the first hits come."""

    def ripples(self, t: Array, frequency: float) -> Array:
        """The size of any oscillation above a frequency, of which lower ones give no sign.

        It has a row for survival and one for the density, and is for a density of 1.
        """
        return np.zeros((2, len(t)))

    def extrapolation_error(self, deviation: float, distance: Array) -> Array:
        """The relative error of the early power, a `distance` in log t from a known `deviation`."""
        reach = np.minimum(distance, 1 / max(self.fading, 1e-3))
        return np.expm1(np.minimum(deviation * reach, 50))
