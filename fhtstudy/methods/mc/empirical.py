"""The law of a time, with standard errors, from sorted samples that are multiples of a step."""

import math

import numpy as np

from fhtstudy.methods.tally import proportion
from fhtstudy.model.geometry import Array
from fhtstudy.model.problem import Estimate


def moments(times: Array, orders: tuple[int, ...]) -> Estimate:
    values, errors = np.empty((2, len(orders)))
    unit = float(times.max()) or 1.0
    for i, order in enumerate(orders):
        powers = (times / unit) ** order
        values[i], errors[i] = powers.mean(), powers.std(ddof=1) / math.sqrt(len(times))
    scales = unit ** np.array(orders)
    return Estimate(values * scales, errors * scales)


def survival(times: Array, t: Array) -> Estimate:
    # A time that is a whole number of steps must not fall short of itself by rounding.
    ended = np.searchsorted(times, t * (1 + 1e-14), side="right")
    return proportion((len(times) - ended).astype(float), len(times))


def pdf(times: Array, t: Array, step: float, unbounded: bool) -> Estimate:
    """From the samples in a window about each t, which is a whole number of steps wide.

    The window narrows with the number of samples just fast enough for its bias to stay far below
    the standard error. `unbounded` says that the density may grow without limit as t → 0.
    """
    half = 0.8 * len(times) ** -0.25
    in_steps = np.minimum(t / step, 1e300)
    after = np.floor(in_steps * (1 - half))
    upto = np.maximum(np.ceil(in_steps * (1 + half)), after + 1)
    counts = np.diff(np.searchsorted(times, (np.array([after, upto]) + 0.5) * step), axis=0)[0]
    one_sample = 1 / (len(times) * step * (upto - after))
    # The root of a small count understates its own spread.
    errors = np.sqrt(counts + 4) * one_sample
    if unbounded:
        # The hits of the first step may all have come before t.
        with np.errstate(divide="ignore"):
            errors = np.where(in_steps < 1, errors / in_steps, errors)
    return Estimate(counts * one_sample, errors)


def quantiles(times: Array, level: Array, step: float) -> Estimate:
    """The error is half the way to the sample whose rank is two standard errors off."""
    rank = len(times) * level
    spread = 2 * np.sqrt(rank * (1 - level))
    ranks = np.ceil(np.array([rank - spread, rank * (1 - 1e-14), rank + spread]))
    low, values, high = times[ranks.clip(1, len(times)).astype(np.intp) - 1]
    errors = np.maximum(high - values, values - low) / 2
    return Estimate(values, np.where(high > 0, np.maximum(errors, step / 2), 0))


def laplace(times: Array, rate: Array) -> Estimate:
    values, errors = np.empty((2, len(rate)))
    for i, each in enumerate(rate):
        weights = np.exp(-each * times)
        values[i] = weights.mean()
        # One more sample, with no wait at all, would move the mean by `unseen`.
        unseen = (1 - values[i]) / len(times)
        errors[i] = math.hypot(weights.std(ddof=1) / math.sqrt(len(times)), 2 * unseen)
    return Estimate(values, errors)


def fastest(times: Array, searchers: Array) -> Estimate:
    """The least time of a group, averaged over every group that the samples can form."""
    count, spacings = len(times), np.diff(times, prepend=0.0)
    left = np.arange(count, 0, -1.0)
    values, errors = np.empty((2, len(searchers)))
    for i, size in enumerate(np.minimum(searchers, count).tolist()):
        # The share of the groups that hold none of the samples before each one.
        all_later = np.cumprod(np.append(1, np.maximum(1 - size / left[:-1], 0)))
        values[i] = spacings @ all_later
        # The mean of the groups that hold each sample gives the variance (Hoeffding).
        given_sample = np.cumsum(spacings * all_later * count / left)
        errors[i] = size * given_sample.std(ddof=1) / math.sqrt(count)
    return Estimate(values, errors)


def best_rate(rate: Array, means: Estimate) -> tuple[Estimate, Estimate]:
    """The best of some increasing rates, the first of which is 0, and the mean there.

    The true best may lie anywhere up to the neighbours of the rates that tie with it, and so
    anywhere at all if the highest rate is among those.
    """
    values, errors = means
    best = int(values.argmin())
    tied = np.flatnonzero(values - values[best] <= 2 * np.hypot(errors, errors[best]))
    below, above = max(tied[0] - 1, 0), tied[-1] + 1
    if above == len(rate):
        return Estimate(rate[best], math.inf), Estimate(values[best], values[best] + errors[best])
    rate_error = max(rate[above] - rate[best], rate[best] - rate[below])
    # A parabola through evenly spaced points dips by up to an eighth of its rise to a neighbour.
    dip = (values[below : above + 1].max() - values[best]) / 8
    return Estimate(rate[best], rate_error), Estimate(values[best], errors[best] + dip)
