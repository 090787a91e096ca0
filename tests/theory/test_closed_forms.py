import numpy as np
import pytest

from fhtstudy.model.layouts.layout import Layout
from fhtstudy.theory.line.closed_forms import brownian_mean, rough_mean
from tests.methods.cases import SINGLE, Point, random_layout


def test_the_brownian_mean_for_one_target():
    targets = SINGLE.targets(0.1)
    assert brownian_mean(targets) == pytest.approx(0.9**3 / 3)


def test_rough_mean_is_within_a_factor_of_three():
    rng = np.random.default_rng(0)
    cases = [random_layout(rng, 12, (1e-6, 0.95)) for _ in range(25)]
    cases += [
        (Layout(np.arange(30) * 1e-6), 1e-7),
        (Layout(np.arange(30) / 15, [1e6] + [1] * 29), 5e-9),
        (Layout([0, 1], [0.9, 1e-3]), 1),
    ]
    for layout, eps in cases:
        for s in (0.01, 0.3, 0.5, 0.8, 1):
            point = Point("spectral", layout, s, eps, tolerance=1e-3)
            assert 1 / 3 < rough_mean(point.problem) / point("mean").value < 3
