"""The law of any motion, by routes that share no code or formula with the package's solver."""

import math

import numpy as np
import scipy
from scipy.sparse.linalg import LinearOperator, gmres


def symbol(motion, k):
    """ψ(k), for k of either sign."""
    s, c, size = motion.s, motion.cutoff, np.abs(k)
    if c == math.inf or s == 1:
        jumps = size ** (2 * s) * np.exp(-1j * np.sign(k) * motion.skew * np.pi * min(s, 1 - s))
    elif s == 0.5:
        jumps = 2 / np.pi * (size * np.arctan(size * c) - np.log1p((k * c) ** 2) / (2 * c))
    else:
        jumps = (((1 / c + 1j * k) ** (2 * s)).real - c ** (-2 * s)) / np.cos(np.pi * s)
    return jumps + motion.diffusion * k**2 - 1j * motion.drift * k


def solved(apply, load, diagonal, tolerance):
    """x with apply(x) = load, where `diagonal` is close to that operator."""
    operator = LinearOperator((len(load),) * 2, lambda y: apply(y / diagonal), dtype=complex)
    found, failed = gmres(operator, load + 0j, rtol=tolerance, restart=300, maxiter=4)
    assert not failed
    return found / diagonal


class Exponentials:
    """The law whose survival is Σ weights exp(-rates t)."""

    def __init__(self, weights, rates):
        self.weights, self.rates = weights, rates

    def survival(self, t):
        return (np.exp(-np.multiply.outer(t, self.rates)) @ self.weights).real

    def pdf(self, t):
        return Exponentials(self.weights * self.rates, self.rates).survival(t)

    def moments(self, orders):
        return np.array([math.factorial(m) * (self.weights @ self.rates**-m).real for m in orders])

    def _transform(self, rate):
        return (1 / np.add.outer(rate, self.rates) @ self.weights).real

    def laplace(self, rate):
        return 1 - rate * self._transform(rate)

    def reset(self, rate):
        return self._transform(rate) / self.laplace(rate)

    def quantiles(self, level):
        last = 50 * self.moments([2])[0] / self.moments([1])[0]

        def quantile(q):
            if self.survival(1e-12 * last) < 1 - q:
                return 0.0
            return scipy.optimize.brentq(lambda t: self.survival(t) - 1 + q, 0, last, xtol=1e-17)

        return np.array([quantile(q) for q in level])

    def fastest(self, searchers):
        t = self.moments([1])[0] * np.exp(np.arange(-30, 9, 0.04))
        return 0.04 * self.survival(t) ** searchers[:, None] @ t


def by_waves(targets, motion, start, waves, size):
    """For a finite reactivity: survival in the waves exp(iπnx) with |n| ≤ `waves`.

    Arnoldi's method, on the resolvent at one rate, reduces them to `size` exponentials.
    """
    k = np.pi * np.fft.fftfreq(4 * waves, 1 / (4 * waves))
    shapes = targets.radii * np.sinc(np.outer(k, targets.radii) / np.pi)
    indicator = (shapes * np.exp(-1j * np.outer(k, targets.centers))).sum(axis=1)
    killing, kept = motion.reactivity * np.fft.fft(indicator), np.abs(k) < np.pi * waves
    psi, typical = symbol(motion, k[kept]), motion.reactivity * targets.covered

    def generator(u):
        padded = np.zeros(len(k), complex)
        padded[kept] = u
        return psi * u + np.fft.ifft(killing * np.fft.fft(padded))[kept]

    def resolvent(u, rate):
        return solved(lambda v: rate * v + generator(v), u, rate + psi + typical, 1e-12)

    basis = np.zeros((size + 1, len(psi)), complex)
    basis[0, 0] = 1
    shift = 20 / resolvent(basis[0], 0)[0].real
    reduced = np.zeros((size + 1, size), complex)
    for j in range(size):
        new = resolvent(basis[j], shift)
        for _ in range(2):
            parts = (basis[: j + 1] @ new.conj()).conj()
            reduced[: j + 1, j] += parts
            new -= parts @ basis[: j + 1]
        reduced[j + 1, j] = np.linalg.norm(new)
        basis[j + 1] = new / reduced[j + 1, j]
    values, vectors = np.linalg.eig(reduced[:size])
    # A window keeps the slow tail of the series away from a point off the edges.
    window = np.exp(-((2.4 * k[kept] / (np.pi * waves)) ** 4))
    seen = (
        basis[:size, 0] if start is None else basis[:size] @ (np.exp(1j * k[kept] * start) * window)
    )
    return Exponentials((seen @ vectors) * np.linalg.inv(vectors)[:, 0], 1 / values - shift)


