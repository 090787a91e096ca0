"""The reset rate, from 0 to infinity, with the least mean hitting time."""

import math

import numpy as np

from fhtstudy.model.geometry import Array
from fhtstudy.model.problem import Estimate
from fhtstudy.theory.law.rates import Rates

# In log rate. The logarithm of the mean is smooth on a scale of π there.
_STEP = 0.8
# A minimum this far outside the rates of the problem gains about its square over the end.
_MARGIN = 1e-5
_DEGREE = 13


def dips(rates: Rates) -> Array:
    """The logarithms of the rates on a scan that may be next to the global minimum."""
    search = rates.search
    highest = 1 / (_MARGIN * search.onset)
    logs = np.arange(math.log(_MARGIN * search.decay), math.log(highest), _STEP)
    # Upper bounds, since next to an edge the means at low rates can be lost in rounding.
    means = np.nan_to_num(np.add(*rates.reset(np.exp(logs))), nan=math.inf, posinf=math.inf)
    inner = means[1:-1]
    lowest = (inner <= means[:-2]) & (inner <= means[2:]) & (inner < 1.1 * means.min())
    # Where the mean is flat to rounding, every other point is a dip.
    return logs[1:-1][lowest][np.argsort(inner[lowest])[:2]]


def best_reset(rates: Rates, candidates: Array) -> Estimate:
    """The rate and the mean, as an array of two. `candidates` comes from `dips`.

    A finite rate must beat both ends by more than the error. If even they cannot be told apart,
    the rate is 0 with an infinite error. Its error reaches to every rate that may be as good.
    """
    mean, error = (part[0] for part in rates.reset(np.zeros(1)))
    mean = max(mean, error)
    direct_rate = rates.search.direct_rate
    limit = 1 / direct_rate if direct_rate > 0 else math.inf
    margin = error + rates.accuracy * mean
    best = Estimate(np.array([0, mean]), np.array([0, error]))
    if limit < mean - margin:
        best = Estimate(np.array([math.inf, limit]), np.zeros(2))
    elif limit < mean + margin:
        best.error[0] = math.inf
    minima = [_minimum_near(rates, center) for center in candidates]
    for found in minima:
        if found.value[1] * (1 + rates.accuracy) + found.error[1] < best.value[1]:
            best = found
    if best.value[0] == 0:
        best.error[0] = max(best.error[0], _reach_of_zero(rates))
    for found in minima:
        if found.value[1] - found.error[1] < best.value[1]:
            best.error[0] = max(best.error[0], abs(found.value[0] - best.value[0]) + found.error[0])
    return best


def _reach_of_zero(rates: Rates) -> float:
    """How far above 0 the best rate may be. The mean's slope at 0 is E[τ]² - E[τ²] / 2."""
    (first, second), (first_error, second_error) = rates.moments(np.array([1, 2]))
    margin = first_error + rates.accuracy * first
    if (first - margin) ** 2 > (second + second_error) / 2:
        return 0.0
    scan = rates.search.decay * np.geomspace(_MARGIN, 0.1, 30)
    means, errors = rates.reset(scan)
    return float(scan[means - errors > first + margin].min(initial=math.inf))


def _minimum_near(rates: Rates, center: float) -> Estimate:
    nodes = np.polynomial.chebyshev.chebpts1(_DEGREE + 1)
    means, errors = rates.reset(np.exp(center + _STEP * nodes))
    if not (means > errors).all():
        return Estimate(np.array([math.exp(center), means.min()]), np.full(2, math.inf))
    curve = np.polynomial.Chebyshev.fit(nodes, np.log(means), _DEGREE, domain=[-1, 1])
    roots = curve.deriv().roots()
    places = np.append(roots.real[(roots.imag == 0) & (np.abs(roots) < 1)], [-1, 1])
    place = places[curve(places).argmin()]
    noise = np.abs(curve.coef[-2:]).sum() + (errors / means).max()
    bend = max(curve.deriv(2)(place), noise)
    values = np.exp([center + _STEP * place, curve(place)])
    return Estimate(values, values * noise * np.array([_DEGREE * _STEP / bend, 1]))
