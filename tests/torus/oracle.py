"""Slow solutions that share no series, modes or error estimate with the package."""

import math

import mpmath
import numpy as np
from scipy import fft, linalg, optimize, special


def ewald(x, y, s, split=0.12):
    """The kernel, for s below 1."""
    total = -(split**s) / (4 * math.gamma(1 + s))
    for i, j in np.ndindex(13, 13):
        i, j = i - 6, j - 6
        square = ((x - 2 * i) ** 2 + (y - 2 * j) ** 2) / 4
        upper = special.gammaincc(1 - s, square / split) * math.gamma(1 - s)
        total = total + square ** (s - 1) * upper / (4 * math.pi * math.gamma(s))
        if k := math.pi**2 * (i * i + j * j):
            total += np.cos(math.pi * (i * x + j * y)) * special.gammaincc(s, k * split) / k**s / 4
    return total


def brownian_kernel(z):
    """The kernel at s = 1 but for a constant, from Jacobi's first theta function."""
    z = z - 2 * np.rint(z.real / 2) - 2j * np.rint(z.imag / 2)
    theta = sum(
        (-1) ** n * math.exp(-math.pi * (n + 0.5) ** 2) * np.sin((n + 0.5) * math.pi * z)
        for n in range(5)
    )
    return z.imag**2 / 8 - np.log(np.abs(theta)) / (2 * math.pi)


def brownian(targets, points, sources=200, depth=0.85):
    """The mean and splitting probabilities from each point at s = 1, from sources in the discs."""
    count, circle = len(targets), np.exp(2j * np.pi * np.arange(2 * sources) / (2 * sources))
    centers = targets.centers.view(complex)
    rims = (centers + targets.radii[:, None] * circle).ravel()
    inner = (centers + depth * targets.radii[:, None] * circle[::2]).ravel()

    def columns(z):
        values = brownian_kernel(z[:, None] - inner)
        return np.column_stack((np.ones(len(z)), values[:, 1:] - values[:, :1])), values[:, 0]

    matrix, first = columns(rims)
    right = np.column_stack((4 * first, np.eye(count).repeat(2 * sources, axis=0)))
    strengths = np.linalg.lstsq(matrix, right, rcond=1e-15)[0]
    matrix, first = columns(points.view(complex)[:, 0])
    values = matrix @ strengths
    return values[:, 0] - 4 * first, values[:, 1:]


def by_quadrature(g, targets, points, angular=28, radial=8):
    """The mean, profile, and splitting from anywhere and from each point, for s below 1.

    Jacobi modes at Gauss nodes, with the eigenvalues of Dyda, Kuznetsov and Kwaśnicki. Of the
    kernel `g` it takes the values alone. The points must keep clear of the rims.
    """
    s, count = g.s, len(targets)
    t, weights = special.roots_jacobi(radial + 6, -s, 0)
    angles = 2 * np.pi * np.arange(2 * angular + 12) / (2 * angular + 12)
    rho = np.sqrt((1 + t) / 2)
    nodes = (rho[:, None] * np.exp(1j * angles)).ravel()
    weights = (weights * 2 ** (s - 2) * 2 * np.pi / len(angles)).repeat(len(angles))
    shapes, energies = [], []
    for n, order in np.ndindex(radial, angular):
        log = special.gammaln([1 - s + n, 1 - s + n + order, n + 1, n + order + 1]) @ [1, 1, -1, -1]
        for wave in (np.cos, np.sin)[: 1 + (order > 0)]:
            shape = np.outer(
                rho**order * special.eval_jacobi(n, -s, order, t), wave(order * angles)
            )
            shapes.append(shape.ravel() / math.sqrt(weights @ shape.ravel() ** 2))
            energies.append(math.exp(log) / 4**s)
    masses = np.array(shapes) * weights
    centers, radii = targets.centers.view(complex)[:, 0], targets.radii

    def between(z):
        z = z - 2 * np.rint(z.real / 2) - 2j * np.rint(z.imag / 2)
        return np.array([g(row) for row in z])

    def block(i, j):
        ways = (centers[i] - centers[j]) + radii[i] * nodes[:, None] - radii[j] * nodes
        if i != j:
            return masses @ between(ways) @ masses.T
        # The smooth part, whose value at 0 is ζ(s) β(s) / π^2s.
        ways[ways == 0] = 1e-7
        smooth = between(ways) - g.power(np.abs(ways)) - g.scale / (1 - s)
        beta = 4**-s * float(mpmath.zeta(s, 0.25) - mpmath.zeta(s, 0.75))
        np.fill_diagonal(smooth, special.zeta(s) * beta / math.pi ** (2 * s))
        return masses @ smooth @ masses.T + np.diag(energies) * radii[i] ** (2 * s - 2)

    blocks = {(i, j): block(i, j) for i in range(count) for j in range(i + 1)}
    matrix = np.block(
        [[blocks[i, j] if j <= i else blocks[j, i].T for j in range(count)] for i in range(count)]
    )
    totals = np.kron(np.eye(count), masses.sum(axis=1))
    at_one = np.linalg.solve(matrix, totals.sum(axis=0))
    mean = 4 / (totals @ at_one).sum()
    shares = totals @ at_one * mean / 4
    potentials = np.hstack(
        [
            between(points.view(complex) - c - r * nodes) @ masses.T
            for c, r in zip(centers, radii, strict=True)
        ]
    )
    swept = (totals @ np.linalg.solve(matrix, potentials.T)).T
    swept += (1 - swept.sum(axis=1, keepdims=True)) * shares
    return mean, mean * (1 - potentials @ at_one), shares, swept


