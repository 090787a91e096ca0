"""The optimum of a time that is known only on a grid of s."""

import numpy as np
import scipy

from fhtstudy.analysis.optimum.curve import Curve, optimum_values
from fhtstudy.model.geometry import Array, Indices
from fhtstudy.model.problem import Estimate

# A time and its error, by s.
Samples = dict[float, tuple[float, float]]

COARSE = "the s grid is too coarse"
_LARGEST_ERROR = 0.01
_LARGEST_SHIFT = 0.05
_WIDEST_GAP = 0.2 + 1e-12
# A method this accurate joins the exact values at s = 0 and s = 1 without a kink.
_EXACT = 1e-6
# An approximate method's own curve is carried on to an end that is no farther than this.
_LONGEST_REACH = 0.05


def spline_optimum(
    samples: Samples, ends: Samples, density: Array, unit: float | None
) -> tuple[dict[str, Array], Estimate, str]:
    """The variables of the optimum, the time at s = 1, and what the grid is too coarse for.

    `ends` are the exact values at those of 0 and 1 that the samples lack.
    """
    known = dict(samples)
    for end, exact in ends.items():
        nearest = min(samples, key=lambda s: abs(s - end))
        time, error = samples[nearest]
        if error < _EXACT * time or abs(nearest - end) > _LONGEST_REACH or len(samples) < 4:
            known[end] = exact
    s, logs, errors = _columns(known)
    curve = spline(s, logs)
    coarser = [spline(s[half], logs[half]) for half in halves(len(s))]
    of_grid = optimum_values(curve, coarser, density, 0.0, unit)

    shifted = [spline(s, logs + sign * np.log1p(errors)) for sign in (1, -1)]
    # The grid's error may have either sign, which matters where s_opt rests at an end.
    alternatives = [*coarser, _mirrored(coarser[0], curve), *shifted]
    if known.keys() != samples.keys() | ends.keys():
        alternatives.append(spline(*_columns(samples | ends)[:2]))
    values = optimum_values(curve, alternatives, density, float(errors.min()), unit)

    at_one = [float(np.exp(one.value(np.ones(1)))[0]) for one in (curve, *coarser)]
    brownian = Estimate(at_one[0], float(np.ptp(at_one)) + at_one[0] * errors[-1])
    return values, brownian, _fault(of_grid, s)


def halves(count: int) -> list[Indices]:
    """Either half of a grid, since the error of one vanishes here and there by chance."""
    return [np.unique([0, *range(first, count, 2), count - 1]) for first in (0, 1)]


def grid_fault(s_opt_error: Array, s: Array) -> str:
    """The error is that of two coarser curves together."""
    if s_opt_error.max() > 2 * _LARGEST_ERROR or np.diff([0, *s, 1]).max() > _WIDEST_GAP:
        return f"for s_opt to be good to {_LARGEST_ERROR}"
    return ""


def _fault(values: dict[str, Array], s: Array) -> str:
    if fault := grid_fault(values["s_opt_error"], s):
        return fault
    shifts = values["transition_density_error"] / values["transition_density"]
    if shifts.max() > 2 * _LARGEST_SHIFT:
        return f"for the transition densities to be good to {_LARGEST_SHIFT:.0%}"
    return ""


def _columns(samples: Samples) -> tuple[Array, Array, Array]:
    """s in order, the log of the time, and its relative error."""
    orders = sorted(samples)
    times, errors = np.array([samples[s] for s in orders]).T
    return np.array(orders), np.log(times), errors / times


def spline(s: Array, logs: Array) -> Curve:
    degree = 5 if len(s) > 11 else min(3, len(s) - 1)
    joined = scipy.interpolate.make_interp_spline(s, logs, k=degree)
    return Curve(joined, lambda x: joined(x, nu=1), lambda x: joined(x, nu=2))


def _mirrored(curve: Curve, about: Curve) -> Curve:
    return Curve(
        lambda s: 2 * about.value(s) - curve.value(s),
        lambda s: 2 * about.slope(s) - curve.slope(s),
        lambda s: 2 * about.curvature(s) - curve.curvature(s),
    )
