"""The transform at any rates, from a uniform start and from points."""

import math
from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from fhtstudy.model.geometry import ROUNDING, Array
from fhtstudy.model.motion import Motion
from fhtstudy.theory.law.search import Complex, Transform
from fhtstudy.theory.line.chain.chain import Chain
from fhtstudy.theory.line.chain.symbol import Symbol
from fhtstudy.theory.line.chain.waves import Scatterer, Waves, integral
from fhtstudy.theory.line.ring import Ring, Starts

# These bound the memory: the entries of a group of rates' matrices, and the starts in hand.
_ENTRIES = 1 << 18
_STARTS = 1000
_NOISE = 64 * ROUNDING
# Squares of wave numbers must not overflow.
_FINEST = 1e90


def _finest_wave(motion: Motion, shortest: float, rate: float) -> float:
    """The wave number k beyond which the share of jumps in the result falls like 1 / k."""
    s, feature = motion.s, -math.log(min(shortest, motion.cutoff, 1))
    # Beside each edge is a layer as thin as the way that is covered in the time 1 / rate.
    layer = math.log(rate) / (2 * s)
    for setting, power in ((motion.diffusion, 2), (abs(motion.drift), 1)):
        if setting:
            layer = min(layer, (math.log(rate) - math.log(setting)) / power)
    # Below s = 1/2, a layer's share of the hits fades as it gets thinner.
    depth = min(2 * s, 1) * max(layer - feature, 0)
    if feature + depth > math.log(_FINEST):
        raise ArithmeticError(
            "a length or a time is too short for floating-point numbers: raise grid.eps or "
            "motion.cutoff, or ask for later times and lower rates"
        )
    return math.exp(feature + depth)


def chains(
    ring: Ring,
    motion: Motion,
    rates: Complex,
    accuracy: float,
    clearances: Array,
    starts: Starts | None,
) -> Iterator[Chain]:
    """One for each group of rates. All share a symbol, so that results are analytic in the rate."""
    nearest = math.inf if starts is None else _nearest(starts)
    shortest = min(nearest, ring.widths.min(), ring.gaps.max())
    finest = _finest_wave(motion, shortest, np.abs(rates).max())
    # The rate of jumps of one length is less accurate than the symbol, and a start sees it.
    symbol = Symbol(motion, accuracy / (1 if starts is None else 100**motion.s), finest)
    # Next to an edge the result is a small difference of waves.
    if starts is not None:
        central = float(4 * (starts.left * starts.right).min() / ring.gaps.max() ** 2)
        accuracy *= min(central, 1) ** (1 if motion.changed else motion.s)
    accuracy = max(accuracy, _NOISE)
    reach = (3 - math.log(accuracy)) / max(clearances.min(), 1 / _FINEST**2)
    groups = min(math.ceil(len(rates) * (len(symbol.poles) + 100) ** 2 / _ENTRIES), len(rates))
    for group in np.array_split(rates, groups):
        waves = Waves(motion, symbol, group, reach, ring.gaps.max())
        yield Chain(ring, waves, clearances, accuracy)


def transform(
    ring: Ring, motion: Motion, starts: Starts | None, rates: Complex, accuracy: float
) -> Transform:
    parts = []
    for chain in chains(ring, motion, rates, accuracy, ring.clearances, starts):
        values, sizes = anywhere = _from_anywhere(chain)
        # The slow waves that one gap sends out cancel within the chain, and leave their rounding.
        waves = chain.waves
        sent = np.abs(waves.strengths * ~waves.fast).sum(axis=(1, 2))[:, None] * ring.gaps.max()
        sent, share = sent / 8, np.array(ring.uncovered)
        if starts is not None:
            values, sizes = _from_starts(chain, starts)
            share = np.where(starts.inside, np.minimum(abs(values / anywhere[0])[..., 0], 1), 1)
        sizes[..., 0] += sent * share
        sizes[..., 1] += sent * np.abs(waves.rates[:, None] * values[..., 1])
        parts.append((values, sizes))
    values, sizes = map(np.concatenate, zip(*parts, strict=True))
    return Transform(*np.moveaxis(values, 2, 0), *np.moveaxis(_NOISE * sizes, 2, 0))


def rate_seconds(ring: Ring, motion: Motion, accuracy: float) -> float:
    """The predicted time of one real rate. A sample of the widths tells how many differ."""
    sample = ring.widths[:: len(ring.widths) // 2000 + 1]
    widths = min(len(np.unique(sample)), 16 + 16 * math.log(sample.max() / sample.min()))
    waves = 0 if motion.s == 1 else (math.log(accuracy) / math.log(1e-11)) ** 2
    alone = 7e-4 + 2.5e-4 * widths + waves * (1.2e-3 + 6e-4 * widths)
    return alone + len(ring.gaps) * (1.5e-5 + 1.2e-5 * waves * ring.usual_ports)


def _from_anywhere(chain: Chain) -> tuple[Complex, Array]:
    """By rate, start and load: the transforms, and the sizes of their terms."""
    terms = chain.mean_terms(chain.loaded())[:, None] / 2
    return terms.sum(axis=2), np.abs(terms).sum(axis=2)


def _from_starts(chain: Chain, starts: Starts) -> tuple[Complex, Array]:
    """The same. A start sees the waves that leave the targets on its left and on its right."""
    waves, widths = chain.waves, chain.responses.widths
    values = waves.deep_inside[:, None] * starts.inside[:, None]
    sizes, scatterer = np.abs(values), lru_cache(8)(partial(Scatterer, waves))
    # By direction and start.
    senders = np.array([starts.gap, (starts.gap + ~starts.inside) % len(widths)])
    ways, order = np.array([starts.left, starts.right]), senders.argsort(axis=None)
    wanted, firsts = np.unique(senders.ravel()[order], return_index=True)
    arrivals = chain.arrivals(wanted)
    for target, seen, arriving in zip(wanted, np.split(order, firsts[1:]), arrivals, strict=True):
        amplitudes = scatterer(widths[target]).amplitudes_at_edges(arriving)
        for first in range(0, len(seen), _STARTS):
            way, start = np.divmod(seen[first : first + _STARTS], len(starts.gap))
            inside, length = starts.inside[start], ways[way, start, None]
            decays = np.where(inside[:, None], waves.inner_decays[:, way], waves.decays[:, way])
            terms = np.exp(-decays * length)[..., None] * amplitudes[:, inside * 1, way]
            terms[..., 0] += ~inside[:, None] * waves.strengths[:, way] * integral(decays, length)
            np.add.at(values.swapaxes(0, 1), start, terms.sum(axis=2).swapaxes(0, 1))
            np.add.at(sizes.swapaxes(0, 1), start, np.abs(terms).sum(axis=2).swapaxes(0, 1))
    return values, sizes


def _nearest(starts: Starts) -> float:
    """A start on an edge counts as one that is a rounding error inside."""
    ways = np.minimum(starts.left, starts.right)
    return float(np.maximum(ways, ROUNDING * (starts.left + starts.right) * (ways <= 0)).min())
