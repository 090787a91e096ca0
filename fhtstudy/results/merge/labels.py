"""The labels of one dimension over several results, and where each result's own lie among them."""

import json
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fhtstudy.model.axes import setting_labels
from fhtstudy.model.geometry import Array, Indices
from fhtstudy.results.record import setting_value

# A `log:` range has 12 digits, so it is this close to the same range from NumPy.
_TWELVE_DIGITS = 1e-11
_LAST_BITS = 2e-14


def is_long(values: Array) -> NDArray[np.bool_]:
    """Whether each number has so many digits that another run may have rounded it otherwise."""
    values = np.where(np.isfinite(values), values, 0)
    short = np.array([float(f"{value:.6g}") for value in values.tolist()])
    return np.abs(values - short) > 10 * _TWELVE_DIGITS * np.abs(values)


class Grid:
    """The sorted union of grids. Numbers that differ only in how they were rounded are one."""

    def __init__(self, grids: Sequence[NDArray[Any]]) -> None:
        self._given = np.unique(np.concatenate(grids))
        self._meant = self._given.copy()
        if self._given.dtype.kind == "f":
            self._join_neighbours(grids)
        self.labels = np.unique(self._meant)
        self.is_rounded = len(self.labels) < len(self._given)

    def _join_neighbours(self, grids: Sequence[Array]) -> None:
        given = self._given
        with np.errstate(invalid="ignore"):
            distance = np.diff(given) / np.maximum(np.abs(given[1:]), np.abs(given[:-1]))
        joined = distance <= _TWELVE_DIGITS
        joined[joined] = (distance[joined] <= _LAST_BITS) | is_long(given[1:][joined])
        if not joined.any():
            return
        groups = np.append(0, np.cumsum(~joined))
        for grid in grids:
            # What one run tells apart stays apart.
            own = groups[np.searchsorted(given, np.unique(grid))]
            joined &= ~np.isin(groups[1:], own[1:][np.diff(own) == 0])
        for group in np.unique(groups[1:][joined]).tolist():
            members = slice(*np.searchsorted(groups, [group, group + 1]))
            self._meant[members] = min(given[members].tolist(), key=lambda value: len(repr(value)))

    def positions(self, values: Any) -> Indices:
        return np.searchsorted(self.labels, self._meant[np.searchsorted(self._given, values)])


class Names:
    """The union of labels that are text, and keep the order in which they come."""

    is_rounded = False

    def __init__(self, lists: Sequence[Sequence[Any]], key: Callable[[Any], str] = str) -> None:
        values = [value for values in lists for value in values]
        first: dict[str, str] = {}
        for value, label in zip(values, setting_labels(values), strict=True):
            first.setdefault(key(value), label)
        self.labels, self._key = list(first.values()), key
        self._index = {name: position for position, name in enumerate(first)}

    def positions(self, values: Any) -> Indices:
        return np.array([self._index[self._key(value)] for value in values], dtype=np.intp)


def identity(value: Any) -> str:
    """The same for a value of a setting and its label, and for 1 and 1.0."""
    if isinstance(value, str):
        meant = setting_value(value)
        # The experiments 1.1 and 1.10 are two.
        if not isinstance(meant, list) and json.dumps(meant) != value:
            return value
        value = meant
    if isinstance(value, list):
        return f"[{','.join(map(identity, value))}]"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return json.dumps(value, separators=(",", ":"))


def setting_union(lists: Sequence[Sequence[Any]]) -> Grid | Names:
    """Numbers, if a file can hold all the values as such, or else text."""
    if isinstance(setting_labels(value for values in lists for value in values)[0], str):
        return Names(lists, identity)
    return Grid([np.array(values) for values in lists])
