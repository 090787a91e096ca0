"""The exponential waves that make up the transform, and how one target scatters them.

With G the resolvent on the line, the transform of survival is G applied to unit density on the
gaps and a density σ on the targets. G(x) = Σ strength exp(-decay |x|), over the waves that go the
way of x. On a target, σ is a constant plus the like waves for the rate λ + R.

Arrays have the axes rate, direction (rightwards, leftwards) and wave, or those that apply. There
are two loads: the first gives the transform of survival, and the second that of the law.
"""

from functools import cached_property

import numpy as np

from fhtstudy.model.geometry import Array
from fhtstudy.model.motion import Motion
from fhtstudy.theory.law.search import Complex
from fhtstudy.theory.line.chain.symbol import Roots, Symbol

LOADS = 2


def integral(decay: Complex, length: Array | float) -> Complex:
    """Of exp(-decay x) over 0 < x < length."""
    return -np.expm1(-decay * length) / decay


def _by_direction(symbol: Symbol, roots: Roots) -> Roots:
    """From the slowest to the fastest. Those with a negative real part decay rightwards."""
    count, half = len(roots.anchor), roots.anchor.shape[1] // 2
    order = np.tile(np.arange(2 * half), (count, 1))
    signs = np.sign(roots.value.real)
    for rate in np.flatnonzero(signs.sum(axis=1)):
        # Under a drift, one root changes sides at a negative rate. Its wave keeps its direction.
        own, more = roots.take(rate), np.sign(signs[rate].sum())
        crossed = ((signs[rate] == more) / np.abs(own.value * symbol.slope(own, own))).argmax()
        order[rate] = np.insert(np.delete(order[rate], crossed), half - (more > 0), crossed)
    order = np.stack((order[:, half - 1 :: -1], order[:, half:]), axis=1)
    return roots.take((np.arange(count)[:, None, None], order))


class Waves:
    """At some rates. Only those whose decay is below `reach` cross a gap."""

    def __init__(
        self, motion: Motion, symbol: Symbol, rates: Complex, reach: float, widest: float
    ) -> None:
        """`widest` is the longest gap."""
        self.rates, self.true_reactivity = rates, motion.reactivity
        self.reactivity = min(motion.reactivity, symbol.opaque(float(np.abs(rates).max())))
        both = _by_direction(symbol, symbol.roots(np.append(rates, rates + self.reactivity)))
        outside, inside = both.take(slice(len(rates))), both.take(slice(len(rates), None))
        signs = np.array([[-1], [1]])
        self.decays, self.inner_decays = signs * outside.value, signs * inside.value
        self.strengths = signs / symbol.slope(outside, outside)
        self.crossing = max(int((self.decays.real < reach).sum(axis=2).max()), 1)
        # Amplitudes are counted in these units, in which scattering is balanced.
        self.units = np.sqrt(np.abs(self.strengths))
        # A fast wave is counted from the level that it reaches in a long gap. For a slow one that
        # level would dwarf the result.
        speeds, sizes = np.abs(self.decays) * widest, np.abs(self.strengths)
        self.fast = speeds > 1
        # How much stronger a slow wave is than the change of G over a gap, which makes the result.
        change = (sizes * np.minimum(speeds, 1 / speeds)).sum(axis=(1, 2), keepdims=True)
        self.excess = np.maximum(~self.fast * sizes / change, 1)

        # By outer and inner wave: the inner decay less the outer.
        apart = inside.anchor[:, :, None] - outside.anchor[..., None]
        apart = signs[..., None] * (apart + (inside.offset[:, :, None] - outside.offset[..., None]))
        # A weak target hardly moves a root, but the two differ by R in κ.
        close = rate, way, i, k = np.nonzero(np.abs(apart) < np.abs(outside.offset)[..., None] / 4)
        slopes = symbol.slope(outside.take((rate, way, i)), inside.take((rate, way, k)))
        apart[close] = signs[way, 0] * self.reactivity / slopes
        self.along = 1 / apart
        self.against = 1 / (self.decays[..., None] + self.inner_decays[:, ::-1, None])
        self.close = np.nonzero(np.abs(apart) < np.abs(self.decays)[..., None] / 16)

    @cached_property
    def levels(self) -> Complex:
        """The constant part of σ, by rate and load."""
        share = self.rates / (self.rates + self.reactivity)
        return np.column_stack((share, share * self.reactivity))

    @cached_property
    def deep_inside(self) -> Complex:
        """The two transforms in an endless target. Starts in a perfect one are left out."""
        time = 1 / (self.rates + self.true_reactivity)
        return np.column_stack((time, time * self.reactivity if time.any() else time))

    @cached_property
    def sources(self) -> Complex:
        """The right sides of a target's equations, for each wave that crosses and each load."""
        count, ways, size = self.decays.shape
        sources = np.zeros((count, ways, size, 2 * self.crossing + LOADS), self.decays.dtype)
        sources[..., -LOADS:] = self.levels[:, None, None] / self.decays[..., None]
        absorbed = self.reactivity / (self.rates + self.reactivity)[:, None, None]
        sources[..., -LOADS] = np.where(self.fast, -absorbed / self.decays, sources[..., -LOADS])
        way, wave = np.indices((2, self.crossing)).reshape(2, -1)
        sources[:, way, wave, np.arange(len(way))] = -(self.units / self.strengths)[:, way, wave]
        return sources.reshape(count, ways * size, -1)


