"""What is left to do, handed out in batches with the longest pieces first."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fhtstudy.methods.sampling import Part, SamplingMethod, SamplingSolver
from fhtstudy.model.errors import Status
from fhtstudy.model.geometry import Array, Indices
from fhtstudy.sweeps.cache import Cache, folder_key, geometry_key
from fhtstudy.sweeps.costs import Group, curve_cost, groups, point_costs
from fhtstudy.sweeps.store import Store
from fhtstudy.sweeps.work import (
    EPS,
    SECONDS,
    STATUS,
    Block,
    S,
    Work,
    failure,
    solve_points,
    unpack_part,
)

# A stochastic point that takes longer is shared between workers in parts of about 0.1 s.
_SPLIT_SECONDS = 0.25


class _Run(NamedTuple):
    """Points of about equal cost, as flat positions in the grid of s and eps; or a curve."""

    kind: str
    group: Group
    positions: Indices
    seconds_each: float


@dataclass
class _SplitPoint:
    work: Work
    solver: SamplingSolver
    waiting: set[Part] = field(default_factory=set)
    seconds: float = 0.0


class Job(NamedTuple):
    group: Group
    work: Work
    seconds: float
    point: _SplitPoint | None = None


class Plan:
    def __init__(self, store: Store, cache: Cache) -> None:
        self.store, self.cache, self.study = store, cache, store.study
        self._groups = list(groups(self.study))
        self._geometries = [geometry_key(layout) for layout in self.study.layouts]
        self._folders = {
            (group.method, kind): folder_key(kind, group.recipe)
            for group in self._groups[:: len(self.study.layouts)]
            for kind in ("points", "part", "curve")
        }
        self.computed = {"points": 0, "curve": 0}
        self.reused = dict.fromkeys(self.computed, 0)
        self.has_failure = False
        for kind in self.reused:
            for group, block in self._cached(kind, self._groups):
                self.reused[kind] += self._put(kind, group, block)

        runs = [run for group in self._groups for run in self._missing(group)]
        # Parts are short, so they come late and fill the tail.
        runs.sort(key=lambda r: (-0.1 if r.kind == "part" else -r.seconds_each, -r.seconds_each))
        self._runs = deque(runs)
        self._ready: deque[Job] = deque()
        self._parts: dict[tuple[int, int, float, float], list[Array]] = defaultdict(list)
        split = {run.group[:2]: run.group for run in runs if run.kind == "part"}
        for group, block in self._cached("part", list(split.values())):
            (row,) = block.table
            self._parts[group.layout, group.method, row[S], row[EPS]].append(row)
        self.missing = sum(len(run.positions) for run in runs if run.kind != "curve")
        self.seconds = sum(len(run.positions) * run.seconds_each for run in runs)
        self.seconds_left, self.arrivals = self.seconds, 0

    def _cached(self, kind: str, wanted: list[Group]) -> Iterator[tuple[Group, Block]]:
        index: dict[str, dict[str, list[Group]]] = defaultdict(lambda: defaultdict(list))
        for group in wanted:
            if kind != "curve" or self._has_curves(group):
                index[self._folders[group.method, kind]][self._geometries[group.layout]] += [group]
        for folder, by_geometry in index.items():
            for geometry, block in self.cache.read(folder):
                yield from ((group, block) for group in by_geometry.get(geometry, ()))

    def _has_curves(self, group: Group) -> bool:
        return "optimum" in self.study.quantities and not group.recipe.method.stochastic

    def _put(self, kind: str, group: Group, block: Block) -> int:
        return (self.store.put_curve if kind == "curve" else self.store.put_points)(group, block)

    def _missing(self, group: Group) -> Iterator[_Run]:
        values, recipe = self.store.values, group.recipe
        if self._has_curves(group):
            for j in np.flatnonzero(values["optimum_status"][group[:2]] == Status.NOT_RUN):
                yield _Run("curve", group, np.array([j]), curve_cost(recipe, self.study.eps[j]))
        missing = values["status"][group[:2]] == Status.NOT_RUN
        if not missing.any():
            return
        costs = point_costs(self.study, recipe)
        costs, positions = costs[missing[:, : costs.shape[1]]], np.flatnonzero(missing)
        classes = np.floor(2 * np.log2(costs)).astype(np.int16)
        for level in np.unique(classes):
            members = classes == level
            seconds = float(costs[members].mean())
            split = recipe.method.stochastic and seconds > _SPLIT_SECONDS
            yield _Run("part" if split else "points", group, positions[members], seconds)

    def next_batch(self, seconds: float) -> list[Job]:
        """Jobs that take about this long together. None may be ready while parts are out."""
        batch: list[Job] = []
        while seconds > 0 and (self._ready or self._runs):
            if self._ready:
                batch.append(self._ready.popleft())
                seconds -= batch[-1].seconds
                continue
            kind, group, positions, each = run = self._runs.popleft()
            count = math.ceil(seconds / each) if kind == "points" else 1
            if count < len(positions):
                self._runs.appendleft(run._replace(positions=positions[count:]))
            i, j = np.divmod(positions[:count], len(self.study.eps))
            work = Work(kind, group.recipe, self.study.s[i], self.study.eps[j])
            if kind == "part":
                self._split(group, work._replace(kind="points"))
            else:
                self._ready.append(Job(group, work, each * len(i)))
        return batch

    def _split(self, group: Group, work: Work) -> None:
        s, eps, recipe = float(work.s[0]), float(work.eps[0]), group.recipe
        solver = recipe.method.solver(recipe.problem(s, eps), recipe.seed)
        assert isinstance(solver, SamplingSolver)
        point = _SplitPoint(work, solver)
        for row in self._parts.pop((group.layout, group.method, s, eps), ()):
            self._add_part(point, row)
        self._advance(group, point)

    def _add_part(self, point: _SplitPoint, row: Array) -> None:
        part, outcome = unpack_part(row)
        point.solver.finished[part] = outcome
        point.waiting.discard(part)
        point.seconds += row[SECONDS]

    def _advance(self, group: Group, point: _SplitPoint) -> None:
        """Hand out the next round of parts or, if there is none, finish the point."""
        method, solver = group.recipe.method, point.solver
        assert isinstance(method, SamplingMethod)
        parts = solver.missing_parts(method.starts(solver.problem, group.recipe.request))
        point.waiting, each = set(parts), method.trial_seconds(solver.problem)
        for part in parts:
            work = point.work._replace(kind="part", part=part)
            self._ready.append(Job(group, work, each * part.trials, point))
        if not parts:
            block = solve_points(point.work, solver_for=lambda _: solver)
            block.table[:, SECONDS] += point.seconds
            self.accept(Job(group, point.work, 0.0), block)

    def accept(self, job: Job, block: Block) -> None:
        group, work, seconds, point = job
        self.seconds_left -= seconds
        self.arrivals += 1
        self.cache.add(
            self._folders[group.method, work.kind], self._geometries[group.layout], block
        )
        failed = bool((block.table[:, STATUS] == Status.FAILED).any())
        self.has_failure |= failed
        if point is None:
            self.computed[work.kind] += self._put(work.kind, group, block)
        elif failed:
            self._ready = deque(other for other in self._ready if other.point is not point)
            self.accept(Job(group, point.work, 0.0), failure(point.work, block.reasons[0]))
        else:
            self._add_part(point, block.table[0])
            if not point.waiting:
                self._advance(group, point)
