"""Status ok means right. `pytest -s -m slow` prints the figures that the manual quotes."""

import numpy as np
import pytest

from fhtstudy.methods.asymptotic import line as asymptotic
from fhtstudy.methods.fd import LatticeSolver
from fhtstudy.methods.mc.line import LineStepper
from fhtstudy.methods.registry import METHODS
from fhtstudy.methods.spectral import SpectralSolver
from fhtstudy.methods.wos.line import IntervalSolver
from fhtstudy.model.layouts.layout import Layout
from fhtstudy.model.problem import Estimate
from tests.methods.calibration import LAW, QUANTITIES, misses
from tests.methods.cases import Point, layout_of, references
from tests.methods.oracle import stepped_times
from tests.methods.quick_oracle import OnTargets


def assert_calibrated(kind, numbers, quantities, fewest):
    """Each quantity needs `fewest` ok values, so that warning of everything does not pass."""
    stochastic, ratios = METHODS[kind].stochastic, misses(kind, numbers, quantities)
    for quantity in sorted(METHODS[kind].offers.intersection(quantities)):
        found = ratios[quantity]
        covered = np.mean(found < (4 if stochastic else 3))
        print(
            f"{kind} {quantity}: {len(found)} ok, {covered:.1%} covered, "
            f"median {np.median(found):.2f}, largest {found.max():.1f}"
        )
        assert len(found) >= fewest, quantity
        assert found.max() < 10, quantity
        if len(found) >= 60:
            assert covered >= 0.95, quantity
    every = np.concatenate(list(ratios.values()))
    assert np.mean(every < (4 if stochastic else 3)) >= 0.95
    # Nor may the errors be too large to be of use.
    if stochastic:
        # The values of one case share their trials, so it is the cases that count.
        assert abs(np.log(np.mean(every**2))) < 4 / np.sqrt(len(numbers))
    else:
        # For the profile and splitting, spectral gives a bound and not an estimate.
        assert np.quantile(ratios["mean"] if METHODS[kind].exact else every, 0.75) > 0.05


def quantities_of(kind):
    """The exact law has tests of its own."""
    return [name for name in QUANTITIES if kind != "spectral" or name not in LAW]


@pytest.mark.xdist_group("calibration")
@pytest.mark.parametrize("kind", METHODS)
def test_ok_values_are_within_their_errors(kind):
    assert_calibrated(kind, range(6), quantities_of(kind), fewest=1)


@pytest.mark.slow
@pytest.mark.xdist_group("calibration")
@pytest.mark.parametrize("kind", METHODS)
def test_ok_values_are_within_their_errors_widely(kind):
    assert_calibrated(kind, range(60), quantities_of(kind), fewest=20)


@pytest.mark.slow
@pytest.mark.xdist_group("calibration")
@pytest.mark.parametrize("kind", ["asymptotic", "fd", "mc"])
def test_ok_values_are_within_their_errors_without_the_exact_law(kind, no_exact_law):
    assert_calibrated(kind, range(60), LAW, fewest=5)


def test_the_spectral_error_holds_down_to_rounding():
    ratios = []
    for case in references("mfht"):
        for tolerance in (1e-4, 1e-7, 1e-10, 1e-12):
            point = Point("spectral", layout_of(case), case["s"], case["eps"], tolerance=tolerance)
            (value, error), true = point("mean"), case["exact"]["mean"]
            # The references are good to 1e-13.
            ratios.append(abs(value - true) / (error + 1e-13 * true))
    assert np.quantile(ratios, 0.95) < 3
    assert max(ratios) < 10


# An error that is measured against the exact solution covers any value, however wrong. So each
# method is also held to an accuracy of its own, at settings where that is well under 1 %.
PAIR = Layout([-0.5, 0.4], [1, 2])
SHARP = {
    "asymptotic": (1e-3, {}, 1e-4),
    "fd": (0.1, {"points": 20_000}, 1e-3),
    "mc": (0.1, {"trials": 1_000_000, "dt": 0.2}, 5e-3),
    "spectral": (0.1, {}, 1e-9),
    "wos": (0.1, {"trials": 1_000_000}, 5e-3),
}


def is_sharp(kind):
    eps, options, tolerance = SHARP[kind]
    if kind == "mc":
        true = stepped_times(PAIR, 0.3, eps, options["dt"], 4000)[1].mean()
    else:
        true = OnTargets(PAIR, 0.3, eps, 20).mean()
    return abs(Point(kind, PAIR, 0.3, eps, **options)("mean").value / true - 1) < tolerance


def spoil(kind, monkeypatch):
    """Make the times of a solver 1 % too long, where it computes them."""

    def scale(owner, name, change):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *arguments: change(original(*arguments)))

    if kind == "asymptotic":
        scale(asymptotic, "match", lambda found: found._replace(mean=1.01 * found.mean))
    elif kind == "fd":
        scale(LatticeSolver, "_solve", lambda times: 1.01 * times)
    elif kind == "mc":
        scale(LineStepper, "fly", lambda found: (1.01 * found[0], found[1]))
    elif kind == "spectral":
        scale(SpectralSolver, "mean", lambda found: Estimate(1.01 * found.value, found.error))
    else:
        rate = IntervalSolver._exit_rate.fget
        monkeypatch.setattr(IntervalSolver, "_exit_rate", property(lambda self: rate(self) / 1.01))


@pytest.mark.parametrize("kind", METHODS)
def test_a_solver_is_right_and_would_be_caught_if_one_per_cent_wrong(kind, monkeypatch):
    assert is_sharp(kind)
    spoil(kind, monkeypatch)
    assert not is_sharp(kind)
