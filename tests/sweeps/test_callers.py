"""The library takes what Python callers have, and answers in their words."""

import dataclasses
import sys
import types
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import yaml
from threadpoolctl import threadpool_info, threadpool_limits

import fhtstudy as fht
from fhtstudy.methods.registry import METHODS
from fhtstudy.model.layouts.families import NAMED_LAYOUTS, make_family
from fhtstudy.model.limits import Limits
from fhtstudy.model.motion import Motion
from tests.cases import SINGLE, THREE, quiet_sweep
from tests.commands import ROOT, assert_same_numbers


@pytest.mark.filterwarnings("error::fhtstudy.AccuracyWarning")
def test_any_iterable_serves():
    expected = fht.sweep([SINGLE, THREE], [0.3, 0.5], 0.01, ["spectral", "asymptotic"], x=[0.1])
    result = fht.sweep(
        iter([SINGLE, "three_targets"]),
        (s for s in (0.5, 0.3)),
        np.array(0.01),
        expected.method.values,
        quantities={"profile": 1}.keys(),
        x=pd.Series([0.1], index=[7]),
        orders=range(1, 3),
    )
    assert_same_numbers(result, expected)
    assert fht.solve(THREE, "0.3", 0.01).profile(iter([0.1])) == pytest.approx(
        expected.mfht.sel(layout="three_targets", solver="spectral", s=0.3).item()
    )
    with pytest.raises(fht.InputError, match="an iterator that ends"):
        fht.sweep(SINGLE, iter(lambda: 0.3, None), limits={"grid_points": 100})


def test_layouts_from_tables_and_arrays():
    frame = pd.DataFrame({0: [-0.6, 0.4, 0.75], 1: [1, 1.25, 1.5]})
    assert fht.Layout(frame[[0]], frame[[1]], "three_targets") == THREE
    assert fht.Layout(frame[0].astype("float32"), frame[1], "three_targets") == THREE
    assert fht.Layout(frame, dimension=2).centers[0] == (-0.6, 1)
    assert fht.Layout(np.array(0.5)).centers == (0.5,)
    with pytest.raises(fht.InputError, match="dimension=2"):
        fht.Layout(frame)


def test_layouts_by_name_are_those_of_the_command(here):
    (here / "t.csv").write_text("center\n0.5\n")
    needed = {"custom": {"centers": [0.1]}, "file": {"path": "t.csv"}}
    files = {path.stem: path for path in (ROOT / "conf/layout").glob("*.yaml")}
    assert files.keys() == NAMED_LAYOUTS.keys()
    for name, path in files.items():
        nodes = yaml.safe_load(path.read_text())[name], NAMED_LAYOUTS[name]
        first, second = (make_family(name, n | needed.get(name, {}), Limits(), here) for n in nodes)
        assert first.members == second.members


def test_radii_and_centres_in_the_users_own_units(here):
    (here / "t.csv").write_text("center,radius\n-30,0.5\n20,1.5\n")
    table = {"file": {"path": here / "t.csv", "period": 100}}
    expected = fht.solve(fht.Layout([-0.6, 0.4], [1, 3]), 0.3, 0.01).mean
    assert fht.sweep(table, 0.3).mean_mfht.item() == pytest.approx(expected)
    assert fht.solve(table, 0.3).mean == pytest.approx(expected)
    custom = {"centers": [70, 20], "sizes": [1, 3]}
    assert fht.solve({"custom": custom | {"period": 100}}, 0.3, 0.01).mean == pytest.approx(
        expected
    )
    with pytest.warns(UserWarning, match=r"has 35\.5.*`period`"):
        fht.sweep({"custom": {"centers": [10, 35.5]}}, 0.3)


def test_grids_are_found_by_the_decimals_that_were_meant():
    result = fht.sweep(SINGLE, np.float32(0.3), 0.1, x=np.arange(-1, 1.01, 0.1))
    assert result.x.values.tolist() == [k / 10 for k in range(-10, 11)]
    assert result.s.item() == 0.3
    kept = [-1.0, -0.5, -1e-20]
    assert fht.sweep(SINGLE, 0.3, 1e-30, x=kept).x.values.tolist() == kept
    eps = np.logspace(-4, -2, 5)
    assert fht.sweep(SINGLE, 0.3, eps).eps.values[1::2].tolist() == eps[1::2].tolist()


def test_the_default_eps_fits_the_layout():
    result = fht.sweep({"periodic": {"count": 134}}, 1)
    assert result.eps.item() == 0.005
    assert result.mean_mfht.item() == pytest.approx(134 * (2 / 134 - 0.01) ** 3 / 24)


