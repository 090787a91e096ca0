"""Titles, legends and marks."""

import matplotlib.style
import numpy as np
import pytest
from matplotlib.colors import to_rgb

import fhtstudy as fht
from fhtstudy.plots.choices import Choices
from fhtstudy.plots.drawing import labels, style
from fhtstudy.plots.figures.registry import draw, suited_figures
from tests.cases import SINGLE, THREE, quiet_sweep
from tests.plots.reading import legend_texts, marked, words

CAUTION = "unit of time changes with $s$"


def test_the_median_against_s_says_that_its_unit_changes_unless_it_is_seconds():
    result = fht.sweep("single", [0.4, 0.7, 1], 0.01, level=0.5, start=0.1)
    heading, *rest = fht.plot(result, "quantiles").get_suptitle().splitlines()
    assert heading == "Median hitting time against the order $s$"
    assert rest[0].startswith("one target on the line") and CAUTION in rest[-1]
    assert CAUTION not in words(fht.plot(result.sel(s=0.4), "quantiles"))

    figure = fht.plot(fht.to_physical_units(result, 100, 1, 2, "µm"), "quantiles")
    assert CAUTION not in words(figure) and "$l$ = 100 µm" in figure.get_suptitle()
    assert figure.axes[0].get_ylabel() == "median hitting time [s]"
    seconds = result.time_quantile.values.ravel() * 2 * 100 ** (2 * result.s.values)
    assert figure.axes[0].lines[0].get_ydata() == pytest.approx(seconds)


def test_a_heading_in_a_legend_stands_over_its_own_entries_only():
    result = fht.sweep(SINGLE, [0.3, 0.6], [1e-3, 1e-2], ["spectral", "asymptotic"])
    figure = fht.plot(result, "mean", x="s")
    figure.draw_without_rendering()
    (legend,) = figure.legends
    left = {text.get_text(): text.get_window_extent().x0 for text in legend.get_texts()}
    assert not legend.get_title().get_text()
    assert left["target size"] == left[r"$\varepsilon$ = 0.001"] != left["spectral"]


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([0.0438053172, 0.0125], ["0.0438", "0.0125"]),
        ([0.99999999, 0.5], ["0.99999999", "0.5"]),
        ([0.01, np.inf], ["0.01", r"$\infty$"]),
    ],
)
def test_numbers_have_no_idle_digits(values, texts):
    assert labels.numbers(values) == texts


def test_a_best_rate_is_marked_beyond_the_grid_and_at_its_ends():
    result = fht.sweep(SINGLE, 1, 0.01, rate=[0.1, 1, 10], start=[0.06, 0.9])
    figure = fht.plot(result, "reset")
    (axes,) = figure.axes
    (rate, time), (least, _) = marked(axes, "*")
    # Evans and Majumdar's best rate, at the distance 0.05.
    assert rate == pytest.approx(2.53964 / 0.05**2, rel=1e-4)
    assert rate < axes.get_xlim()[1] and time > axes.get_ylim()[0]
    assert least == 0.1 and "best rate is 0 or infinite" in legend_texts(figure)


def test_infinite_and_zero_have_no_marker_of_a_series():
    result = fht.sweep(SINGLE, [0.05, 0.5, 1], 0.01, rate=0, start=[0.02, 0.04, 0.1, 0.4, 0.9])
    (legend,) = fht.plot(result, "best_reset").legends
    markers = [line.get_marker() for line in legend.get_lines()]
    assert {"infinite", "zero"} <= {text.get_text() for text in legend.get_texts()}
    assert len(set(markers)) == len(markers) == 7


def test_the_file_of_one_point_states_its_value():
    figure = draw(fht.sweep(SINGLE, 1, 0.1), Choices("mean", {}, is_final=True))
    (axes,) = figure.axes
    assert not axes.lines and float(
        axes.texts[0].get_text().split("\n")[1].split()[0]
    ) == pytest.approx(0.9**3 / 3)


def test_an_optimum_over_a_layouts_setting_has_its_transitions():
    result = fht.sweep({"periodic": {"count": [1, 4]}}, 1, [1e-4, 1e-3, 1e-2], density=0.1)
    assert "transitions" in suited_figures(result)
    axes = fht.plot(result, "transitions").axes[0]
    assert axes.get_xlabel().startswith("number of targets")
    assert axes.get_xticks().tolist() == [1, 4]


def test_warnings_can_be_seen_in_a_dark_style():
    result = quiet_sweep(THREE, [0.2, 0.3], [0.001, 0.01, 0.12], "asymptotic")
    with matplotlib.style.context("dark_background"):
        figure = fht.plot(result, "mean")
    assert style.FLAG_LABEL in legend_texts(figure)
    lines = [*figure.axes[0].lines, *figure.legends[0].get_lines()]
    crosses = [to_rgb(line.get_color()) for line in lines if line.get_marker() == "x"]
    assert len(crosses) > 1 and all(max(colour) > 0.6 and sum(colour) > 1.1 for colour in crosses)


def test_an_axis_with_infinity_has_it_as_a_last_point_of_its_own():
    result = fht.sweep(SINGLE, 1, 0.1, motion={"drift": 0.5}, reactivity=[1, 10, 100, np.inf])
    figure = fht.plot(result, "mean")
    (axes,) = figure.axes
    x, y = axes.lines[0].get_data()
    assert y[~np.isnan(y)] == pytest.approx(result.mean_mfht.values.ravel()) and np.isnan(y[-2])
    assert axes.get_xticks()[-1] == x[-1] > 100 and axes.get_xscale() == "log"
    assert axes.get_xticklabels()[-1].get_text() == r"$\infty$"
    assert "drift $b$ = 0.5 $D_s/l^{2s-1}$" in figure.get_suptitle()


@pytest.mark.parametrize("drifts", [[0, 0.5, 2], [0, 0.01, 0.1, 1]])
def test_the_plain_flight_stays_on_an_axis_of_drifts(drifts):
    result = fht.sweep(SINGLE, 1, 0.1, motion={"drift": drifts})
    (axes,) = fht.plot(result, "mean").axes
    x, y = axes.lines[0].get_xydata()[0]
    assert y == pytest.approx(0.9**3 / 3) and axes.get_xlim()[0] < x and x in axes.get_xticks()


def test_a_physical_setting_is_given_if_it_is_the_same_for_every_order():
    result = fht.sweep(SINGLE, [0.5, 0.7, 1], 0.1, motion={"diffusion": [0, 2]})
    same = fht.plot(fht.to_physical_units(result, 3, 3, 2), "mean")
    assert "$D$ = 9 m$^{2}$/s" in legend_texts(same) and "changes" not in words(same)
    differing = fht.plot(fht.to_physical_units(result, 3, 1, 2), "mean")
    assert "physical Brownian part changes with $s$" in differing.get_suptitle()


def test_xarrays_own_labels_give_names_no_unit_of_number():
    result = fht.sweep(SINGLE, 1, 0.1)
    assert result["method"].units == result.solver.units == result.layout.units == "name"
