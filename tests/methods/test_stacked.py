"""`Spectral.means`, which solves many points at once."""

import tracemalloc

import numpy as np
import pytest

from fhtstudy.methods.base import Points
from fhtstudy.methods.spectral import Spectral
from fhtstudy.methods.spectral.line import stacked
from fhtstudy.methods.threads import one_blas_thread
from fhtstudy.model.layouts.layout import Layout
from fhtstudy.theory.line.systems import System
from tests.methods.cases import SINGLE, THREE, Point, layout_of, random_layout, references

# The ends, both sides of the pole, both sides of where terms stop being paired, and the orders
# whose powers NumPy has shortcuts for.
EDGE_ORDERS = [1e-20, 1e-15, 0.75, 0.37, 0.38, 0.5, 0.5 + 1e-12, 0.62, 0.63, 1 - 1e-12, 1]


@one_blas_thread()
def means_of(layout, s, eps, **options):
    return Spectral(**options).means([Points(layout, s, eps)])[0]


def mixed_points(rng, layout, count):
    """From tiny targets to nearly touching ones, in no order."""
    s = rng.choice([*EDGE_ORDERS, *rng.random(6)], count)
    fills = [*10 ** rng.uniform(-20, 0, 3), *rng.random(2), 1 - 10 ** rng.uniform(-3, -1)]
    return s, layout.max_eps * rng.choice(fills, count)


def test_matches_the_references():
    by_layout = {}
    for case in references("mfht"):
        by_layout.setdefault(layout_of(case), []).append(case)
    for layout, cases in by_layout.items():
        s, eps, exact = np.array([(c["s"], c["eps"], c["exact"]["mean"]) for c in cases]).T
        means = means_of(layout, s, eps)
        assert means.settled.all()
        # The references are good to 1e-13.
        assert (np.abs(means.value - exact) <= 3 * means.error + 1e-13 * exact).all()
        assert (means.error <= 1e-10 * exact).all()


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 120))]
)
def test_a_point_is_what_its_own_solver_gives_in_any_batch(seed):
    rng = np.random.default_rng(seed)
    layout, _ = random_layout(rng, most=(1, 4, 25)[seed % 3])
    options = ({}, {"tolerance": 1e-5, "max_unknowns": 90})[seed % 2]
    s, eps = mixed_points(rng, layout, 40)
    whole = means_of(layout, s, eps, **options)
    assert whole.settled.sum() >= 20

    for part in np.split(rng.permutation(40), [1, 3, 20]):
        means = means_of(layout, s[part], eps[part], **options)
        np.testing.assert_array_equal(means, np.array(whole)[:, part])

    for k in np.flatnonzero(whole.settled):
        point = Point("spectral", layout, float(s[k]), eps[k], **options)
        value, error = point("mean")
        assert (whole.value[k], whole.error[k]) == (value, error)
        assert not point.reason


def test_layouts_that_share_stacks_keep_their_own_means():
    rng = np.random.default_rng(0)
    layouts = [random_layout(rng, most=3)[0] for _ in range(12)]
    ensemble = [Points(one, *mixed_points(rng, one, k)) for k, one in enumerate(layouts)]
    # Too large for this layout, but not for the others that have three targets.
    ensemble.append(Points(Layout([0, 1e-6, 1]), np.array([0.3]), np.array([1e-6])))
    together = Spectral().means(ensemble)
    assert not together[-1].settled.any()
    assert sum(means.settled.sum() for means in together) > 55
    for points, means in zip(ensemble, together, strict=True):
        np.testing.assert_array_equal(means, means_of(*points))


def test_a_whole_grid_is_settled_in_pieces(monkeypatch):
    s, eps = map(np.ravel, np.meshgrid(np.linspace(0.1, 1, 10), np.geomspace(1e-6, 0.1, 12)))
    whole = means_of(THREE, s, eps)
    monkeypatch.setattr(stacked, "_MOST_TARGETS", 100)
    monkeypatch.setattr(stacked, "_MOST_ENTRIES", 1000)
    pieces = means_of(THREE, s, eps)
    assert whole.settled.all()
    np.testing.assert_array_equal(pieces, whole)


def test_what_is_not_plainly_ok_is_left_to_its_own_solver():
    overlapping, refused, short_of_modes = 0.2, 1e-301, 0.12
    eps = np.array([1e-3, overlapping, refused, short_of_modes, np.nan, 1e-3, 1e-3, 1e-3])
    s = np.array([0.3, 0.3, 0.3, 0.3, 0.3, np.nan, 1.5, 0.7])
    means = means_of(THREE, s, eps, max_unknowns=12)
    assert means.settled.tolist() == [True, False, False, False, False, False, False, True]
    assert np.isnan(means.value[~means.settled]).all()
    assert not len(means_of(THREE, np.empty(0), np.empty(0)).value)


@pytest.mark.parametrize("entry", [0.0, np.nan])
def test_a_broken_matrix_spoils_no_other_point(monkeypatch, entry):
    s, eps, build = np.array([0.2, 0.3, 0.4]), np.full(3, 1e-3), System._bordered_matrix
    expected = means_of(THREE, s, eps)

    def broken(system):
        return build(system) * np.where(system.kernel.order == 0.3, entry, 1)

    monkeypatch.setattr(System, "_bordered_matrix", broken)
    means = means_of(THREE, s, eps)
    assert means.settled.tolist() == [True, False, True]
    assert (means.value == expected.value)[::2].all()


@pytest.mark.parametrize(
    ("count", "points", "s"),
    [(1, 150_000, 0.3), (40, 400, 0.3), (2000, 4000, 1), (2000, 4000, 0.3)],
)
def test_memory_is_bounded(count, points, s):
    """Held all at once, the arrays of each of these would take over 60 MB."""
    layout = SINGLE if count == 1 else Layout(np.arange(count) * 2 / count)
    s, eps = np.full(points, s), np.geomspace(1e-9, 1e-6, points)
    tracemalloc.start()
    means_of(layout, s, eps)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6
