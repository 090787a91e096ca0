"""Symmetries and inequalities, on seeded random layouts."""

import math

import numpy as np
import pytest

from fhtstudy.methods.registry import METHODS_ON
from fhtstudy.model.layouts.layout import Layout
from fhtstudy.model.line import LINE
from tests.contract.rows import EXAMPLES, ROWS, as_grids, as_start, every_method
from tests.methods.cases import Point

# The layouts move by whole cells of a lattice that the rough settings have for this many copies.
COPIES, CELL = 4, 1e-3


def between(rng, low, high, size=None):
    """At an end, one time in six."""
    return low + (high - low) * np.clip(rng.uniform(-0.1, 1.1, size), 0, 1)


def examples(domain, least_fill=0.02, share=1):
    """A layout for eps = 1, s, and a generator. Target j lies anywhere in the middle of slot j."""
    for number in range(round(EXAMPLES[domain].draws * share)):
        rng = np.random.default_rng([9, number])
        count = rng.integers(1, 6 if domain == LINE else 4)
        centers = (np.arange(count) + between(rng, -0.2, 0.2, count)) * 2 / count
        if domain != LINE:
            centers = np.column_stack((centers, rng.uniform(-1, 1, count)))
        sizes = between(rng, least_fill, 0.25, count) * 2 / count
        s = between(rng, 0.001, 1) if number % 3 < 2 else rng.choice([0.5, 0.5 + 1e-12, 1.0])
        yield Layout(centers, sizes, dimension=domain.dimension), float(s), rng


def rough_point(kind, layout, s, eps=1, copies=COPIES, **options):
    return Point(kind, layout, s, eps, **ROWS[layout.domain, kind].rough(copies) | options)


def free_start(layout):
    """Between the first two slots."""
    return np.full(layout.dimension, 0.99 / len(layout.centers))


def results(point, position):
    """Values and errors, of the mean and profile, and of splitting from two starts."""
    domain = point.problem.targets.domain
    times = point("mean"), point("profile", **as_grids(domain, position))
    chances = point("splitting"), point("splitting", as_start(domain, position))
    return np.array([np.ravel(part) for part in times]).T, np.array(chances).transpose(1, 0, 2)


def assert_same(point, first, second, tolerance):
    noise = 4 * np.hypot(first[1], second[1]) if point.method.stochastic else 0
    np.testing.assert_array_less(np.abs(first[0] - second[0]), noise + tolerance)


@every_method(lambda method: not method.stochastic)
def test_translation_reflection_and_reordering_change_nothing(domain, kind):
    close = ROWS[domain, kind].rounding
    for layout, s, rng in examples(domain):
        signs = rng.choice([1, -1], domain.dimension)
        shift = CELL * rng.integers(-4000, 4001, domain.dimension)
        order, start = rng.permutation(len(layout.centers)), free_start(layout)
        centers = (signs * np.array(layout.centers) + shift)[order]
        other = Layout(centers, np.array(layout.sizes)[order], dimension=domain.dimension)
        times, chances = results(rough_point(kind, layout, s), start)
        new_times, new_chances = results(rough_point(kind, other, s), signs * start + shift)
        assert new_times[0] == pytest.approx(times[0], rel=close)
        assert new_chances[0] == pytest.approx(chances[0][:, order], abs=close)


# By dimension, an eps at which every method finds three targets quickly.
LARGE = {1: 0.05, 2: 0.11}
TRIALS = {"mc": {"trials": 150, "dt": 4e-3}, "wos": {"trials": 1500}}
MOVES = {
    "translation": lambda x: x + np.array([0.35, 2.1])[: x.shape[-1]],
    "reflection": lambda x: x * [-1, 1][: x.shape[-1]],
    "swap": lambda x: x[..., ::-1],
}


def three_targets(domain, kind, move=lambda x: x, order=slice(None)):
    """The point, and its results."""
    three, shape = EXAMPLES[domain].layouts["three"][0], (-1, domain.dimension)
    centers = move(np.reshape(three.centers, shape)).reshape(np.shape(three.centers))
    layout = Layout(centers[order], np.array(three.sizes)[order], dimension=domain.dimension)
    point = rough_point(kind, layout, 0.6, LARGE[domain.dimension], **TRIALS.get(kind, {}))
    return point, *results(point, move(EXAMPLES[domain].outside.reshape(shape))[0])


