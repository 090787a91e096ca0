"""What it costs to look for a target only at multiples of a time step.

To leading order the flight behaves as if each target were smaller; docs/methods.md has the model.
"""

import math

import numpy as np
import scipy

from fhtstudy.model.geometry import Array
from fhtstudy.model.motion import Motion
from fhtstudy.theory.line.green import kernel
from fhtstudy.theory.line.increments import exponent


def recession(s: float, dt: float, radii: Array) -> Array:
    """How far each interval's edges seem to recede, in radii.

    A value that is not small still gives the delay, through `delay`.
    """
    s = off_the_pole(s)
    eigenvalue = kernel(s).first_eigenvalue
    # Half a step, times the integral of the squared density of hits.
    square = math.gamma(1.5 - s) ** 2 / math.sqrt(math.pi) * scipy.special.rgamma(1.5 - 2 * s)
    inverse_weight = scipy.special.rgamma(1 - s)
    bulk = square * inverse_weight**2 * math.gamma(1 - 2 * s) / (2 * eigenvalue) if s < 1 else 0
    return ball_recession(s, dt, radii, bulk, 1 / (2 * eigenvalue))


def off_the_pole(s: float) -> float:
    """The terms of the bulk and of the edge have poles at s = 1/2 that cancel."""
    return s if abs(s - 0.5) > 1e-5 else 0.5 + 1e-5


def ball_recession(s: float, dt: float, radii: Array, bulk: float, coarse: float) -> Array:
    """The recession in any dimension, from its slopes in the step when that is fine and coarse."""
    # The step over the time that the flight takes to cross a radius.
    coarseness = dt / np.maximum(radii, 1e-50) ** (2 * s)
    fine = np.minimum(coarseness, 1)
    total = bulk * fine
    if s > 1 / 3:
        # The shift of a lone edge. For lower s it is of higher order.
        power = 1 / (2 * s)
        total -= scipy.special.zeta(1 - power) * math.gamma(1 - power) / math.pi * fine**power
    # A step that is coarse for the whole target finds it only by landing in it.
    return total + coarse * coarseness * (coarseness / np.hypot(coarseness, 2.3)) ** 2


def delay(s: float, radii: Array, recessions: Array) -> Array:
    """What each recession adds to the mean, if its target takes all the hits."""
    g = kernel(s)
    return 2 * g.first_eigenvalue * recessions * np.maximum(radii, 1e-50) ** -g.z


def waits(motion: Motion, dt: float, radii: Array) -> tuple[float, float]:
    """Two times. For any motion, the steps act as if the reactivity were 1 over their sum.

    The first is that of the whole steps which a searcher outlives in a target. The second is for
    the hits between steps. The stepped flight's Green's function dt / (1 - exp(-dt ψ)) exceeds
    1 / ψ by dt / 2 for long waves and by dt for short ones, and a constant excess is the same as
    a slower absorption. So the excess is averaged over the spectrum of the hits on a target.
    """
    spared = dt * math.exp(-motion.reactivity * dt) / -math.expm1(-motion.reactivity * dt)
    reduced = np.exp(np.arange(-4, 30, 0.25))
    across = np.searchsorted(reduced, 1)
    rates = np.abs(exponent(motion, reduced / max(np.median(radii), 1e-50)))
    spectrum = reduced / (1 + reduced**2) / (1 / (rates + rates[across]) + spared + dt)
    return spared, dt * float(np.average(1 - 3 / (6 + dt * rates), weights=spectrum))