class Scatterer:
    """One target's σ, in a column for each wave that arrives and for each load.

    Each outer wave must vanish inside the target, which is one equation for the inner waves.
    """

    def __init__(self, waves: Waves, width: float) -> None:
        self.waves, self.width = waves, width
        a, b = waves.decays, waves.inner_decays
        lost, inner_lost = np.expm1(-a * width), np.expm1(-b * width)
        self.amplitudes = self._solve(inner_lost)

        # The integrals of each inner wave against the outer ones, as they leave.
        along = (lost[..., None] - inner_lost[:, :, None]) * waves.along
        rate, way, i, _ = waves.close
        apart, decay = 1 / waves.along[waves.close], a[rate, way, i]
        first = apart.real < 0
        along[waves.close] = np.exp(-(decay + first * apart) * width) * integral(
            np.where(first, -apart, apart), width
        )
        other = inner_lost[:, ::-1, None]
        self._overlaps = _blocks(along, -(other + lost[..., None] * (1 + other)) * waves.against)
        self._masses = (-inner_lost / b).reshape(len(a), 1, -1)
        # What the loads send out beside the inner waves, in units of the strengths.
        constant = waves.levels[:, None, None] - waves.fast[..., None] * np.array([1, 0])
        self._steady = (constant * (-lost / a)[..., None]).reshape(len(a), -1, LOADS)
        self._lost = lost

    def _solve(self, inner_lost: Complex) -> Complex:
        waves = self.waves
        rates, _, size = waves.decays.shape
        through = np.exp(-waves.inner_decays * self.width)[:, ::-1, None]
        matrix, sources = _blocks(waves.along, -waves.against * through), waves.sources.copy()
        # At a small rate the equations of the two slowest waves nearly cancel. Their sum has a
        # closed form, and replaces the larger.
        slowest = waves.decays[:, :, :1].sum(axis=1, keepdims=True)
        summed = (slowest * waves.along[:, :, 0] - inner_lost) * waves.against[:, ::-1, 0]
        larger = np.arange(rates), size * np.abs(waves.along[:, :, 0]).max(axis=2).argmax(axis=1)
        matrix[larger] = summed.reshape(rates, -1)
        sources[larger] = sources[:, 0] + sources[:, size]
        # These two can be huge throughout. Taken as pivots too soon, they would swamp the rest.
        sizes = np.maximum(np.abs(matrix[:, ::size]).max(axis=2, keepdims=True), 1)
        matrix[:, ::size] /= sizes
        sources[:, ::size] /= sizes
        return np.linalg.solve(matrix, sources)

    def response(self) -> Complex:
        """Rows for the waves that cross as they are scattered, a mean, and the mass of σ.

        The mean is this target's part of the integral of the transform over the ring: over the
        target itself, and of the fast waves over the gaps.
        """
        waves, count = self.waves, self.waves.crossing
        rates, _, size = waves.decays.shape
        crossing = (np.arange(count) + np.array([[0], [size]])).ravel()
        out = (waves.strengths / waves.units).reshape(rates, -1, 1)[:, crossing]
        spread = (waves.fast * waves.strengths / waves.decays).reshape(rates, 1, -1)
        mean = spread @ self._overlaps - self._masses / waves.reactivity
        rows = np.concatenate((out * self._overlaps[:, crossing], mean, self._masses), axis=1)
        response = rows @ self.amplitudes
        response[:, :-2, -LOADS:] += out * self._steady[:, crossing]
        response[:, -2, -LOADS:] += (spread @ self._steady)[:, 0] + self.width * waves.deep_inside
        response[:, -1, -LOADS:] += self.width * waves.levels
        passing = waves.fast * waves.units * self._lost / waves.decays
        response[:, -2, :-LOADS] += passing[..., :count].reshape(rates, -1)
        return response

    def amplitudes_at_edges(self, arriving: Complex) -> Complex:
        """Of all the transform's waves where they set out, given those that arrive.

        By rate, outside or inside the target, direction, wave and load.
        """
        waves, shape = self.waves, (*self.waves.decays.shape, LOADS)
        inner = self.amplitudes @ arriving
        outer = (self._overlaps @ inner + self._steady).reshape(shape)
        outer[..., 0] += waves.fast / waves.decays
        outer *= waves.strengths[..., None]
        passing = (waves.units * np.exp(-waves.decays * self.width))[..., : waves.crossing, None]
        crossing = arriving[:, :-LOADS].reshape(len(outer), 2, -1, LOADS)
        outer[:, :, : waves.crossing] += passing * crossing
        return np.stack((outer, inner.reshape(shape) / -waves.reactivity), axis=1)


def _blocks(same: Complex, opposite: Complex) -> Complex:
    """One matrix over both directions, from the blocks of each direction's rows."""
    return np.block([[same[:, 0], opposite[:, 0]], [opposite[:, 1], same[:, 1]]])