def test_messages_use_the_callers_own_words():
    for call in (fht.solve, fht.sweep):
        with pytest.raises(fht.InputError, match=r"^points=3 "):
            call(SINGLE, 0.3, 0.05, "fd", points=3)
        with pytest.warns(fht.AccuracyWarning, match="raise points ") as caught:
            call(SINGLE, 0.3, 1e-3, "fd", points=1000)
        assert caught[0].filename == __file__
    with pytest.raises(fht.InputError, match=r"^eps=2 "):
        fht.sweep(SINGLE, 0.3, 2)
    with pytest.warns(fht.AccuracyWarning, match=r"raise method\.fine\.points"):
        result = fht.sweep(SINGLE, 0.3, 1e-3, {"fine": {"kind": "fd", "points": 1000}})
    assert "method.fine.points" in result.reason.item()
    with pytest.warns(fht.AccuracyWarning, match="for samples, use method=mc"):
        fht.sweep(SINGLE, 0.3, quantities="samples")


def test_sweeps_in_threads_agree_and_leave_the_blas_threads_alone(here):
    def run(first):
        return fht.sweep(THREE, np.linspace(first, 0.9, 9), 0.01, x=0.1, cache_dir=here)

    firsts = [0.1, 0.2, 0.3, 0.4] * 2
    expected = list(map(run, firsts[:1]))
    with threadpool_limits(2):
        before = threadpool_info()
        with ThreadPoolExecutor(4) as pool:
            results = list(pool.map(run, firsts))
        assert threadpool_info() == before
    assert_same_numbers(results[4], expected[0])


NOTEBOOK = """
from dataclasses import dataclass
from fhtstudy.methods.base import Estimate, Method, Solver
from fhtstudy.methods.registry import METHODS
import numpy as np

SCALE = {scale}

def helper(covered, power={power}):
    return SCALE * np.float64(covered) ** power

class ToySolver(Solver):
    def mean(self):
        if self.s > 0.9:
            raise RuntimeError("too high")
        return Estimate(helper(self.targets.covered) + {shift}, 0.0)

@dataclass(frozen=True)
class Toy(Method):
    kind, offers = "toy", frozenset({{"mean"}})
    def solver(self, problem, seed):
        return ToySolver(problem)
    def cost(self, problem, request):
        return 1e-5

METHODS["toy"] = Toy
"""


@pytest.fixture
def run_cell(monkeypatch):
    monkeypatch.setitem(METHODS, "toy", None)
    monkeypatch.setitem(sys.modules, "notebook", types.ModuleType("notebook"))
    return lambda **values: exec(NOTEBOOK.format(**values), vars(sys.modules["notebook"]))


def test_a_method_from_a_notebook_is_cached_until_its_code_changes(here, run_cell):
    for scale, power, shift, files in [
        (1, 1, 0, 1),
        (1, 1, 0, 1),
        (2, 1, 0, 2),
        (2, 2, 0, 3),
        (2, 2, 1, 4),
    ]:
        run_cell(scale=scale, power=power, shift=shift)
        mean = fht.sweep(SINGLE, 0.3, 0.1, "toy", cache_dir=here).mean_mfht.item()
        assert mean == pytest.approx(scale * 0.1**power + shift)
        assert len(list(here.iterdir())) == files


def test_fail_fast_raises_a_public_error(run_cell):
    run_cell(scale=1, power=1, shift=0)
    assert quiet_sweep(SINGLE, [0.3, 1], 0.1, "toy").status.max() == fht.Status.FAILED
    with pytest.raises(fht.StudyError, match="too high"):
        fht.sweep(SINGLE, [0.3, 1], 0.1, "toy", fail_fast=True)


def test_a_subclass_is_solved_by_its_own_solver(monkeypatch):
    class Shifted(METHODS["spectral"]):
        def solver(self, problem, seed=0):
            return super().solver(dataclasses.replace(problem, motion=Motion(1.0)))

    monkeypatch.setitem(METHODS, "shifted", Shifted)
    assert fht.sweep(SINGLE, 0.3, 0.1, "shifted").mean_mfht.item() == pytest.approx(0.9**3 / 3)


@pytest.mark.parametrize(
    ("settings", "note"),
    [
        ({"optimum": {"level": 0.9}}, "without optimum.objective=quantile"),
        ({"optimum": {"start": 0.5}, "quantities": "mean"}, "add optimum to the quantities"),
        ({"start": 0.5, "density": 0.1}, "optimum.start=0.5 gives"),
        ({"layout": {"custom": {"centers": [3], "period": 10}}, "x": 4}, "multiply yours by"),
    ],
)
def test_a_setting_that_does_not_do_what_it_seems_to_is_noted(settings, note):
    with pytest.warns(fht.AccuracyWarning, match=note):
        fht.sweep(**{"layout": "single", "s": 0.3, "eps": 0.1, **settings})


@pytest.mark.filterwarnings("error")
def test_a_layout_object_is_read_modulo_2_without_a_word():
    assert fht.sweep(fht.Layout([1.5]), 1, 0.1).mean_mfht.item() == pytest.approx(0.9**3 / 3)
