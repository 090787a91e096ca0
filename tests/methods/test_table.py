"""Every method, crossed with every layout and order."""

import numpy as np
import pytest

from fhtstudy.methods.registry import METHODS
from fhtstudy.theory.line.closed_forms import brownian_mean, relocation_mean
from tests.methods.cases import LAYOUTS, METHOD_TABLE, ORDERS, THREE, Point

X = [-0.45, 1.3]


def test_every_method_has_a_row():
    assert set(METHOD_TABLE) == set(METHODS)


@pytest.mark.parametrize("s", ORDERS)
@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("kind", METHOD_TABLE)
def test_agrees_with_the_exact_solution_within_its_error(kind, name, s):
    layout, eps = LAYOUTS[name]
    row = METHOD_TABLE[kind]
    exact = Point("spectral", layout, s, eps, tolerance=1e-13)
    mean = exact("mean").value
    point = Point(kind, layout, s, eps, **row.options(mean, s))
    point("mean")
    assert not point.reason
    for quantity, start in (
        ("mean", None),
        ("profile", None),
        ("splitting", None),
        ("splitting", X[0]),
    ):
        if not point.method.offers_at(quantity, s):
            continue
        ours, true = point(quantity, start, x=X), exact(quantity, start, x=X)
        miss = np.abs(ours.value - true.value)
        assert np.all(miss <= 4 * ours.error + true.error), (quantity, start)
        scale = 1 if quantity == "splitting" else np.maximum(mean, true.value)
        assert np.all(miss <= row.tolerance * scale), (quantity, start)


@pytest.mark.parametrize("s", [1e-15, 1 - 1e-15, 1])
@pytest.mark.parametrize("kind", METHOD_TABLE)
def test_every_quantity_at_the_ends_of_the_range(kind, s):
    targets, row = THREE.targets(0.02), METHOD_TABLE[kind]
    mean = relocation_mean(targets) if s < 0.5 else brownian_mean(targets)
    point = Point(kind, THREE, s, 0.02, **row.options(mean, s))
    assert point("mean").value == pytest.approx(mean, rel=row.tolerance)
    grids = {"x": X, "t": [1e-3 * mean, mean], "level": [0.5], "rate": [1 / mean], "searchers": [2]}
    for quantity in sorted(point.method.offers - {"optimum"}):
        if point.method.offers_at(quantity, s):
            for start in (None, 0.0):
                assert np.isfinite(point(quantity, start, **grids).value).all()


@pytest.mark.parametrize("kind", [kind for kind in METHODS if not METHODS[kind].stochastic])
def test_the_mean_is_smooth_in_s_from_end_to_end(kind):
    """The search for the optimal order interpolates it."""
    options = METHOD_TABLE[kind].options(1, 1)

    def log_mean(orders):
        return np.log([Point(kind, THREE, s, 0.02, **options)("mean").value for s in orders])

    curve = np.polynomial.Chebyshev.interpolate(log_mean, 39, domain=[0, 1])
    orders = [1e-15, 1e-7, 0.375, 0.5, 0.625, 1 - 1e-7, 1 - 1e-15, 1]
    assert log_mean(orders) == pytest.approx(curve(np.array(orders)), rel=0, abs=1e-11)


@pytest.mark.parametrize("kind", METHOD_TABLE)
def test_a_start_in_a_target_or_on_its_edge_has_arrived(kind):
    point = Point(kind, THREE, 0.3, 0.02, **METHOD_TABLE[kind].options(2, 0.3))
    for start in (0.4, 0.425, 0.375 - 2):
        assert point("profile", x=[start]).value.tolist() == [0]
        assert point("splitting", start).value.tolist() == [0, 1, 0]
        for quantity in {"moments", "survival", "samples"} & point.method.offers:
            assert not point(quantity, start, t=[0, 1]).value.any()