@every_method()
def test_moving_everything_changes_nothing_and_reordering_not_even_the_noise(domain, kind):
    point, times, chances = three_targets(domain, kind)
    close = max(ROWS[domain, kind].rounding, 1e-8)
    for move in list(MOVES.values())[: domain.dimension + 1]:
        _, new_times, new_chances = three_targets(domain, kind, move)
        assert_same(point, times, new_times, close)
        assert_same(point, chances, new_chances, close)
    _, new_times, new_chances = three_targets(domain, kind, order=[2, 0, 1])
    np.testing.assert_array_equal(new_times, times)
    np.testing.assert_array_equal(new_chances, chances[..., [2, 0, 1]])


def lattices(domain, stochastic):
    """The targets along a side, s, and the radius of the single target."""
    if domain != LINE or stochastic:
        return [(2, 0.3, 0.5), (3, 0.8, 0.3), (3, 1, 0.01)]
    return [(rng.integers(2, 13), s, between(rng, 0.01, 0.9)) for _, s, rng in examples(domain)]


@every_method()
def test_a_lattice_is_a_rescaled_single_target(domain, kind):
    start = np.array([0.6, -0.3])[: domain.dimension]
    for side, s, eps in lattices(domain, METHODS_ON[domain][kind].stochastic):
        count, speed, found = side**domain.dimension, side ** (2 * s), []
        for copies, pace in ((side, speed), (1, 1)):
            centers = np.array(domain.lattice(copies**domain.dimension, 1))
            layout = Layout(centers - centers[0], dimension=domain.dimension)
            options = TRIALS.get(kind, {})
            options = options | ({"dt": options["dt"] / pace} if "dt" in options else {})
            point = rough_point(kind, layout, s, float(eps) / copies, copies, **options)
            found.append(results(point, start / copies))
        (times, chances), (single_times, _) = found
        assert_same(point, times * speed, single_times, max(ROWS[domain, kind].rounding, 1e-8))
        if point.method.stochastic:
            assert_same(point, chances[:, 0], (1 / count, 0), 1e-8)
        else:
            assert times[0, 0] * speed == pytest.approx(single_times[0, 0], rel=2e-10)
            assert chances[0, 0] == pytest.approx(np.full(count, 1 / count), abs=1e-8)


@every_method(lambda method: method.exact)
def test_a_larger_or_an_added_target_shortens_the_search_from_everywhere(domain, kind):
    grids = dict.fromkeys(
        domain.coordinates, np.linspace(-1, 1, math.ceil(15 / domain.dimension**2))
    )
    for layout, s, rng in examples(domain, least_fill=1e-4):
        centers, sizes, slot = list(layout.centers), list(layout.sizes), 2 / len(layout.sizes)
        grown = [sizes[0] * between(rng, 1.01, 1.15), *sizes[1:]]
        added = as_start(domain, np.full(domain.dimension, slot / 2))
        before, larger, more = (
            Point(kind, Layout(*each, dimension=domain.dimension), s, 1)
            for each in (
                (centers, sizes),
                (centers, grown),
                ([*centers, added], [*sizes, between(rng, 1e-4, 0.04) * slot]),
            )
        )
        mean = before("mean").value
        assert larger("mean").value < mean
        assert more("mean").value < mean
        limit = before("profile", **grids).value + 1e-8 * mean
        assert (more("profile", **grids).value <= limit).all()


@every_method(lambda method: "splitting" in method.offers)
def test_splitting_sums_to_one(domain, kind):
    for layout, s, rng in examples(domain):
        start = as_start(domain, rng.uniform(-1, 1, domain.dimension))
        chances = rough_point(kind, layout, s)("splitting", start if rng.random() < 0.7 else None)
        assert chances.value.sum() == pytest.approx(1, abs=1e-6 if kind == "fd" else 1e-12)


@every_method(lambda method: "survival" in method.offers and not method.exact)
def test_survival_falls_and_integrates_to_the_mean(domain, kind):
    options = {"trials": 300, "dt": 0.002} if kind == "mc" else {}
    for layout, s, rng in examples(domain, share=0.5):
        s, eps = (s / 2, 0.1) if kind == "asymptotic" else (s, 1)
        point = rough_point(kind, layout, s, eps, exact_law=False, **options)
        start = None if rng.random() < 0.5 else as_start(domain, free_start(layout))
        mean = point("moments", start, orders=(1,)).value[0]
        t = np.append(0, np.geomspace(1e-4, 2000, 3000) * mean)
        survival = point("survival", start, t=t).value
        assert 1 >= survival[0] > survival[-1] >= 0
        # fd's Lanczos iteration stops at changes of 2e-5.
        assert np.diff(survival).max() <= (2e-5 if kind == "fd" else 0)
        assert np.trapezoid(survival, t) == pytest.approx(mean, rel=3e-3 if kind == "mc" else 1e-4)
