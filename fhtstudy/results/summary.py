"""How far a study is, and what is wrong with it, in words."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fhtstudy.model.errors import Status
from fhtstudy.results.record import motions_asked
from fhtstudy.results.schema import REASONS

_MOST_REASONS = 25


def _is_point(dataset: xr.Dataset, name: str) -> NDArray[np.bool_]:
    """A layout may exist at only some values of a setting, and a merge has motions of no run."""
    status = dataset.variables[name]
    found = (status != Status.NOT_RUN) | motions_asked(dataset)
    if "size" in dataset and "target" in dataset["size"].dims:
        found = found & dataset.variables["size"].notnull().any("target")
    return found.set_dims(status.sizes).values


def counts(dataset: xr.Dataset, name: str = "status") -> dict[Status, int]:
    totals = np.bincount(dataset[name].values[_is_point(dataset, name)], minlength=len(Status))
    return {status: int(totals[status]) for status in Status if totals[status]}


def holds(dataset: xr.Dataset, *states: Status) -> bool:
    """Whether any point or optimum is in one of the states."""
    return any(counts(dataset, name).keys() & states for name in REASONS if name in dataset)


def is_finished(dataset: xr.Dataset) -> bool:
    return not holds(dataset, Status.FAILED, Status.NOT_RUN)


def listing(values: Any, most: int = 6) -> str:
    shown = [f"{v:.12g}" if isinstance(v, float) else str(v) for v in np.asarray(values).tolist()]
    if len(shown) > most:
        return f"{shown[0]}, {shown[1]}, ..., {shown[-1]} ({len(shown):,} values)"
    return ", ".join(shown)


def rounded(value: float, error: float, most_digits: int) -> str:
    """With the digits that the error allows, and one more."""
    digits = most_digits
    if 0 < abs(value) < math.inf and 0 < error < math.inf:
        digits = int(math.log10(abs(value)) - math.log10(error)) + 2
    return f"{value:.{min(max(digits, 3), most_digits)}g}"


def problems(dataset: xr.Dataset) -> list[str]:
    """One line for each kind of reason, with the points that it applies to."""
    lines = [line for name in REASONS if name in dataset for line in _problems(dataset, name)]
    if len(lines) > _MOST_REASONS:
        lines[_MOST_REASONS:] = [f"and {len(lines) - _MOST_REASONS} more: see `reason` in the file"]
    return lines


def _problems(dataset: xr.Dataset, name: str) -> Iterator[str]:
    status, reasons = dataset[name], dataset[REASONS[name]].values.ravel()
    real = _is_point(dataset, name)
    for state in (Status.NOT_RUN, Status.FAILED, Status.INVALID, Status.WARNING):
        by_reason: dict[str, list[int]] = {}
        for index in np.flatnonzero((status.values == state) & real).tolist():
            by_reason.setdefault(reasons[index], []).append(index)
        if state == Status.WARNING:
            by_reason = _without_figures(by_reason)
        for reason, indices in by_reason.items():
            noun = "point" if name == "status" else "s_opt curve"
            if len(indices) > 1:
                noun += "s"
            line = f"{state.label}: {len(indices):,} {noun} at {_where(status, indices)}"
            yield f"{line}: {reason}" if reason else line


def _without_figures(by_reason: dict[str, list[int]]) -> dict[str, list[int]]:
    """Reasons that differ only in their figures are one kind, for which the first stands."""
    first_of_kind: dict[str, str] = {}
    joined: dict[str, list[int]] = {}
    for reason, indices in by_reason.items():
        first = first_of_kind.setdefault(re.sub(r"\d[\d.e+-]*", "", reason), reason)
        joined.setdefault(first, []).extend(indices)
    return joined


def _where(status: xr.DataArray, indices: list[int]) -> str:
    along = np.unravel_index(indices, status.shape)
    return "; ".join(
        f"{dim}={listing(status[dim].values[np.unique(positions)])}"
        for dim, positions in zip(status.dims, along, strict=True)
    )
