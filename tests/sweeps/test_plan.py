from pathlib import Path

from fhtstudy.sweeps.cache import Cache
from fhtstudy.sweeps.config.studies import make_studies
from fhtstudy.sweeps.plan import Plan
from fhtstudy.sweeps.store import Store
from fhtstudy.sweeps.tasks import PointsTask, TrialsTask


def handed_out(methods, **grid):
    config = {"layout": {"single": {"kind": "single"}}, "method": methods, "grid": grid}
    (study,) = make_studies([config], Path())
    plan = Plan(Store(study, {}), Cache(None, print))
    return [task for batch in iter(lambda: plan.next_batch(0.2), []) for task in batch]


def test_long_pieces_come_first_and_every_point_once():
    methods = {"asymptotic": {}, "mc": {}, "fd": {"points": 2_000_000}}
    tasks = handed_out(methods, s=[0.3, 0.4], eps=[0.02, 0.05])
    kinds = [task.case.method.kind for task in tasks]
    assert kinds == sorted(kinds, key=["fd", "mc", "asymptotic"].index)
    assert sum(len(task.points) for task in tasks if isinstance(task, PointsTask)) == 8
    assert sum(task.part.trials for task in tasks if isinstance(task, TrialsTask)) == 4 * 1000


def test_the_workers_get_the_trials_of_every_start_that_a_stride_keeps():
    tasks = handed_out({"mc": {"profile_stride": 2}}, s=0.3, x="lin:0.1:0.9:9")
    assert {task.part.start for task in tasks} == {None, 0.1, 0.3, 0.5, 0.7, 0.9}
