"""A value that is ok is right to within its error, and that error says something."""

import mpmath
import numpy as np
import pytest

import fhtstudy as fht
from tests.cases import SINGLE, quiet_sweep


def test_a_mean_that_is_lost_in_rounding_warns():
    """From 1e-15 off the edge it is about 1e-15, and its error 3e-14."""
    solution = fht.solve(SINGLE, 0.999, 1e-9)
    solution.profile([1.000001e-9, 0.5])
    assert solution.status == fht.Status.OK
    with pytest.warns(fht.AccuracyWarning, match="larger than its whole range"):
        solution.profile(1.000001e-9)


def test_the_optimum_of_such_means_warns():
    result = quiet_sweep(SINGLE, 0.5, 1e-9, optimum={"start": 1.000001e-9}, density=1e-3)
    assert result.optimum_status == fht.Status.WARNING
    assert "move optimum.start away" in result.optimum_reason.item()


def test_an_optimum_from_a_grid_of_vague_means_warns():
    result = fht.sweep(SINGLE, "lin:0.02:1:50", 1e-3)
    assert fht.optimum(result, 0.01).optimum_status == fht.Status.OK
    result["mean_mfht_error"] = 1.5 * result.mean_mfht
    found = fht.optimum(result, 0.01)
    assert found.optimum_status == fht.Status.WARNING
    assert "whole range" in found.optimum_reason.item()


@pytest.mark.parametrize("start", [0.7763, 0.77638, 0.7763832, 0.776393, 0.7763932, 0.7764, 0.9])
def test_the_best_rate_is_within_its_error_where_resetting_begins_to_pay(start):
    """Brownian motion in a gap of length 1, where that happens at 1/2 + (1 - 1/√5) / 2."""

    def mean(rate):
        root = mpmath.sqrt(rate)
        return (mpmath.cosh(root / 2) / mpmath.cosh(root * (1 - mpmath.mpf(start))) - 1) / rate

    rates = np.geomspace(1e-7, 1, 700)
    with mpmath.workdps(40):
        best = int(np.argmin([mean(mpmath.mpf(rate)) for rate in rates]))
    true = rates[best] if best else 0
    found = fht.sweep(SINGLE, 1, 0.5, start=start, quantities="reset", rate=[0])
    error = found.best_reset_rate_error.item()
    assert abs(found.best_reset_rate.item() - true) <= error + 0.02 * true
    assert error < 0.1 if start < 0.8 else error == 0


def test_a_start_that_wraps_keeps_its_numbers_and_gets_a_note():
    with pytest.warns(UserWarning, match="start=10 wraps round to 0: positions run from -1 to 1"):
        result = fht.sweep(SINGLE, 0.7, 0.01, start=10, level=0.5)
    assert result.time_quantile == 0
    wide = fht.sweep({"periodic": {"count": 16}}, 1, 0.01, start=10, level=0.5, scale="spacing")
    assert "wraps" not in wide.attrs.get("notes", "")


def test_an_objective_below_all_floats_says_so():
    optimum = {"objective": "fastest", "searchers": 10**6}
    reason = quiet_sweep(SINGLE, 0.5, 1e-3, optimum=optimum, density=1).optimum_reason.item()
    assert "too small for a floating-point number, so lower optimum.searchers" in reason


@pytest.mark.slow
def test_a_layer_that_cannot_be_resolved_gives_a_rough_optimum_and_one_warning():
    optimum = {"objective": "fastest", "searchers": 10**9, "start": 0.01}
    with pytest.warns(fht.AccuracyWarning) as caught:
        result = fht.sweep(SINGLE, [0.88, 0.91, 0.94], 1e-3, optimum=optimum, density=1)
    assert len(caught) == 1
    assert "too abruptly" in result.optimum_reason.item()
    assert not result.transition_density_error.isnull().any()
    parabola = np.polyfit(result.s, np.log(result.objective_time.values.ravel()), 2)
    assert result.s_opt.item() == pytest.approx(-parabola[1] / parabola[0] / 2, abs=0.01)


@pytest.mark.parametrize(
    ("given", "hint"),
    [
        ({"quantities": "median"}, "did you mean quantiles"),
        ({"quantities": "variance"}, "did you mean moments"),
        ({"optimum": {"objective": "median"}}, r"did you mean quantile\?"),
        ({"s": 1.5}, "α = 2s, so α = 1.5 is s=0.75"),
        ({"s": "lin:0.5:2:4"}, "α = 2s"),
        ({"level": 90}, "give 0.9"),
    ],
)
def test_another_word_or_convention_gets_a_hint(given, hint):
    with pytest.raises(fht.InputError, match=hint):
        fht.sweep(SINGLE, **{"s": 0.3, "eps": 0.1} | given)
