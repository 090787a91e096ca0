from fhtstudy.methods.registry import make_method
from fhtstudy.model.limits import Limits
from fhtstudy.sweeps.cache import Cache
from fhtstudy.sweeps.plan import Plan
from fhtstudy.sweeps.store import Store
from fhtstudy.sweeps.study import make_study
from tests.cases import SINGLE


def test_long_pieces_come_first_and_every_point_once():
    options = {"asymptotic": {}, "mc": {}, "fd": {"points": 2_000_000}}
    study = make_study(
        [("single", [SINGLE])],
        {name: make_method(name, own, Limits()) for name, own in options.items()},
        {"s": [0.3, 0.4], "eps": [0.02, 0.05]},
        quantities=None,
        start="uniform",
        orders=[1],
        normalization="paper",
        seed=0,
        limits=Limits(),
    )
    plan = Plan(Store(study, {}), Cache(None, print))
    works = [job.work for batch in iter(lambda: plan.next_batch(0.2), []) for job in batch]
    kinds = [work.recipe.method.kind for work in works]
    assert kinds == sorted(kinds, key=["fd", "mc", "asymptotic"].index)
    assert sum(len(work.s) for work in works if work.kind == "points") == 8
    assert sum(work.part.trials for work in works if work.part) == 4 * 1000
