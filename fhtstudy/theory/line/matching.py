"""Principal Result 1 of Gomez and Lawley, as one system for every s.

The paper's B_j, rescaled, are masses m_j at the targets' centres that add up to 2. The outer
solution is v = mean - Σ m_j g(x - x_j), and matching says that it vanishes on each target.
"""

from typing import NamedTuple

import numpy as np

from fhtstudy.model.geometry import ROUNDING, Array, separation
from fhtstudy.model.problem import Problem
from fhtstudy.theory.line.green import kernel
from fhtstudy.theory.stacks import Each, plain, total


class Matched(NamedTuple):
    mean: Each
    masses: Array
    mean_error: Each


def match(problem: Problem) -> Matched:
    """For one problem or a stack. The mean's error is estimated by the next terms."""
    targets, s = problem.targets, problem.s
    g, count, radii = kernel(s), len(targets), targets.radii
    own = g.own_potential(radii) + g.constant
    # Each target's mass has this variance about its centre, in squared radii.
    spread = 1 / (3 - 2 * s)
    own_curvature = 2 * plain(g.series[0])
    if count == 1:
        mean = 2 * plain(own[0])
        error = 2 * own_curvature * spread * plain(radii[0]) ** 2
        return Matched(mean, np.full_like(radii, 2), error + 16 * ROUNDING * abs(mean))

    way, diagonal = separation(targets.centers[:, None], targets.centers), np.diag_indices(count)
    distance = np.abs(way)
    distance[diagonal] = 1
    system = np.ones((count + 1, count + 1, *np.shape(s)))
    system[:count, :count] = g(distance)
    # At s > 1/2 the rows of a tiny cluster can agree in every bit, unless they are nudged apart.
    system[diagonal] = own + 2 * ROUNDING * abs(g.constant)
    system[count, count] = 0
    right = np.zeros_like(system[:1])
    right[0, count] = 2
    try:
        solution = np.linalg.solve(system.T, right.T).T[0]
    except np.linalg.LinAlgError:
        raise ArithmeticError("the matching conditions are singular") from None
    mean, masses = -plain(solution[count]), solution[:count]

    slope, curvature = g.slope_and_curvature(distance)
    curvature[diagonal] = own_curvature
    nearness = radii[:, None] / distance
    field = (slope * nearness * np.sign(way) * masses).sum(axis=1) * radii ** (g.z / 2)
    # Spreading the masses raises the mean, and letting each lean into the field lowers it.
    raised = spread * total(masses * (curvature * nearness**2 * masses).sum(axis=1)) / 2
    lowered = spread * total(field * field) / (2 * g.first_eigenvalue)
    error = abs(raised - lowered) + 0.05 * (abs(raised) + lowered)
    return Matched(mean, masses, error + ROUNDING * (16 * abs(mean) + 2))
