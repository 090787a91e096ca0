"""Means and splitting probabilities, which are transforms at the rate 0.

There the two slowest waves become one. So they are extrapolated from two tiny rates, at which
the transform is linear to within the accuracy.
"""

import math
from dataclasses import replace

import numpy as np

from fhtstudy.model.geometry import Array, Indices
from fhtstudy.model.motion import Motion
from fhtstudy.model.problem import Estimate
from fhtstudy.theory.line.chain.transform import chains, transform
from fhtstudy.theory.line.increments import exponent
from fhtstudy.theory.line.ring import Ring, Starts

_RATES, _WEIGHTS = np.array([1.0, 3.0]), np.array([1.5, -0.5])


def rough_time(ring: Ring, motion: Motion) -> float:
    """The longest mean, mostly within a factor of ten: to leave a gap, arrive, and be absorbed."""
    first = 2 / ring.gaps.max()
    k = first * np.exp(np.arange(max(-math.log(first * ring.widths.mean()), 0.5)))
    times = 1 / np.abs(exponent(motion, k))
    return float(times @ k / first / 2 + 1 / (motion.reactivity * ring.covered))


def _slow_rates(time: float, accuracy: float) -> Array:
    return _RATES * math.sqrt(accuracy) / (8 * time)


def means(ring: Ring, motion: Motion, starts: Starts | None, accuracy: float) -> Estimate:
    """From each start, or from anywhere, to about the relative `accuracy`."""
    return _means(ring, motion, starts, accuracy)[0]


def _means(
    ring: Ring, motion: Motion, starts: Starts | None, accuracy: float
) -> tuple[Estimate, float]:
    time = rough_time(ring, motion)
    for _ in range(3):
        rates, guess = _slow_rates(time, accuracy), time
        found = transform(ring, motion, starts, rates, accuracy)
        value = _WEIGHTS @ found.survival
        rounding = np.abs(_WEIGHTS) @ found.survival_rounding
        # The slope tells how long a search lasts that is not over at once.
        drop = found.survival[0] - found.survival[1]
        time = float((np.abs(drop) - rounding).max() / (np.ptp(rates) * value.max()))
        if time < 3 * guess:
            break
    curvature = 4 * rates.prod() * max(time, guess) * np.abs(drop) / np.ptp(rates)
    return Estimate(value, 2.5 * accuracy * np.abs(value) + curvature + rounding), max(time, guess)


def splitting(ring: Ring, motion: Motion, start: Starts | None, accuracy: float) -> Estimate:
    """These are the masses that the targets absorb when the mirrored motion has a source there."""
    count = len(ring.widths)
    rates = _slow_rates(_means(ring, motion, None, 1e-4)[1], accuracy)
    rates = np.append(rates, rates.mean())
    mirrored = replace(motion, drift=-motion.drift, skew=-motion.skew)
    owners: Indices = np.arange(count)
    clearances, ways = ring.clearances, None
    if start is not None:
        ring, owners, ways = _cut(ring, start)
        clearances = ring.clearances
        clearances[[-1, 0]] = np.minimum(clearances[[-1, 0]], min(ways))
    masses = []
    for chain in chains(ring, mirrored, rates, accuracy, clearances, start):
        arriving = chain.loaded()[..., :1] if ways is None else chain.from_source(*ways)
        masses.append(chain.masses(arriving)[..., 0])
    # From anywhere, the mass absorbed is the target's own source less σ.
    absorbed = -np.hstack(masses).T if ways else (ring.widths - np.hstack(masses).T) / 2
    low, high, middle = (np.bincount(owners, row, count) for row in absorbed)
    shares = _WEIGHTS @ (low, high)
    # A third rate shows the curvature, and the rounding among targets that are close.
    noise = np.full(count, 10 * np.abs(low + high - 2 * middle).max() + abs(shares.sum() - 1))
    return Estimate(shares, accuracy + noise)


def _cut(ring: Ring, start: Starts) -> tuple[Ring, Indices, tuple[float, float]]:
    """The ring turned so that the start is in its last gap, whose targets they are, and its ways.

    A start in a target cuts that in two, with a gap of no length.
    """
    place, left, right, inside = (part[0] for part in start)
    owners = np.roll(np.arange(len(ring.widths)), -place - 1)
    widths, gaps = ring.widths[owners], ring.gaps[owners]
    if not inside:
        return Ring(widths, gaps), owners, (left, right)
    cut = Ring(np.concatenate(([right], widths[:-1], [left])), np.append(np.roll(gaps, 1), 0))
    return cut, np.append(place, owners), (0.0, 0.0)
