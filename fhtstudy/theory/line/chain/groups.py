"""A group of a few dozen neighbouring targets, solved as one dense system for their ports.

A wave is counted where it arrives at a target, so each target owns the gap that follows it in the
wave's direction. Leftward waves are handled transposed, so that one pass serves both directions.
"""

import numpy as np

from fhtstudy.model.geometry import Array
from fhtstudy.theory.law.search import Complex
from fhtstudy.theory.line.chain.responses import Responses
from fhtstudy.theory.line.chain.stretches import Stretch
from fhtstudy.theory.line.chain.waves import LOADS, Waves, integral

# Of (exp(z) - 1 - z) / z², for |z| up to 1.
_SERIES = 1 / np.cumprod(np.arange(2.0, 20))[::-1]


class Group:
    """`gaps` has one entry more than there are targets: the first is the gap before them.

    `taken` and `sent` are by row, rate, direction and wave. Each target has some of the rows.
    """

    def __init__(self, waves: Waves, responses: Responses, targets: slice, gaps: Array) -> None:
        self.taken, self.sent, self.corners = responses.of(targets)
        counts = LOADS + responses.ranks[targets]
        self.borders = np.append(0, counts.cumsum())
        self.firsts = self.borders[:-1]
        # Which of its target's rows each is.
        self.kinds = np.arange(self.borders[-1]) - self.firsts.repeat(counts)
        decays = waves.decays[..., : waves.crossing]
        before = np.column_stack((gaps[:-1], gaps[1:]))[:, None, :, None]
        after = before[:, :, ::-1]
        self.sent *= np.exp(-decays * after).repeat(counts, axis=0)
        self._add_gaps(waves, before, after)
        fading = decays * (after + responses.widths[targets, None, None, None])
        self.through = np.exp(-fading)
        self.stretch = Stretch(self._response(), fading.sum(axis=0))

    def _add_gaps(self, waves: Waves, before: Array, after: Array) -> None:
        """The slow waves: what the gaps add to them, and their integrals over the gaps."""
        count = int(np.flatnonzero(~waves.fast.all(axis=(0, 1))).max(initial=0)) + 1
        slow, decays = ~waves.fast[..., :count], waves.decays[..., :count]
        strengths, units = slow * waves.strengths[..., :count], waves.units[..., :count]
        z = slow * decays * before
        second = np.polyval(_SERIES, z)
        self.taken[self.firsts, ..., :count] += slow * units * before * (1 + z * second)
        self.corners[..., 0, 0] -= (strengths * before**2 * second).sum(axis=(2, 3))
        self.sent[self.firsts, ..., :count] += strengths / units * integral(decays, after)

    def _couplings(self) -> tuple[Complex, Complex, Complex]:
        """By rate: what each row takes from each other and from the ends, and sends to those."""
        probes, carried = self.taken.copy(), self.sent.copy()
        probes[:, :, 1], carried[:, :, 1] = self.sent[:, :, 1], self.taken[:, :, 1]
        rows, columns = probes.transpose(1, 2, 0, 3), carried.transpose(1, 2, 3, 0)
        lower = np.zeros((*rows.shape[:3], len(probes)), probes.dtype)
        # Neighbouring groups of targets, each counted at its own ends, merge in pairs.
        borders, through = self.borders.tolist(), list(self.through)
        while len(through) > 1:
            for pair in range(0, len(through) - 1, 2):
                first, second = (
                    slice(*borders[pair : pair + 2]),
                    slice(*borders[pair + 1 : pair + 3]),
                )
                np.matmul(rows[:, :, second], columns[..., first], out=lower[:, :, second, first])
                probes[second] *= through[pair]
                carried[first] *= through[pair + 1]
                through[pair] = through[pair] * through[pair + 1]
            borders, through = [*borders[:-1:2], borders[-1]], through[::2]
        taken = np.concatenate((rows[:, 0], columns[:, 1].swapaxes(1, 2)), axis=2)
        sent = np.concatenate((columns[:, 0], rows[:, 1].swapaxes(1, 2)), axis=1)
        return lower[:, 0] + lower[:, 1].swapaxes(1, 2), taken, sent

    def _response(self) -> Complex:
        inner, taken, sent = self._couplings()
        # All the targets' loads are one, and their means and masses are summed.
        sums = (self.kinds == np.arange(LOADS)[:, None]).astype(inner.dtype)
        ports = np.flatnonzero(self.kinds >= LOADS)
        taken = np.concatenate((taken, inner @ sums.T), axis=2)
        matrix = np.eye(len(ports)) - inner.take(ports, axis=1).take(ports, axis=2)
        self.to_ports = np.linalg.solve(matrix, taken[:, ports])
        response = np.concatenate((sent, sums @ inner), axis=1).take(ports, axis=2) @ self.to_ports
        response[:, :-LOADS, -LOADS:] += sent @ sums.T
        response[:, -LOADS:] += sums @ taken
        response[:, -LOADS:, -LOADS:] += self.corners.sum(axis=0)
        return response

    def arrivals(self, arriving: Complex) -> Complex:
        """What arrives at each target, from what arrives at the group."""
        count, waves = len(self.firsts), self.through.shape[-1]
        loads = arriving[:, -LOADS:]
        amounts = loads[:, np.minimum(self.kinds, LOADS - 1)]
        amounts[:, self.kinds >= LOADS] = self.to_ports @ arriving
        sent = self.sent[..., None] * amounts.swapaxes(0, 1)[:, :, None, None]
        sent = np.add.reduceat(sent, self.firsts)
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
        taken = self.taken[self.firsts + 1].reshape(*arrivals.shape[:2], -1)
        row = np.concatenate((taken, self.corners[:, :, 1]), axis=2)
        return np.einsum("trw,trwl->trl", row, arrivals)
