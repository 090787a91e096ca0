"""The mean, the profile and splitting by the chain: any motion, and many targets."""

import math
from dataclasses import replace

import numpy as np
import pytest

from fhtstudy.methods.spectral.line.costs import takes_chain
from fhtstudy.model.layouts.layout import Layout
from fhtstudy.model.motion import Motion
from fhtstudy.theory.line.chain import static
from fhtstudy.theory.line.chain.transform import transform
from fhtstudy.theory.line.plain import transform as plain
from fhtstudy.theory.line.ring import Ring, Starts
from tests.methods.cases import SINGLE, THREE, Point, label, layout_of, references
from tests.methods.motion_oracle import symbol


def exact(layout, motion, eps, **options):
    return Point("spectral", layout, motion, eps, **options)


def scattered(count, seed=0, spread=3):
    """Unequal targets at random, and an eps at which the closest two nearly touch."""
    rng = np.random.default_rng(seed)
    sizes = spread ** rng.random(count)
    spacings = sizes + np.roll(sizes, -1) + 30 * rng.exponential(size=count) ** 2
    layout = Layout(2 * np.append(0, spacings[:-1].cumsum()) / spacings.sum() - 1, sizes)
    return layout, 2 / spacings.sum()


def repeated(layout, times):
    centers = (np.array(layout.centers) + 1 + 2 * np.arange(times)[:, None]) / times - 1
    return Layout(centers.ravel(), np.tile(layout.sizes, times))


@pytest.mark.parametrize("case", references("motions"), ids=label)
def test_reference_values(case):
    motion = Motion(case["s"], **case["motion"], reactivity=case["reactivity"] or math.inf)
    point, start = exact(layout_of(case), motion, case["eps"]), case["start"]
    assert point("mean").value == pytest.approx(case["moments"][0][0], rel=1e-9)
    assert point("profile", x=[start]).value == pytest.approx(case["moments"][1][0], rel=1e-9)
    for where, shares in zip((None, start), case["splitting"], strict=True):
        assert point("splitting", where).value == pytest.approx(shares, abs=1e-9)
    assert not point.reason


@pytest.mark.parametrize("eps", [1e-9, 0.05])
@pytest.mark.parametrize("s", [1e-15, 0.01, 0.5, 0.99, 1 - 1e-9])
def test_the_plain_flight_has_the_mean_of_the_jacobi_modes(s, eps):
    found = static.means(Ring.of(THREE.targets(eps)), Motion(s), None, 2e-11)
    truth = exact(THREE, s, eps)("mean").value
    assert abs(found.value - truth) < found.error < 1e-9 * truth


@pytest.mark.parametrize("s", [0.02, 0.5, 0.9, 1])
def test_the_plain_flight_has_the_transform_of_the_dense_system(s):
    targets = THREE.targets(0.05)
    ring, rates = Ring.of(targets), np.array([1e-3, 2 + 3j, -0.2 + 0.01j, -30 + 40j, 1e4j])
    for starts in (None, Starts.of(targets, np.array([0.1, 0.47]))):
        found = transform(ring, Motion(s), starts, rates, 1e-9)
        truth = plain.transform(ring, s, starts, rates, 1e-11)
        assert found.survival == pytest.approx(truth.survival, rel=1e-8, abs=0)
        assert found.density == pytest.approx(truth.density, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    "motion",
    [Motion(0.2, -3, 0.5, skew=0.7), Motion(0.5, 0, 2, skew=-0.9), Motion(0.4, 1, 1, cutoff=0.02)],
)
def test_a_point_target_has_the_sum_over_waves(motion):
    terms = (2 / symbol(motion, np.pi * np.arange(1, 400_001))).real
    # The terms fall like 1 / n², so twice the whole sum less its first half has the tail too.
    truth = terms.sum() + terms[200_000:].sum()
    assert exact(SINGLE, motion, 1e-13)("mean").value == pytest.approx(truth, rel=1e-9)


@pytest.mark.parametrize(("s", "skew"), [(0.3, 0.8), (0.5, -0.6), (0.5 - 1e-13, -0.6), (0.8, 0.5)])
def test_the_exit_from_a_tiny_gap_with_a_skew(s, skew):
    half, x = 2.0**-30, np.array([-0.875, 0, 0.5])
    right = 0.5 + skew * min(s, 1 - s) / (2 * s)
    truth = (1 + x) ** (2 * s * (1 - right)) * (1 - x) ** (2 * s * right) / math.gamma(1 + 2 * s)
    found = exact(Layout([1.0]), Motion(s, skew=skew), 1 - half)("profile", x=half * x)
    assert found.value == pytest.approx(truth * half ** (2 * s), rel=1e-7, abs=0)