class GridLaw:
    """The law of the hitting time to about 1 %, from a Markov chain on a grid.

    Its survival function is a sum of exponentials, found by Lanczos's method. Its clock is set so
    that it has the given mean from a uniform start.
    """

    def __init__(self, targets, s, mean, side=128, steps=300):
        self.row = np.arange(side) * 2 / side - 1
        self.nodes = np.stack(np.meshgrid(self.row, self.row, indexing="ij"), axis=-1)
        free = targets.holding(self.nodes.reshape(-1, 2)).reshape(side, side) < 0
        waves = (side * np.sin(np.pi * np.arange(side) / side)) ** 2
        symbol = (waves[:, None] + waves[: side // 2 + 1]) ** s
        vectors, diagonal, below = [0 * free, free / math.sqrt(free.sum())], [], [0.0]
        for _ in range(round(20 + steps * s**3)):
            image = free * fft.irfft2(symbol * fft.rfft2(vectors[-1])) - below[-1] * vectors[-2]
            diagonal.append(np.vdot(image, vectors[-1]))
            image -= diagonal[-1] * vectors[-1]
            below.append(np.linalg.norm(image))
            vectors.append(image / below[-1])
        self.rates, self.modes = linalg.eigh_tridiagonal(diagonal, below[1:-1])
        self.vectors, self.free = np.array(vectors[1:-1]), free
        self.rates *= self.weights(None) @ (1 / self.rates) / mean

    def weights(self, start):
        """A fixed start must be a node."""
        if start is None:
            return self.modes[0] ** 2 * self.free.mean()
        i, j = self.row.searchsorted(start)
        return self.vectors[:, i, j] @ self.modes * self.modes[0] * math.sqrt(self.free.sum())

    def __call__(self, quantity, start, grid):
        weights, rates, grid = self.weights(start), self.rates, np.asarray(grid, float)
        times = np.geomspace(1e-7, 50, 4000) / rates[0]
        survival = np.exp(-np.outer(times, rates)) @ weights
        if quantity == "quantiles":
            return np.interp(grid, 1 - survival, times, left=0)
        if quantity == "fastest":
            return np.trapezoid(survival ** grid[:, None], times)
        if quantity == "moments":
            return special.factorial(grid) * (rates ** -grid[:, None] @ weights)
        if quantity in ("survival", "pdf"):
            return np.exp(-np.outer(grid, rates)) @ (weights * rates ** (quantity == "pdf"))
        transform = 1 / (grid[:, None] + rates) @ weights
        laplace = 1 - grid * transform
        return laplace if quantity == "laplace" else transform / laplace


class TinyDiscLaw:
    """The law for one tiny disc at 0, which is hit at the rate 4 p(start → 0, t) / mean.

    Here p is the free flight's density, as a Fourier series with a smooth window.
    """

    def __init__(self, s, mean, start, waves=200):
        n = np.arange(waves)
        rows = (np.where(n > 0, 2, 1) * np.cos(np.pi * n * x) for x in start)
        size = np.hypot(n[:, None], n)
        self.weights = (np.outer(*rows) * np.exp(-((1.6 * size / waves) ** 8))).ravel()[1:]
        self.rates, self.mean = (np.pi * size.ravel()[1:]) ** (2 * s), mean

    def _exposure(self, t):
        return (t - self.weights @ (np.expm1(-self.rates * t) / self.rates)) / self.mean

    def survival(self, t):
        return math.exp(-self._exposure(t))

    def pdf(self, t):
        return (1 + self.weights @ np.exp(-self.rates * t)) / self.mean * self.survival(t)

    def quantiles(self, level):
        wanted = -math.log1p(-level)
        return optimize.brentq(lambda t: self._exposure(t) - wanted, 0, 9 * self.mean, rtol=1e-12)

    def laplace(self, rate):
        return (1 + rate * self.weights @ (1 / (rate + self.rates))) / (1 + rate * self.mean)

    def reset(self, rate):
        return (1 / self.laplace(rate) - 1) / rate

    def fastest(self, searchers):
        t = self.mean / searchers * np.exp(np.arange(-21, 6, 0.25))
        return 0.25 * sum(one * math.exp(-searchers * self._exposure(one)) for one in t)
