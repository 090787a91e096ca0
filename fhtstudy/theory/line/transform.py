"""The Laplace transform of the hitting time on the line, by the cheaper of two routes."""

import math

import numpy as np

from fhtstudy.model.motion import Motion
from fhtstudy.theory.law.search import Complex, Transform
from fhtstudy.theory.line.chain import transform as chain
from fhtstudy.theory.line.plain import transform as plain
from fhtstudy.theory.line.ring import Ring, Starts

# Up to this many targets, a dense system is quick whatever their gaps.
FEW_TARGETS = 50


def transform(
    ring: Ring,
    motion: Motion,
    starts: Starts | None,
    rates: Complex,
    accuracy: float,
    most_ports: int,
) -> Transform:
    """To within the relative `accuracy`. None starts anywhere.

    Rates lie off the negative axis. With a drift or a skew their real parts are above minus the
    slowest rate of decay. `most_ports` bounds a dense system.
    """
    if _dense_seconds(ring, motion, accuracy, most_ports) < math.inf:
        return plain.transform(ring, motion.s, starts, rates + 0j, accuracy, most_ports)
    return chain.transform(ring, motion, starts, rates, accuracy)


def rate_seconds(ring: Ring, motion: Motion, accuracy: float) -> float:
    """The predicted time of one complex rate among many."""
    dense = _dense_seconds(ring, motion, accuracy, math.inf)
    return dense if dense < math.inf else _chain_seconds(ring, motion, accuracy)


def _chain_seconds(ring: Ring, motion: Motion, accuracy: float) -> float:
    return 2.5 * chain.rate_seconds(ring, motion, accuracy)


def _dense_seconds(ring: Ring, motion: Motion, accuracy: float, most_ports: float) -> float:
    """Infinite where the chain is to be taken."""
    count = len(ring.widths)
    if motion.changed or (motion.s < 1 and count > 20 * FEW_TARGETS):
        return math.inf
    if motion.s == 1:
        return 5e-5 + 5e-8 * count
    room = 2 * ring.clearances / ring.widths
    ports = float(np.minimum(1 + 16 / np.log1p(room + np.sqrt(room) * np.sqrt(2 + room)), 50).sum())
    exponentials = 22 + 2 * math.log(max(2 / room.min(), 1))
    seconds = 2e-4 + 4e-7 * count * exponentials**2 + 1e-7 * ports**2 + 1e-10 * ports**3
    if count <= FEW_TARGETS:
        return seconds
    cheaper = ports <= most_ports and seconds < _chain_seconds(ring, motion, accuracy)
    return seconds if cheaper else math.inf
