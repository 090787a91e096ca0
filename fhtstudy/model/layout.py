"""Where the targets are, and their sizes relative to each other."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fhtstudy.model import checks
from fhtstudy.model.errors import InputError
from fhtstudy.model.geometry import ROUNDING, Array, Indices, Targets, following, wrap

# The mean can be as large as the inverse of a radius, and must stay a floating-point number.
_SMALLEST_RADIUS = 1e-300


@dataclass(frozen=True, init=False)
class Layout:
    """Targets on a period of length 2: number j has centre `centers[j]`, radius `eps * sizes[j]`.

    Centres come in any order and are read modulo 2. Sizes default to 1. `name` labels the
    layout in a Dataset.
    """

    centers: tuple[float, ...]
    sizes: tuple[float, ...]
    name: str

    def __init__(self, centers: Any, sizes: Any = None, name: str = "custom") -> None:
        positions = _numbers("centers", centers, checks.FINITE)
        scales = (
            (1.0,) * len(positions) if sizes is None else _numbers("sizes", sizes, checks.POSITIVE)
        )
        if len(scales) != len(positions):
            raise checks.refuse(
                "sizes",
                list(scales),
                f"as many sizes as centers: the lengths are {len(scales)} and {len(positions)}",
            )
        object.__setattr__(self, "centers", positions)
        object.__setattr__(self, "sizes", scales)
        object.__setattr__(self, "name", checks.text("name", name))
        if not self._touching_eps.min() > 0:
            first, second = self._closest_pair
            raise checks.refuse(
                "centers",
                list(positions),
                f"distinct positions: targets {first} and {second} coincide on the period of 2",
            )

    @cached_property
    def _sorted(self) -> tuple[Indices, Array, Array, Array]:
        """The sorting order, and in that order the centres, sizes and distances to the next."""
        wrapped = wrap(np.array(self.centers))
        order = np.argsort(wrapped, kind="stable")
        centers = wrapped[order]
        spacings = following(centers) - centers
        spacings[-1] = (centers[0] + 1) - (centers[-1] - 1) if len(centers) > 1 else 2
        return order, centers, np.array(self.sizes)[order], spacings

    @cached_property
    def _touching_eps(self) -> Array:
        _, centers, sizes, spacings = self._sorted
        # Targets that touch in decimals do touch, whichever way the bits round.
        slack = ROUNDING * (np.abs(centers) + following(np.abs(centers)) + 4 * spacings)
        return (spacings - slack) / (sizes + following(sizes))

    @property
    def _closest_pair(self) -> list[int]:
        order, j = self._sorted[0], int(self._touching_eps.argmin())
        return sorted((int(order[j]), int(order[(j + 1) % len(order)])))

    @cached_property
    def max_eps(self) -> float:
        """The targets are disjoint for eps below this."""
        return float(self._touching_eps.min())

    @cached_property
    def _smallest_size(self) -> float:
        return min(self.sizes)

    def overlap_reason(self) -> str:
        first, second = self._closest_pair
        fault = (
            "the target covers the whole period"
            if first == second
            else f"targets {first} and {second} overlap or touch"
        )
        return f"{fault}: layout {self.name} needs eps below {self.max_eps:.6g}"

    def targets(self, eps: float) -> Targets:
        if eps >= self.max_eps:
            raise InputError(f"eps={eps} is not allowed, since {self.overlap_reason()}.")
        if eps * self._smallest_size < _SMALLEST_RADIUS:
            raise checks.refuse(
                "eps", eps, f"one that makes every radius at least {_SMALLEST_RADIUS}"
            )
        order, centers, sizes, spacings = self._sorted
        radii = eps * sizes
        return Targets(centers, radii, spacings - radii - following(radii), order)


def _numbers(key: str, given: Any, allowed: checks.Range) -> tuple[float, ...]:
    if isinstance(given, int | float):
        given = [given]
    if isinstance(given, str | dict) or not isinstance(given, Iterable):
        raise checks.refuse(key, given, "a list of numbers, one a target")
    values = tuple(checks.number(f"{key}[{i}]", v, allowed) + 0.0 for i, v in enumerate(given))
    if not values:
        raise checks.refuse(key, [], "at least one target")
    return values
