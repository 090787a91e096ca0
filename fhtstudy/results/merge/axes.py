"""The dimensions that several results have together, and the place of each result on them."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fhtstudy.methods.registry import METHODS
from fhtstudy.model.axes import AXES, setting_dim
from fhtstudy.model.geometry import Indices
from fhtstudy.model.motion import DEFAULTS
from fhtstudy.model.objective import OBJECTIVES
from fhtstudy.results.merge.contributions import Contribution
from fhtstudy.results.merge.labels import Grid, Names, setting_union
from fhtstudy.results.merge.layouts import Layouts
from fhtstudy.results.runs import is_under

# The order of the settings that no run swept, which is that of one run over them.
_SECTIONS = ("dimension", "layout", "method", "seed", "start", "optimum", *DEFAULTS)


class Scope(NamedTuple):
    """The labels of one dimension that a setting bears on, as an option does on its method."""

    dim: str
    bears: NDArray[np.bool_]


class Axes:
    """The union of each coordinate, and a dimension for each setting that is swept or differs."""

    def __init__(self, parts: Sequence[Contribution]) -> None:
        self.layouts = Layouts(parts)
        self.traits = {label: one for part in parts for label, one in part.traits.items()}
        given = dict.fromkeys(key for part in parts for key in part.axes)
        others = dict.fromkeys(
            [*self.layouts.owners, *(key for part in parts for key in part.fixed)]
        )
        # The config key behind each new dimension, and the settings that have one value.
        self.keys: dict[str, str] = {}
        self.fixed: dict[str, Any] = {}
        self.unions: dict[str, Grid | Names] = {}
        for key in given | dict.fromkeys(sorted(others, key=_section)):
            lists = [values for part in parts if (values := self.values(part, key))]
            union = setting_union(lists)
            if key in given or len(union.labels) > 1:
                self.keys[setting_dim(key)], self.unions[setting_dim(key)] = key, union
            else:
                self.fixed[key] = lists[0][0]
        for dim, axis in AXES.items():
            if labels := [part.labels(dim) for part in parts if dim in part.dataset.dims]:
                self.unions[dim] = (
                    Names([x.tolist() for x in labels]) if axis.named else Grid(labels)
                )
        self.coords = {dim: union.labels for dim, union in self.unions.items()}
        self.sizes = {dim: len(labels) for dim, labels in self.coords.items()}
        self.family_of = {name: family for part in parts for name, family in part.families.items()}
        self.scopes = {dim: scope for dim, key in self.keys.items() if (scope := self._scope(key))}

    def values(self, part: Contribution, key: str) -> list[Any]:
        """Of a setting, also where it is a fixed option of one of the result's layouts."""
        owners = self.layouts.owners.get(key, set()).intersection(part.families.values())
        fixed = (self.layouts.values(part, name, key) or [] for name in sorted(owners))
        return [*part.values(key), *(value for values in fixed for value in values)]

    def _scope(self, key: str) -> Scope | None:
        """None if the setting may bear on everything."""
        section, _, option = key.partition(".")
        if key in self.layouts.owners:
            dim, owners = "layout", self.layouts.owners[key]
            bears = [self.family_of.get(name) in owners for name in self.coords[dim]]
        elif section == "method":
            dim = "method"
            bears = [is_under(option, label) for label in self.coords[dim]]
        elif key == "seed":
            dim = "method"
            bears = [not self._is_deterministic(label) for label in self.coords[dim]]
        elif section == "optimum" and "optimum_objective" in self.coords:
            dim = "optimum_objective"
            bears = [OBJECTIVES[name].option == option for name in self.coords[dim]]
        else:
            return None
        return Scope(dim, np.array(bears)) if any(bears) else None

    def _is_deterministic(self, label: str) -> bool:
        kind = self.fixed.get(f"method.{label}.kind")
        return kind in METHODS and not self.traits[label]["stochastic"]

    def spread(self, values: NDArray[Any], dims: tuple[str, ...]) -> None:
        """Copy, in place, from the first value of each setting to all where it has no bearing."""
        for dim in filter(dims.__contains__, self.scopes):
            scope, along = self.scopes[dim], np.moveaxis(values, dims.index(dim), 0)
            if scope.dim not in dims:
                along[1:] = along[0]
            elif not scope.bears.all():
                both = np.moveaxis(values, (dims.index(dim), dims.index(scope.dim)), (0, 1))
                both[1:, ~scope.bears] = both[0, ~scope.bears]


