"""What a simulation of any motion will take, to within a small factor.

These estimates size its parts, and so pick its random numbers. They must never change.
"""

import math
from dataclasses import replace

import numpy as np
import scipy

from fhtstudy.model.line import Segments
from fhtstudy.model.motion import Motion
from fhtstudy.theory.line.increments import exponent


def time_to_find(targets: Segments, motion: Motion) -> float:
    """The mean for perfect targets: the time to leave a gap, or that for equal, spaced targets.

    The second is 2 Σ Re 1 / ψ(nπ count), over the waves that are longer than a target.
    """
    leaving = targets.gaps @ (1 / np.abs(exponent(motion, math.pi / targets.gaps))) / 2
    step, covered = 0.5, max(targets.covered, 1e-100)
    n = np.exp(np.arange(-step, 4 - math.log(covered), step))
    terms = n * (1 / exponent(motion, math.pi * len(targets) * n)).real
    return float(max(leaving, 2 * step * terms @ (1 / (1 + (math.pi * covered * n) ** 2))))


def chance_to_hit(
    targets: Segments, motion: Motion, start: float | None, rate: float, mean: float
) -> float:
    """That of a hit before a reset at this rate, where the `mean` is from a uniform start."""
    at_once = 1 / (1 + rate / motion.reactivity)
    from_anywhere = max(1 / (1 + rate * mean), at_once * targets.covered)
    if start is None:
        return from_anywhere
    # Those hits come from starts in a target, or within reach of one.
    rightwards, leftwards = _reaches(motion, rate)
    near = min(targets.covered + len(targets) * (rightwards + leftwards) / 2, 1)
    from_near = min(from_anywhere / near, 1)
    inside, _, left, right = (part[0] for part in targets.locate(np.array([start])))
    if inside >= 0:
        return from_near
    # From further off it takes a rare spread, or a long jump.
    s, way = motion.s, max(min(left, right), 1e-50)
    nearest = min(targets.covered / len(targets), way) * s * way ** (-1 - 2 * s)
    jump_rate = (targets.covered + nearest) * scipy.special.rgamma(1 - s)
    jump_rate *= math.exp(-way / motion.cutoff)
    spread = math.exp(-min(right / rightwards, left / leftwards))
    return float(from_near * spread + at_once * jump_rate / (rate + jump_rate))


def _reaches(motion: Motion, rate: float) -> tuple[float, float]:
    """How far the searcher gets to the right and to the left in the time 1 / rate.

    The jumps count as the Brownian motion that spreads as far as they do.
    """
    logs = np.arange(-10.0, 60)
    jumps = np.abs(exponent(replace(motion, drift=0.0, diffusion=0.0), np.exp(logs)))
    log_wave = np.interp(math.log(rate), np.log(jumps + 1e-300), logs)
    square = motion.diffusion / rate + math.exp(-2 * log_wave)
    carried = abs(motion.drift) / rate / 2
    downwind = carried + math.sqrt(carried**2 + square)
    return (downwind, square / downwind) if motion.drift > 0 else (square / downwind, downwind)
