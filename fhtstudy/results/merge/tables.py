"""Results that are joined along the `period` of a table must have read the same table.

An older result holds the targets only as scaled to the period of 2, so they are scaled back.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fhtstudy.model.errors import InputError
from fhtstudy.model.geometry import PERIOD
from fhtstudy.results import schema
from fhtstudy.results.merge.axes import Axes
from fhtstudy.results.record import setting_value

# Well above the rounding of a scaled length, and of a period's label.
_MARGIN = 1e-10


def require_same_tables(merged: xr.Dataset, axes: Axes) -> None:
    for dim, key in axes.keys.items():
        for name in axes.layouts.scaled_tables(key):
            _require_same_table(merged, axes, dim, name)


def _require_same_table(merged: xr.Dataset, axes: Axes, dim: str, name: str) -> None:
    periods = [setting_value(label) or PERIOD for label in merged[dim].values.tolist()]
    together = _run_together(axes, dim, name)
    geometry = merged[schema.target_variables(merged)].sel(layout=name).to_dataarray()
    geometry = geometry.transpose(..., dim, "variable", "target")
    for along in geometry.values.reshape(-1, *geometry.shape[-3:]):
        held = np.flatnonzero(~np.isnan(along).all(axis=(1, 2)))
        for i, j in pairwise(held):
            if any({i, j} <= places for places in together):
                continue
            if not _is_one_table(along[i], periods[i], along[j], periods[j]):
                raise InputError(
                    f"layout={name} has two geometries: the table read with the period "
                    f"{periods[i]:g} is not the one read with {periods[j]:g}. "
                    f"{axes.layouts.advice}"
                )


def _run_together(axes: Axes, dim: str, name: str) -> list[set[int]]:
    """The places on `dim` of each recorded table, and of each study.

    Within one study, the path may follow the period by an interpolation.
    """
    places: dict[Any, set[int]] = defaultdict(set)
    for part, options in axes.layouts.families[name].items():
        for table, periods in options.tables.items():
            places[table].update(axes.unions[dim].positions(periods))
        attrs = part.dataset.attrs
        study = attrs.get("command") if "swept" in attrs else part
        if values := axes.values(part, axes.keys[dim]):
            places[study].update(axes.unions[dim].positions(values))
    return list(places.values())


def _is_one_table(first: NDArray[Any], period: float, second: NDArray[Any], other: float) -> bool:
    """Each has a row of sizes, and then one for each coordinate."""
    factors = np.isclose(first[0], second[0], _MARGIN, 0, equal_nan=True)
    radii = np.isclose(first[0] * period, second[0] * other, _MARGIN, 0, equal_nan=True)
    margin = _MARGIN * max(period, other)
    centers = [
        np.isclose(one, two, 0, margin, equal_nan=True)
        for one in _as_written(first[1:], period)
        for two in _as_written(second[1:], other)
    ]
    return bool((factors.all() or radii.all()) and np.any(centers, axis=0).all())


def _as_written(centers: NDArray[Any], period: float) -> list[NDArray[Any]]:
    """An older table's centres lie in [-P/2, P/2] or in [0, P]."""
    return [centers * period / PERIOD + shift for shift in (0, period)]
