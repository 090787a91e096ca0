"""The arrays of a study as its results arrive, and the Dataset that they make."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import groupby
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fhtstudy.analysis.optimum.curve import Curve, optimum_values
from fhtstudy.methods.objective import why_zero
from fhtstudy.model.axes import CURVE, GRID, POINT
from fhtstudy.model.errors import Status
from fhtstudy.model.geometry import Indices
from fhtstudy.model.motion import WITH_UNITS
from fhtstudy.model.quantities import OPTIMUM, QUANTITIES
from fhtstudy.model.wording import relabelled
from fhtstudy.results import schema
from fhtstudy.results.ratios import fill_rho, paper_unit
from fhtstudy.results.times import is_untrimmed, trimmed
from fhtstudy.sweeps.case import Case
from fhtstudy.sweeps.curves import Series
from fhtstudy.sweeps.densities import TRANSITIONS_ONLY, unpacked
from fhtstudy.sweeps.provenance import study_attributes
from fhtstudy.sweeps.study import Study
from fhtstudy.sweeps.tasks import REASON, SECONDS, STATUS, VALUES, Block


class Store:
    """`attrs` are the texts that say where the study came from."""

    def __init__(self, study: Study, attrs: Mapping[str, str]) -> None:
        self.study, self._attrs = study, {**study_attributes(study), **attrs}
        self.values = {
            name: schema.blank(variable, study.shape(variable.dims))
            for name, variable in study.variables.items()
        }
        # The same arrays by the place of a case, and then by the place in its grid or by eps.
        self._by_case = {name: self._case_view(name) for name in self.values}
        self._places: dict[Case, int] = {}
        # By case and eps, the status and reason of each curve that has come, by its density.
        self._curves: dict[tuple[Case, float], dict[float | None, tuple[Status, str]]]
        self._curves = defaultdict(dict)
        densities = [TRANSITIONS_ONLY, *study.grids.get("density", ())]
        self._density_places = {float(one): k for k, one in enumerate(densities, -1)}
        layouts, methods = (
            {name: number for number, name in enumerate(study.coords[dim])} for dim in POINT[:2]
        )
        for outer, (_, cases) in enumerate(groupby(study.cases, lambda case: case.index)):
            for case in cases:
                layout, method = layouts[case.layout.name], methods[case.label]
                self._places[case] = (outer * len(layouts) + layout) * len(methods) + method
                self._prepare(case)
                if method == 0:
                    self._put_geometry(case, layout)
        if OPTIMUM in study.quantities:
            on_grid = [method.stochastic for method in study.methods.values()]
            searches = np.where(on_grid, schema.GRID_SEARCH, schema.GLOBAL_SEARCH)
            self.values["optimum_search"][:] = searches

    def _case_view(self, name: str) -> NDArray[Any]:
        values, dims = self.values[name], self.study.variables[name].dims[len(self.study.axes) :]
        for leading, count in ((POINT, math.prod(self.study.shape(GRID))), (CURVE, None)):
            if name not in schema.GEOMETRY and dims[: len(leading)] == leading:
                count = count or len(self.study.grids["eps"])
                return values.reshape(-1, count, *self.study.shape(dims[len(leading) :]))
        return values

    def _put_geometry(self, case: Case, number: int) -> None:
        values, layout, dims = self.values, case.layout, self.study.variables["size"].dims
        outer = (i for i, axis in zip(case.index, self.study.axes, strict=True) if axis.dim in dims)
        where, count = (*outer, number), len(layout.centers)
        values["ensemble"][where] = case.family
        values["size"][where][:count] = layout.sizes
        columns = np.reshape(layout.centers, (count, -1)).T * layout.half_period
        for axis, column in zip(layout.domain.coordinates, columns, strict=True):
            values[schema.CENTERS[axis]][where][:count] = column

    def _prepare(self, case: Case) -> None:
        """Mark what has no value, so that no work is planned for it."""
        eps, layout = self.study.grids["eps"], case.layout
        if eps[-1] >= layout.max_eps:
            overlapping = np.broadcast_to(eps >= layout.max_eps, self.study.shape(GRID)).ravel()
            self._invalidate("status", case, overlapping, layout.overlap_reason())
        if OPTIMUM not in self.study.quantities:
            return
        objective = case.objective
        for j, value in enumerate(eps.tolist()):
            if value >= layout.max_eps:
                reason = layout.overlap_reason()
            elif objective.is_plain_mean and not layout.merges:
                reason = ""
            elif not case.has_curve:
                reason = f"{case.label} cannot give {objective}, at every s"
            else:
                reason = why_zero(objective, case.problem(1.0, value))
            if reason:
                self._invalidate("optimum_status", case, j, reason)

    def _invalidate(self, status: str, case: Case, where: Any, reason: str) -> None:
        self._by_case[status][self._places[case], where] = Status.INVALID
        self._by_case[schema.REASONS[status]][self._places[case], where] = reason

    def missing_points(self, case: Case) -> Indices:
        return np.flatnonzero(self._by_case["status"][self._places[case]] == Status.NOT_RUN)

    def missing_curves(self, case: Case) -> Iterator[tuple[float, float | None]]:
        """The eps of each, and its density if it serves only one."""
        if case.has_curve:
            statuses = self._by_case["optimum_status"][self._places[case]]
            for eps in self.study.grids["eps"][statuses == Status.NOT_RUN].tolist():
                done = self._curves[case, eps]
                yield from ((eps, one) for one in self._densities(case) if one not in done)

    def _densities(self, case: Case) -> Collection[float | None]:
        return self._density_places if case.rho_orders else [None]

    def lacks_work(self) -> bool:
        """A layout that only some values of a setting have leaves places that are not work."""
        statuses = (self._by_case[name] for name in schema.REASONS if name in self.values)
        return any(
            (status[list(self._places.values())] >= Status.FAILED).any() for status in statuses
        )

    def put_points(self, cases: list[Case], block: Block) -> int:
        """Take the rows that are points of the study and not yet done, and count their places."""
        arrays, places = self._by_case, self.study.places(block.points)
        new = (places >= 0) & (arrays["status"][self._places[cases[-1]], places] == Status.NOT_RUN)
        table, places = block.table[new], places[new]
        for case in cases:
            column, at = VALUES, self._places[case]
            for output in case.outputs:
                dims = QUANTITIES[output.name].dims(case.layout.domain)
                within = [
                    case.method.profile_positions if dim in schema.CENTERS else slice(size)
                    for dim, size in zip(dims, output.shape, strict=False)
                ]
                for suffix in ("", "_error") if output.has_error else ("",):
                    values = table[:, column : column + output.width]
                    into = arrays[output.variable + suffix][at]
                    into[(places, *within)] = values.reshape(len(table), *output.shape)
                    column += output.width
            if schema.OBJECTIVE in arrays and case.objective.is_plain_mean:
                for suffix in ("", "_error"):
                    means = arrays[f"mean_mfht{suffix}"][at, places]
                    arrays[schema.OBJECTIVE + suffix][at, places] = means
            reasons = [relabelled(text, case.method.kind, case.label) for text in block.reasons]
            codes = table[:, REASON].astype(int)
            arrays["reason"][at, places] = np.array(reasons, dtype=object)[codes]
            arrays["seconds"][at, places] = table[:, SECONDS]
            # Last, so that an interrupt never leaves a point marked done without its values.
            arrays["status"][at, places] = table[:, STATUS]
        return len(table) * len(cases)

    def put_curve(self, cases: list[Case], block: Block) -> int:
        """Take a curve that the study lacks, and count the places that it completes."""
        (row,), arrays, last = block.table, self._by_case, cases[-1]
        eps, status = float(row[GRID.index("eps")]), Status(row[STATUS])
        found = np.flatnonzero(self.study.grids["eps"] == eps)
        if (
            not len(found)
            or arrays["optimum_status"][self._places[last], found[0]] == Status.INVALID
        ):
            return 0
        has_values = status != Status.FAILED and len(row) > VALUES
        density = float(row[VALUES]) if last.rho_orders else None
        done, wanted = self._curves[last, eps], self._densities(last)
        if density in done or density not in wanted:
            return 0
        for case in cases if has_values else ():
            if density is None:
                self._put_series(case, found[0], Series.unpacked(row[VALUES:]))
            else:
                self._put_density(case, found[0], density, unpacked(row[VALUES:]))
        states = done | {density: (status, block.reasons[0])}
        is_whole = len(states) == len(wanted)
        for case in cases if is_whole or status == Status.FAILED else ():
            worst, reason = max(states.values())
            where = self._places[case], found[0]
            arrays["optimum_reason"][where] = relabelled(reason, case.method.kind, case.label)
            arrays["optimum_status"][where] = worst
        for case in cases:
            self._curves[case, eps] = states
        return len(cases) * is_whole

    def _put_density(self, case: Case, j: int, density: float, values: dict[str, Any]) -> None:
        place, k = self._places[case], self._density_places[density]
        for name in values.keys() & self._by_case.keys():
            array = self._by_case[name][place]
            if name in ("rho", "rho_error"):
                array.reshape(self.study.shape((*GRID, "density")))[:, j, k] = values[name]
            else:
                array[(j,) if k < 0 else (j, k)] = values[name]

    def _put_series(self, case: Case, j: int, series: Series) -> None:
        values = self._optimum(case, float(self.study.grids["eps"][j]), series)
        for name in values.keys() & self._by_case.keys():
            self._by_case[name][self._places[case], j] = values[name]

    def _optimum(self, case: Case, eps: float, series: Series) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name, estimate in (
            ("brownian_mfht", series.brownian_mean),
            (schema.BROWNIAN_OBJECTIVE, series.brownian_objective),
        ):
            values[name], values[f"{name}_error"] = estimate
        if not series.own:
            return values
        alternatives = [[piece.shortened() for piece in series.own], series.exact]
        paper = case.normalization == "paper"
        return values | optimum_values(
            Curve.from_pieces(series.own),
            [Curve.from_pieces(pieces) for pieces in alternatives if pieces],
            self.study.grids["density"],
            series.relative_error,
            paper_unit(case.layout.targets(eps)) if paper else None,
        )

    def dataset(self, trim: bool = True) -> xr.Dataset:
        """The state so far. The jobs of a multirun leave it to the merge to `trim` the times."""
        study = self.study
        keys = [axis.key for axis in study.axes]
        dataset = schema.labelled(self.values, study.variables, study.coords, keys)
        dataset.attrs = dict(self._attrs)
        schema.name_unit_of_length(dataset, study.cases[0].layout.scale)
        if OPTIMUM in study.quantities:
            fill_rho(dataset, kept_with=WITH_UNITS)
        return trimmed(dataset) if trim and is_untrimmed(dataset) else dataset
