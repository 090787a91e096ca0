"""Hitting times that need no solver."""

import math

import numpy as np

from fhtstudy.model.geometry import ROUNDING, Array, following, preceding
from fhtstudy.model.line import Segments
from fhtstudy.model.problem import Problem, Start
from fhtstudy.theory.line.green import kernel
from fhtstudy.theory.stacks import Each, total


def brownian_mean(targets: Segments) -> Each:
    return total(targets.gaps**3) / 24


def brownian_mean_error(targets: Segments) -> Each:
    """From rounding alone. A gap is what its two radii leave, so it has their errors too."""
    gap_errors = 4 / 3 * targets.gaps + targets.radii + following(targets.radii)
    return ROUNDING * total(targets.gaps**2 * gap_errors) / 8


def brownian_splitting(targets: Segments, start: Start) -> Array:
    """From a uniform start or one off the targets, in the targets' sorted order."""
    if start is None:
        return targets.radii + (targets.gaps + preceding(targets.gaps)) / 4
    _, gap, left, right = (field[0] for field in targets.locate(np.array([start])))
    probabilities = np.zeros(len(targets))
    probabilities[gap] += right / (left + right)
    probabilities[(gap + 1) % len(targets)] += left / (left + right)
    return probabilities


def rough_mean(problem: Problem) -> float:
    """The mean to within a small factor, for predicting costs.

    The largest of several underestimates: the time to leave the starting gap, and the leading
    asymptotics for equal, equally spaced targets that are as easy to find as the real ones or
    as their clusters.
    """
    targets, s = problem.targets, problem.s
    g, count = kernel(s), len(targets)
    leaving = ((targets.gaps / 2) ** (1 + 2 * s)).sum() * math.sqrt(math.pi) / 2
    leaving *= math.gamma(1 + s) / (math.gamma(1.5 + s) * math.gamma(1 + 2 * s))
    # Filling the narrowest gaps one by one leaves ever fewer, larger targets.
    clusters = np.arange(count, 0, -1.0)
    covered = targets.covered + np.append(0, np.sort(targets.gaps)[:-1].cumsum() / 2)
    if covered[0] < 0.25:
        # A small target draws hits in proportion to its radius to this power.
        power = max(g.z, 0.01)
        covered[0] = count * np.mean(targets.radii**power) ** (1 / power)
    spaced = 2 * (g.own_potential(covered) + g.constant) / clusters ** (2 * s)
    return max(float(leaving), float(spaced.max()))
