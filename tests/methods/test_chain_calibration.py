"""The errors of the chain's mean, profile and splitting. `pytest -s` prints their ratios."""

import math

import numpy as np
import pytest

from fhtstudy.model.motion import Motion
from fhtstudy.theory.line.chain import static
from fhtstudy.theory.line.ring import Ring, Starts
from tests.methods.cases import Point, random_layout
from tests.methods.motion_oracle import solved, symbol
from tests.methods.test_chain import scattered


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(math.log(low), math.log(high))))


def values(point, x):
    """Values and errors of the mean, the profile at x, and splitting from anywhere and from x."""
    found = point("mean"), point("profile", x=[x]), point("splitting"), point("splitting", x)
    return [np.hstack(part) for part in zip(*found, strict=True)]


def by_waves(targets, motion, x, waves):
    """For a finite reactivity, in the waves exp(iπnx) with |n| < `waves`."""
    k = np.pi * np.fft.fftfreq(4 * waves, 1 / (4 * waves))
    kept = np.abs(k) < np.pi * waves
    shapes = targets.radii * np.sinc(np.outer(k, targets.radii) / np.pi)
    shapes = motion.reactivity * shapes * np.exp(-1j * np.outer(k, targets.centers))
    psi, killing = symbol(motion, k[kept]), np.fft.fft(shapes.sum(axis=1))

    def generator(u):
        padded = np.zeros(len(k), complex)
        padded[kept] = u
        return psi * u + np.fft.ifft(killing * np.fft.fft(padded))[kept]

    loads = np.vstack((k[kept] == 0, shapes[kept].T))
    found = np.array([solved(generator, load, psi + shapes[0].sum(), 1e-13) for load in loads])
    at_x = found @ np.exp(1j * k[kept] * x - (2.4 * k[kept] / (np.pi * waves)) ** 4)
    listed = 1 + np.argsort(targets.listed_as)
    return np.hstack((found[0, 0], at_x[0], found[listed, 0], at_x[listed])).real


def against_waves(rng, tolerance):
    layout, eps = random_layout(rng, most=3, fills=(0.05, 0.8))
    jumps = (
        {"skew": rng.uniform(-0.9, 0.9)} if rng.random() < 0.5 else {"cutoff": rng.uniform(0.1, 3)}
    )
    motion = Motion(
        rng.uniform(0.02, 1),
        rng.uniform(-2, 2),
        log_uniform(rng, 0.02, 1),
        reactivity=log_uniform(rng, 0.1, 30),
        **jumps,
    )
    x = rng.uniform(-1, 1)
    rough, truth = (by_waves(layout.targets(eps), motion, x, waves) for waves in (2048, 4096))
    value, error = values(Point("spectral", layout, motion, eps, tolerance=tolerance), x)
    return np.abs(value - truth) / (error + np.abs(truth - rough) + 1e-12 * np.abs(truth))


def against_jacobi_modes(rng, tolerance):
    layout, eps = random_layout(
        rng, most=5, fills=(1e-9, 0.9) if rng.random() < 0.5 else (0.1, 0.9)
    )
    motion, targets = Motion(rng.uniform(0.01, 1)), layout.targets(eps)
    x = float(targets.centers[0] + targets.radii[0] + targets.gaps[0] * log_uniform(rng, 1e-3, 0.9))
    truth, doubt = values(Point("spectral", layout, motion, eps, tolerance=1e-12), x)
    ring, start = Ring.of(targets), Starts.of(targets, np.array([x]))
    found = [
        solve(ring, motion, where, tolerance / 5)
        for solve in (static.means, static.splitting)
        for where in (None, start)
    ]
    value, error = (np.hstack(part) for part in zip(*found, strict=True))
    listed = np.argsort(targets.listed_as)
    order = np.hstack((0, 1, 2 + listed, 2 + len(listed) + listed))
    return np.abs(value[order] - truth) / (error[order] + doubt)


def against_brownian_motion(rng, tolerance):
    """In a wind, among hundreds of targets, where each gap has a closed form."""
    count = int(log_uniform(rng, 20, 2000))
    layout, eps = scattered(count, seed=count)
    drift, gaps = count * rng.uniform(0.3, 3), layout.targets(eps).gaps
    z = np.longdouble(drift) * gaps / 2
    # The mean chance of leaving to the right is (1 + this) / 2.
    lean = np.where(z < 1e-2, z / 3 - z**3 / 45 + 2 * z**5 / 945, 1 / np.tanh(z) - 1 / z)
    point = Point("spectral", layout, Motion(1.0, drift), eps, tolerance=tolerance)
    shares = layout.targets(eps).radii + (gaps * (1 - lean) + np.roll(gaps * (1 + lean), 1)) / 4
    truth = np.append((gaps**2 * lean).sum() / (4 * drift), shares)
    value, error = (np.hstack(part) for part in zip(point("mean"), point("splitting"), strict=True))
    assert not point.reason
    return np.abs(value - truth) / error


@pytest.mark.parametrize("cases", [2, pytest.param(30, marks=pytest.mark.slow)])
@pytest.mark.parametrize("against", [against_waves, against_jacobi_modes, against_brownian_motion])
def test_values_lie_within_their_errors(against, cases):
    tolerances = (1e-10, 1e-6)
    ratios = [
        against(np.random.default_rng([cases, number]), tolerances[number % 2])
        for number in range(cases)
    ]
    worst = np.array([float(one.max()) for one in ratios])
    print(f"\n{against.__name__}: median {np.median(worst):.2g}, worst {worst.max():.2g}")
    assert 1e-3 < worst.max() < 3
