import pytest

import fhtstudy as fht

# Each of these would take hours to build, and so shows that nothing is.
SEEDS = "lin:1:100000:100000"


@pytest.mark.parametrize(
    ("layout", "asked", "message"),
    [
        ({"count": 4000, "seed": SEEDS}, {"s": 0.3}, "limits.result_bytes"),
        ({"count": 2000, "seed": SEEDS}, {"s": 0.3, "x": "lin:0:1:999"}, "limits.result_bytes"),
        ({"seed": "lin:1:300000:300000"}, {}, "limits.grid_points"),
        ({"count": 1, "ensemble": 4_000_000}, {"s": [0.3, 0.4]}, "4,000,000 layout"),
        ({"count": "lin:1:1000001:20001"}, {"s": 1}, "limits.targets=1000000"),
        ({"count": 10**6}, {"dimension": 2}, "limits.targets=4000. That is for the torus"),
        ({"count": 4001}, {"method": "asymptotic"}, "4000. That is for method=asymptotic"),
        ({"count": 11}, {"limits": {"targets": 10}}, "limits.targets=10. Ask"),
    ],
)
def test_limits_are_checked_from_counts(layout, asked, message):
    with pytest.raises(fht.InputError, match=message):
        fht.sweep({"random": layout}, eps=1e-9, **asked)


def test_solve_has_the_same_limits():
    with pytest.raises(fht.InputError, match="That is for method=asymptotic"):
        fht.solve({"periodic": {"count": 4001}}, 0.3, 1e-9, "asymptotic", limits={"targets": None})


def test_a_study_says_why_it_leaves_the_optimum_out():
    with pytest.warns(fht.AccuracyWarning, match=r"s_opt is left out.*quantities=\[optimum\]"):
        result = fht.sweep({"random": {"ensemble": 50}})
    assert "s_opt" not in result
    assert not fht.sweep({"random": {"ensemble": 50}}, 1).notes


@pytest.mark.parametrize("method", ["spectral", "wos"])
def test_a_linear_method_takes_more_targets(method):
    found = fht.solve({"periodic": {"count": 5000}}, 0.5, 0.1, method, scale="spacing")
    assert abs(found.mean - fht.solve("single", 0.5, 0.1).mean) < 4 * found.mean_error + 1e-9
