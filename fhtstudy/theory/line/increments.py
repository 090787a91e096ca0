"""The displacements of any motion over a time: their exponent ψ, and random draws of them."""

import math

import numpy as np
import scipy
from numpy.typing import NDArray

from fhtstudy.model.geometry import Array
from fhtstudy.model.motion import Motion
from fhtstudy.theory import stable

# No jump is longer than this many cutoffs, and none below the shortest moves a position.
_LONGEST_JUMP, _SHORTEST_JUMP = 40, 1e-30


def skew_angle(motion: Motion) -> float:
    """φ in J(k) = k^(2s) exp(-iφ)."""
    return motion.skew * math.pi * min(motion.s, 1 - motion.s)


def exponent(motion: Motion, k: Array) -> NDArray[np.complex128]:
    """ψ(k) for k > 0, to a few digits."""
    s, cutoff = motion.s, motion.cutoff
    if cutoff == math.inf:
        jumps = k ** (2 * s) * np.exp(-1j * skew_angle(motion))
    else:
        # The formula is 0 / 0 at s = 1/2.
        s = s if abs(s - 0.5) > 1e-6 else 0.5 + 1e-6
        x = np.minimum(k * cutoff, 1e100)
        grown = scipy.special.expm1(2 * s * (np.log1p(x**2) / 2 + 1j * np.arctan(x)))
        jumps = grown.real * (k / x) ** (2 * s) / math.cos(math.pi * s)
    return jumps + motion.diffusion * k**2 - 1j * motion.drift * k


def increments(rng: np.random.Generator, motion: Motion, spans: Array, jumps: int) -> Array:
    """A displacement for each span of time. They may overflow to ±inf.

    They are exact but with a cutoff, where about the longest `jumps` jumps of each span are.
    """
    if motion.s == 1:
        moves = np.sqrt(2 * spans) * rng.standard_normal(len(spans))
    elif motion.cutoff < math.inf:
        moves = _cut_off(rng, motion, spans, jumps)
    elif motion.skew:
        moves = _skewed(rng, motion, spans)
    else:
        moves = stable.increments(rng, motion.s, spans, len(spans))
    if motion.diffusion:
        moves += np.sqrt(2 * motion.diffusion * spans) * rng.standard_normal(len(spans))
    return moves + motion.drift * spans


def _skewed(rng: np.random.Generator, motion: Motion, spans: Array) -> Array:
    """The formula of Chambers, Mallows and Stuck, in which the skew turns an angle by φ."""
    index = 2 * motion.s
    angle = (rng.random(len(spans)) - (0.5 - 2.0**-54)) * math.pi
    turned, cosine = index * angle + skew_angle(motion), np.cos(angle)
    with np.errstate(all="ignore"):
        base = np.cos(angle - turned) / (cosine * rng.standard_exponential(len(spans)))
        return (
            np.sin(turned) / cosine * np.exp(((1 - index) * np.log(base) + np.log(spans)) / index)
        )


def _cut_off(rng: np.random.Generator, motion: Motion, spans: Array, jumps: int) -> Array:
    """Jumps of length z come at the rate `weight` z^(-1-2s) exp(-z / cutoff).

    The long ones are drawn from the power alone, and thinned by the exponential. The rest, which
    are many and short, add up to a normal variable of their variance (Asmussen and Rosiński).
    """
    index, cutoff = 2 * motion.s, min(motion.cutoff, 1e100)
    weight = 2 * math.gamma(1 + index) * math.sin(math.pi * min(motion.s, 1 - motion.s)) / math.pi
    distinct, which = np.unique(spans, return_inverse=True)
    # The rate of the lengths from z up to the longest is `scale` ((longest / z)^index - 1).
    longest = _LONGEST_JUMP * cutoff
    log_scale = np.log(distinct) + math.log(weight / index) - index * math.log(longest)
    depth = np.logaddexp(0, math.log(jumps) - log_scale) / index
    depth = np.minimum(depth, max(math.log(longest / _SHORTEST_JUMP), 0))
    ratio = np.expm1(index * depth)
    counts = rng.poisson((np.exp(log_scale) * ratio)[which])
    owner = np.repeat(np.arange(len(spans)), counts)
    signed = rng.uniform(-1, 1, len(owner))
    lengths = longest * np.exp(-np.log1p(np.abs(signed) * ratio[which[owner]]) / index)
    lengths *= lengths < cutoff * rng.standard_exponential(len(owner))
    long = np.bincount(owner, np.copysign(lengths, signed), len(spans))

    power = 2 - index
    below = scipy.special.gammainc(power, _LONGEST_JUMP * np.exp(-depth))
    variance = distinct * weight * math.gamma(power) * cutoff**power * below
    return long + np.sqrt(variance)[which] * rng.standard_normal(len(spans))
