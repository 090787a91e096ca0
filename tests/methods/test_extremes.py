"""Each extreme gives a right number, a warning or a refusal."""

import numpy as np
import pytest

from fhtstudy.methods import spectral
from fhtstudy.methods.reference import Check
from fhtstudy.model.layouts.layout import Layout
from fhtstudy.model.problem import Request
from tests.methods.cases import LAW, SINGLE, THREE, Point
from tests.methods.oracle import principal_result

EXTREMES = {
    "eps_1e-60": (THREE, 1e-60),
    "eps_1e-300": (SINGLE, 1e-300),
    "nearly_touching": (Layout([0, 0.2 + 1e-14]), 0.1),
    "tiny_and_huge": (Layout([0, 1], [1e-300, 0.9]), 1),
    "tiny_beside_huge": (Layout([0, 0.5 + 1e-9], [1e-12, 0.5]), 1),
    "tiniest_cluster": (Layout([0, 1e-299]), 1e-300),
    "all_but_covered": (SINGLE, 1 - 1e-12),
}
SETTINGS = [
    ("asymptotic", {}),
    ("asymptotic", {"profile": "composite"}),
    ("fd", {"points": 8}),
    ("fd", {"points": 301}),
    ("mc", {"trials": 200, "dt": 1e-3}),
    ("mc", {"trials": 200, "dt": 1e6}),
    ("wos", {"trials": 500}),
]


# Touching targets would take thousands of modes, and seconds, for each error estimate.
FEW_MODES = spectral.Spectral(tolerance=1e-8, max_unknowns=60, law_tolerance=1e-4)


@pytest.mark.parametrize(
    ("s", "exact_law"),
    [*((s, False) for s in (1e-15, 0.5, 0.9, 1)), pytest.param(0.9, True, marks=pytest.mark.slow)],
)
@pytest.mark.parametrize("name", EXTREMES)
def test_no_silent_wrong_number(name, s, exact_law):
    layout, eps = EXTREMES[name]
    edge = layout.centers[0] - eps * layout.sizes[0]
    grids = {"x": [edge - 1e-9 * abs(edge), edge - 0.03], "t": [0, 1e-9, 1, 1e300]}
    exact = Point("spectral", layout, s, eps, max_unknowns=200)
    for kind, options in SETTINGS:
        point = Point(kind, layout, s, eps, reference=FEW_MODES, exact_law=exact_law, **options)
        if point.method.stochastic and point.method.cost(point.problem, Request()) > 0.1:
            continue
        for quantity in ("mean", "splitting", "profile", "moments", "survival"):
            for start in (None, grids["x"][0]) if point.method.offers_at(quantity, s) else ():
                value, error = point(quantity, start, **grids)
                if point.reason:
                    continue
                assert np.isfinite([value, error]).all(), (kind, quantity)
                if quantity not in LAW or Check(point.method, point.problem).has_law:
                    true = exact(quantity, start, **grids)
                    assert np.all(np.abs(value - true.value) <= 4 * (error + true.error)), (
                        kind,
                        quantity,
                    )


@pytest.mark.parametrize("s", [1e-15, 0.3, 0.5 + 1e-12, 0.6, 0.99])
@pytest.mark.parametrize("eps", [1e-60, 1e-300])
def test_spectral_becomes_the_asymptotic_result(s, eps):
    point, (mean, splitting) = Point("spectral", THREE, s, eps), principal_result(THREE, s, eps)
    assert point("mean").value == pytest.approx(mean, rel=1e-12)
    assert point("splitting").value == pytest.approx(splitting, abs=1e-12)
    assert not point.reason