def _section(key: str) -> int:
    section = key if key in DEFAULTS else key.partition(".")[0]
    return _SECTIONS.index(section) if section in _SECTIONS else len(_SECTIONS)


class Placement:
    """Where one result lies.

    It holds for every value of a setting that it lacks. Whatever a setting has no bearing on lies
    at its first value, until `Axes.spread` copies it to the others.
    """

    def __init__(self, axes: Axes, part: Contribution) -> None:
        self.axes, self.part = axes, part
        self.positions: dict[str, Indices] = {
            dim: axes.unions[dim].positions(part.labels(dim))
            for dim in AXES
            if dim in part.dataset.dims
        }
        for dim, key in axes.keys.items():
            values, every = part.values(key), np.arange(axes.sizes[dim])
            self.positions[dim] = axes.unions[dim].positions(values) if values else every
        # For a setting with a scope: by the result's own values of it, and its labels in the scope.
        self._tables = {dim: self._table(dim) for dim in axes.scopes}
        self.sizes = {dim: len(own) for dim, own in (self.positions | self._tables).items()}
        self._flat: dict[tuple[str, ...], Indices] = {}

    def _table(self, dim: str) -> Indices:
        axes, part, key = self.axes, self.part, self.axes.keys[dim]
        scope = axes.scopes[dim]
        table = np.outer(self.positions[dim], scope.bears[self.positions[scope.dim]])
        if key in axes.layouts.owners:
            families = np.array([part.families.get(name) for name in part.labels("layout")])
            for name in axes.layouts.owners[key].intersection(families):
                if values := axes.layouts.values(part, name, key):
                    table[:, families == name] = axes.unions[dim].positions(values)[0]
        if dim not in part.dataset.dims and (table == table[0]).all():
            return table[:1]
        return table

    def values(self, own: NDArray[Any], own_dims: Sequence[Any], dims: tuple[str, ...]) -> Any:
        """An array of the result's, over the dimensions that it has in the merge."""
        order = [own_dims.index(dim) for dim in dims if dim in own_dims]
        added = [axis for axis, dim in enumerate(dims) if dim not in own_dims]
        shape = [self.sizes[dim] for dim in dims]
        return np.broadcast_to(np.expand_dims(own.transpose(order), added), shape)

    def variable(self, name: str, dims: tuple[str, ...]) -> NDArray[Any]:
        variable = self.part.dataset.variables[name]
        return self.values(variable.values, variable.dims, dims)

    def flat(self, dims: tuple[str, ...]) -> Indices:
        """The place in a flattened array of the merge for each of the result's own values."""
        if dims not in self._flat:
            flat = np.zeros([self.sizes[dim] for dim in dims], dtype=np.intp)
            for axis, dim in enumerate(dims):
                stride = math.prod(self.axes.sizes[later] for later in dims[axis + 1 :])
                scope = self.axes.scopes.get(dim)
                if scope is None:
                    flat += self.values(stride * self.positions[dim], [dim], dims)
                elif scope.dim in dims:
                    flat += self.values(stride * self._tables[dim], [dim, scope.dim], dims)
            self._flat[dims] = flat
        return self._flat[dims]

    def describe(self, dims: tuple[str, ...], index: Iterable[int]) -> str:
        """In words, one of the result's own places."""
        shape = [self.axes.sizes[dim] for dim in dims]
        at = dict(zip(dims, np.unravel_index(self.flat(dims)[tuple(index)], shape), strict=True))
        for dim, scope in self.axes.scopes.items():
            if scope.dim in at and not scope.bears[at[scope.dim]]:
                at.pop(dim, None)
        return ", ".join(f"{dim}={self.axes.coords[dim][i]}" for dim, i in at.items())
