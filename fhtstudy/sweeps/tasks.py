"""What a worker does, and what it sends back."""

import time
from abc import ABC, abstractmethod
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fhtstudy.methods.base import Means, Points, Solver, gives
from fhtstudy.methods.evaluation import evaluate
from fhtstudy.methods.sampling import Part, SamplingSolver
from fhtstudy.methods.scaling import make_solver, means_at
from fhtstudy.methods.threads import one_blas_thread
from fhtstudy.model.axes import GRID
from fhtstudy.model.errors import Status, StudyError
from fhtstudy.model.geometry import Array
from fhtstudy.model.problem import Problem
from fhtstudy.model.quantities import QUANTITIES
from fhtstudy.sweeps.case import Case
from fhtstudy.sweeps.curves import first_points, sample_curve
from fhtstudy.sweeps.densities import sample_density
from fhtstudy.sweeps.fingerprint import FINGERPRINT, of_own_code
from fhtstudy.sweeps.run.interruptions import came_from_signal
from fhtstudy.sweeps.run.memory import keep_freed_memory

# A row of results starts with its point. These columns follow, and then the values.
STATUS, REASON, SECONDS, VALUES = range(len(GRID), len(GRID) + 4)


class Block(NamedTuple):
    """Finished work, one row each. The column REASON counts into `reasons`."""

    table: Array
    reasons: list[str]

    @property
    def points(self) -> Array:
        return self.table[:, : len(GRID)]

    @property
    def has_failure(self) -> bool:
        return bool((self.table[:, STATUS] == Status.FAILED).any())


class _Ahead(NamedTuple):
    """Means that were found before their task began, and the time that each took."""

    means: Means
    seconds_each: float


@dataclass(frozen=True, eq=False)
class Task(ABC):
    """A piece of one case's work, which a worker can do by itself."""

    # What the cache calls its results.
    folder: ClassVar[str]

    case: Case
    # A row of s and eps for each point. Trials have one point, and so has a curve, for its eps.
    points: Array
    # Predicted, for the whole task.
    seconds: float

    @staticmethod
    def depends_on(case: Case) -> list[Any]:
        """What decides its results, beyond the problem, the method and the seed."""
        return []

    def wanted_means(self) -> Points | None:
        """The points at which it needs the mean and nothing else."""
        return None

    @abstractmethod
    def run(self, ahead: _Ahead | None, fail_fast: bool) -> Block: ...

    def failure(self, reason: str) -> Block:
        return Block(self._blank(self.case.width, Status.FAILED), [reason])

    def _blank(self, width: int, status: Status) -> Array:
        table = np.full((len(self.points), VALUES + width), np.nan)
        table[:, : len(GRID)] = self.points
        table[:, STATUS], table[:, REASON], table[:, SECONDS] = status, 0, 0
        return table

    def _one_row(self, values: Array, reason: str, began: float) -> Block:
        table = self._blank(len(values), Status.WARNING if reason else Status.OK)
        table[0, SECONDS], table[0, VALUES:] = time.perf_counter() - began, values
        return Block(table, [reason])

    def sampler(self) -> SamplingSolver:
        """The solver of a stochastic task's one point."""
        solver = make_solver(
            self.case.method, self.case.problem(*self.points[0].tolist()), self.case.seed
        )
        assert isinstance(solver, SamplingSolver)
        return solver


@dataclass(frozen=True, eq=False)
class PointsTask(Task):
    """Every quantity at some points."""

    folder = "points"

    # For one stochastic point, the rows of the trials that have run as tasks of their own.
    trials: list[Array] = field(default_factory=list)

    @staticmethod
    def depends_on(case: Case) -> list[Any]:
        key: list[Any] = [of_own_code(row.compute, row) for row in case.added.values()]
        for request in case.requests:
            grids = {name: grid.tolist() for name, grid in request.grids.items()}
            key += [request.quantities, request.start, grids]
        return key

    def wanted_means(self) -> Points | None:
        mean_alone = [output.variable for output in self.case.outputs] == ["mean_mfht"]
        if mean_alone and not self.case.added:
            return Points(self.case.layout, *self.points.T)
        return None

    def sampler(self) -> SamplingSolver:
        solver = super().sampler()
        solver.finished.update(TrialsTask.unpacked(row, self.case) for row in self.trials)
        return solver

    def run(self, ahead: _Ahead | None, fail_fast: bool) -> Block:
        case, spent = self.case, sum(row[SECONDS] for row in self.trials)
        table, reasons = self._blank(case.width, Status.NOT_RUN), {"": 0}
        if ahead:
            table[:, VALUES], table[:, VALUES + 1], settled = ahead.means
            table[:, STATUS] = np.where(settled, Status.OK, Status.NOT_RUN)
            table[:, SECONDS] = ahead.seconds_each
        targets_at = cache(case.layout.targets)
        for index in np.flatnonzero(table[:, STATUS] == Status.NOT_RUN).tolist():
            row, began = table[index], time.perf_counter()
            s, eps = self.points[index].tolist()
            try:
                problem = Problem(targets_at(eps), replace(case.motion, s=s))
                solver = (
                    self.sampler() if self.trials else make_solver(case.method, problem, case.seed)
                )
                _fill(row, case, solver)
                status = Status.WARNING if solver.concerns else Status.OK
                reason = "; ".join(solver.concerns)
            except Exception as error:
                row[VALUES:], status, reason = np.nan, Status.FAILED, _describe(error)
            code = reasons.setdefault(reason, len(reasons))
            row[STATUS:VALUES] = status, code, time.perf_counter() - began + spent
            if fail_fast and status == Status.FAILED:
                return Block(table[table[:, STATUS] != Status.NOT_RUN], list(reasons))
        return Block(table, list(reasons))


