import numpy as np
import pytest

from fhtstudy.methods.solve import solve
from fhtstudy.model.errors import AccuracyWarning, InputError, Status
from tests.methods.cases import LAW, SINGLE, THREE, references


def test_the_default_method_is_exact():
    case = references("mfht")[19]
    solution = solve(THREE, case["s"], case["eps"])
    assert solution.mean == pytest.approx(case["exact"]["mean"], rel=1e-10)
    assert solution.profile(case["x"]) == pytest.approx(case["exact"]["profile"], rel=1e-8)
    assert solution.splitting() == pytest.approx(case["exact"]["splitting"], rel=1e-10)
    assert (solution.status, solution.reason) == (Status.OK, "")
    assert "spectral" in repr(solution)


@pytest.mark.filterwarnings("ignore::fhtstudy.AccuracyWarning")
@pytest.mark.parametrize("case", references("law")[2:4], ids=["uniform", "fixed"])
@pytest.mark.parametrize("quantity", LAW)
def test_the_error_of_the_asymptotic_law_is_its_distance_from_the_reference(quantity, case):
    solution = solve(SINGLE, case["s"], case["eps"], "asymptotic")
    asked = case.get(LAW[quantity], [1, 2, 3]), case["start"]
    miss = np.abs(getattr(solution, quantity)(*asked) - case[quantity])
    excess = getattr(solution, f"{quantity}_error")(*asked) - miss
    assert (np.abs(excess) < 1e-4 * np.array(case[quantity])).all()


def test_results_take_the_shape_of_their_arguments():
    solution = solve(THREE, 0.3, 0.05, "fd", points=4000)
    assert solution.profile(0.0).shape == solution.survival_error(1).shape == ()
    assert solution.profile_error(np.zeros((2, 3))).shape == (2, 3)
    assert solution.profile([]).shape == solution.survival([]).shape == (0,)
    assert solution.moments([3, 1])[1] == solution.mean
    assert solution.moments_error(2, start=0.1).shape == (1,)
    assert solution.splitting_error(start=0.1).shape == (3,)


def test_each_concern_is_issued_once_at_the_callers_line():
    with pytest.warns(AccuracyWarning, match="does not resolve") as caught:
        solution = solve(SINGLE, 0.3, 1e-4, "fd", points=1000)
        solution.profile([0.5])
    assert [warning.filename for warning in caught] == [__file__]
    assert solution.status == Status.WARNING


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"s": 0}, "s=0 is not allowed: give a number in (0, 1]"),
        ({"s": 1.5}, "s=1.5"),
        ({"s": np.nan}, "s=nan"),
        ({"s": [0.3]}, "s=[0.3]"),
        ({"s": True}, "s=True"),
        ({"eps": 0}, "eps=0"),
        ({"eps": "small"}, "eps='small'"),
        ({"eps": 0.2}, "overlap"),
        ({"eps": 1e-320}, "at least 1e-300"),
        ({"layout": [0.0]}, "a Layout"),
        ({"method": "spectal"}, "did you mean spectral?"),
        ({"points": 100}, "points=100 has an unknown key"),
        ({"tolerance": 0}, "tolerance=0"),
        ({"method": "fd", "points": 2}, "points=2"),
        ({"method": "fd", "points": 100.5}, "whole number"),
        ({"method": "fd", "points": 1e12}, "limits.fd_points"),
        ({"method": "mc", "dt": -1}, "dt=-1"),
        ({"method": "mc", "dt": 1e300}, "at most 1e6"),
        ({"method": "mc", "dt": 1e-320}, "limits.point_seconds"),
        ({"method": "mc", "trials": 1e12}, "limits.result_bytes"),
        ({"method": "wos", "trials": 1}, "trials=1"),
        ({"method": "wos", "relative_error": 2}, "relative_error=2"),
        ({"method": "asymptotic", "profile": "inner"}, "outer, composite"),
        ({"seed": -1}, "seed=-1"),
        ({"limits": {"targets": 2}}, "limits.targets=2"),
    ],
)
def test_bad_input_is_refused_by_name(changes, words):
    with pytest.raises(InputError) as caught:
        solve(**{"layout": THREE, "s": 0.3, "eps": 0.05} | changes)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda solution: solution.profile([0, np.nan]), "x=nan"),
        (lambda solution: solution.survival(-1), "t=-1"),
        (lambda solution: solution.splitting("left"), "start='left'"),
        (lambda solution: solution.moments([0]), "orders=0"),
        (lambda solution: solution.samples(), "does not offer samples at s=0.3: use method=mc"),
    ],
)
def test_bad_questions_are_refused_by_name(ask, words):
    with pytest.raises(InputError, match=words):
        ask(solve(THREE, 0.3, 0.05, "fd", points=4000))
