import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fhtstudy.model.layouts.layout import Layout
from tests.methods.cases import SINGLE, Point

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=30)
orders = st.floats(0.001, 1) | st.sampled_from([0.5, 0.5 + 1e-12, 1.0])
POINTS = 2000
DETERMINISTIC = {"asymptotic": {}, "fd": {"points": POINTS}, "spectral": {}}


@st.composite
def layouts(draw, least_fill=1e-4):
    """To be used at eps = 1. Target j lies anywhere in the middle of slot j."""
    count = draw(st.integers(1, 5))
    shifts = draw(st.lists(st.floats(-0.2, 0.2), min_size=count, max_size=count))
    fills = draw(st.lists(st.floats(least_fill, 0.25), min_size=count, max_size=count))
    return Layout((np.arange(count) + shifts) * 2 / count, np.array(fills) * 2 / count)


@pytest.mark.parametrize("kind", DETERMINISTIC)
@seeded
@given(
    layouts(0.02),
    orders,
    st.integers(-2 * POINTS, 2 * POINTS),
    st.sampled_from([1, -1]),
    st.randoms(),
)
def test_translation_reflection_and_reordering_change_nothing(kind, layout, s, cells, sign, random):
    def move(x):
        # By whole cells, so that fd's lattice moves with the targets.
        return sign * np.asarray(x) + cells * 2 / POINTS

    order = random.sample(range(len(layout.centers)), len(layout.centers))
    other = Layout(move(layout.centers)[order], np.array(layout.sizes)[order])
    first, second = (Point(kind, each, s, 1, **DETERMINISTIC[kind]) for each in (layout, other))
    start, close = 1 / len(order) * 0.99, 1e-6 if kind == "fd" else 1e-9
    assert second("mean").value == pytest.approx(first("mean").value, rel=close)
    profile = first("profile", x=[start]).value
    assert second("profile", x=move([start])).value == pytest.approx(profile, rel=close)
    splitting = first("splitting", start).value[order]
    assert second("splitting", float(move(start))).value == pytest.approx(splitting, abs=close)


@pytest.mark.parametrize("kind", ["fd", "spectral"])
@seeded
@given(st.integers(2, 12), orders, st.floats(0.01, 0.9))
def test_equal_equally_spaced_targets_are_a_rescaled_single_target(kind, count, s, covered):
    def options(copies):
        return {"points": 500 * copies} if kind == "fd" else {}

    layout = Layout(np.arange(count) * 2 / count)
    many = Point(kind, layout, s, covered / count, **options(count))
    one = Point(kind, SINGLE, s, covered, **options(1))
    assert many("mean").value * count ** (2 * s) == pytest.approx(one("mean").value, rel=2e-10)
    assert many("splitting").value == pytest.approx(np.full(count, 1 / count))


@seeded
@given(layouts(), orders, st.floats(1.01, 1.15))
def test_a_larger_target_shortens_the_search(layout, s, growth):
    larger = Layout(layout.centers, [layout.sizes[0] * growth, *layout.sizes[1:]])
    assert (
        Point("spectral", larger, s, 1)("mean").value
        < Point("spectral", layout, s, 1)("mean").value
    )


@seeded
@given(layouts(), orders, st.floats(1e-4, 0.04))
def test_an_added_target_shortens_the_search_from_everywhere(layout, s, fill):
    slot, x = 2 / len(layout.centers), np.linspace(-1, 1, 15)
    more = Layout([*layout.centers, slot / 2], [*layout.sizes, fill * slot])
    before, after = (Point("spectral", each, s, 1) for each in (layout, more))
    mean = before("mean").value
    assert after("mean").value < mean
    assert (after("profile", x=x).value <= before("profile", x=x).value + 1e-8 * mean).all()


@pytest.mark.parametrize("kind", [*DETERMINISTIC, "mc", "wos"])
@seeded
@given(layouts(0.02), orders, st.none() | st.floats(-1, 1))
def test_splitting_sums_to_one(kind, layout, s, start):
    options = {**DETERMINISTIC, "mc": {"trials": 50, "dt": 0.01}, "wos": {"trials": 50}}[kind]
    probabilities = Point(kind, layout, s, 1, **options)("splitting", start).value
    assert probabilities.sum() == pytest.approx(1, abs=1e-6 if kind == "fd" else 1e-12)


@pytest.mark.usefixtures("no_exact_law")
@pytest.mark.parametrize("kind", ["asymptotic", "fd", "mc"])
@settings(seeded, max_examples=15)
@given(layouts(0.02), orders, st.booleans())
def test_survival_falls_and_integrates_to_the_mean(kind, layout, s, uniform):
    s, eps = (s / 2, 0.1) if kind == "asymptotic" else (s, 1)
    options = {**DETERMINISTIC, "mc": {"trials": 300, "dt": 0.002}}[kind]
    point, start = (
        Point(kind, layout, s, eps, **options),
        None if uniform else 1 / len(layout.centers),
    )
    mean = point("moments", start, orders=(1,)).value[0]
    t = np.append(0, np.geomspace(1e-4, 2000, 3000) * mean)
    survival = point("survival", start, t=t).value
    assert 1 >= survival[0] > survival[-1] >= 0
    # fd's Lanczos iteration stops at changes of 2e-5.
    assert np.diff(survival).max() <= (2e-5 if kind == "fd" else 0)
    assert np.trapezoid(survival, t) == pytest.approx(mean, rel=3e-3 if kind == "mc" else 1e-4)
