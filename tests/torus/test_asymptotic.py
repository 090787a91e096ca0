import numpy as np
import pytest

import fhtstudy as fht
from tests.methods.cases import Point
from tests.torus.cases import CLOSE, SINGLE, THREE, beside
from tests.torus.oracle import TinyDiscLaw


@pytest.mark.parametrize("s", [0.01, 0.5, 0.9, 1 - 1e-12, 1])
def test_the_error_falls_like_the_square_of_eps(s):
    errors = []
    for eps in (1e-2, 5e-3):
        found = fht.solve(THREE, s, eps, "asymptotic")
        errors.append(abs(found.mean - fht.solve(THREE, s, eps, tolerance=1e-13).mean))
        assert errors[-1] <= found.mean_error
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.3)


@pytest.mark.parametrize("s", [0.1, 0.7, 1])
def test_the_composite_profile_keeps_its_relative_accuracy_up_to_a_rim(s):
    x = beside(np.random.default_rng(0), THREE.targets(0.01), 40, closest=1e-9)
    found = fht.solve(THREE, s, 0.01, "asymptotic", profile="composite").profile(*x.T)
    np.testing.assert_allclose(found, fht.solve(THREE, s, 0.01).profile(*x.T), rtol=0.01)


@pytest.mark.parametrize("s", [0.1, 0.5, 0.9])
def test_the_law_is_exponential_at_every_order(s):
    point = Point("asymptotic", THREE, s, 1e-6)
    mean = point("mean").value
    np.testing.assert_allclose(point("moments").value, [mean, 2 * mean**2, 6 * mean**3])
    value, error = point("survival", t=[mean])
    assert value == pytest.approx(np.exp(-1))
    assert error < 1e-3
    assert not point.reason


@pytest.mark.parametrize(
    ("quantity", "late", "early"),
    [("reset", 1e-3, 20), ("laplace", 1e-3, 20), ("quantiles", 0.01, 5e-7), ("fastest", 100, 2e6)],
)
def test_early_hits_warn_even_from_where_the_profile_equals_its_mean(quantity, late, early):
    start = (0.5, 0.2)
    solution = fht.solve(SINGLE, 0.5, 1e-5, "asymptotic")
    law = TinyDiscLaw(0.5, solution.mean, start)
    assert law.reset(20) == pytest.approx(434_900, rel=1e-3)
    ours, true = getattr(solution, quantity), getattr(law, quantity)
    error = getattr(solution, f"{quantity}_error")(late, start)
    assert abs(ours(late, start) - true(late)) < error < 0.01 * true(late)
    assert solution.status == fht.Status.OK
    with pytest.warns(fht.AccuracyWarning, match="far from exponential"):
        assert ours(early, start) != pytest.approx(true(early), rel=0.3)


@pytest.mark.parametrize(("layout", "eps"), [(SINGLE, 0.7), (CLOSE["equal"], 0.1)])
def test_large_or_close_discs_get_a_warning(layout, eps):
    assert "well separated" in Point("asymptotic", layout, 0.5, eps).reason
