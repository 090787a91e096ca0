"""The values that one run over all the grids of a merge would have, and the merge has not."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fhtstudy.methods.base import Method, gives
from fhtstudy.methods.registry import make_method
from fhtstudy.model.domain import Domain
from fhtstudy.model.errors import InputError, Status
from fhtstudy.model.limits import Limits
from fhtstudy.model.positions import parse_domain
from fhtstudy.model.quantities import POSITION, QUANTITIES
from fhtstudy.results.record import fixed_settings, setting_coords
from fhtstudy.results.schema import BROWNIAN_TIME, OBJECTIVE

Flags = NDArray[np.bool_]

_NO_LIMITS = Limits(fd_points=float("inf"))


def find_gaps(merged: xr.Dataset) -> dict[str, Flags]:
    """By variable, where it is NaN at a point that was computed, though its method offers it."""
    done, found = merged.status <= Status.WARNING, {}
    for name, row in QUANTITIES.items():
        if row.variable in merged:
            gaps = merged[row.variable].isnull() & done
            if "target" in gaps.dims:
                gaps = gaps & merged["size"].notnull()
            if gaps.any():
                found[row.variable] = _where_offered(name, gaps, merged)
    if OBJECTIVE in merged:
        gaps = merged[OBJECTIVE].isnull() & done & (merged.optimum_status != Status.INVALID)
        found[OBJECTIVE] = gaps.values
    if BROWNIAN_TIME in merged:
        found["rho"] = (merged.rho.isnull() & done & merged.s_opt.notnull()).values
    return {name: gaps for name, gaps in found.items() if gaps.any()}


def _where_offered(name: str, gaps: xr.DataArray, merged: xr.Dataset) -> Flags:
    row, flags = QUANTITIES[name], gaps.values.copy()
    own = tuple(range(merged.status.ndim, gaps.ndim))
    for at, method, domain in _methods(merged):
        # Slices, so that this is a view with the same axes.
        slices = {dim: slice(index, index + 1) for dim, index in at.items()}
        view = flags[tuple(slices.get(dim, slice(None)) for dim in gaps.dims)]
        if row.coordinate not in domain.coordinates:
            view[...] = False
        elif method is not None:
            strides = row.dim == POSITION and method.profile_positions.step not in (None, 1)
            if strides or row.dim == "trial":
                view &= view.all(axis=own, keepdims=True)
            by_s = np.moveaxis(view, gaps.dims.index("s"), 0)
            by_s[[not gives(method, name, s) for s in merged.s.values.tolist()]] = False
    return flags


def _methods(merged: xr.Dataset) -> Iterator[tuple[dict[Any, int], Method | None, Domain]]:
    """At each place on the dimensions that define one. None for a kind that is not registered."""
    coords = setting_coords(merged)
    for number, label in enumerate(merged["method"].values.tolist()):
        section = f"method.{label}."
        dims = [coords[key].name for key in coords if key == "dimension" or key.startswith(section)]
        for index in np.ndindex(*(merged.sizes[dim] for dim in dims)):
            at = dict(zip(dims, index, strict=True))
            settings = fixed_settings(merged.isel(at))
            keys = [key for key in settings if key.startswith(section)]
            options = {key.removeprefix(section): settings[key] for key in keys}
            method, domain = None, parse_domain(settings["dimension"])
            with suppress(InputError):
                method = make_method(label, options, _NO_LIMITS, domain)
            yield at | {"method": number}, method, domain