def test_a_great_reactivity_is_a_perfect_target():
    motion = Motion(0.3, drift=-1, cutoff=0.5)
    perfect, great = (exact(THREE, replace(motion, reactivity=r), 0.05) for r in (math.inf, 1e14))
    assert great("mean").value == pytest.approx(perfect("mean").value, rel=1e-9)
    assert 1e-14 < great("profile", x=[0.4]).value < 3e-14
    assert great("splitting", 0.4).value == pytest.approx([0, 1, 0], abs=1e-9)


@pytest.mark.parametrize("s", [1e-15, 0.01, 0.45, 0.9, 1])
@pytest.mark.parametrize(
    "settings",
    [
        {"drift": 1e5, "reactivity": 1e10},
        {"drift": 1e-6, "skew": 0.999, "diffusion": 1e-10},
        {"drift": -0.01, "cutoff": 1e-5, "reactivity": 1e-3},
    ],
    ids=str,
)
def test_the_mirrored_motion_has_the_same_mean_at_extremes(s, settings):
    motion = Motion(s, **settings)
    points = [
        exact(Layout([-0.6, 0.4], [1, 3]), one, 1e-7)
        for one in (motion, replace(motion, drift=-motion.drift, skew=-motion.skew))
    ]
    one, other = (point("mean") for point in points)
    assert abs(one.value - other.value) < one.error < 1e-9 * one.value
    assert not points[0].reason


def test_at_a_negative_rate_a_wave_grows_across_many_targets():
    # With a drift alone and far from any edge, each gap of the ring has its own closed form.
    ring, drift, rates = Ring(np.full(400, 1e-3), np.full(400, 4e-3)), 2e4, np.array([-2e6 + 1e5j])
    roots = np.roots([1, drift, -rates[0]])
    shares = np.linalg.solve([[1, 1], np.exp(roots * 4e-3)], [1, 1])
    truth = 200 * shares @ (np.expm1(roots * 4e-3) / roots)
    found = transform(ring, Motion(1.0, drift=drift), None, rates, 1e-10)
    assert found.density.item() == pytest.approx(truth, rel=1e-8)


@pytest.mark.parametrize("s", [0.1, pytest.param(0.8, marks=pytest.mark.slow)])
def test_many_unequal_and_nearly_touching_targets_against_the_dense_system(s):
    layout, eps = scattered(30)
    point, targets = exact(layout, s, eps, max_unknowns=160), layout.targets(eps)
    assert takes_chain(point.problem, point.method, "splitting")
    dense = plain.transform(Ring.of(targets), s, None, np.array([1e-11j + 1e-11]), 1e-11)
    assert point("mean").value == pytest.approx(dense.survival.real.item(), rel=1e-9)
    assert not point.reason


@pytest.mark.parametrize(
    ("s", "times"), [(0.4, 100), pytest.param(0.95, 6667, marks=pytest.mark.slow)]
)
def test_a_repeated_pattern_is_the_pattern_scaled(s, times):
    motion, x = Motion(s, 0.7, 0.02, cutoff=0.5, reactivity=30), np.array([-0.9, 0.1, 0.41])
    few = exact(THREE, motion, 0.02)
    many = exact(repeated(THREE, times), motion.at_density(1 / times), 0.02 / times)
    mean, error = np.array(many("mean")) * times ** (2 * s)
    assert abs(mean - few("mean").value) < error < 1e-8 * mean
    if times < 1000:
        profile = many("profile", x=(x + 75) / times - 1).value * times ** (2 * s)
        assert profile == pytest.approx(few("profile", x=x).value, rel=1e-9)
        for start, at in ((None, None), (0.41, 75.41 / times - 1)):
            shares = many("splitting", at).value.reshape(times, 3).sum(axis=0)
            assert shares == pytest.approx(few("splitting", start).value, abs=1e-9)
    assert not many.reason


def test_only_a_tolerance_below_the_default_warns_of_slight_rounding():
    for tolerance, warns in ((1e-10, False), (1e-12, True)):
        point = exact(SINGLE, Motion(1.0, diffusion=1), 0.01, tolerance=tolerance)
        mean, error = point("mean")
        assert abs(mean - 0.99**3 / 6) < error
        assert 1e-10 * mean < error < 1e-8 * mean
        assert ("rounding allows no better" in point.reason) == warns


def test_a_length_too_short_for_floating_point_is_refused():
    with pytest.raises(ArithmeticError, match=r"raise grid\.eps"):
        exact(SINGLE, Motion(0.5, drift=1), 1e-120)("mean")
