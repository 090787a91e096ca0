"""What each figure shows."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PatchCollection, PolyCollection, QuadMesh
from matplotlib.colors import to_rgb

import fhtstudy as fht
from fhtstudy.plots import figure_names
from fhtstudy.plots.drawing import labels, style
from fhtstudy.plots.figures.registry import draw_figures, suited_figures
from tests.cases import SINGLE, THREE, quiet_sweep
from tests.plots.reading import curves, legend_texts, marked, words

RELEASED = Path(__file__).parents[1] / "results/version_1.nc"
RELEASED_FIGURES = ["optimum", "rho", "transitions", "mean", "profile", "splitting", "moments"]
RELEASED_FIGURES += ["survival", "samples", "paths", "accuracy"]
LAW = ["pdf", "quantiles", "laplace", "reset", "fastest"]
DISCS = fht.Layout([[0, 0], [0.95, 0.5]], [1, 2], dimension=2)


def physical(result):
    return fht.to_physical_units(result, l=100, l0=2, t0=5)


def assert_on_the_page(figure):
    FigureCanvasAgg(figure).draw()
    for legend in figure.legends:
        assert not any(legend.get_window_extent().overlaps(axes.bbox) for axes in figure.axes)
    used, page = figure.get_tightbbox(), figure.bbox_inches.padded(0.02)
    assert page.contains(*used.min) and page.contains(*used.max)


@pytest.fixture(scope="module")
def law():
    grids = {"t": "log:0.01:30:15", "rate": [0, 1, 10, 200], "level": [0.5, 0.9]}
    return fht.sweep(SINGLE, [0.6, 1], 0.05, quantities=["survival", *LAW], start=0.2, **grids)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*RELEASED_FIGURES, *LAW, "best_reset"])
def test_everything_is_labelled_and_on_the_page(name, law):
    assert name in figure_names()
    figure = fht.plot(fht.open_results(RELEASED) if name in RELEASED_FIGURES else law, name)
    assert_on_the_page(figure)
    assert any(axes.get_xlabel() for axes in figure.axes)
    assert any(axes.get_ylabel() for axes in figure.axes)
    assert not any(word in words(figure) for word in ("three_targets", "mfht", "e-0"))


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("role", ["x", "hue", "col"])
def test_long_names_stay_on_the_page(role):
    names = [f"the layout $ measured by the river, in the spring of the year {n}" for n in range(2)]
    result = fht.sweep([fht.Layout([0], name=name) for name in names], [0.3, 0.6], [0.01, 0.1])
    assert_on_the_page(fht.plot(result, "mean", **{role: "layout"}))


def test_eight_counts_share_one_panel_and_differ_in_grey():
    counts = {"periodic": {"count": list(range(1, 9))}}
    result = fht.sweep(counts, 1, [1e-3, 1e-2], quantities="optimum", density="log:1e-4:1:15")
    figure = fht.plot(result, "optimum")
    (axes,) = figure.axes
    lines = curves(axes)
    looks = {(line.get_marker(), line.get_linestyle()) for line in lines.values()}
    assert len(lines) == len(looks) == 16
    expected = result.s_opt.sel(layout_periodic_count=5, eps=1e-2).squeeze()
    np.testing.assert_equal(lines[r"$n$ = 5, $\varepsilon$ = 0.01"].get_ydata(), expected.values)
    keys = figure.legends[0].get_lines()[:8]
    greys = [np.dot(to_rgb(key.get_color()), [0.3, 0.59, 0.11]) for key in keys]
    assert (np.diff(greys) > 0.04).all()
    assert "number of targets" in words(figure) and "periodic_count" not in words(figure)


def test_the_line_and_the_torus_stand_side_by_side():
    result = fht.sweep("single", 1, [1e-3, 1e-2], dimension=[1, 2], density=[0.01, 0.1])
    figure = fht.plot(result, "optimum")
    assert [axes.get_title() for axes in figure.axes] == ["(a) line", "(b) torus"]
    assert figure.axes[0].get_subplotspec().get_geometry()[:2] == (1, 2)


def test_each_objective_is_named_and_drawn_once():
    result = fht.sweep(SINGLE, 1, 0.1, density=[0.1, 1])
    for key, values in (("objective", ["mean", "fastest"]), ("searchers", [2, 3])):
        result = result.expand_dims({f"optimum_{key}": values})
        result[f"optimum_{key}"].attrs["config_key"] = f"optimum.{key}"
    result["s_opt"] = 0 * result.s_opt + 0.1 * result.optimum_searchers
    (axes,) = fht.plot(result, "optimum").axes
    drawn = {label: line.get_ydata()[0] for label, line in curves(axes).items()}
    assert drawn == pytest.approx(
        {
            "minimising the mean hitting time": 0.2,
            "minimising the mean time of the fastest of 2 searchers": 0.2,
            "minimising the mean time of the fastest of 3 searchers": 0.3,
        }
    )
    one = result.sel(optimum_objective="fastest", optimum_searchers=3)
    assert "fastest of 3 searchers" in fht.plot(one, "optimum").get_suptitle()


def test_rho_has_round_densities_and_the_brownian_line():
    figure = fht.plot(fht.sweep(SINGLE, "lin:0.2:1:5", 1e-3, quantities="optimum"), "rho")
    (axes,) = figure.axes
    assert list(curves(axes)) == [f"$l_0/l$ = {value}" for value in (0.001, 0.01, 0.1, 1)]
    assert any(list(line.get_ydata()) == [1, 1] for line in axes.lines)
    assert len(marked(axes, "*")) == 4


def test_traits_and_not_names_decide_how_a_method_is_drawn():
    methods = {
        "mc": {"kind": "asymptotic"},
        "asymptotic": {"kind": "wos", "trials": 50},
        "grid": {"kind": "fd", "points": 2000},
    }
    result = quiet_sweep(SINGLE, 0.4, 0.1, methods, x=[-0.5, 0.3, 0.9]).squeeze()
    (axes,) = fht.plot(result, "profile").axes
    lines = {line.get_linestyle(): line for line in curves(axes).values()}
    np.testing.assert_equal(lines["-"].get_ydata(), result.mfht.sel(solver="grid").values)
    np.testing.assert_equal(lines["--"].get_ydata(), result.mfht.sel(solver="mc").values)
    assert all(line.get_marker() != "none" and all(line.get_markevery()) for line in lines.values())
    ((points, (cap, _), (bars,)),) = axes.containers
    assert points.get_fillstyle() == "none"
    assert cap.get_markersize() > points.get_markersize()
    assert points.get_zorder() < lines["-"].get_zorder()
    lengths = [np.ptp(segment[:, 1]) for segment in bars.get_segments()]
    assert lengths == pytest.approx(2 * result.mfht_error.sel(solver="asymptotic").values)


def shaded(axes, coordinate):
    (bands,) = (one for one in axes.collections if isinstance(one, PolyCollection))
    ends = [path.vertices[:, coordinate] for path in bands.get_paths()]
    return np.array(sorted((one.min(), one.max()) for one in ends))


def test_profiles_mark_the_targets_also_across_the_seam_and_on_a_cut():
    result = physical(fht.sweep(fht.Layout([0.95]), 0.5, 0.1, x="lin:-1:1:5"))
    (axes,) = fht.plot(result, "profile").axes
    assert shaded(axes, 0) == pytest.approx(np.array([[-115, -95], [85, 105]]))
    assert axes.get_xlabel().endswith("[m]") and axes.get_ylabel().endswith("[s]")
    cut = fht.sweep(DISCS, 0.5, 0.1, x="lin:-1:1:5", y=0.06)
    assert shaded(fht.plot(cut, "profile").axes[0], 0) == pytest.approx(np.array([[-0.08, 0.08]]))


def test_with_the_scale_of_the_spacing_targets_repeat_with_the_whole_period():
    result = fht.sweep(fht.Layout([0, 0.5]), 1, 0.1, x="lin:-2:4.5:5", scale="spacing")
    figure = fht.plot(result, "profile")
    assert shaded(figure.axes[0], 0) == pytest.approx(
        np.array([[-0.1, 0.1], [0.9, 1.1], [3.9, 4.1]])
    )
    assert "$l$ is half the mean spacing" in figure.get_suptitle()


def test_the_map_has_x_across_and_every_piece_of_each_disc():
    result = fht.sweep(DISCS, 0.5, 0.1, x="lin:-1:1:5", y="lin:-1:1:3").squeeze()
    (axes,) = fht.plot(result, "profile").axes
    (mesh,) = (one for one in axes.collections if isinstance(one, QuadMesh))
    np.testing.assert_equal(mesh.get_array().data, result.mfht.transpose("y", "x").values)
    (discs,) = (one for one in axes.collections if isinstance(one, PatchCollection))
    boxes = sorted(path.get_extents().bounds for path in discs.get_paths())
    expected = [(-1.25, 0.3, 0.4, 0.4), (-0.1, -0.1, 0.2, 0.2), (0.75, 0.3, 0.4, 0.4)]
    assert np.array(boxes) == pytest.approx(np.array(expected))


def test_paths_mark_the_first_hit_in_physical_units():
    options = {"t": "lin:0:1:201", "start": 0.5, "trials": 2, "dt": 0.01}
    result = quiet_sweep(fht.Layout([0.2]), 1, 0.1, "mc", quantities="path", **options).squeeze()
    figure = fht.plot(physical(result), "paths")
    first = result.isel(t=np.flatnonzero(abs(result.position - 0.2) <= 0.1)[0])
    expected = [5 * 50**2 * float(first.t), 100 * float(first.position)]
    assert marked(figure.axes[0], "*") == [pytest.approx(expected)]
    assert shaded(figure.axes[0], 1) == pytest.approx(np.array([[10, 30]]))
    assert "$x_0$ = 50 m" in figure.get_suptitle()


def test_a_path_in_the_plane_goes_the_short_way_round():
    options = {"t": [0, 1, 2, 3], "start": [0.5, -0.5], "trials": 2, "dt": 0.01}
    result = quiet_sweep(DISCS, 0.5, 0.1, "mc", quantities="path", **options).squeeze()
    result.position[:], result.position_y[:] = [0.5, 0.9, -0.9, 0.0], [-0.5, 0.1, 0.5, 0.0]
    (axes,) = fht.plot(result, "paths").axes
    assert marked(axes, "*") == [[-0.9, 0.5]]
    lines = [line.get_xydata() for line in axes.lines if line.get_linestyle() != "None"]
    segments = np.concatenate(lines).reshape(-1, 3, 2)[:, :2]
    assert len(segments) == 4
    assert np.abs(np.diff(segments, axis=1)).max() <= 1


def test_the_histogram_leaves_out_starts_in_a_target_and_keeps_the_tail():
    result = quiet_sweep(THREE, 0.3, 0.05, "mc", quantities="samples", trials=100, dt=0.01)
    result.hitting_time[:] = [0] * 20 + [1] * 79 + [11]
    figure = fht.plot(result, "samples")
    x, density = figure.axes[0].containers[0].lines[0].get_data()
    # The mean of the 80 is 1.125.
    assert x.tolist() == [0.75, 9.75]
    assert density.tolist() == pytest.approx([79 / 40, 1 / 40])
    assert r"20$\,\%$ of starts inside" in figure.get_suptitle()
    assert figure.axes[0].get_yscale() == "log"


def test_survival_has_a_log_scale_and_its_physical_times(law):
    (axes,) = fht.plot(physical(law), "survival").axes
    assert axes.get_yscale() == "log" and axes.get_xlabel() == "time $t$ [s]"
    times = curves(axes)["$s$ = 0.6"].get_xdata()
    assert times == pytest.approx(5 * 50**1.2 * law.t.values)


def test_the_best_rate_is_marked_and_its_gain_shown(law):
    law = law.squeeze()
    best = np.stack([law.best_reset_rate, law.best_reset_mfht], axis=1)
    assert marked(fht.plot(law, "reset").axes[0], "*") == best.tolist()
    rates, gains = (axes.lines[0].get_ydata() for axes in fht.plot(law, "best_reset").axes)
    assert rates == pytest.approx(law.best_reset_rate.values)
    assert gains == pytest.approx((law.reset_mfht.sel(rate=0) / law.best_reset_mfht).values)
    ends = law.assign(best_reset_rate=("s", [0, np.inf]))
    assert "infinite" in legend_texts(fht.plot(ends, "best_reset"))


def test_accuracy_tells_methods_apart_and_finds_its_reference_by_traits():
    methods = {
        "asymptotic": {},
        "a": {"kind": "spectral", "tolerance": 1e-3},
        "b": {"kind": "spectral"},
    }
    result = quiet_sweep(THREE, [0.3, 0.6], [1e-3, 0.1], methods)
    figure = fht.plot(result, "accuracy")
    assert "errors against b" in figure.get_suptitle()
    (image,) = figure.axes[0].images
    errors = fht.errors_against(result, "b").relative.sel(solver="asymptotic").squeeze()
    assert (image.get_array().data == np.log10(errors.values.T).round()).all()
    assert np.ptp(image.norm.boundaries) <= 7


def test_flagged_points_are_crossed():
    figure = fht.plot(quiet_sweep(THREE, 0.3, [0.001, 0.01, 0.12, 0.2], "asymptotic"), "mean")
    assert [x for x, _ in marked(figure.axes[0], "x")] == [0.12]
    assert style.FLAG_LABEL in legend_texts(figure)


def test_a_large_grid_is_thinned_and_says_so():
    figure = fht.plot(fht.sweep(SINGLE, "lin:0.1:0.9:20", "log:1e-6:1e-2:15", "asymptotic"), "mean")
    assert len(curves(figure.axes[0])) == 6
    assert r"6 of 15 values of $\varepsilon$" in figure.get_suptitle()


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([1e-6, 2.5e-3, 0.5], ["$10^{-6}$", r"$2.5\times10^{-3}$", "0.5"]),
        ([0.9999, 1.0], ["0.9999", "1"]),
        ([1 / 3, 1 / 3 + 1e-4], ["0.3333", "0.3334"]),
        ([200000, 1], ["200000", "1"]),
    ],
)
def test_numbers_are_readable_and_distinct(values, texts):
    assert labels.numbers(values) == texts


def test_figures_suit_the_result(law):
    assert suited_figures(fht.sweep(SINGLE, 1, 0.1, density=0.1)) == ["optimum", "rho"]
    assert suited_figures(quiet_sweep(SINGLE, x=0.5)) == ["mean", "profile"]
    assert {"mean", "survival", "best_reset", *LAW} <= set(suited_figures(law))


@pytest.mark.slow
def test_plot_draws_a_users_own_sweep(cli):
    swept = "method=fd", "method.fd.points=1000,2000", "start=uniform,0.1"
    directory = cli("-m", *swept, "grid.s=0.3", "quantities=[moments]").path.parent
    cli("plot", directory)
    assert {path.name for path in directory.glob("*.p*")} == {
        f"{name}.{kind}" for name in ("mean", "moments") for kind in ("png", "pdf")
    }


def test_a_figure_that_cannot_be_drawn_is_a_note(here):
    result = quiet_sweep(SINGLE, 0.3, 0.1, "mc", quantities="samples", start=0, trials=2, dt=0.01)
    notes = []
    assert draw_figures(result.assign_attrs(figures="samples"), here, notes.append) == []
    assert len(notes) == 1 and "start outside the targets" in notes[0]
