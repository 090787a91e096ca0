"""Points and curves that are solved together, as a sweep sees them."""

from pathlib import Path

import numpy as np
import pytest

import fhtstudy as fht
from fhtstudy.methods.spectral import Spectral
from fhtstudy.sweeps.cache import Cache
from fhtstudy.sweeps.config.studies import make_studies
from fhtstudy.sweeps.plan import Plan
from fhtstudy.sweeps.store import Store
from fhtstudy.theory.line.systems import System

ENSEMBLE = {"random": {"count": 4, "ensemble": 6}}
pytestmark = pytest.mark.filterwarnings("ignore::fhtstudy.AccuracyWarning")


@pytest.fixture
def solvers_made(monkeypatch):
    made, solver = [], Spectral.solver

    def counted(method, problem, seed=0):
        made.append(problem)
        return solver(method, problem, seed)

    monkeypatch.setattr(Spectral, "solver", counted)
    return made


def test_an_ensemble_needs_no_solver_and_equals_its_layouts_alone(solvers_made):
    grids = {"s": [0.3, 0.55, 1], "eps": [1e-3, 0.02], "density": [0.003, 0.03]}
    whole = fht.sweep(ENSEMBLE, **grids)
    assert not solvers_made
    assert (whole.status == fht.Status.OK).all()
    assert (whole.seconds > 0).all()
    for k in (0, 5):
        one = whole.isel(layout=[k])
        alone = fht.sweep(fht.Layout(one.center.values[0], name=one.layout.item()), **grids)
        for name in ("mean_mfht", "s_opt", "rho_opt", "transition_density"):
            assert (one[name] == alone[name]).all()
            assert (one[f"{name}_error"] == alone[f"{name}_error"]).all()


def test_only_the_point_that_warns_gets_a_solver(solvers_made):
    result = fht.sweep("three_targets", 0.3, [1e-4, 1e-3, 0.12, 0.2], max_unknowns=12).squeeze()
    assert result.status.values.tolist() == [0, 0, fht.Status.WARNING, fht.Status.INVALID]
    assert len(solvers_made) == 1
    assert "max_unknowns" in result.reason.values[2]


@pytest.mark.parametrize("fault", ["singular", "raises"])
def test_one_bad_point_fails_alone(monkeypatch, fault):
    expected, build = fht.sweep(ENSEMBLE, [0.2, 0.3, 0.4], 1e-3), System._bordered_matrix

    def broken(system):
        bad = np.equal(system.kernel.order, 0.3)
        if fault == "raises" and bad.any():
            raise MemoryError
        return np.where(bad, 0, build(system))

    monkeypatch.setattr(System, "_bordered_matrix", broken)
    result = fht.sweep(ENSEMBLE, [0.2, 0.3, 0.4], 1e-3)
    assert ((result.status == fht.Status.FAILED) == (result.s == 0.3)).all()
    agree = result.mean_mfht == expected.mean_mfht
    assert (agree == (result.s != 0.3)).all()


def test_a_batch_of_quick_points_is_bounded():
    grid = {"s": "lin:0.01:1:400", "eps": "log:1e-6:0.01:300"}
    config = {"layout": {"single": {"kind": "single"}}, "method": {"spectral": {}}, "grid": grid}
    (study,) = make_studies([config], Path())
    plan = Plan(Store(study, {}), Cache(None, print))
    batches = iter(lambda: plan.next_batch(60), [])
    assert [sum(len(task.points) for task in batch) for batch in batches] == [5e4, 5e4, 2e4]
