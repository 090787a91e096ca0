"""`plot` as a caller uses it."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure

import fhtstudy as fht
from fhtstudy.model.problem import Estimate
from fhtstudy.model.quantities import QUANTITIES
from fhtstudy.plots import figure_names
from fhtstudy.plots.figures.registry import draw_figures, suited_figures
from tests.cases import SINGLE, quiet_sweep
from tests.plots.reading import curves, legend_texts, words


@pytest.fixture(scope="module")
def result():
    methods, starts = ["spectral", "asymptotic"], ["uniform", 0.1]
    grids = {"s": [0.3, 0.6], "eps": [1e-4, 1e-3, 1e-2]}
    return quiet_sweep(
        "three_targets", **grids, method=methods, quantities="splitting", start=starts
    )


def test_x_hue_and_col_are_chosen_by_name(result):
    figure = fht.plot(result, "mean", x="s", hue="eps", col="solver")
    assert [axes.get_title() for axes in figure.axes] == ["(a) spectral", "(b) asymptotic"]
    line = curves(figure.axes[1])[r"$\varepsilon$ = $10^{-3}$"]
    expected = result.mean_mfht.sel(solver="asymptotic", eps=1e-3).isel(start=0).squeeze()
    np.testing.assert_equal(line.get_xydata(), np.stack([expected.s, expected], axis=1))


@pytest.mark.parametrize(
    "select",
    [
        lambda r: r.sel(solver="spectral", s=0.3),
        lambda r: r.sel(solver="spectral", s=0.3, start="0.1", drop=True),
        lambda r: r.sel(solver=["spectral"], s=[0.3]).isel(eps=[2, 0, 1]).transpose("eps", ...),
        lambda r: r.where((r.s == 0.3) & (r.solver == "spectral")),
        lambda r: r.swap_dims(method="solver").sel(solver="spectral", s=0.3)[["mean_mfht"]],
    ],
)
def test_any_selection_gives_the_same_curve(result, select):
    (axes,) = fht.plot(select(result), "mean").axes
    expected = result.mean_mfht.sel(solver="spectral", s=0.3).isel(start=0).squeeze()
    np.testing.assert_equal(axes.lines[0].get_xydata(), np.stack([result.eps, expected], axis=1))


def test_one_point_is_drawn_and_described(result):
    point = result.sel(solver="spectral", s=0.3, eps=0.01, start="0.1", target=1)
    figure = fht.plot(point, "splitting")
    assert figure.axes[0].lines[0].get_ydata() == point.splitting.item()
    for part in ("three targets", "$s$ = 0.3", "= 0.01", "target 1", "start $x_0$ = 0.1"):
        assert part in figure.get_suptitle()
    # The mean does not follow the start.
    assert "x_0" not in words(fht.plot(point, "mean"))


@pytest.mark.parametrize(("count", "name"), [(1, "a lattice"), (4, "4 evenly spaced targets")])
def test_a_lattice_is_named_in_words(count, name):
    lattice = fht.sweep({"periodic": {"count": count}}, [0.3, 0.6], 0.01)
    assert name in fht.plot(lattice, "mean").get_suptitle()


def test_the_callers_axes_are_filled_and_the_rest_is_left_alone(result):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    right.plot([1e-3], [1], label="measured")
    right.set_title("mine")
    for s in (0.3, 0.6):
        assert fht.plot(result.sel(solver="spectral", s=s), "mean", ax=right) is figure
    assert figure.axes == [left, right] and not left.lines
    assert not figure.legends and not figure.texts and right.get_title() == "mine"
    measured, first, second = (text.get_text() for text in right.get_legend().get_texts())
    assert measured == "measured" and "$s$ = 0.3" in first and "$s$ = 0.6" in second
    assert right.lines[1].get_linestyle() != right.lines[2].get_linestyle()

    grid = Figure().subplots(2, 1)
    fht.plot(result, "mean", col="s", ax=grid)
    assert grid[1].get_title() == "(b) $s$ = 0.6"


@pytest.mark.parametrize(
    ("figure", "options", "message"),
    [
        ("means", {}, "did you mean mean"),
        ("optimum", {}, "add 'optimum' to the study's quantities, or draw one of mean, splitting"),
        ("mean", {"x": "epsilon"}, "x='epsilon' is no dimension .* eps"),
        ("mean", {"hue": "start"}, "no dimension of the figure mean"),
        ("mean", {"x": "method", "col": "solver"}, "one role"),
        ("mean", {"hue": 3}, "the name of a dimension"),
        ("accuracy", {"x": "s"}, "no choice of x"),
        ("mean", {"ax": Figure()}, "give Matplotlib axes"),
        ("splitting", {"ax": Figure().subplots()}, "needs 4 axes .* select one value of"),
    ],
)
def test_bad_choices_are_refused(result, figure, options, message):
    with pytest.raises(fht.InputError, match=message):
        fht.plot(result, figure, **options)


def test_what_is_no_result_or_is_empty_is_refused(result):
    for given in (result.mean_mfht, "results.nc"):
        with pytest.raises(fht.InputError, match="give the Dataset"):
            fht.plot(given, "mean")
    for empty in (result.where(result.s > 1), result.sel(s=slice(0.9, 1))):
        with pytest.raises(fht.InputError, match="nothing to show"):
            fht.plot(empty, "mean")


def test_a_row_added_at_run_time_has_its_figure(monkeypatch):
    def doubled(solver, start, _):
        return Estimate(*(2 * part for part in solver.mean()))

    names = {"variable": "twice", "long_name": "twice the mean", "symbol": "w"}
    row = replace(QUANTITIES["mean"], **names, compute=doubled, needs=("mean",))
    monkeypatch.setitem(QUANTITIES, "doubled", row)
    result = fht.sweep(SINGLE, [0.3, 0.6], 0.1, quantities="doubled")
    assert "doubled" in figure_names() and "doubled" in suited_figures(result)
    (axes,) = fht.plot(fht.to_physical_units(result, 1, 1, 1, time_unit="h"), "doubled").axes
    assert axes.get_ylabel() == "twice the mean $w$ [h]"
    assert axes.lines[0].get_ydata() == pytest.approx(2 * result.mean_mfht.values.ravel())


@pytest.fixture
def packaged_fonts(monkeypatch):
    """Only those that come with Matplotlib, whatever the machine has."""
    own = [font for font in font_manager.fontManager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)


def named(*names):
    return fht.sweep([fht.Layout([0], name=name) for name in names], [0.3, 0.6], 0.1)


@pytest.mark.filterwarnings("error")
def test_a_name_gets_a_font_that_has_it(packaged_fonts, caplog):
    # STIX has this one letter of Japanese, and the default font does not.
    figure = fht.plot(named("の"), "mean")
    assert "の" in figure.get_suptitle()
    figure.draw_without_rendering()
    assert not caplog.records


def test_names_that_no_font_has_are_reported_and_stay_distinct(packaged_fonts, here):
    result = named("東", "西")
    with pytest.warns(UserWarning, match="no font .* 東西") as caught:
        figure = fht.plot(result, "mean")
    assert [warning.filename for warning in caught] == [__file__]
    assert legend_texts(figure) == ["<U+6771>", "<U+897F>"]
    notes = []
    draw_figures(result, here, notes.append)
    assert len(notes) == 1 and "東西" in notes[0]


IN_THREADS = """
import sys, warnings
from concurrent.futures import ThreadPoolExecutor
import matplotlib
import fhtstudy as fht

def state():
    return dict(dict.items(matplotlib.rcParams)), list(warnings.filters)

result = fht.sweep("single", [0.3, 0.6], [0.01, 0.1], x=[0.2, 0.5])
fht.plot
before = state()
sys.setswitchinterval(1e-5)
with ThreadPoolExecutor(4) as pool:
    figures = list(pool.map(lambda name: fht.plot(result, name), ["mean", "profile"] * 4))
assert figures[0]._repr_png_().startswith(b"\\x89PNG")
assert state() == before
assert "matplotlib.pyplot" not in sys.modules
"""


@pytest.mark.slow
def test_threads_leave_settings_back_end_and_warning_filters_alone():
    subprocess.run([sys.executable, "-c", IN_THREADS], check=True)
