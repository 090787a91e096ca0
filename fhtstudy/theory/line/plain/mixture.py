"""The periodic resolvent kernel as a finite mixture of exponentials.

On the line, the kernel with the symbol 1 / (λ + |k|^2s) is the integral of ρ(y) exp(-y|x|) over
y > 0. The trapezoid rule in log y has the same nodes for every λ, but for the poles of ρ.
"""

import math
from typing import NamedTuple

import numpy as np

from fhtstudy.model.geometry import Array
from fhtstudy.theory.law.search import Complex

# The rule's error is exp(-π² / step).
_STEP = 0.3
# Slower exponentials differ too little over one period, and would cancel each other. They are
# extrapolated in y² from the first few nodes above this one.
_SLOWEST = 0.2
_EXTRAPOLATED_FROM = 10


class Mixture(NamedTuple):
    """G(x) = constant + the sum over the nodes y of weight cosh(y (1 - |x|)) / sinh y.

    `weights` has a row for each rate, and `constant` an entry.
    """

    nodes: Complex
    weights: Complex
    constant: Complex


def mixture(s: float, rates: Complex, fastest: float) -> Mixture:
    """For rates off the negative axis, and wave numbers up to about `fastest`."""
    rate = rates[:, None]
    sides = np.array([1, -1])
    poles = (np.log(rate) + 1j * math.pi * (1 - s) * sides) / (2 * s)
    lowest, highest = math.log(1e-8 * min(1, np.abs(rates).min())), math.log(30 * fastest)
    near = (np.abs(poles.imag) < math.pi / 2) & (poles.real > lowest) & (poles.real < highest)
    origin = _origin_clear_of(poles[near])
    first, last = math.floor((lowest - origin) / _STEP), math.ceil((highest - origin) / _STEP)
    y = np.exp(origin + _STEP * np.arange(first, last + 1))
    power, turn = y ** (2 * s), np.exp(1j * math.pi * s)
    scale = _STEP * math.sin(math.pi * min(s, 1 - s)) / math.pi
    weights = scale * y / (rate / power + turn) / (rate + power / turn)

    # A pole near the real line, or one that has crossed it, is one more node for its own rate.
    row, side = np.nonzero(near)
    pole_nodes = np.exp(poles[near])
    phases = -2j * math.pi * sides[side] * (poles[near] - origin) / _STEP
    pole_weights = np.zeros((len(rates), len(row)), complex)
    pole_weights[row, np.arange(len(row))] = pole_nodes / (-2 * s * rates[row] * np.expm1(phases))

    nodes, weights = _without_slow_nodes(
        np.concatenate((y, pole_nodes)), np.hstack((weights, pole_weights))
    )
    # The symbol at wave number π, less that at 0, fixes the constant without cancellation.
    drop = math.pi ** (2 * s) / rates / (rates + math.pi ** (2 * s))
    constant = drop / 2 - weights @ (1 / nodes / (1 + (nodes / math.pi) ** 2))
    # One last node, as good as a point mass, stands for all the faster exponentials.
    k, point = 1e-4 * fastest, 1e40 * fastest
    missing = 1 / (rates + k ** (2 * s)) - weights @ (2 / (nodes + k * (k / nodes)))
    weights = np.column_stack((weights, missing * point / 2))
    return Mixture(np.append(nodes, point), weights, constant)


def _origin_clear_of(poles: Complex) -> float:
    """A shift of the nodes that keeps them away from the poles, where weights would cancel."""
    shifts = math.log(_SLOWEST) + _STEP * (np.arange(32) + 0.5) / 32
    along = ((poles.real - shifts[:, None]) / _STEP + 0.5) % 1 - 0.5
    distances = np.hypot(along, poles.imag / _STEP).min(axis=1, initial=0.2)
    return float(shifts[distances.argmax()])


def _without_slow_nodes(nodes: Complex, weights: Complex) -> tuple[Complex, Complex]:
    slow = np.abs(nodes) < _SLOWEST
    kept, kept_weights = nodes[~slow], weights[:, ~slow]
    first: Array = kept[:_EXTRAPOLATED_FROM].real
    same = np.eye(len(first), dtype=bool)
    factors = (nodes[slow, None, None] ** 2 - first**2) / (first[:, None] ** 2 - first**2 + same)
    lagrange = np.where(same, 1, factors).prod(axis=2)
    # It is the kernel over y, less its mean, that is a smooth function of y².
    kept_weights[:, : len(first)] += (weights[:, slow] * nodes[slow]) @ lagrange / first
    return kept, kept_weights
