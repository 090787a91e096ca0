import math

import numpy as np
import pytest
import scipy

from fhtstudy.theory import stable


def assert_frequency(events, probability):
    error = math.sqrt(probability * (1 - probability) / events.size)
    assert events.mean() == pytest.approx(probability, abs=4 * error)


def subordinated_gaussian(rng, s, dt, count):
    """The paper's increment, with its subordinator's bracket closed and γ = s."""
    v, e = rng.uniform(-np.pi / 2, np.pi / 2, count), rng.exponential(size=count)
    turned = s * (v + np.pi / 2)
    theta = np.sin(turned) / np.cos(v) ** (1 / s) * (np.cos(v - turned) / e) ** ((1 - s) / s)
    return np.sqrt(2 * dt ** (1 / s) * theta) * rng.standard_normal(count)


@pytest.mark.parametrize("s", [0.05, 0.3, 0.5, 0.7, 0.99])
def test_increments_have_the_law_of_the_papers_subordinated_gaussian(s):
    rng = np.random.default_rng(1)
    ours, papers = (
        stable.increments(rng, s, 0.01, 10**5),
        subordinated_gaussian(rng, s, 0.01, 10**5),
    )
    assert scipy.stats.ks_2samp(ours, papers).pvalue > 1e-3


@pytest.mark.parametrize("s", [0.1, 0.3, 0.5, 0.8, 1])
def test_increments_follow_the_stable_cdf(s):
    draws = stable.increments(np.random.default_rng(2), s, 1, 200_000)
    for x in (-3, -0.5, 0.1, 1.5):
        assert_frequency(draws < x, scipy.stats.levy_stable.cdf(x, 2 * s, 0))


@pytest.mark.parametrize("s", [0.02, 0.5, 0.9])
def test_sparre_andersen(s):
    walks = stable.increments(np.random.default_rng(3), s, 1, 400_000).reshape(-1, 8).cumsum(axis=1)
    for n in (1, 3, 8):
        assert_frequency((walks[:, :n] > 0).all(axis=1), math.comb(2 * n, n) / 4**n)


@pytest.mark.parametrize("s", [1e-300, 1e-15, 0.01, 0.3, 1])
def test_folded_increments_keep_the_characteristic_function(s):
    rng = np.random.default_rng(4)
    jumps = stable.fold_long_jumps(rng, stable.increments(rng, s, 0.5, 200_000))
    for k in (np.pi, 2 * np.pi, 16 * np.pi):
        assert np.cos(k * jumps).mean() == pytest.approx(np.exp(-0.5 * k ** (2 * s)), abs=7e-3)


@pytest.mark.parametrize(
    ("s", "published"), [(0.25, 0.6453748347), (0.5, 1 / 3), (0.75, 0.1160618160)]
)
def test_published_chance_of_landing_beyond_two(s, published):
    exits = stable.exit_points(np.random.default_rng(5), s, 10**6)
    assert_frequency(np.abs(exits) > 2, published)
    assert_frequency(exits > 0, 0.5)


@pytest.mark.parametrize("s", [0.001, 0.01, 0.99])
def test_exit_points_keep_their_law_near_the_ends(s):
    exits = np.abs(stable.exit_points(np.random.default_rng(6), s, 400_000))
    assert exits.min() >= 1
    for distance in (1 + 1e-9, 1.5, 30):
        assert_frequency(exits > distance, scipy.special.betainc(s, 1 - s, distance**-2))
