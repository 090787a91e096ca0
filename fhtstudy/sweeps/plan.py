"""What is left to do, handed out in batches with the longest tasks first."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fhtstudy.methods.sampling import SamplingMethod, Strategy
from fhtstudy.methods.scaling import solver_request
from fhtstudy.model.geometry import Array
from fhtstudy.sweeps.cache import Cache, folder_key
from fhtstudy.sweeps.case import Case
from fhtstudy.sweeps.costs import curve_cost, point_costs
from fhtstudy.sweeps.store import Store
from fhtstudy.sweeps.tasks import Block, CurveTask, PointsTask, Task, TrialsTask

# A stochastic point that takes longer is shared between workers in parts of about 0.1 s.
_SPLIT_SECONDS = 0.25
_PART_SECONDS = 0.1
_FINISHING_SECONDS = 0.02
# Points that are quicker than this need no order among themselves.
_BRIEF_SECONDS = 1e-4
# However quick the points are, the results of a batch stay small.
_MOST_POINTS = 50_000


def _seconds_each(task: Task) -> float:
    return task.seconds / len(task.points)


def _goes_in_parts(task: Task) -> bool:
    sampled = isinstance(task, PointsTask) and isinstance(task.case.method, SamplingMethod)
    return sampled and _seconds_each(task) > _SPLIT_SECONDS


def _rank(task: Task) -> tuple[float, float]:
    """Parts are short, so they come late and fill the tail."""
    return -(_PART_SECONDS if _goes_in_parts(task) else _seconds_each(task)), -_seconds_each(task)


class Plan:
    """Its counts are of places in the result, of which one solve may fill several."""

    def __init__(self, store: Store, cache: Cache) -> None:
        self.store, self.cache, self.study = store, cache, store.study
        # A setting that does not bear on a method leaves cases alike. The first works for all.
        alike: dict[tuple[Any, ...], list[Case]] = defaultdict(list)
        for case in self.study.cases:
            alike[case.problem_key, case.solving_key].append(case)
        self._alike = {cases[0]: cases for cases in alike.values()}
        self._put: dict[type[Task], Callable[[list[Case], Block], int]] = {
            PointsTask: store.put_points,
            CurveTask: store.put_curve,
        }
        self._folders: dict[tuple[Any, ...], str] = {}
        self.computed: Counter[type[Task]] = Counter()
        self.reused: Counter[type[Task]] = Counter()
        self.has_failure = False
        with_curves = [case for case in self._alike if case.has_curve]
        for kind, wanted in ((PointsTask, list(self._alike)), (CurveTask, with_curves)):
            for case, block in self._cached(kind, wanted):
                self.reused[kind] += self._put[kind](self._alike[case], block)

        tasks = sorted((task for case in self._alike for task in self._missing(case)), key=_rank)
        # The first are cut to size when their turn comes, and the second go out as they are.
        self._uncut: deque[Task] = deque(tasks)
        self._ready: deque[Task] = deque()
        # By case and point: the rows of its finished trials, and how many of its parts are out.
        self._trials: dict[tuple[Case, bytes], list[Array]] = defaultdict(list)
        self._out: dict[tuple[Case, bytes], int] = {}
        for case, block in self._cached(TrialsTask, {t.case for t in tasks if _goes_in_parts(t)}):
            self._trials[case, block.points.tobytes()].append(block.table[0])
        of_points = (task for task in tasks if isinstance(task, PointsTask))
        self.missing = sum(len(task.points) * len(self._alike[task.case]) for task in of_points)
        self.seconds = sum(task.seconds for task in tasks)
        self.seconds_left, self.arrivals = self.seconds, 0

    @property
    def is_finished(self) -> bool:
        """Whether every valid point and curve has been computed."""
        return not self.store.lacks_work()

    def _folder(self, kind: type[Task], case: Case) -> str:
        key = kind, case.solving_key
        if key not in self._folders:
            self._folders[key] = folder_key(kind, case)
        return self._folders[key]

    def _cached(self, kind: type[Task], wanted: Iterable[Case]) -> Iterator[tuple[Case, Block]]:
        index: dict[str, dict[str, list[Case]]] = defaultdict(lambda: defaultdict(list))
        for case in wanted:
            index[self._folder(kind, case)][case.problem_key].append(case)
        for folder, by_problems in index.items():
            for problems, block in self.cache.read(folder):
                yield from ((case, block) for case in by_problems.get(problems, ()))

    def _missing(self, case: Case) -> Iterator[Task]:
        """Each curve, and the points in tasks whose points cost about the same."""
        for eps, density in self.store.missing_curves(case):
            yield CurveTask(case, np.array([[1.0, eps]]), curve_cost(case, eps, density), density)
        places = self.store.missing_points(case)
        if not len(places):
            return
        costs = point_costs(self.study, case).ravel()[places]
        classes = np.floor(2 * np.log2(np.maximum(costs, _BRIEF_SECONDS))).astype(np.int16)
        for level in range(classes.min(), classes.max() + 1):
            members = classes == level
            if members.any():
                points = self.study.points(places[members])
                yield PointsTask(case, points, float(costs[members].sum()))

    def next_batch(self, seconds: float) -> list[Task]:
        """Tasks that take about this long together. None may be ready while parts are out."""
        batch: list[Task] = []
        room = _MOST_POINTS
        while seconds > 0 and room > 0 and (self._ready or self._uncut):
            if self._ready:
                batch.append(self._ready.popleft())
                seconds -= batch[-1].seconds
                room -= len(batch[-1].points)
            elif _goes_in_parts(self._uncut[0]):
                self._advance(self._cut(1))
            else:
                count = math.ceil(seconds / _seconds_each(self._uncut[0]))
                self._ready.append(self._cut(min(count, room)))
        return batch

    def _cut(self, count: int) -> Task:
        """Take so many points off the first task."""
        task = self._uncut.popleft()
        if count >= len(task.points):
            return task
        first, rest = (
            replace(task, points=points, seconds=_seconds_each(task) * len(points))
            for points in (task.points[:count], task.points[count:])
        )
        self._uncut.appendleft(rest)
        return first

    def _advance(self, task: Task) -> None:
        """Hand out the next round of a point's trials or, if there is none, its finishing."""
        case, key = task.case, (task.case, task.points.tobytes())
        finishing = PointsTask(case, task.points, _FINISHING_SECONDS, self._trials[key])
        if case.problem(*task.points[0].tolist()).targets.covered == 1:
            # Its cost was only interpolated, and it needs no trials.
            self._ready.appendleft(finishing)
            return
        solver = finishing.sampler()
        method, problem = solver.method, solver.problem
        requests = (solver_request(request, problem) for request in case.requests)
        wanted = (one for request in requests for one in method.strategies(problem, request))
        parts = solver.missing_parts(list(dict.fromkeys(wanted)))
        self._out[key] = len(parts)
        for part in parts:
            seconds = method.seconds(problem, Strategy(part.start, part.rate), part.trials)
            self._ready.append(TrialsTask(case, task.points, seconds, part))
        if not parts:
            del self._trials[key], self._out[key]
            self._ready.appendleft(finishing)

    def accept(self, task: Task, block: Block) -> None:
        case, kind = task.case, type(task)
        self.seconds_left -= task.seconds
        self.arrivals += 1
        self.cache.add(self._folder(kind, case), case.problem_key, block)
        self.has_failure |= block.has_failure
        if isinstance(task, TrialsTask):
            self._accept_trials(task, block)
        else:
            self.computed[kind] += self._put[kind](self._alike[case], block)

    def _accept_trials(self, task: TrialsTask, block: Block) -> None:
        key = task.case, task.points.tobytes()
        if key not in self._out:
            return
        if block.has_failure:
            # The point has failed, and its other parts are of no use.
            del self._trials[key], self._out[key]
            self._ready = deque(t for t in self._ready if (t.case, t.points.tobytes()) != key)
            self.accept(PointsTask(task.case, task.points, 0.0), block)
            return
        self._trials[key].append(block.table[0])
        self._out[key] -= 1
        if not self._out[key]:
            self._advance(task)
