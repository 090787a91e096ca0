"""What a simulation of any motion will take, to within a small factor.

These estimates size its parts, and so pick its random numbers. They must never change.
"""

import math
from dataclasses import replace

import numpy as np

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


def chance_to_spread(motion: Motion, rate: float, left: float, right: float) -> float:
    """That of going `left` or `right` before a reset, without a long jump.

    The jumps count as the Brownian motion that spreads as far as they do in the time 1 / rate.
    """
    logs = np.arange(-10.0, 60)
    jumps = np.abs(exponent(replace(motion, drift=0.0, diffusion=0.0), np.exp(logs)))
    spread = motion.diffusion + rate * math.exp(-2 * np.interp(rate, jumps, logs))
    speed = (abs(motion.drift) + math.hypot(motion.drift, 2 * math.sqrt(spread * rate))) / 2
    downwind, upwind = (right, left) if motion.drift > 0 else (left, right)
    return math.exp(-min(downwind * rate / speed, upwind * speed / spread))
