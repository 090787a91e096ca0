import math
import subprocess
import sys

import mpmath
import numpy as np
import pytest
from scipy import special

import fhtstudy as fht
from fhtstudy.model.torus import TORUS
from fhtstudy.theory.torus.kernel import kernel
from fhtstudy.theory.torus.potential import potential
from tests.methods.cases import Point, label, references
from tests.torus import oracle
from tests.torus.cases import CLOSE, SINGLE, THREE, beside, discs

pytestmark = pytest.mark.filterwarnings("error::fhtstudy.AccuracyWarning")


@pytest.mark.parametrize("case", references("torus"), ids=label)
def test_the_reference_values(case):
    solution = fht.solve(discs(case["centers"], case["sizes"]), case["s"], case["eps"])
    assert solution.mean == pytest.approx(case["mean"], rel=1e-10)
    np.testing.assert_allclose(solution.splitting(), case["splitting"], rtol=0, atol=1e-9)
    profile = solution.profile(*np.transpose(case["points"]))
    np.testing.assert_allclose(profile, case["profile"], rtol=0, atol=1e-8 * case["mean"])


@pytest.mark.parametrize(("radius", "within"), [(0.05, 1e-9), (0.3, 1e-8), (0.5, 1e-8)])
def test_flow_along_a_square_array_of_cylinders(radius, within):
    """A classical series for Brownian motion, credited to Drummond and Tahir (1984)."""
    covered = math.pi * radius**2 / 4
    series = -math.log(covered) - 1.476335966 + 2 * covered - covered**2 / 2
    series -= 0.0509713 * covered**4 / (1 + 1.51978 * covered**4)
    assert fht.solve(SINGLE, 1, radius).mean == pytest.approx(series / math.pi, abs=within)


@pytest.mark.parametrize(("s", "expected"), [(0.25, 21.9072), (0.5, 4.38045), (0.75, 1.01536)])
def test_one_disc_of_radius_one_twentieth_on_the_unit_torus(s, expected):
    assert fht.solve(SINGLE, s, 0.1).mean / 4**s == pytest.approx(expected, rel=5e-6)


@pytest.mark.parametrize("s", [1e-15, 1e-13])
def test_the_lowest_orders_land_uniformly(s):
    covered = THREE.targets(0.15).covered
    assert fht.solve(THREE, s, 0.15).mean == pytest.approx(1 / covered - 1, rel=1e-10)


@pytest.mark.parametrize("eps", [0.1, 1e-12])
def test_nothing_is_lost_next_to_order_one(eps):
    """Difference quotients over ever shorter steps stay the same."""
    tight = {"tolerance": 1e-12}
    at_one = fht.solve(THREE, 1, eps, **tight)
    slope = (fht.solve(THREE, 1 - 1e-7, eps, **tight).mean - at_one.mean) / 1e-7
    x = np.array([-0.6 + 1.1 * eps, 0.3]), np.array([0.1, 0.2])
    for step in (1e-9, 1e-12, 2e-16):
        nearby = fht.solve(THREE, 1 - step, eps, **tight)
        assert nearby.mean == pytest.approx(at_one.mean + slope * step, rel=1e-11)
        np.testing.assert_allclose(nearby.profile(*x), at_one.profile(*x), atol=1e-10 + 1e3 * step)


@pytest.mark.parametrize("s", [0.01, 0.5, 0.9])
def test_a_tiny_disc_is_a_point_mass_with_an_electrified_profile(s):
    eps, g = 1e-12, math.gamma
    solution = fht.solve(SINGLE, s, eps)
    smooth = oracle.ewald(1e-4, 0, s) - kernel(s).scale / (1 - s) * 1e-4 ** (2 * s - 2)
    own = g(1 - s) * g(2 - s) * eps ** (2 * s - 2) / (4**s * math.pi)
    assert solution.mean == pytest.approx(4 * (own + smooth), rel=1e-10)
    # The chance of never hitting a disc in the plane (Blumenthal, Getoor and Ray).
    rho = np.array([1 + 2**-20, 1.1, 2, 50])
    escape = 1 - special.betainc(1 - s, s, rho**-2)
    np.testing.assert_allclose(solution.profile(eps * rho, 0 * rho), 4 * own * escape, rtol=1e-8)


def test_the_profile_is_right_a_few_bits_from_a_rim():
    s, eps, x, y = 0.05, 1e-10, 6e-11, 8.00000000000001e-11
    solution = fht.solve(SINGLE, s, eps)
    with mpmath.workdps(40):
        inverse = mpmath.mpf(eps) ** 2 / (mpmath.mpf(x) ** 2 + mpmath.mpf(y) ** 2)
        escape = float(mpmath.betainc(s, 1 - s, 0, 1 - inverse, regularized=True))
    assert solution.profile(x, y) == pytest.approx(solution.mean * escape, rel=1e-10)