@dataclass(frozen=True, eq=False)
class TrialsTask(Task):
    """One part of the trials of a long stochastic point."""

    folder = "trials"

    part: Part

    def run(self, ahead: _Ahead | None, fail_fast: bool) -> Block:
        began, (start, *others) = time.perf_counter(), self.part
        coordinates = [] if start is None else np.atleast_1d(start).tolist()
        head = [len(coordinates), *coordinates, *others]
        return self._one_row(np.concatenate((head, self.sampler().run(self.part))), "", began)

    @staticmethod
    def unpacked(row: Array, case: Case) -> tuple[Part, Array]:
        """The part that a row of results is of, and its outcome."""
        first = VALUES + 1 + int(row[VALUES])
        last = first + len(Part._fields) - 1
        coordinates = row[VALUES + 1 : first].tolist()
        start = case.layout.domain.position(coordinates) if coordinates else None
        number, trials, *others = row[first:last].tolist()
        return Part(start, int(number), int(trials), *others), row[last:]


@dataclass(frozen=True, eq=False)
class CurveTask(Task):
    """The objective over all s, at one eps."""

    folder = "curve"

    # For a case with `rho_orders`: its one density, or TRANSITIONS_ONLY.
    density: float | None = None

    @staticmethod
    def depends_on(case: Case) -> list[Any]:
        return [repr(case.objective), *case.rho_orders]

    @property
    def eps(self) -> float:
        return float(self.points[0, GRID.index("eps")])

    def wanted_means(self) -> Points | None:
        if self.case.objective.is_plain_mean and not self.case.method.stochastic:
            return first_points(self.case.layout, self.eps)
        return None

    def run(self, ahead: _Ahead | None, fail_fast: bool) -> Block:
        began, known = time.perf_counter(), ahead.means if ahead else None
        if self.density is not None:
            return self._one_row(*sample_density(self.case, self.eps, self.density), began)
        return self._one_row(*sample_curve(self.case, self.eps, known), began)

    def failure(self, reason: str) -> Block:
        block = super().failure(reason)
        block.table[0, VALUES] = self.density
        return block


def _describe(error: Exception) -> str:
    """The reason of a failure. What a signal raised is none, and is raised again."""
    if came_from_signal(error):
        raise error
    return f"{type(error).__name__}: {error}"[:500]


def _fill(row: Array, case: Case, solver: Solver) -> None:
    column = VALUES
    for output in case.outputs:
        filled = row[column : column + output.width * (2 if output.has_error else 1)]
        column += len(filled)
        if not gives(case.method, output.name, solver.s):
            continue
        estimate = evaluate(case.method, solver, output.name, output.request)
        filled[: output.width] = np.ravel(estimate.value)
        if output.has_error:
            filled[output.width :] = np.ravel(estimate.error)
        if solver.concerns or np.isfinite(filled).all():
            continue
        if not QUANTITIES[output.name].may_be_infinite or np.isnan(filled).any():
            raise ArithmeticError(f"the {output.name} or its error is not a finite number")


def _means_ahead(batch: list[Task]) -> dict[int, _Ahead]:
    """What each method can settle for the whole batch at once, by the place of the task."""
    wanted: dict[int, dict[int, Points]] = defaultdict(dict)
    for place, task in enumerate(batch):
        # Stacks know only the plain flight.
        if not task.case.motion.changed and (points := task.wanted_means()):
            wanted[id(task.case.method)][place] = points
    ahead = {}
    for by_place in wanted.values():
        method, began = batch[min(by_place)].case.method, time.perf_counter()
        try:
            found = means_at(method, list(by_place.values()))
        except Exception as error:
            if came_from_signal(error):
                raise
            # One by one, the point that is to blame fails alone.
            continue
        seconds = (time.perf_counter() - began) / sum(len(means.value) for means in found)
        for place, means in zip(by_place, found, strict=True):
            settled = means.settled & np.isfinite(means.value + means.error)
            ahead[place] = _Ahead(Means(means.value, means.error, settled), seconds)
    return ahead


def run_batch(batch: list[Task], fingerprint: str, fail_fast: bool) -> list[Block]:
    """On one BLAS thread, which also makes the rounding the same wherever this runs."""
    if fingerprint != FINGERPRINT:
        raise StudyError(
            "a worker has other solver code than this run, so their results would not match: "
            "install the same fhtstudy everywhere, restart the workers, and run again."
        )
    keep_freed_memory()
    blocks = []
    with one_blas_thread():
        for task in batch:
            QUANTITIES.update(task.case.added)
        ahead = _means_ahead(batch)
        for place, task in enumerate(batch):
            try:
                blocks.append(task.run(ahead.get(place), fail_fast))
            except Exception as error:
                blocks.append(task.failure(_describe(error)))
            if fail_fast and blocks[-1].has_failure:
                break
    return blocks
