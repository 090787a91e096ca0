"""The geometry and the numbers of a merge, which the results must agree on."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fhtstudy.model.axes import AXES, POINT
from fhtstudy.model.errors import InputError
from fhtstudy.model.quantities import QUANTITIES
from fhtstudy.results import schema
from fhtstudy.results.merge.axes import Axes, Placement
from fhtstudy.results.merge.labels import is_long
from fhtstudy.results.merge.states import GRID_IN_PART, States

Flags = NDArray[np.bool_]


def _first(flags: Flags) -> tuple[int, ...] | None:
    return tuple(np.argwhere(flags)[0]) if flags.any() else None


class Values:
    def __init__(self, axes: Axes, variables: dict[str, schema.Variable]) -> None:
        self.axes, self.variables = axes, variables
        self.dims = {name: variable.dims for name, variable in variables.items()}
        self.values = {
            name: schema.blank(variable, tuple(axes.sizes[dim] for dim in variable.dims))
            for name, variable in variables.items()
        }
        rows = [row for row in QUANTITIES.values() if row.variable in variables]
        # A stochastic method picks these from a grid, so they depend on all of it.
        self._picked_from = {row.variable: row.reads for row in rows if row.reads}
        # These are one sample along a whole grid, as a path is.
        self._drawn = {
            row.variable
            for row in rows
            if not row.has_error and row.dim in AXES and AXES[row.dim].allowed
        }
        # By variable and point, how much of its grid is behind what the merge has of those.
        self._extent: dict[str, NDArray[np.intp]] = defaultdict(
            lambda: np.zeros(self.values["status"].size, dtype=np.intp)
        )

    def add(self, place: Placement, states: States) -> None:
        self._add_geometry(place)
        for name, variable in place.part.variables.items():
            is_error = name.endswith("_error") and name.removesuffix("_error") in self.variables
            if is_error or name in (*schema.REASONS, *schema.REASONS.values()):
                continue
            if name in ("rho", schema.BROWNIAN_TIME):
                # Those of the plain flight are formed anew, from the merged times.
                if schema.BROWNIAN_TIME in place.part.variables:
                    self._take(place, name, np.isnan(self._old(place, name)))
                continue
            old, new = self._old(place, name), place.variable(name, self.dims[name])
            if variable.measures == "text":
                self._take(place, name, (old == "") & (new != ""))
            elif name in schema.GEOMETRY or variable.measures == "seconds":
                self._take(place, name, np.isnan(old) & ~np.isnan(new))
            elif name in self._picked_from:
                self._add_picked(place, name, states)
            else:
                if name in self._drawn:
                    self._check_same_grid(place, name)
                self._take(place, name, np.isnan(old) & ~np.isnan(new))
                self._check_agreement(place, name)

    def picked_from_a_part(self) -> Flags:
        """The points with a value that the whole of its merged grid might change."""
        found = np.zeros(self.values["status"].shape, dtype=bool)
        for name, grid in self._picked_from.items():
            is_short = self._extent[name].reshape(found.shape) < self.axes.sizes.get(grid, 0)
            found |= is_short & ~np.isnan(self.values[name])
        return found

    def _old(self, place: Placement, name: str) -> NDArray[Any]:
        return self.values[name].ravel()[place.flat(self.dims[name])]

    def _take(self, place: Placement, name: str, chosen: Flags) -> None:
        """A value and its error always come from one run."""
        dims = self.dims[name]
        for one in {name, f"{name}_error"} & place.part.variables.keys():
            self.values[one].ravel()[place.flat(dims)[chosen]] = place.variable(one, dims)[chosen]

    def _trait(self, place: Placement, trait: str, dims: tuple[str, ...]) -> Flags:
        flags = [place.part.traits[label][trait] for label in place.part.labels("method")]
        return place.values(np.array(flags), ["method"], dims)

    def _add_geometry(self, place: Placement) -> None:
        """Whole layouts are compared, since one could be the first few targets of the other."""
        dims, count = self.dims["size"], self.axes.sizes["target"]
        rows = place.flat(dims[:-1])
        has_old = ~np.isnan(self.values["size"].reshape(-1, count)[rows]).all(axis=-1)
        has_new = ~np.isnan(place.variable("size", dims)).all(axis=-1)
        rounded = any(self.axes.unions[dim].is_rounded for dim in dims)
        for name in filter(place.part.variables.__contains__, (*schema.CENTERS.values(), "size")):
            old = self.values[name].reshape(-1, count)[rows]
            new = np.full(old.shape, np.nan)
            new[..., place.positions["target"]] = place.variable(name, dims)
            margins = {"rtol": 1e-10, "atol": 1e-11} if rounded else {"rtol": 1e-14, "atol": 0}
            same = np.isclose(old, new, **margins, equal_nan=True).all(axis=-1)
            if (index := _first(~same & has_old & has_new)) is not None:
                what = "sizes" if name == "size" else "centers"
                raise InputError(
                    f"{place.describe(dims[:-1], index)} has two geometries: its {what} in "
                    f"{place.part.source} conflict with those in an earlier result. "
                    f"{self.axes.layouts.advice}"
                )

    def _add_picked(self, place: Placement, name: str, states: States) -> None:
        """The pick from the larger grid stands."""
        dims, grid = self.dims[name], self._picked_from[name]
        whole, flat = self.axes.sizes.get(grid, 0), place.flat(dims)
        extent = np.where(states.had(GRID_IN_PART), 0, place.sizes.get(grid, 0))
        extent = np.where(self._trait(place, "stochastic", dims), extent, whole)
        is_better = np.isnan(self._old(place, name)) | (extent > self._extent[name][flat])
        chosen = is_better & ~np.isnan(place.variable(name, dims))
        self._take(place, name, chosen)
        self._extent[name][flat[chosen]] = extent[chosen]
        self._check_agreement(place, name, extent == whole)

    def _check_same_grid(self, place: Placement, name: str) -> None:
        dims = self.dims[name]
        has_new, flat = ~np.isnan(place.variable(name, dims)), place.flat(dims[:-1])
        old, new = self._extent[name][flat], has_new.sum(axis=-1)
        shared = (has_new & ~np.isnan(self._old(place, name))).sum(axis=-1)
        if (index := _first((old > 0) & (new > 0) & (shared < np.maximum(old, new)))) is not None:
            raise InputError(
                f"{name} at {place.describe(dims[:-1], index)} is on other values of grid."
                f"{dims[-1]} in {place.part.source} than in an earlier result, and two samples "
                "cannot be joined into one: give both runs the same grid, or each its own seed."
            )
        self._extent[name][flat[new > 0]] = new[new > 0]

    def _check_agreement(self, place: Placement, name: str, where: Flags | bool = True) -> None:
        dims = self.dims[name]
        old, new = self._old(place, name), place.variable(name, dims)
        with np.errstate(invalid="ignore"):
            distance = np.where(old == new, 0, np.abs(old - new))
        least = np.minimum(np.abs(old), np.abs(new))
        clash = where & (distance > np.where(least == 0, 1e-14, 1e-8 * least))
        if clash.any():
            clash &= ~self._may_differ(place, name, distance)
        if (index := _first(clash)) is not None:
            raise InputError(
                f"results conflict: {name} at {place.describe(dims, index)} is {new[index]:.12g} "
                f"in {place.part.source}, but {old[index]:.12g} in an earlier result with the "
                "same settings. The solver may have changed between the runs: leave one of them "
                "out."
            )

    def _may_differ(self, place: Placement, name: str, distance: NDArray[Any]) -> Flags:
        """Where two runs of one solver need not give the same digits."""
        dims, error = self.dims[name], f"{name}_error"
        # Random numbers follow the last bit of a coordinate, which the runs may not share.
        is_rounded = self._at_long_numbers(place, dims)
        if error not in self.values:
            return is_rounded
        is_found_anew = "s" not in dims and "density" in dims
        # A solver that refines to a tolerance goes on until all that is asked of it is met.
        has_grid = bool({*dims} - {*POINT, *self.axes.keys}) or name in self._picked_from
        refines = self._trait(place, "exact", dims) | has_grid
        within = distance <= self._old(place, error) + place.variable(error, dims)
        stochastic = self._trait(place, "stochastic", dims)
        return np.where(stochastic, is_rounded | is_found_anew, within & (refines | is_rounded))

    def _at_long_numbers(self, place: Placement, dims: tuple[str, ...]) -> Flags:
        found = np.zeros([self.axes.sizes[dim] for dim in dims], dtype=bool)
        for axis, dim in enumerate(dims):
            labels = np.asarray(self.axes.coords[dim])
            if labels.dtype.kind == "f":
                np.moveaxis(found, axis, 0)[is_long(labels)] = True
        return found.ravel()[place.flat(dims)]