def by_sines(targets, motion, start, terms):
    """For s = 1 and perfect targets, where each gap has the modes exp(-ax) sin(kx), a = b / 2D."""
    spread = 1 + motion.diffusion
    a, n, gaps = motion.drift / (2 * spread), np.arange(1, terms + 1), targets.gaps[:, None]
    if start is not None:
        ways = (start - targets.centers - targets.radii) % 2
        gaps, x = gaps[[ways.argmin()]], ways.min()
    k = np.pi * n / gaps

    def integral(a):
        return k * (1 - (-1.0) ** n * np.exp(a * gaps)) / (a**2 + k**2)

    if start is None:
        seen = integral(-a) / 2
    else:
        # The series converges slowly at t = 0 but for a window, which no later time notices.
        seen = np.exp(-a * x - (2.4 * n / terms) ** 8) * np.sin(k * x)
    return Exponentials((2 / gaps * integral(a) * seen).ravel(), spread * (a**2 + k**2).ravel())


def relocated(gap, drift, way, t, derivative=0):
    """Survival as s → 0, where every jump lands uniformly, for one perfect target in a wind.

    The start is uniform, or `way` upwind of the target. V = exp(t) survival from a uniform start
    obeys V = h + h * V with h = max(gap - drift t, 0) / 2. So it is a sum of powers that set in
    after whole numbers of crossings of the gap.
    """
    crossing = gap / drift
    c = np.zeros((int(max(t) / crossing) + 2, 80))
    c[0, 0], c[0, 1], c[1, 1] = gap / 2, -drift / 2, drift / 2
    for n in range(1, 80):
        c[:, n] += gap / 2 * c[:, n - 1]
        if n > 1:
            c[:, n] -= drift / 2 * np.diff(c[:, n - 2], prepend=0)

    def integral(t, times):
        """Of V, so many times over."""
        since = (t[:, None] - crossing * np.arange(len(c)))[:, :, None]
        n = np.arange(80) + times
        return (c * (since > 0) * np.abs(since) ** n * scipy.special.rgamma(n + 1)).sum(axis=(1, 2))

    def grown(order):
        if way is None:
            return integral(t, -order)
        flying = (t < way / drift) * (order == 0)
        return flying + integral(t, 1 - order) - integral(t - way / drift, 1 - order)

    return np.exp(-t) * (grown(1) - grown(0) if derivative else grown(0))


def stepped_times(targets, motion, dt, cells):
    """The midpoints of `cells` cells, and from each the mean time of the walk with step dt.

    It rests for dt at each place, and is absorbed meanwhile if that is in a target.
    """
    x = (np.arange(cells) + 0.5) * 2 / cells - 1
    inside = (np.abs((x[:, None] - targets.centers + 1) % 2 - 1) < targets.radii).any(axis=1)
    absorbed = -math.expm1(-motion.reactivity * dt) * inside
    rest = np.where(inside, absorbed / motion.reactivity, dt)
    step = np.exp(-dt * symbol(motion, np.pi * np.fft.fftfreq(cells, 1 / cells)))

    def apply(waves):
        return waves - np.fft.fft((1 - absorbed) * np.fft.ifft(step * waves))

    return x, np.fft.ifft(solved(apply, np.fft.fft(rest), 1 - step + absorbed.mean(), 1e-8)).real
