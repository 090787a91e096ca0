import math

import mpmath
import numpy as np
import pytest

from fhtstudy.model.torus import TORUS, distances
from fhtstudy.theory.torus.galerkin import DiscExpansion, Equilibrium
from fhtstudy.theory.torus.kernel import kernel
from fhtstudy.theory.torus.modes import modes, outside
from fhtstudy.theory.torus.nearest import Neighbours
from fhtstudy.theory.torus.potential import mode_potentials, potential
from tests.torus import oracle
from tests.torus.cases import CLOSE, beside

WAYS = np.array([1 + 1j, 1, 0.3 - 0.9j, -0.02 + 0.01j, -0.7 + 0.71j])


@pytest.mark.parametrize("s", [1e-9, 0.01, 0.3, 0.5, 0.8, 0.999, 1 - 1e-12])
def test_the_kernel_is_ewalds_sum(s):
    expected = oracle.ewald(WAYS.real, WAYS.imag, s)
    np.testing.assert_allclose(kernel(s)(WAYS), expected, rtol=1e-13, atol=1e-13)


def test_the_brownian_kernel_is_a_theta_function():
    assert np.ptp(kernel(1.0)(WAYS) - oracle.brownian_kernel(WAYS)) < 1e-13


@pytest.mark.parametrize("s", [0.01, 0.4, 0.9])
def test_the_smooth_part_at_zero(s):
    g = kernel(s)
    table = g.derivatives(np.zeros(1, complex), np.ones(1), 1, np.array([[0.0] + [1] * 9]), 1)
    expected = mpmath.zeta(s) * mpmath.dirichlet(s, [0, 1, 0, -1]) / math.pi ** (2 * s)
    assert table[0, 0, 0].real - g.scale / (1 - s) == pytest.approx(float(expected), abs=1e-13)


@pytest.mark.parametrize("s", [1e-6, 0.01, 0.5, 0.8, 1 - 1e-9])
@pytest.mark.parametrize("excess", [1e-15, 1e-4, 0.5])
def test_modes_beside_their_disc_are_hypergeometric(s, excess):
    g, kept = kernel(s), modes(64)
    found = outside(g, kept, 1.0, np.array([1 + 0j]), np.array([excess]))[0]
    with mpmath.workdps(50):
        sigma, z = 1 - mpmath.mpf(s), 1 / (1 + mpmath.mpf(excess))
        free = mpmath.gamma(sigma) / (4 ** mpmath.mpf(s) * mpmath.pi * mpmath.gamma(s))
        for a, b in [(0, 0), (1, 0), (1, 1), (7, 2), (0, 64), (11, 11)]:
            size = free * mpmath.rf(sigma, a) * mpmath.rf(sigma, b) / mpmath.rf(sigma + 1, a + b)
            shape = mpmath.hyp2f1(a + sigma, b + sigma, a + b + sigma + 1, z)
            expected = size * shape * z ** (sigma + (a + b) / 2) - (0 if a + b else free)
            (value,) = found[(kept.a == a) & (kept.b == b)]
            assert value == pytest.approx(float(expected), abs=1e-13)


@pytest.mark.parametrize("name", CLOSE)
def test_the_potential_of_a_density_is_that_of_its_modes(name):
    rng, targets = np.random.default_rng(0), CLOSE[name].targets(0.1)
    expansion = DiscExpansion(
        kernel(0.6), targets.centers, targets.radii, np.full(len(targets), 20)
    )
    coefficients, points = Equilibrium(expansion).coefficients, beside(rng, targets, 12, 1e-3)
    expected = [mode_potentials(expansion, x) @ expansion.amplitudes(coefficients) for x in points]
    np.testing.assert_allclose(potential(expansion, coefficients, points), expected, atol=1e-12)


@pytest.mark.parametrize(("count", "spread"), [(1, 1), (4, 1), (60, 1), (30, 0.01)])
def test_the_nearest_disc(count, spread):
    rng = np.random.default_rng(count)
    centers = TORUS.scatter(rng, count, 0.5) * spread
    radii = spread * 0.06 * rng.random(count) ** 3
    points = np.vstack((TORUS.uniform(rng, 2000), spread * TORUS.uniform(rng, 2000), [[1, -1]]))
    every = distances(points[:, None], centers) - radii
    neighbours = Neighbours(centers, radii)
    np.testing.assert_array_equal(neighbours.nearest(*points.T)[0], every.argmin(axis=1))
    np.testing.assert_allclose(neighbours.clearance(*points.T), every.min(axis=1), atol=1e-14)
