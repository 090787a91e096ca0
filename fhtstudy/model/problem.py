"""One point of a study, what is asked of it, and the form of an answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from fhtstudy.model.domain import Domain, Targets
from fhtstudy.model.geometry import Array, Indices
from fhtstudy.model.motion import Motion

# A position, or None for a start that is uniform on the whole domain. What a position is depends
# on the domain: a float on the line, and a pair of them on the torus.
Start = Any

TargetsT = TypeVar("TargetsT", bound=Targets, covariant=True)


@dataclass(frozen=True, slots=True)
class Problem(Generic[TargetsT]):
    """All that decides a hitting time. Change one with `replace`, so that no field is lost."""

    targets: TargetsT
    motion: Motion

    @property
    def s(self) -> float:
        return self.motion.s

    def arrived(self, positions: Array) -> Indices:
        """The target in which a search from each position ends at once, or -1."""
        if self.motion.reactivity < np.inf:
            return np.full(len(positions), -1)
        return self.targets.holding(positions)

    def holder(self, start: Start) -> int:
        """The same for one start."""
        return -1 if start is None else int(self.arrived(np.array([start]))[0])


def fields_key(thing: Any, *left_out: str) -> bytes:
    """The fields of a dataclass, and of those inside it, as bytes that tell two apart.

    A field at its default adds nothing, so that a new field changes no old key.
    """
    key = b""
    for one in fields(thing):
        value = getattr(thing, one.name)
        if one.name in left_out or (np.isscalar(value) and value == one.default):
            continue
        if is_dataclass(value):
            key += fields_key(value, *left_out)
        elif isinstance(value, tuple | np.ndarray):
            numbers = np.asarray(value, "<f8")
            key += f"{one.name}{numbers.shape}".encode() + numbers.tobytes()
        else:
            key += f"{one.name}={value!r};".encode()
    return key


class Estimate(NamedTuple):
    """A number or an array, with its standard error or estimated absolute error."""

    value: Any
    error: Any


@dataclass(frozen=True, eq=False)
class Request:
    """The quantities wanted at each point, with their grids by the name of the axis."""

    quantities: tuple[str, ...] = ("mean",)
    start: Start = None
    grids: Mapping[str, Array] = field(default_factory=dict)

    def grid(self, axis: str) -> Array:
        """Empty if no quantity has that axis."""
        return self.grids.get(axis, np.empty(0))

    def positions(self, domain: Domain) -> Array:
        """Every combination of the grids of the coordinates, with the last varying fastest."""
        meshes = np.meshgrid(*map(self.grid, domain.coordinates), indexing="ij")
        return domain.positions(*(mesh.ravel() for mesh in meshes))
