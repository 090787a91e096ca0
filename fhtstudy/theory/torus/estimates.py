"""Rough figures for discs, which predict costs and the bias of time steps."""

import math
from functools import lru_cache

import numpy as np

from fhtstudy.model.geometry import Array
from fhtstudy.model.problem import Problem
from fhtstudy.model.torus import Discs, distances
from fhtstudy.theory.line import stepping
from fhtstudy.theory.torus.flight import exit_rate
from fhtstudy.theory.torus.galerkin import AREA
from fhtstudy.theory.torus.kernel import kernel


@lru_cache(maxsize=64)
def rough_mean(problem: Problem[Discs]) -> float:
    """The mean to within a small factor: the energy of point masses that see no images."""
    discs, s, g = problem.targets, problem.s, kernel(problem.s)
    shares = (discs.radii / discs.radii.max()) ** (2 * g.sigma)
    shares /= shares.sum()
    energy = float(shares**2 @ g.own_potential(discs.radii))
    for j in range(1, len(discs)):
        apart = distances(discs.centers[:j], discs.centers[j])
        energy += 2 * shares[j] * float(shares[:j] @ g.power(apart))
    # Less the power's mean over the square, in polar coordinates.
    points, weights = np.polynomial.legendre.leggauss(6)
    edge = 1 / np.cos(math.pi / 8 * (1 + points))
    energy -= math.pi / 8 * float(weights @ (edge**2 * (g.power(edge) + g.scale))) / s
    # Where little is free, it is the time to leave one of the spaces between the discs.
    free = 1 - discs.covered
    return max(AREA * energy, free * (free / len(discs)) ** s / exit_rate(s))


def sphere_jumps(problem: Problem[Discs]) -> float:
    """The jumps of a trial of walk on spheres."""
    discs, s, sigma = problem.targets, problem.s, 1 - problem.s
    # A jump from a distance d takes a time like d^2s, and the time is spread evenly over the area.
    reach = math.sqrt(AREA / math.pi / len(discs))
    scales = math.log1p(reach / float(discs.radii.min()))
    rate = exit_rate(s) * reach ** (-2 * s) * 2 / (2 * sigma + 1 / scales)
    # Close to s = 1 the flight creeps up to a rim, and halves its distance with each jump.
    return 1 + rough_mean(problem) * rate + s / (sigma + 0.035)


def recession(s: float, dt: float, radii: Array) -> Array:
    """How far each rim seems to recede, in radii, for a flight that is seen at steps of dt."""
    s = stepping.off_the_pole(s)
    # A whole step over the disc's area, against the potential that a recession adds.
    coarse = 1 / (2 * math.pi * kernel(s).stiffness)
    # Half a step, times the integral of the squared density of hits.
    bulk = coarse * (1 - s) ** 2 / (2 * (1 - 2 * s))
    return stepping.ball_recession(s, dt, radii, bulk, coarse)


def delay(s: float, radii: Array, recessions: Array) -> Array:
    """What each recession adds to the mean, if its disc takes all the hits."""
    g = kernel(s)
    return 2 * AREA * g.stiffness * recessions * np.maximum(radii, 1e-50) ** (-2 * g.sigma)
