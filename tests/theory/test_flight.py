import numpy as np
import pytest
import scipy

from fhtstudy.theory.flight import BLOCK, to_ticks
from fhtstudy.theory.line.flight import Flight
from tests.theory.test_stable import assert_frequency


def steps(s, dt, longest_single, blocks, seed=0):
    flight = Flight(np.random.default_rng(seed), s, dt, longest_single)
    return np.concatenate([np.diff(flight.take(BLOCK)) for _ in range(blocks)]) / 2.0**63


@pytest.mark.parametrize("s", [1e-300, 1e-15, 0.01, 0.3, 0.5, 0.8, 1])
@pytest.mark.parametrize("dt", [1e-4, 0.3])
def test_steps_have_the_characteristic_function_of_the_flight(s, dt):
    jumps = steps(s, dt, 0.1, 10)
    for k in np.pi * np.array([1, 30, 3000]):
        expected, doubled = np.exp(-dt * (k * np.array([1, 2])) ** (2 * s))
        error = np.sqrt(((1 + doubled) / 2 - expected**2) / len(jumps))
        assert np.cos(k * jumps).mean() == pytest.approx(expected, abs=4 * error)


@pytest.mark.parametrize("s", [0.25, 0.5, 0.9])
def test_rare_steps_are_as_frequent_as_the_stable_law_says(s):
    dt = 1e-7 ** (2 * s)
    lengths = np.abs(steps(s, dt, 0.1, 50))
    for x in np.array([1, 500, 2000]) ** (1 / (2 * s)):
        if x < 1e6:
            assert_frequency(lengths > x * 1e-7, 2 * scipy.stats.levy_stable.cdf(-x, 2 * s, 0))


@pytest.mark.parametrize("s", [0.2, 0.5, 0.7, 1])
def test_single_precision_changes_steps_by_rounding_alone(s):
    """A block takes the same bits whichever precision works them out."""
    mixed, double = steps(s, 1e-4, 0.05, 1), steps(s, 1e-4, 1e-300, 1)
    short = np.abs(double) < 0.05
    assert np.median(np.abs(mixed - double)[short] / np.abs(double[short]).clip(1e-18)) < 2e-6
    # The bits after the 32nd differ, and they move the rarest draws most.
    assert np.quantile(np.abs(mixed - double)[short], 0.999) < 1e-5 * 0.05


def test_ticks_wrap_round_the_period():
    assert to_ticks(np.array([1.0, -1, 2.5, 0])).tolist() == [-(2**63), -(2**63), 2**62, 0]
