"""Hitting times that need no solver."""

import math

import numpy as np

from fhtstudy.model.geometry import Array, Targets, preceding
from fhtstudy.model.problem import Problem, Start
from fhtstudy.theory.green import kernel


def brownian_mean(targets: Targets) -> float:
    return float((targets.gaps**3).sum() / 24)


def brownian_splitting(targets: Targets, start: Start) -> Array:
    """From a uniform start or one off the targets, in the targets' sorted order."""
    if start is None:
        return targets.radii + (targets.gaps + preceding(targets.gaps)) / 4
    _, gap, left, right = (field[0] for field in targets.locate(np.array([start])))
    probabilities = np.zeros(len(targets))
    probabilities[gap] += right / (left + right)
    probabilities[(gap + 1) % len(targets)] += left / (left + right)
    return probabilities


def relocation_mean(targets: Targets) -> float:
    """The mean as s → 0, where every jump lands uniformly."""
    return float(targets.gaps.sum() / 2 / targets.covered)


def rough_mean(problem: Problem) -> float:
    """The mean to within a small factor, for predicting costs.

    The larger of two underestimates: the time to leave the starting gap, and the leading
    asymptotics for as many equal, equally spaced targets.
    """
    targets, s = problem
    leaving = ((targets.gaps / 2) ** (1 + 2 * s)).sum() * math.sqrt(math.pi) / 2
    leaving *= math.gamma(1 + s) / (math.gamma(1.5 + s) * math.gamma(1 + 2 * s))
    g = kernel(s)
    spaced = 2 * (g.own_potential(np.array(targets.covered)) + g.constant) / len(targets) ** (2 * s)
    return max(float(leaving), float(spaced))
