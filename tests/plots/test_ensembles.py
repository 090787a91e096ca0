"""The figures of an ensemble of layouts, and of very many targets."""

import numpy as np
import pytest
from matplotlib.image import imread

import fhtstudy as fht
from fhtstudy.plots.drawing.targets import Shapes
from fhtstudy.plots.figures.registry import draw_figures
from tests.cases import quiet_sweep
from tests.plots.reading import curves, legend_texts


@pytest.fixture(scope="module")
def result():
    """Some members overlap, and are invalid."""
    layout = {"random": {"count": 4, "ensemble": 12, "separation": 0}}
    found = quiet_sweep(layout, "lin:0.1:1:10", 0.02, density=[0.03, 0.05, 0.08], x=[0, 0.5])
    assert 0 < (found.status == fht.Status.INVALID).all("s").sum() < 6
    return found.squeeze()


def band(axes, x):
    corners = axes.collections[0].get_paths()[0].vertices
    heights = corners[corners[:, 0] == x, 1]
    return heights.min(), heights.max()


@pytest.mark.parametrize("scale", [1, 3])
def test_the_average_of_the_valid_members_has_a_band_and_says_how_many(result, scale):
    means = result.mean_mfht.dropna("layout").transpose("layout", "s").values * scale
    figure = fht.plot(fht.to_physical_units(result, 1, 1, scale), "mean")
    (axes,) = figure.axes
    assert axes.lines[0].get_ydata() == pytest.approx(means.mean(axis=0))
    assert band(axes, 1) == pytest.approx(np.percentile(means[:, -1], [10, 90]))
    assert f"4 random targets (average of {len(means)} of 12 layouts)" in figure.get_suptitle()
    assert "10th to 90th percentile of the layouts" in legend_texts(figure)


def test_the_optimum_is_that_of_the_averaged_time(result):
    (axes,) = fht.plot(result, "optimum").axes
    times = result.mean_mfht.mean("layout") * result.density ** (-2 * result.s)
    assert axes.lines[0].get_ydata() == pytest.approx(times.idxmin("s").values, abs=0.051)
    members = result.s_opt.sel(density=0.05)
    assert band(axes, 0.05) == pytest.approx(np.nanpercentile(members, [10, 90]))
    (axes,) = fht.plot(result, "rho").axes
    relative = (times / times.sel(s=1)).sel(density=0.05)
    assert curves(axes)["$l_0/l$ = 0.05"].get_ydata() == pytest.approx(relative.values)


def test_members_that_cannot_be_averaged_are_drawn_one_by_one(result):
    three = result.dropna("layout", subset=["mean_mfht"]).isel(layout=[0, 1, 2])
    masked = three.drop_vars("optimum_search").where(three.s < 0.5)
    assert len(curves(fht.plot(masked, "mean").axes[0])) == 3
    assert len(curves(fht.plot(three.sel(s=1), "optimum").axes[0])) == 3


@pytest.mark.slow
def test_profiles_are_averaged_on_request(result, here):
    one = result.sel(s=[0.5]).assign_attrs(figures="profile")
    pictures = [imread(draw_figures(one, here, print, average)[0]) for average in (True, False)]
    assert pictures[0].shape != pictures[1].shape


def test_a_crowd_of_targets_is_drawn_only_where_it_can_be_seen():
    count = 100_000
    shapes = Shapes(np.arange(-count + 1.0, count, 2)[:, None], np.full(count, 0.1), count)
    assert shapes.images(np.array([-count]), np.array([count])) == []
    seam = shapes.images(np.array([count - 2]), np.array([count + 2]))
    assert sorted(center[0] for center, _ in seam) == [count - 1, count + 1]
    positions = np.array([[-1.05], [0.0], [-1e-30], [count + 0.95], [3.2]])
    assert shapes.hold(positions).tolist() == [True, False, False, True, False]
