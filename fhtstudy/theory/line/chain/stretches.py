"""How a stretch of the ring scatters the waves that cross gaps, and how two stretches join."""

from typing import NamedTuple

import numpy as np

from fhtstudy.theory.law.search import Complex
from fhtstudy.theory.line.chain.waves import LOADS


class Stretch(NamedTuple):
    """A matrix for each rate, beside the waves that pass unchanged as exp(-fading).

    Its columns are the waves that arrive, rightwards and then leftwards, and the loads. Its rows
    are the waves that leave, the mean and the mass. Small targets are a small change, which is
    why what passes is kept apart.
    """

    matrix: Complex
    fading: Complex

    def closed(self, source: Complex) -> Complex:
        """The waves at the ends when these are joined into a ring, and `source` is added there."""
        lost = -np.expm1(-self.fading).reshape(len(source), -1, 1)
        matrix = lost * np.eye(lost.shape[1]) - self.matrix[:, :-LOADS, :-LOADS]
        scales = np.abs(lost) ** -0.5
        return np.linalg.solve(matrix * scales, source * scales)


class Junction:
    """Two stretches end to end, with the waves that they scatter into each other."""

    def __init__(self, first: Stretch, second: Stretch) -> None:
        self.first, self.second = first, second
        count = first.fading.shape[-1]
        self.right, self.left = right, left = slice(count), slice(count, 2 * count)
        self.through_first, self.through_second = np.exp(-first.fading), np.exp(-second.fading)
        # Each stretch's response to what reaches it unchanged.
        self.a, self.b = a, b = first.matrix.copy(), second.matrix.copy()
        a[:, :, left] *= self.through_second[:, 1, None]
        b[:, :, right] *= self.through_first[:, 0, None]
        back, forth = first.matrix[:, right, left], second.matrix[:, left, right]
        echoes = np.eye(count) - back @ forth
        self.rightwards = np.linalg.solve(echoes, a[:, right] + back @ b[:, left])
        self.leftwards = b[:, left] + forth @ self.rightwards

    def joined(self) -> Stretch:
        right, left = self.right, self.left
        first, second = self.first.matrix, self.second.matrix
        matrix = np.empty_like(first)
        matrix[:, right] = self.b[:, right] + second[:, right, right] @ self.rightwards
        matrix[:, right] += self.through_second[:, 0, :, None] * self.rightwards
        rest, sums = slice(left.start, None), slice(left.stop, None)
        matrix[:, rest] = self.a[:, rest] + first[:, rest, left] @ self.leftwards
        matrix[:, left] += self.through_first[:, 1, :, None] * self.leftwards
        matrix[:, sums] += self.b[:, sums] + second[:, sums, right] @ self.rightwards
        # At a negative rate a wave can grow until it is absorbed, so it cannot be kept apart.
        fading = self.first.fading + self.second.fading
        rate, way, wave = np.nonzero(fading.real < -1)
        channel = way * right.stop + wave
        matrix[rate, channel, channel] += np.exp(-fading[rate, way, wave])
        fading[rate, way, wave] = 1e300
        return Stretch(matrix, fading)

    def split(self, arriving: Complex) -> tuple[Complex, Complex]:
        """What arrives at each of the two, from what arrives at the whole."""
        right, left = self.right, self.left
        first, second = arriving.copy(), arriving.copy()
        first[:, left] *= self.through_second[:, 1, :, None]
        first[:, left] += self.leftwards @ arriving
        second[:, right] *= self.through_first[:, 0, :, None]
        second[:, right] += self.rightwards @ arriving
        return first, second
