"""The time that the members of an ensemble take on average, over s, and its optimal order.

The members' scatter is correlated over s, so the errors of single values cannot give that of
s_opt. A `MeanCurve` keeps the principal components of the scatter, and each is followed through.
"""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from fhtstudy.analysis.optimum.curve import Minimum, minimise
from fhtstudy.analysis.optimum.splines import COARSE, Samples, spline, spline_optimum
from fhtstudy.model.errors import InputError, Status
from fhtstudy.model.geometry import Array, Indices
from fhtstudy.results import record, schema
from fhtstudy.results.ratios import (
    best_on_grid,
    objective_names,
    relative_time,
    warn_of_unknown_optima,
)

_MOST_MODES = 8
# A curve is moved by this many standard errors, so that an s_opt at rest near an end moves too.
_REACH = 2


def sampling_modes(values: Array) -> Array:
    """Rows whose outer products sum to the covariance of the log of the columns' means."""
    count = len(values)
    deviations = (values / values.mean(axis=0) - 1) / np.sqrt(count * max(count - 1, 1))
    _, weights, directions = np.linalg.svd(deviations, full_matrices=False)
    modes = (weights[:, None] * directions)[:_MOST_MODES]
    # The last row bounds what is left out, which for a simulation is its noise.
    rest = np.sqrt(((weights[:, None] * directions)[_MOST_MODES:] ** 2).sum(axis=0))
    return np.vstack((modes, rest))


def sampling_errors(moved: Callable[[Array], Minimum], best: Minimum, modes: Array) -> list[Array]:
    """Of each part of a minimum. `moved` finds it with a shift added to the log of the time."""
    pairs = [(moved(_REACH * mode), moved(-_REACH * mode)) for mode in modes]
    errors = []
    for index, value in enumerate(best):
        shifts = np.abs([[up[index] - value, down[index] - value] for up, down in pairs])
        errors.append(np.linalg.norm(shifts.max(axis=1), axis=0) / _REACH)
    return errors


def state_if_coarse(fault: str) -> dict[str, Any]:
    reason = f"{COARSE} {fault}: add values of s across (0, 1]"
    return {"optimum_status": Status.WARNING, "optimum_reason": reason} if fault else {}


class MeanCurve(NamedTuple):
    """In scaled units. It has no orders if the status says why not."""

    status: int
    reason: str
    # Rising. `solved` are those of 0 and 1 that the exact method gave, and not the grid.
    s: Any = ()
    solved: Any = ()
    # By s, and then the paper's unit if there is one. The errors are the solver's alone.
    time: Any = ()
    error: Any = ()
    modes: Any = ()

    def as_text(self) -> str:
        return json.dumps(self, default=np.ndarray.tolist)

    @classmethod
    def from_text(cls, text: str) -> "MeanCurve":
        status, reason, *arrays = json.loads(text)
        return cls(status, reason, *map(np.array, arrays))

    def optimum(self, grid: Array, density: Array, paper: bool, on_grid: bool) -> dict[str, Any]:
        """The variables of the optimum, from the orders that are on the `grid` and the ends."""
        state: dict[str, Any] = {"optimum_status": self.status, "optimum_reason": self.reason}
        if not len(self.s):
            return state
        if paper and len(self.time) == len(self.s):
            raise InputError(
                "normalization='paper' is for the mean from a uniform start on the line only: use "
                "'consistent'."
            )
        unit = len(self.s) - (not paper)
        values = state | self._ratios(grid, density, unit)
        if on_grid:
            return values | best_on_grid(grid, values["rho"], values["rho_error"])

        kept = np.flatnonzero(np.isin(self.s, [0, *grid, 1]))
        samples: Samples = {self.s[j]: (self.time[j], self.error[j]) for j in kept}
        ends = {s: samples.pop(s) for s in self.solved}
        found, _, fault = spline_optimum(samples, ends, density, self.time[unit] if paper else None)
        names = ("s_opt", "rho_opt", "transition_density")
        for name, error in zip(names, self._sampling_errors(kept, density, unit), strict=True):
            found[f"{name}_error"] += error
        return values | found | state_if_coarse(fault)

    def brownian(self) -> tuple[float, float]:
        """The time at s = 1, and its error."""
        j = len(self.s) - 1
        return self.time[j], self.error[j] + self.time[j] * np.linalg.norm(self.modes[:, j])

    def _ratios(self, grid: Array, density: Array, unit: int) -> dict[str, Array]:
        """ρ by s and density: the averaged time over the average in the column `unit`."""
        j = np.searchsorted(self.s, grid)
        known = (self.s[j] == grid) & ~np.isin(grid, self.solved)
        time = np.where(known, self.time[j], np.nan)
        rho = relative_time(time[:, None], grid[:, None], density, self.time[unit])
        relative = np.linalg.norm(self.modes[:, j] - self.modes[:, [unit]], axis=0)
        relative += self.error[j] / self.time[j] + self.error[unit] / self.time[unit]
        return {"rho": rho, "rho_error": rho * relative[:, None]}

    def _sampling_errors(self, kept: Indices, density: Array, unit: int) -> list[Array]:
        def moved(shift: Array | float) -> Minimum:
            logs = np.log(self.time) + shift
            return minimise(spline(self.s[kept], logs[kept]), density, np.exp(logs[unit]))

        return sampling_errors(moved, moved(0.0), self.modes)


def fill_mean_optima(result: xr.Dataset) -> None:
    """Set, in place, the optimum wherever a result has a `MeanCurve`."""
    if schema.MEAN_CURVE not in result:
        return
    curves = result[schema.MEAN_CURVE]
    for where in np.argwhere(curves.values != ""):
        one = result.isel(dict(zip(curves.dims, where, strict=True)))
        curve = MeanCurve.from_text(one[schema.MEAN_CURVE].item())
        paper = record.fixed_settings(one).get("optimum.normalization") == "paper"
        on_grid = one.optimum_search.item() == schema.GRID_SEARCH
        values = curve.optimum(one.s.values, one.density.values, paper, on_grid)
        _, brownian = objective_names(one)
        if len(curve.s) and "physical_units" not in one.attrs:
            values[brownian], values[f"{brownian}_error"] = curve.brownian()
        put_optimum(result, tuple(where), values)
    warn_of_unknown_optima(result)


def put_optimum(result: xr.Dataset, where: tuple[int, ...], values: dict[str, Any]) -> None:
    """Set, in place, some variables of one curve."""
    dims = result[schema.MEAN_CURVE].dims
    for name, value in values.items():
        result[name].transpose(*dims, "s", ..., missing_dims="ignore").values[where] = value
