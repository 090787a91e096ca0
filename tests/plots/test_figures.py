from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import fhtstudy as fht
from fhtstudy.plots import FIGURES, charts, style
from fhtstudy.plots.figures import _DRAW, figure_names
from tests.cases import SINGLE, THREE, quiet_sweep

EVERYTHING = Path(__file__).parents[1] / "results/version_1.nc"


def legend_texts(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize("name", FIGURES)
def test_axes_are_labelled_and_the_legend_covers_nothing(name):
    with style.paper_style():
        figure = _DRAW[name][1](fht.open_results(EVERYTHING).sel(layout=["three_targets"]))
        FigureCanvasAgg(figure).draw()
    assert any(axes.get_xlabel() for axes in figure.axes)
    assert any(axes.get_ylabel() for axes in figure.axes)
    (legend,) = figure.legends
    assert not any(legend.get_window_extent().overlaps(axes.bbox) for axes in figure.axes)


def test_profiles_are_drawn_as_in_the_paper():
    methods = {"fd": {"points": 2000}, "asymptotic": {}, "mc": {"dt": 1e-3, "trials": 50}}
    result = quiet_sweep(SINGLE, 0.4, 0.1, methods, x=[0.3, 0.6, 0.9]).squeeze(drop=False)
    (axes,) = charts.profile(quiet_sweep(SINGLE, 0.4, 0.1, methods, x=[0.3, 0.6, 0.9])).axes
    lines = {line.get_linestyle(): line for line in axes.lines if len(line.get_xdata()) == 3}
    np.testing.assert_equal(lines["-"].get_ydata(), result.mfht.sel({"method": "fd"}).values)
    np.testing.assert_equal(
        lines["--"].get_ydata(), result.mfht.sel({"method": "asymptotic"}).values
    )
    ((squares, _, (bars,)),) = axes.containers
    assert (squares.get_marker(), squares.get_markerfacecolor()) == ("s", "none")
    lengths = [np.ptp(segment[:, 1]) for segment in bars.get_segments()]
    assert lengths == pytest.approx(2 * result.mfht_error.sel({"method": "mc"}).values)


def test_flagged_points_are_crossed():
    figure = charts.mean(quiet_sweep(THREE, 0.3, [0.001, 0.01, 0.12, 0.2], "asymptotic"))
    (crosses,) = (line for line in figure.axes[0].lines if line.get_marker() == "x")
    assert crosses.get_xdata().tolist() == [0.12]
    assert style.FLAG_LABEL in legend_texts(figure)


def test_a_large_grid_is_thinned_and_says_so():
    figure = charts.mean(fht.sweep(SINGLE, "lin:0.1:0.9:40", "log:1e-6:1e-2:30", "asymptotic"))
    assert len(legend_texts(figure)) <= len(style.COLOURS)
    assert "some values of eps" in figure.get_suptitle()


def test_figures_suit_the_result():
    assert figure_names(fht.sweep(SINGLE)) == ["optimum", "rho"]
    assert figure_names(quiet_sweep(SINGLE, x=0.5, t=1)) == ["mean", "profile"]


def test_plot_draws_a_users_own_sweep(cli):
    swept = "method=fd", "method.fd.points=1000,2000", "start=uniform,0.1"
    directory = cli("-m", *swept, "grid.s=0.3", "quantities=[moments]").path.parent
    cli("plot", directory)
    assert {path.name for path in directory.glob("*.p*")} == {
        f"{name}.{kind}" for name in ("mean", "moments") for kind in ("png", "pdf")
    }
