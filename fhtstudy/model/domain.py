"""What every domain and its targets can do. `line.py` and `torus.py` each give one."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from fhtstudy.model.geometry import PERIOD, Array, Indices

# An array of positions has one more axis, the last, if they have several coordinates.
Position = float | tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Targets(ABC):
    """Disjoint closed targets, in an order that does not depend on how they were listed."""

    centers: Array
    radii: Array
    # The place of each target in the user's list.
    listed_as: Indices
    # In the study's unit of length. The centres and radii are in units of this.
    half_period: float = field(default=1.0, kw_only=True)

    def __len__(self) -> int:
        return len(self.radii)

    @property
    @abstractmethod
    def domain(self) -> "Domain": ...

    @property
    @abstractmethod
    def covered(self) -> float:
        """The fraction of the domain that the targets cover."""

    @abstractmethod
    def holding(self, positions: Array) -> Indices:
        """The target that holds each position, or -1. An edge belongs to its target."""

    def as_listed(self, values: Array) -> Array:
        """Per-target values in the order that the user gave the targets."""
        listed = np.empty_like(values)
        listed[self.listed_as] = values
        return listed


class Arrangement(ABC):
    """Centres and sizes, ready to become targets at any eps."""

    # The targets are disjoint for eps below this, which is at most 0 if two centres coincide.
    max_eps: float
    # The two that touch first, as the user listed them. A target can touch its own image.
    closest_pair: list[int]

    @abstractmethod
    def targets(self, eps: float) -> Targets: ...

    def merged_targets(self, eps: float) -> Targets:
        """At any eps, with those that overlap as one. Only the line has this."""
        raise NotImplementedError


@dataclass(frozen=True)
class Domain(ABC):
    """A periodic box in which the flight moves."""

    name: ClassVar[str]
    coordinates: ClassVar[tuple[str, ...]]
    # What a user writes for one position.
    position_words: ClassVar[str]
    # What it means that a target meets its own image.
    self_overlap_words: ClassVar[str]
    # The default number of starts along each coordinate, without and with sampling.
    profile_counts: ClassVar[tuple[int, int]]

    @property
    def dimension(self) -> int:
        return len(self.coordinates)

    @property
    def volume(self) -> float:
        return PERIOD**self.dimension

    @abstractmethod
    def position(self, coordinates: Sequence[float]) -> Position: ...

    @abstractmethod
    def positions(self, *coordinates: Array) -> Array:
        """An array of positions, from an array for each coordinate."""

    @abstractmethod
    def arrange(self, centers: Array, sizes: Array) -> Arrangement: ...

    @abstractmethod
    def lattice(self, count: int, spacing: float) -> Any:
        """Centres about 0, at `spacing` times the distance that fills the domain evenly."""

    @abstractmethod
    def scatter(self, rng: np.random.Generator, count: int, separation: float) -> Any:
        """Random centres that keep `separation` times the even spacing apart."""

    def uniform(self, rng: np.random.Generator, count: int) -> Array:
        return self.positions(*rng.uniform(-1, 1, (self.dimension, count)))
