"""Slow solutions, most in 60-digit arithmetic, that share no code with the package."""

from functools import reduce

import mpmath as mp
import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

mp.mp.dps = 60


def a_s(s):
    return mp.gamma(1 - 2 * s) * mp.sinpi(s) / mp.pi


def green(x, s):
    """G_s from Hurwitz's zeta function, for x off the even integers."""
    x, s = mp.mpf(x) % 2, mp.mpf(s)
    if s == 0.5:
        return mp.log(2 * mp.sinpi(x / 2)) / mp.pi
    if s == 1:
        return x / 2 - x * x / 4 - mp.mpf(1) / 6
    z = 1 - 2 * s
    return -a_s(s) * 2**-z * (mp.zeta(z, x / 2) + mp.zeta(z, 1 - x / 2))


def disk(x, s):
    """W_s as the paper prints it, for |x| > 1 and s ≠ 1/2."""
    x, s = abs(mp.mpf(x)), mp.mpf(s)
    factor = mp.sqrt(mp.pi) / (mp.gamma(s) * mp.gamma(1.5 - s))
    return factor * x ** (2 * s - 1) * (1 - x**-2) ** s * mp.hyp2f1(1, 0.5, 1.5 - s, x**-2)


class Collocation:
    """The integral equation on the targets, met at Chebyshev points, for s other than 1/2 and 1.

    The density on a target is (1 - t²)^-s times Jacobi polynomials. Their singular potentials
    are closed forms. The remainder is a polynomial, integrated by a Gauss rule.
    """

    def __init__(self, layout, s, eps, modes):
        self.s, self.modes = (s := mp.mpf(s)), modes
        self.z = z = 1 - 2 * s
        self.centers = [mp.mpf(c) for c in layout.centers]
        self.radii = [mp.mpf(eps * size) for size in layout.sizes]
        self.a = a_s(s)
        self.series = [
            2 * self.a * 2 ** (-z - k) * mp.rf(z, k) / mp.factorial(k) * mp.zeta(z + k)
            for k in range(90, -1, -2)
        ]
        self.nodes, weights = mp.gauss_quadrature(modes + 3, "jacobi", -s, -s)
        self.rules = [
            [w * self._jacobi(n, t) for t, w in zip(self.nodes, weights, strict=True)]
            for n in range(modes)
        ]
        self.factors = [
            mp.rf(z, n) * mp.beta(0.5, n + 1 - s) / (2**n * mp.factorial(n)) for n in range(modes)
        ]
        self.mass = mp.beta(0.5, 1 - s)
        rows = [
            [*self._potentials(center + radius * mp.cospi(mp.mpf(2 * i + 1) / (2 * modes))), -1]
            for center, radius in zip(self.centers, self.radii, strict=True)
            for i in range(modes)
        ]
        rows.append([self.mass * (n == 0) for _ in self.centers for n in range(modes)] + [0])
        self.matrix = mp.matrix(rows)
        self.solution = mp.lu_solve(self.matrix, [0] * (len(rows) - 1) + [2])
        self.mean = float(self.solution[len(rows) - 1])

    def _jacobi(self, n, t):
        return mp.jacobi(n, -self.s, -self.s, t, zeroprec=400)

    def _smooth(self, square):
        return reduce(lambda total, coefficient: total * square + coefficient, self.series)

    def _potentials(self, x):
        s, z, row = self.s, self.z, []
        for center, radius in zip(self.centers, self.radii, strict=True):
            way = x - center - 2 * mp.nint((x - center) / 2)
            smooth = [self._smooth((way - radius * t) ** 2) for t in self.nodes]
            u = way / radius
            for n in range(self.modes):
                if abs(u) < 1:
                    singular = mp.gamma(n + z) / mp.factorial(n) * self._jacobi(n, u)
                else:
                    series = mp.hyp2f1((n + z) / 2, (n + z + 1) / 2, n + 1.5 - s, u**-2)
                    singular = self.a * self.factors[n] * abs(u) ** -z * u**-n * series
                row.append(singular * radius**-z + mp.fdot(self.rules[n], smooth))
        return row

    def profile(self, x):
        *coefficients, mean = self.solution
        return np.array([float(mean - mp.fdot(self._potentials(p), coefficients)) for p in x])

    def splitting(self, start=None):
        if start is None:
            masses = [self.mass * c / 2 for c in self.solution]
            return np.array([float(m) for m in masses[: -1 : self.modes]])
        # One adjoint solve stands for the problems with 1 on one target and 0 on the others.
        weights = list(mp.lu_solve(self.matrix.T, [*self._potentials(mp.mpf(start)), -1]))[:-1]
        firsts = range(0, len(weights), self.modes)
        return np.array([float(mp.fsum(weights[i : i + self.modes])) for i in firsts])


def stepped_times(layout, s, eps, dt, cells):
    """The midpoints of `cells` cells, and from each the mean time of the walk with step dt.

    This is what mc converges to. The targets' edges must fall between cells.
    """
    x = (np.arange(cells) + 0.5) * 2 / cells - 1
    way = (x[:, None] - np.array(layout.centers) + 1) % 2 - 1
    free = (np.abs(way) > eps * np.array(layout.sizes)).all(axis=1)
    symbol = -np.expm1(-dt * (np.pi * np.arange(cells // 2 + 1)) ** (2 * s)) / dt

    def operator(multiplier):
        def apply(values):
            return free * np.fft.irfft(multiplier * np.fft.rfft(values), cells)

        return LinearOperator((cells, cells), apply, dtype=float)

    times, failed = cg(operator(symbol), 1.0 * free, M=operator(1 / (symbol + 1)), rtol=1e-7)
    assert not failed
    return x, times


def principal_result(layout, s, eps):
    """The mean and splitting of Principal Result 1, for s other than 1/2 and 1."""
    s, count = mp.mpf(s), len(layout.centers)
    z, a = 1 - 2 * s, a_s(s)
    b = mp.sqrt(mp.pi) / (mp.gamma(1.5 - s) * mp.gamma(s))
    powers = [mp.mpf(size) ** z for size in layout.sizes]
    greens = mp.matrix(
        [
            [
                green(mp.mpf(x) - y, s) / a if x != y else -(4**s) * mp.zeta(z)
                for y in layout.centers
            ]
            for x in layout.centers
        ]
    )
    # As printed, the result cancels as many digits as eps has zeros, twice over.
    with mp.workdps(700):
        coupling = mp.mpf(eps) ** z * b * greens * mp.diag(powers)
        average = mp.matrix([powers] * count) / mp.fsum(powers)
        leading = 2 * a / (b * mp.fsum(powers))
        strengths = mp.lu_solve(
            mp.eye(count) - (mp.eye(count) - average) * coupling, [leading] * count
        )
        chi = leading - (average * coupling * strengths)[0]
        shares = [
            float(b * p * strength / (2 * a)) for p, strength in zip(powers, strengths, strict=True)
        ]
        return float(mp.mpf(eps) ** -z * chi), shares
