"""The status of each point in a merge, which hides no warning and no failure."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fhtstudy.model.errors import Status
from fhtstudy.results.merge.axes import Placement
from fhtstudy.results.schema import REASONS

Flags = NDArray[np.bool_]

# Warnings that a merge adds, and that a later one takes back if it has what was missing.
GRID_IN_PART = "a best value was picked from only a part of the merged grid: run the whole grid"
DENSITIES_MISSING = "s_opt is NaN at some densities, which no run has finished for this curve"
_OF_MERGE = (GRID_IN_PART, DENSITIES_MISSING)

# Where two results hold a point, the status that is later here stands.
_PRECEDENCE = (Status.NOT_RUN, Status.FAILED, Status.OK, Status.WARNING, Status.INVALID)
_RANK = np.argsort(_PRECEDENCE)
_JOINT = "; "
# After a failure, and before the warnings of the values that another run has there.
_OTHER_RUN = ". The values that are here come from another run. "


class States:
    """The statuses of one result, in the shape of its place, without what a merge has added."""

    def __init__(self, place: Placement, name: str, dims: tuple[str, ...]) -> None:
        self.place, self.name, self.flat = place, name, place.flat(dims)
        self.status = place.variable(name, dims).copy()
        self.reason = place.variable(REASONS[name], dims).astype(object)
        self.failed = self.status == Status.FAILED
        self.failures = self.reason[self.failed]
        self._had: dict[str, Flags] = {}
        flagged = self.failed | (self.status == Status.WARNING)
        for reason in set(self.reason[flagged]):
            if any(added in reason for added in (_OTHER_RUN.strip(), *_OF_MERGE)):
                self._restore(reason)

    def _restore(self, reason: str) -> None:
        where = self.reason == reason
        failure, _, warnings = reason.rpartition(_OTHER_RUN.strip())
        self.failures[where[self.failed]] = failure
        pieces = warnings.strip().split(_JOINT)
        for added in filter(pieces.__contains__, _OF_MERGE):
            self._had[added] = self.had(added) | where
        own = _JOINT.join(piece for piece in pieces if piece not in _OF_MERGE)
        self.status[where], self.reason[where] = Status.WARNING if own else Status.OK, own

    def had(self, warning: str) -> Flags:
        return self._had.get(warning, np.zeros(self.status.shape, dtype=bool))

    def add_to(self, status: NDArray[Any], reason: NDArray[Any]) -> None:
        status, reason = status.ravel(), reason.ravel()
        for state in _PRECEDENCE[1:]:
            own = self.status == state
            flat, reasons = self.flat[own], self.reason[own]
            newer = _RANK[status[flat]] < _RANK[state]
            status[flat[newer]], reason[flat[newer]] = state, reasons[newer]
            if state == Status.WARNING:
                other = (status[flat] == state) & (reason[flat] != reasons)
                for index, text in zip(flat[other], reasons[other], strict=True):
                    reason[index] = _joined(reason[index], text)

    def keep_failures(self, status: NDArray[Any], reason: NDArray[Any], unmet: Flags) -> None:
        """`unmet` is where no other run has all that this one was asked for."""
        status, reason = status.ravel(), reason.ravel()
        kept = unmet[self.failed]
        for index, failure in zip(self.flat[self.failed][kept], self.failures[kept], strict=True):
            if status[index] <= Status.WARNING:
                status[index] = Status.FAILED
                reason[index] = (failure + _OTHER_RUN + reason[index]).strip()


def _joined(first: str, second: str) -> str:
    pieces = (*first.split(_JOINT), *second.split(_JOINT))
    return _JOINT.join(dict.fromkeys(filter(None, pieces)))


def add_warning(status: NDArray[Any], reason: NDArray[Any], where: Flags, warning: str) -> None:
    for index in map(tuple, np.argwhere(where & (status <= Status.WARNING))):
        status[index], reason[index] = Status.WARNING, _joined(reason[index], warning)
