"""The estimators of the law, on exponential times."""

import math
from itertools import combinations

import numpy as np
import pytest

from fhtstudy.methods.mc import empirical
from fhtstudy.model.problem import Estimate

STEP = 1e-4
T, LEVEL, RATE = np.array([0.2, 1, 2]), np.array([0.1, 0.5, 0.9]), np.array([0.1, 1, 10])
SEARCHERS = np.array([1, 3, 10])
ESTIMATORS = {
    "moments": (lambda times: empirical.moments(times, (1, 2)), [1, 2]),
    "survival": (lambda times: empirical.survival(times, T), np.exp(-T)),
    "pdf": (lambda times: empirical.pdf(times, T, STEP, unbounded=False), np.exp(-T)),
    "quantiles": (lambda times: empirical.quantiles(times, LEVEL, STEP), -np.log1p(-LEVEL)),
    "laplace": (lambda times: empirical.laplace(times, RATE), 1 / (1 + RATE)),
    "fastest": (lambda times: empirical.fastest(times, SEARCHERS), 1 / SEARCHERS),
}


def on_steps(times):
    return np.sort(np.ceil(times / STEP) * STEP)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_evenly_spread_samples_give_the_law(name):
    estimator, true = ESTIMATORS[name]
    times = on_steps(-np.log((np.arange(10**6) + 0.5) / 10**6))
    assert estimator(times).value == pytest.approx(true, rel=2e-3)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_the_error_is_the_scatter_between_samples(name):
    estimator, true = ESTIMATORS[name]
    samples = np.random.default_rng(0).exponential(size=(300, 2000))
    values, errors = np.array([estimator(on_steps(times)) for times in samples]).swapaxes(0, 1)
    scatter = np.sqrt(np.mean((values - true) ** 2, axis=0))
    assert errors.mean(axis=0) == pytest.approx(scatter, rel=0.25)


def test_the_fastest_is_the_mean_over_all_groups():
    times = np.array([0, 0.3, 0.3, 1, 2.5, 7])
    expected = [np.mean([min(group) for group in combinations(times, n)]) for n in range(1, 7)]
    assert empirical.fastest(times, np.arange(1, 7)).value == pytest.approx(expected)


def test_the_density_leaves_out_the_starts_inside_a_target():
    times = np.array([0, 0, 0, STEP, 1.0])
    value, error = empirical.pdf(times, np.array([0, STEP / 100]), STEP, unbounded=True)
    assert value == pytest.approx([0.2 / STEP] * 2)
    assert error[0] == math.inf
    assert error[1] > 0.2 / (STEP / 100)


@pytest.mark.parametrize(
    ("means", "rate", "mean"),
    [
        ([1, 2, 3, 4], (0, 1), (1, 0.01 + 1 / 8)),
        ([3, 1, 2, 4], (1, 9), (1, 0.01 + 2 / 8)),
        ([3, 1, 1.01, 4], (1, 99), (1, 0.01 + 3 / 8)),
        ([4, 3, 2, 1], (100, math.inf), (1, 1.01)),
    ],
)
def test_the_best_rate_is_as_unsure_as_the_grid_leaves_it(means, rate, mean):
    found = empirical.best_rate(
        np.array([0.0, 1, 10, 100]), Estimate(np.array(means), np.full(4, 0.01))
    )
    assert np.ravel(found) == pytest.approx([*rate, *mean])
