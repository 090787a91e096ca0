"""A whole study, checked once and frozen."""

import hashlib
import json
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fhtstudy.methods.base import Method
from fhtstudy.model.axes import GRID, POINT, TRANSITIONS
from fhtstudy.model.domain import Domain
from fhtstudy.model.geometry import Array, Indices
from fhtstudy.model.layouts.families import Family
from fhtstudy.model.layouts.layout import Layout
from fhtstudy.model.limits import Limits
from fhtstudy.model.objective import start_setting
from fhtstudy.model.quantities import OPTIMUM, follows_start
from fhtstudy.results import schema
from fhtstudy.sweeps.case import Case
from fhtstudy.sweeps.config.axes import SettingAxis


@dataclass(frozen=True, eq=False)
class Study:
    """Cases, and what is asked of each. The quantities and grids are chosen last."""

    # Once those are chosen, it gives this study again with no other file.
    config: dict[str, Any]
    limits: Limits
    axes: list[SettingAxis]
    # By the layout's label in the config, one for each value of that layout's own settings.
    families: dict[str, list[Family]]
    # With the last axis varying fastest, and within that the layout and then the method.
    cases: list[Case]
    quantities: tuple[str, ...] = ()
    # By axis: s, eps, and those that the quantities use.
    grids: dict[str, NDArray[Any]] = field(default_factory=dict)
    # On the choice of those.
    notes: tuple[str, ...] = ()

    @cached_property
    def layouts(self) -> list[Layout]:
        return [layout for family in self.all_families for layout in family.members]

    @property
    def all_families(self) -> list[Family]:
        return [family for families in self.families.values() for family in families]

    @cached_property
    def methods_on(self) -> dict[Domain, dict[str, Method]]:
        """By rising dimension and then by label, at the first value of each other setting."""
        found: dict[Domain, dict[str, Method]] = {}
        for case in self.cases:
            found.setdefault(case.layout.domain, {}).setdefault(case.label, case.method)
        return found

    @property
    def domains(self) -> list[Domain]:
        return list(self.methods_on)

    @property
    def methods(self) -> dict[str, Method]:
        return self.methods_on[self.domains[0]]

    @cached_property
    def coords(self) -> dict[str, Any]:
        return {
            **{axis.dim: axis.labels for axis in self.axes},
            "layout": list(dict.fromkeys(case.layout.name for case in self.cases)),
            "method": list(self.methods),
            **self.grids,
            "target": range(max(len(layout.centers) for layout in self.layouts)),
            "trial": range(max(1, *(case.method.sample_count for case in self.cases))),
            "transition": TRANSITIONS,
        }

    @cached_property
    def variables(self) -> dict[str, schema.Variable]:
        """With the axes of the settings in front of their own."""
        plain = all(case.objective.is_plain_mean for case in self.cases)
        variables = schema.variables_for(
            self.quantities, self.domains[-1], other_objective=not plain
        )
        if OPTIMUM in self.quantities and any(case.motion.changed for case in self.cases):
            variables |= schema.OF_MOTION
        return schema.with_settings(variables, [axis.key for axis in self.axes])

    def shape(self, dims: tuple[str, ...]) -> tuple[int, ...]:
        return tuple(len(self.coords[dim]) for dim in dims)

    @property
    def point_count(self) -> int:
        return math.prod(self.shape((*(axis.dim for axis in self.axes), *POINT)))

    def points(self, flat: Indices) -> Array:
        """The points at these places in a case's grid: a row each, and a column for each axis."""
        along = np.unravel_index(flat, self.shape(GRID))
        return np.column_stack([self.grids[name][i] for name, i in zip(GRID, along, strict=True)])

    def places(self, points: Array) -> Indices:
        """The inverse of `points`, with -1 for a point that is not on the grid."""
        flat, found = np.zeros(len(points), dtype=np.intp), np.ones(len(points), dtype=bool)
        for name, values in zip(GRID, points.T, strict=True):
            grid = self.grids[name]
            along = np.minimum(np.searchsorted(grid, values), len(grid) - 1)
            flat, found = flat * len(grid) + along, found & (grid[along] == values)
        return np.where(found, flat, -1)

    @cached_property
    def fixed_settings(self) -> dict[str, Any]:
        """What the numbers depend on, beyond their coordinates and the geometry."""
        first = self.cases[0]
        settings: dict[str, Any] = {"dimension": first.layout.dimension}
        for label, method in self.methods.items():
            settings |= {f"method.{label}.{key}": value for key, value in method.options.items()}
        if any(method.stochastic for method in self.methods.values()):
            settings["seed"] = first.seed
        if follows_start(self.quantities):
            settings["start"] = start_setting(first.start)
        if OPTIMUM in self.quantities:
            settings["optimum.normalization"] = first.normalization
            for objective in dict.fromkeys(case.objective for case in self.cases):
                settings |= objective.settings
        settings |= first.motion.settings
        if first.layout.scale != "period":
            settings["scale"] = first.layout.scale
        varying = {axis.key for axis in self.axes}
        return {key: value for key, value in settings.items() if key not in varying}

    @cached_property
    def identity(self) -> str:
        described = {key: value for key, value in self.config.items() if key != "limits"}
        digest = hashlib.sha256(json.dumps(described, default=repr).encode())
        for layout in self.layouts:
            digest.update(repr(layout).encode())
        return digest.hexdigest()[:16]