@pytest.mark.parametrize("name", CLOSE)
def test_close_discs_in_brownian_motion(name):
    solution, targets = fht.solve(CLOSE[name], 1, 0.1), CLOSE[name].targets(0.1)
    points = beside(np.random.default_rng(0), targets, 30, 1e-9)
    profile, splitting = oracle.brownian(targets, points)
    np.testing.assert_allclose(solution.profile(*points.T), profile, atol=1e-8 * solution.mean)
    for start, expected in zip(points[:2], splitting, strict=False):
        np.testing.assert_allclose(
            solution.splitting(start), targets.as_listed(expected), atol=1e-9
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "s"), [("equal", 0.01), ("across_a_corner", 0.7), ("own_image", 0.35)]
)
def test_close_discs_against_quadrature(name, s):
    solution, targets = fht.solve(CLOSE[name], s, 0.1), CLOSE[name].targets(0.1)
    points = np.array([[-0.7, 0.8], [-0.7, 0.799]] if name == "own_image" else [[0.4, 0.5]])
    mean, profile, shares, splitting = oracle.by_quadrature(kernel(s), targets, points)
    assert solution.mean == pytest.approx(mean, rel=1e-10)
    np.testing.assert_allclose(solution.profile(*points.T), profile, atol=1e-8 * mean)
    np.testing.assert_allclose(solution.splitting(), targets.as_listed(shares), atol=1e-9)
    np.testing.assert_allclose(
        solution.splitting(points[0]), targets.as_listed(splitting[0]), atol=1e-9
    )


@pytest.mark.parametrize("name", CLOSE)
@pytest.mark.parametrize("s", [0.8, 0.99])
def test_the_profile_vanishes_on_the_rims_of_close_discs(name, s):
    solver, targets = Point("spectral", CLOSE[name], s, 0.1).solver, CLOSE[name].targets(0.1)
    rims = beside(np.random.default_rng(1), targets, 100, 1e-14, 2e-14)
    expansion, coefficients, (mean, error) = solver._density
    residual = np.abs(mean - potential(expansion, coefficients, rims)).max()
    assert residual < error < 1e-8 * mean


def test_a_map_is_zero_on_the_discs_and_averages_to_the_mean():
    x = np.linspace(-1, 1, 100, endpoint=False)
    point = Point("spectral", THREE, 0.9, 0.1)
    values = point("profile", x=x, y=x).value
    held = point.problem.targets.holding(
        TORUS.positions(*np.meshgrid(x, x, indexing="ij")).reshape(-1, 2)
    )
    np.testing.assert_array_equal(values.ravel() == 0, held >= 0)
    assert values.mean() == pytest.approx(point("mean").value, rel=1e-4)


@pytest.mark.slow
def test_discs_that_nearly_touch_get_a_warning_and_an_honest_error():
    def pair(gap):
        return Point("spectral", discs([(0, 0), (0.2 + 0.1 * gap, 0)]), 0.3, 0.1)

    touching = pair(1e-9)
    mean, error = touching("mean")
    assert "too close" in touching.reason
    # The mean is smooth enough in the gap to be extrapolated from gaps that are solved in full.
    gaps = np.array([0.03, 0.05, 0.07])
    limit = np.polyfit(gaps, [pair(gap)("mean").value for gap in gaps], 2)[-1]
    assert abs(mean - limit) < 3 * error < 1e-4 * mean


@pytest.mark.slow
@pytest.mark.parametrize("s", [0.05, 0.5])
def test_the_error_of_the_profile_covers_the_gap_of_discs_that_nearly_touch(s):
    """By the maximum principle, no error exceeds what is left on the discs."""
    point = Point("spectral", discs([(0, 0), (0.2003, 0)]), s, 0.1, max_unknowns=2000)
    expansion, coefficients, (mean, error) = point.solver._density
    angles = np.linspace(-0.2, 0.2, 41)
    rim = 0.1 * TORUS.positions(np.cos(angles), np.sin(angles))
    assert np.abs(mean - potential(expansion, coefficients, rim, on_rims=True)).max() < error
    assert point.reason


@pytest.mark.parametrize("quantity", ["mean", "profile", "splitting"])
def test_too_few_unknowns_get_a_warning_and_an_honest_error(quantity):
    layout, grids = CLOSE["across_a_corner"], {"x": [-0.99, 0.5], "y": [0.98]}
    point = Point("spectral", layout, 0.6, 0.1, max_unknowns=40)
    value, error = point(quantity, **grids)
    assert "max_unknowns" in point.reason
    assert (
        np.abs(value - Point("spectral", layout, 0.6, 0.1)(quantity, **grids).value) <= error
    ).all()


def test_a_tolerance_below_rounding_gets_a_warning():
    point = Point("spectral", THREE, 0.5, 0.01, tolerance=1e-17)
    assert point("mean").error > 0
    assert "rounding" in point.reason


@pytest.mark.slow
def test_500_discs_fit_in_two_gigabytes():
    code = """if True:
        import resource, numpy as np, fhtstudy as fht
        from fhtstudy.model.torus import TORUS
        centers = TORUS.scatter(np.random.default_rng(0), 500, 0.25)
        solution = fht.solve(fht.Layout(centers, dimension=2), 0.5, 1e-3)
        assert abs(solution.splitting().sum() - 1) < 1e-9 and solution.profile(0.3, 0.3) > 0
        assert solution.status == 0
        assert resource.getrusage(resource.RUSAGE_SELF).ru_maxrss < 2e6
    """
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_disc_that_meets_its_own_image_or_another_across_a_corner_is_refused():
    with pytest.raises(fht.InputError, match="own image"):
        fht.solve(SINGLE, 0.5, 1.0)
    with pytest.raises(fht.InputError, match="overlap or touch"):
        fht.solve(discs([(0.97, 0.96), (-0.97, -0.96)]), 0.5, 0.05)
