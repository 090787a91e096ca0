"""The Laplace transform of the hitting time on the line, by the cheaper of two routes."""

from fhtstudy.model.motion import Motion
from fhtstudy.theory.law.search import Complex, Transform
from fhtstudy.theory.line.chain import transform as chain
from fhtstudy.theory.line.plain import transform as plain
from fhtstudy.theory.line.ring import Ring, Starts

# Up to this many targets, a dense system is quick whatever their gaps.
FEW_TARGETS = 20
# A complex rate takes the chain this many times as long as a real one.
_COMPLEX = 2


def transform(
    ring: Ring, motion: Motion, starts: Starts | None, rates: Complex, accuracy: float
) -> Transform:
    """To within the relative `accuracy`. None starts anywhere.

    Rates lie off the negative axis. With a drift or a skew their real parts are above minus the
    slowest rate of decay.
    """
    if _is_dense(ring, motion, accuracy):
        return plain.transform(ring, motion.s, starts, rates + 0j, accuracy)
    return chain.transform(ring, motion, starts, rates, accuracy)


def rate_seconds(ring: Ring, motion: Motion, accuracy: float) -> float:
    """The predicted time of one complex rate among many."""
    if _is_dense(ring, motion, accuracy):
        return plain.rate_seconds(ring, motion.s)
    return _COMPLEX * chain.rate_seconds(ring, motion, accuracy)


def _is_dense(ring: Ring, motion: Motion, accuracy: float) -> bool:
    if motion.changed or motion.s == 1 or len(ring.widths) <= FEW_TARGETS:
        return not motion.changed
    return plain.rate_seconds(ring, motion.s) < _COMPLEX * chain.rate_seconds(
        ring, motion, accuracy
    )
