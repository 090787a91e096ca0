"""A run of a few dozen neighbouring targets, solved as one dense system for their ports.

A wave is counted where it arrives at a target, so each target owns the gap that follows it in the
wave's direction. Leftward waves are handled transposed, so that one pass serves both directions.
"""

import numpy as np

from fhtstudy.model.geometry import Array
from fhtstudy.theory.law.search import Complex
from fhtstudy.theory.line.chain.responses import Responses
from fhtstudy.theory.line.chain.stretches import Stretch
from fhtstudy.theory.line.chain.waves import LOADS, Waves

_SERIES = 1 / np.cumprod(np.arange(2.0, 20))[::-1]


class Run:
    """`gaps` has one entry more than there are targets: the first is the gap before them."""

    def __init__(self, waves: Waves, responses: Responses, targets: slice, gaps: Array) -> None:
        vectors, self.corners = responses.of(targets)
        self.ranks = responses.ranks[targets]
        decays = waves.decays[..., : waves.crossing]
        # By target, row, rate, direction and wave.
        vectors = vectors.reshape(*vectors.shape[:-1], 2, -1)
        self.taken, self.sent = vectors[:, :, :, 0], vectors[:, :, :, 1]
        before, after = (np.column_stack(two)[:, None, :, None] for two in _both_orders(gaps))
        self.sent *= np.exp(-decays * after)[:, None]
        self._add_gaps(waves, before, after)
        fading = decays * (after + responses.widths[targets, None, None, None])
        self.through, self.fading = np.exp(-fading), fading.sum(axis=0)
        self._assemble(np.exp(-(fading.cumsum(axis=0) - fading)))

    def _add_gaps(self, waves: Waves, before: Array, after: Array) -> None:
        """The slow waves: what the gaps add to them, and their integrals over the gaps."""
        count = int(np.flatnonzero(~waves.fast.all(axis=(0, 1))).max(initial=0)) + 1
        slow, decays = ~waves.fast[..., :count], waves.decays[..., :count]
        strengths, units = waves.strengths[..., :count], waves.units[..., :count]
        z = slow * decays * before
        second = np.polyval(_SERIES, z)
        self.taken[:, 0, ..., :count] += slow * units * before * (1 + z * second)
        self.corners[..., 0, 0] -= (slow * strengths * before**2 * second).sum(axis=(2, 3))
        self.sent[:, 0, ..., :count] -= (
            slow * strengths / units / decays * np.expm1(-decays * after)
        )

    def _assemble(self, reached: Complex) -> None:
        """The matrices from waves, loads and ports to waves, sums and ports."""
        rates = len(self.fading)
        self.kept = kept = np.arange(self.taken.shape[1]) < LOADS + self.ranks[:, None]
        probes = np.stack((self.taken[:, :, :, 0][kept], self.sent[:, :, :, 1][kept]), axis=2)
        carried = np.stack((self.sent[:, :, :, 0][kept], self.taken[:, :, :, 1][kept]), axis=2)
        probes, carried = np.moveaxis(probes, 0, 2).copy(), np.moveaxis(carried, 0, 3).copy()
        size = probes.shape[2]
        lower = np.zeros((rates, 2, size, size), probes.dtype)
        ends = (LOADS + self.ranks).cumsum().tolist()
        for start, stop, through in zip(ends, ends[1:], self.through[1:, ..., None], strict=False):
            earlier = carried[..., :start]
            np.matmul(probes[:, :, start:stop], earlier, out=lower[:, :, start:stop, :start])
            earlier *= through
        probes *= np.moveaxis(reached, 0, 2).repeat(LOADS + self.ranks, axis=2)

        # All the targets' loads are one, and their means and masses are summed.
        row = np.nonzero(kept)[1]
        ports, sums = np.flatnonzero(row >= LOADS), (row == np.arange(LOADS)[:, None]) * 1.0
        inner = lower[:, 0] + lower[:, 1].swapaxes(1, 2)
        taken = np.concatenate((probes[:, 0], carried[:, 1].swapaxes(1, 2), inner @ sums.T), axis=2)
        sent = np.concatenate((carried[:, 0], probes[:, 1].swapaxes(1, 2)), axis=1)
        matrix = np.eye(len(ports)) - inner[:, ports[:, None], ports]
        self.to_ports = np.linalg.solve(matrix, taken[:, ports])
        response = np.concatenate((sent, sums @ inner), axis=1)[..., ports] @ self.to_ports
        response[:, :-LOADS, -LOADS:] += sent @ sums.T
        response[:, -LOADS:] += sums @ taken
        response[:, -LOADS:, -LOADS:] += self.corners.sum(axis=0)
        self.stretch = Stretch(response, self.fading)

    def arrivals(self, arriving: Complex) -> Complex:
        """What arrives at each target, from what arrives at the run."""
        count, waves = len(self.ranks), self.through.shape[-1]
        loads = arriving[:, -LOADS:]
        amounts = np.zeros((*self.kept.shape, *loads.shape[::2]), arriving.dtype)
        amounts[:, :LOADS] = loads.swapaxes(0, 1)
        amounts[:, LOADS:][self.kept[:, LOADS:]] = (self.to_ports @ arriving).swapaxes(0, 1)
        sent = np.einsum("tprdw,tprl->trdwl", self.sent, amounts)
        fields = np.empty((count, *arriving.shape), arriving.dtype)
        fields[:, :, -LOADS:] = loads
        for way, order in enumerate((range(count), reversed(range(count)))):
            channels = slice(way * waves, (way + 1) * waves)
            field = arriving[:, channels]
            for target in order:
                fields[target, :, channels] = field
                field = field * self.through[target, :, way, :, None] + sent[target, :, way]
        return fields

    def masses(self, arrivals: Complex) -> Complex:
        """The mass of σ on each target, by rate and load."""
        taken = self.taken[:, 1].reshape(*arrivals.shape[:2], -1)
        row = np.concatenate((taken, self.corners[:, :, 1]), axis=2)
        return np.einsum("trw,trwl->trl", row, arrivals)


def _both_orders(gaps: Array) -> tuple[tuple[Array, Array], ...]:
    return (gaps[:-1], gaps[1:]), (gaps[1:], gaps[:-1])
