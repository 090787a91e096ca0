"""How far a study is, and what is wrong with it, in words."""

import re
from typing import Any

import numpy as np
import xarray as xr

from fhtstudy.model.errors import Status
from fhtstudy.results.schema import REASONS

_MOST_REASONS = 25


def counts(dataset: xr.Dataset, name: str = "status") -> dict[Status, int]:
    totals = np.bincount(dataset[name].values.ravel(), minlength=len(Status))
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


def problems(dataset: xr.Dataset) -> list[str]:
    """One line for each kind of reason, with the points that it applies to."""
    lines = []
    for status_name, reason_name in REASONS.items():
        if status_name not in dataset:
            continue
        status = dataset[status_name]
        flagged = np.flatnonzero(status.values)
        states = status.values.ravel()[flagged].tolist()
        reasons = dataset[reason_name].values.ravel()[flagged].tolist()
        # Warnings that differ only in their figures are one kind.
        kinds = {reason: re.sub(r"\d[\d.e+-]*", "", reason) for reason in set(reasons)}
        groups: dict[tuple[int, str], tuple[str, list[int]]] = {}
        for index, state, reason in zip(flagged.tolist(), states, reasons, strict=True):
            kind = kinds[reason] if state == Status.WARNING else reason
            groups.setdefault((state, kind), (reason, []))[1].append(index)
        for (state, _), (reason, indices) in sorted(groups.items(), key=lambda g: -g[0][0]):
            along = np.unravel_index(indices, status.shape)
            where = "; ".join(
                f"{dim}={listing(status[dim].values[np.unique(positions)])}"
                for dim, positions in zip(status.dims, along, strict=True)
            )
            noun = "point" if status_name == "status" else "s_opt curve"
            amount = f"{len(indices):,} {noun}{'s' * (len(indices) > 1)}"
            lines.append(
                f"{Status(state).label}: {amount} at {where}" + f": {reason}" * bool(reason)
            )
    if len(lines) > _MOST_REASONS:
        lines[_MOST_REASONS:] = [f"and {len(lines) - _MOST_REASONS} more: see `reason` in the file"]
    return lines
