"""Where the targets are, and their sizes relative to each other."""

import copy
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from fhtstudy.model import checks
from fhtstudy.model.domain import Arrangement, Domain, Position
from fhtstudy.model.errors import InputError
from fhtstudy.model.positions import DOMAINS, parse_domain, parse_position

# What the unit of length is half of: the period, or the mean spacing of the targets.
SCALES = ("period", "spacing")
# The mean can be as large as the inverse of a target's measure, and must stay a float.
_SMALLEST_MEASURE = 1e-300


@dataclass(frozen=True, init=False)
class Layout:
    """The targets of a search: number j has the centre `centers[j]` and radius `eps * sizes[j]`.

    Parameters
    ----------
    centers : iterable of float, or of pairs of float
        In any order. Each coordinate runs from -1 to 1, and is read modulo that period of 2.
    sizes : iterable of float, optional
        One for each centre, above 0. By default all are 1.
    name : str
        The label of this layout in a result.
    dimension : {1, 2}
        1 for intervals on the line, or 2 for discs on the torus, whose centres are pairs (x, y).

    Raises
    ------
    InputError
        If a value is not allowed, or two centres coincide.

    Examples
    --------
    >>> import fhtstudy as fht
    >>> pair = fht.Layout([-0.5, 0.5], sizes=[1, 3], name="pair")
    >>> round(pair.max_eps, 6)
    0.25
    >>> fht.Layout([(0, 0), (0.5, 0.5)], dimension=2).sizes
    (1.0, 1.0)
    """

    centers: tuple[Position, ...]
    sizes: tuple[float, ...]
    name: str
    dimension: int = 1
    # Whether targets that overlap form one, as those of `layout=poisson` do.
    merges: bool = field(default=False, repr=False)
    # It sets the unit of eps. The centres are in units of half the period whatever it is.
    scale: str = field(default="period", repr=False)

    def __init__(
        self,
        centers: float | Iterable[float] | Iterable[Sequence[float]],
        sizes: float | Iterable[float] | None = None,
        name: str = "custom",
        *,
        dimension: int = 1,
    ) -> None:
        _fill(self, centers, sizes, name, parse_domain(dimension))
        require_distinct(self)

    @property
    def domain(self) -> Domain:
        """For the solvers: the line or the torus."""
        return DOMAINS[self.dimension]

    @cached_property
    def arrangement(self) -> Arrangement:
        """For the solvers: the centres and sizes as sorted arrays."""
        return self.domain.arrange(np.array(self.centers), np.array(self.sizes))

    @property
    def half_period(self) -> float:
        """In the unit of eps."""
        return half_period(self.scale, len(self.centers), self.dimension)

    @property
    def max_eps(self) -> float:
        """The targets are disjoint for eps below this."""
        return math.inf if self.merges else self.arrangement.max_eps * self.half_period

    @cached_property
    def _smallest_size(self) -> float:
        return min(self.sizes)

    def overlap_reason(self) -> str:
        """In words, what goes wrong from `max_eps` on."""
        first, second = self.arrangement.closest_pair
        if self.max_eps <= 0:
            return f"targets {first} and {second} of layout {self.name} coincide"
        fault = f"targets {first} and {second} overlap or touch"
        if first == second:
            fault = self.domain.self_overlap_words
        return f"{fault}: layout {self.name} needs eps below {self.max_eps:.6g}"

    def targets(self, eps: float) -> Any:
        """For the solvers: the targets at one eps, of the type that the domain has."""
        if eps >= self.max_eps:
            raise InputError(f"eps={eps} is not allowed, since {self.overlap_reason()}.")
        smallest = _SMALLEST_MEASURE ** (1 / self.dimension) * self.half_period
        if eps * self._smallest_size < smallest:
            raise checks.refuse("eps", eps, f"one that makes every radius at least {smallest:g}")
        make = self.arrangement.merged_targets if self.merges else self.arrangement.targets
        if self.scale == "period":
            return make(eps)
        return replace(make(eps / self.half_period), half_period=self.half_period)


def half_period(scale: str, count: Any, dimension: int) -> Any:
    """In the unit of length that a scale gives to `count` targets."""
    return count ** (1 / dimension) if scale == "spacing" else 1.0


def with_scale(layout: Layout, scale: str) -> Layout:
    if scale == layout.scale:
        return layout
    changed = copy.copy(layout)
    object.__setattr__(changed, "scale", scale)
    return changed


def possibly_coinciding(
    centers: Any, sizes: Any, name: Any, domain: Domain, merges: bool = False
) -> Layout:
    """A layout for one value of an axis, where centres that coincide make its points invalid."""
    layout = object.__new__(Layout)
    _fill(layout, centers, sizes, name, domain)
    object.__setattr__(layout, "merges", merges)
    return layout


def require_distinct(layout: Layout) -> None:
    if not layout.max_eps > 0:
        first, second = layout.arrangement.closest_pair
        allowed = f"distinct positions: targets {first} and {second} coincide on the period of 2"
        raise checks.refuse("centers", list(layout.centers), allowed)


def _fill(layout: Layout, centers: Any, sizes: Any, name: Any, domain: Domain) -> None:
    positions = parse_centers(centers, domain)
    scales = (1.0,) * len(positions)
    if sizes is not None:
        sizes = one_a_target("sizes", sizes)
        scales = _plain_floats(sizes, above=0) or tuple(
            checks.number(f"sizes[{j}]", _only(given), checks.POSITIVE)
            for j, given in enumerate(sizes)
        )
    if len(scales) != len(positions):
        allowed = f"as many sizes as centers: the lengths are {len(scales)} and {len(positions)}"
        raise checks.refuse("sizes", list(scales), allowed)
    object.__setattr__(layout, "centers", positions)
    object.__setattr__(layout, "sizes", scales)
    object.__setattr__(layout, "name", checks.text("name", name))
    object.__setattr__(layout, "dimension", domain.dimension)


def parse_centers(given: Any, domain: Domain) -> tuple[Position, ...]:
    centers = one_a_target("centers", given)
    if domain.dimension == 1 and (plain := _plain_floats(centers, above=-math.inf)):
        return plain
    return tuple(parse_position(f"centers[{j}]", one, domain) for j, one in enumerate(centers))


def _plain_floats(values: list[Any], above: float) -> tuple[float, ...]:
    """The values if they are plain numbers in range, which is quick to see; or else nothing."""
    if set(map(type, values)) <= {float, np.float64, int}:
        numbers = np.array(values)
        if numbers.dtype != object and ((numbers > above) & np.isfinite(numbers)).all():
            # Adding zero turns -0.0 into 0.0.
            return tuple((numbers + 0.0).tolist())
    return ()


def one_a_target(key: str, given: Any) -> list[Any]:
    if not (checks.is_list(given) or isinstance(checks.as_meant(given), int | float)):
        raise checks.refuse(key, given, "a list with one entry a target")
    values = checks.as_list(key, given)
    if not values:
        raise checks.refuse(key, [], "at least one target")
    return values


def _only(row: Any) -> Any:
    """The value in a row of a table with one column."""
    values = checks.as_list("sizes", row)
    return values[0] if len(values) == 1 else row
