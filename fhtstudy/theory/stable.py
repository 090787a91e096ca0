"""Random draws from the laws of a stable flight."""

import math

import numpy as np

from fhtstudy.model.geometry import Array, wrap

# A jump longer than this lands uniformly to one part in a million of its own small probability,
# while wrapping it would leave too few bits for a position.
_RELOCATION = 2.0**21


def increments(rng: np.random.Generator, s: float, dt: float | Array, count: int) -> Array:
    """Displacements over a time dt, with characteristic function exp(-dt |k|^2s).

    This is the formula of Chambers, Mallows and Stuck, arranged around tan, log and exp, which
    NumPy vectorises far better than sin, cos and powers. It may overflow to ±inf.
    """
    if s == 1:
        return rng.standard_normal(count) * np.sqrt(2 * dt)
    angle = rng.random(count)
    # The shift centres the draws on zero and keeps them from zero itself.
    angle -= 0.5 - 2.0**-54
    if s == 0.5:
        angle *= math.pi
        return np.tan(angle, out=angle) * dt
    with np.errstate(all="ignore"):
        tangent = np.tan(angle * math.pi)
        angle *= math.pi * s
        half = np.tan(angle, out=angle)
        # From half = tan(sV): both the sine and the cosine of 2sV.
        double_square_cosine = half * half
        double_square_cosine += 1
        np.divide(2, double_square_cosine, out=double_square_cosine)
        sine = np.multiply(half, double_square_cosine, out=half)
        ratio = sine * tangent
        ratio += double_square_cosine
        np.subtract(1, ratio, out=ratio)
        log_uniform = rng.random(out=double_square_cosine)
        ratio /= np.log(log_uniform, out=log_uniform)
        scale = np.log(ratio, out=ratio)
        scale *= (1 - 2 * s) / (2 * s)
        scale += np.log(dt) / (2 * s)
        np.exp(scale, out=scale)
        tangent *= tangent
        tangent += 1
        scale *= np.sqrt(tangent, out=tangent)
        scale *= sine
    return scale


def exit_points(rng: np.random.Generator, s: float, count: int) -> Array:
    """Where a flight from 0 lands on leaving (-1, 1): ±1/√Y with Y ~ Beta(s, 1 - s).

    Y comes from Jöhnk's rejection method in logarithms, which holds as s nears 0 or 1. There
    are `count` tries, of which at least 78 % succeed on average. It may overflow to ±inf.
    """
    signed = rng.random(count)
    signed -= 0.5 - 2.0**-54
    if s == 1:
        return np.sign(signed)
    with np.errstate(all="ignore"):
        first = np.abs(signed)
        first *= 2
        np.log(first, out=first)
        first /= s
        second = rng.random(count)
        np.log(second, out=second)
        second /= 1 - s
        second -= first
        inverse = np.exp(second, out=second)
        inverse += 1
        total = np.exp(first, out=first)
        total *= inverse
        # An overflow needs a first term near 0, so the sum is below 1 but for rounding.
        rejected = (total > 1) & (total < np.inf)
        np.copysign(np.sqrt(inverse, out=inverse), signed, out=inverse)
    return inverse[~rejected]


def fold_long_jumps(rng: np.random.Generator, jumps: Array) -> Array:
    """Replace, in place, each jump longer than a period by an equivalent short one."""
    if not (jumps.max() < 2 and jumps.min() > -2):
        long = np.flatnonzero(~(np.abs(jumps) < 2))
        lengths = jumps[long]
        huge = np.flatnonzero(~(np.abs(lengths) < _RELOCATION))
        lengths[huge] = rng.uniform(-1, 1, len(huge))
        jumps[long] = wrap(lengths)
    return jumps
