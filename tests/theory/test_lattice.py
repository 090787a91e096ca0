import mpmath as mp
import numpy as np
import pytest
import scipy

from fhtstudy.theory.line import lattice


def papers_weights(s, points):
    """W_σ from the appendix of the paper. The far images' tail is summed with Hurwitz's zeta."""
    with mp.workdps(40):
        s = mp.mpf(s)
        c = 4**s * mp.gamma(0.5 + s) / (mp.sqrt(mp.pi) * abs(mp.gamma(-s)))

        def f(t):
            return -c * mp.log(t) if s == 0.5 else c / (2 * s * (2 * s - 1)) * t ** (1 - 2 * s)

        def w(n):
            if n == 1:
                return c / (2 - 2 * s) + c / (2 * s) + f(2) - f(1)
            return f(n + 1) - 2 * f(n) + f(n - 1)

        def one_way(first, images=30):
            near = mp.fsum(w(first + k * points) for k in range(images))
            factors = [2 * c * mp.rf(1 + 2 * s, j) / mp.factorial(j + 2) for j in (0, 2, 4)]
            powers = [1 + 2 * s + j for j in (0, 2, 4)]
            tails = [mp.zeta(p, images + mp.mpf(first) / points) / points**p for p in powers]
            return near + mp.fdot(factors, tails)

        sums = [one_way(n) * (points / 2) ** (2 * s) for n in range(1, points)]
        return np.array([0, *(float(a + b) for a, b in zip(sums, sums[::-1], strict=True))])


@pytest.mark.parametrize("s", [1e-9, 0.1, 0.5, 0.5 + 1e-12, 0.8, 1 - 1e-9])
@pytest.mark.parametrize("points", [9, 12])
def test_symbol_is_the_transform_of_the_papers_weights(s, points):
    weights = papers_weights(s, points)
    expected = weights.sum() - np.fft.rfft(weights).real
    assert lattice.symbol(s, points) == pytest.approx(expected, rel=1e-12, abs=1e-13)


def test_symbol_at_one_is_the_second_difference():
    expected = (100 * np.sin(np.pi * np.arange(51) / 100)) ** 2
    assert lattice.symbol(1, 100) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("s", [0.2, 0.5, 0.7])
def test_slow_modes_converge_at_order_two_less_2s(s):
    points = np.array([10**4, 10**5, 10**6])
    errors = [abs(lattice.symbol(s, n)[1] - np.pi ** (2 * s)) for n in points]
    assert np.polyfit(np.log(points), np.log(errors), 1)[0] == pytest.approx(2 * s - 2, abs=0.02)


@pytest.mark.parametrize("points", [8, 9, 101, 202, 360, 625])
def test_convolver_multiplies_by_the_circulant_matrix(points):
    rng = np.random.default_rng(points)
    eigenvalues, values = rng.random(points // 2 + 1), rng.random(points)
    expected = scipy.linalg.circulant(np.fft.irfft(eigenvalues, points)) @ values
    convolve = lattice.Convolver(points)
    result = convolve(convolve.arrange(eigenvalues), values, np.empty(points))
    assert result == pytest.approx(expected, abs=1e-14)
