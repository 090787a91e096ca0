"""The jumps as a finite mixture of exponential laws.

Jumps with the length law y exp(-yz), to the right and left at the rates y^(2s) sin(πs ± φ) / π
for each unit of log y, add up to J(k). A cutoff c moves y to y + 1/c, and multiplies the rate by
y / (y + 1/c). The integral is taken by the trapezoid rule, whose error is exp(-π² / step).
"""

import math
from typing import NamedTuple

import numpy as np

from fhtstudy.model.geometry import ROUNDING, Array
from fhtstudy.model.motion import Motion
from fhtstudy.theory.line.increments import skew_angle


class Jumps(NamedTuple):
    """A pole is 1 over a mean length, and negative for jumps to the left.

    The shortest jumps add up to a `diffusion` and a `drift`. With all the others, the mean
    velocity is `velocity`. For s > 1/2 that drift is an analytic continuation.
    """

    poles: Array
    rates: Array
    diffusion: float
    drift: float
    velocity: float


class _NodeSpacing(NamedTuple):
    """u = log y against the number of a node. The steps grow where the jumps matter less."""

    step: float
    knee: float
    scale: float

    def at(self, numbers: Array) -> tuple[Array, Array]:
        """u, and the step there."""
        excess = np.exp((numbers - self.knee) / self.scale)
        return self.step * (numbers + self.scale * excess), self.step * (1 + excess)


def mixed_jumps(motion: Motion, accuracy: float, finest: float) -> Jumps:
    """To the relative `accuracy` for k from π to `finest`, and beyond to that times k / finest."""
    s, angle = motion.s, math.pi * min(motion.s, 1 - motion.s)
    if s == 1:
        return Jumps(np.empty(0), np.empty(0), 1.0, 0.0, 0.0)
    digits = 2 - math.log(accuracy * math.cos(skew_angle(motion)))
    step, scale = math.pi**2 / digits, max(digits**2 / 80, 3)
    # Over any way that a cut-off jump can go, the nodes below this one look much alike.
    shift = 1 / motion.cutoff
    unit = max(1, shift / 300)
    grid = _NodeSpacing(step, math.log(finest / unit) / step + 3 * scale, scale)
    first = math.floor(math.log(ROUNDING / 10 * min(shift or 1, 1)) / step)
    u, steps = grid.at(np.arange(first, grid.knee + 45 * scale))
    low, top = u.searchsorted([0, math.log(finest / accuracy / unit)])
    u += math.log(unit)

    y = np.exp(u[:top])
    weights = steps[:top] * y ** (2 * s) * (y / (y + shift))
    bottom, bottom_step = grid.at(np.array(first - 0.5))

    def below(power: float) -> float:
        """`power` times the sum of step y^power over the nodes below the first."""
        return math.exp(power * bottom) / np.sinc(0.5j * power * bottom_step / math.pi).real

    skew = motion.skew if s <= 0.5 else -motion.skew
    left, right = (math.sin(angle * (1 + side * skew)) / math.pi for side in (-1, 1))
    # This is right - left, which would cancel near s = 1/2.
    lean = math.sin(skew_angle(motion)) * np.sinc(0.5 - s) * (1 - 2 * s)
    # Where the jumps are compensated, this is what the nodes above `low` add to the velocity.
    velocity = math.sin(skew_angle(motion)) * np.sinc(0.5 - s) * below(max(2 * s - 1, 0))
    velocity -= lean * (weights / y)[:low].sum()
    if not shift:
        weights[0] += below(2 * s) / (2 * s)
    slow, slow_weights = _gauss_rule(y[:low] / unit, weights[:low], math.ceil(digits / 4.6))
    nodes, weights = np.append(unit * slow, y[low:]) + shift, np.append(slow_weights, weights[low:])
    velocities = lean * weights / nodes
    if s < 0.5:
        drift = lean * steps[top:] @ np.exp((2 * s - 1) * u[top:])
        velocity = drift + velocities.sum()
    else:
        velocity += velocities[: len(slow)].sum()
        drift = velocity - velocities.sum()
    diffusion = (right + left) * steps[top:] @ np.exp((2 * s - 2) * u[top:])
    poles, rates = np.append(-nodes[::-1], nodes), np.append(left * weights[::-1], right * weights)
    return Jumps(poles, rates, float(diffusion), float(drift), float(velocity))


def _gauss_rule(y: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """For the longest jumps, which the ring hardly tells apart. By Lanczos' process."""
    vectors = np.zeros((count, len(y)))
    vector = np.sqrt(weights)
    for row in vectors:
        for _ in range(2):
            vector = vector - (vectors @ vector) @ vectors
        row[:] = vector / np.linalg.norm(vector)
        vector = y * row
    nodes, shapes = np.linalg.eigh((vectors * y) @ vectors.T)
    return np.maximum(nodes, ROUNDING), weights.sum() * shapes[0] ** 2
