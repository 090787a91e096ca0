from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import fhtstudy as fht
from fhtstudy.model.limits import Limits
from fhtstudy.model.problem import Estimate
from fhtstudy.model.quantities import QUANTITIES, Quantity
from fhtstudy.results.merge.merger import merge
from tests.cases import SINGLE, THREE, quiet_sweep
from tests.commands import assert_same_numbers
from tests.results.merging import assert_as_one_run, merged


def test_pieces_merge_into_the_whole():
    common = {"quantities": ["splitting", "profile", "optimum"], "density": [0.02, 0.1], "x": 0.2}
    methods, orders = {"spectral": {}, "wos": {"trials": 300}}, [0.2, 0.5, 0.9]
    pieces = [
        quiet_sweep(layout, s, [0.01, 0.2], {name: options}, **common)
        for layout in (SINGLE, THREE)
        for name, options in methods.items()
        for s in orders[::-1]
    ]
    whole = quiet_sweep([SINGLE, THREE], orders, [0.01, 0.2], methods, **common)
    assert_same_numbers(merged(*pieces), whole)
    assert_same_numbers(merged(merged(*pieces[:5]), *pieces[3:]), whole)


def test_points_that_no_run_has_are_marked_not_run():
    result = merged(fht.sweep(SINGLE, 0.3, 0.1), fht.sweep(SINGLE, 0.5, 0.2, x=0.5)).squeeze()
    assert result.status.values.tolist() == [[0, 4], [4, 0]]
    assert result.mfht.notnull().values.tolist() == [[False, False], [False, True]]


def test_options_that_differ_become_a_dimension_and_are_never_mixed():
    runs = {
        points: fht.sweep(SINGLE, 0.3, 0.05, "fd", points=points) for points in (4000, 1000, 2000)
    }
    exact = fht.sweep(SINGLE, 0.3, 0.05)
    result = merged(merged(runs[4000], runs[1000]), exact, runs[2000]).squeeze()
    assert result.method_fd_points.values.tolist() == [1000, 2000, 4000]
    for points, run in runs.items():
        means = result.mean_mfht.sel(method_fd_points=points).values.tolist()
        assert means == [run.mean_mfht.item(), exact.mean_mfht.item()]


def test_starts_that_differ_become_a_dimension():
    runs = [fht.sweep(THREE, 0.3, 0.05, quantities="splitting", start=x) for x in ("uniform", 0.4)]
    result = merged(*runs).squeeze()
    assert result.splitting.sel(start="0.4").values.tolist() == [0, 1, 0]
    xr.testing.assert_equal(
        result.splitting.sel(start="uniform", drop=True), runs[0].squeeze().splitting
    )


@pytest.mark.parametrize("other", [([0.0], [2]), ([0.1], [1]), ([0.0, 0.5], [1, 1])])
def test_one_name_with_two_geometries_is_refused(other):
    runs = fht.sweep(SINGLE, 0.3), fht.sweep(fht.Layout(*other, name="single"), 0.4)
    with pytest.raises(fht.InputError, match=r"layout=single has two geometries.*run 1"):
        merged(*runs)


def test_two_values_for_one_point_are_refused():
    first, second = fht.sweep(SINGLE, [0.3, 0.4]), fht.sweep(SINGLE, [0.4, 0.5])
    second["mean_mfht"] *= 1 + 1e-6
    with pytest.raises(fht.InputError, match=r"conflict: mean_mfht at .*s=0\.4, eps=0\.05"):
        merged(first, second)


@pytest.mark.parametrize("state", [3, 4])
def test_a_finished_point_replaces_one_that_is_not(state):
    good = fht.sweep(SINGLE, 0.3)
    bad = good.copy(deep=True)
    bad.status[...], bad.reason[...], bad.mean_mfht[...] = state, "lost", np.nan
    for runs in ((good, bad), (bad, good)):
        assert_same_numbers(merged(*runs), good)


def test_a_changed_result_and_a_huge_union_are_refused():
    result = fht.sweep(SINGLE, 0.3)
    with pytest.raises(fht.InputError, match="changed after its run"):
        merged(result, fht.to_physical_units(result, 1, 2, 3))
    with pytest.raises(fht.InputError, match=r"limits\.result_bytes"):
        merge({"a": result, "b": fht.sweep(SINGLE, 0.4, 0.1)}, Limits(result_bytes=100))


def test_a_best_order_on_the_grid_uses_every_s_at_every_density():
    def run(s, density):
        return quiet_sweep(SINGLE, s, 0.05, "wos", trials=2000, density=density)

    result = merged(run([0.1, 0.2], 0.5), run([0.6, 0.8, 1], 0.01))
    assert_as_one_run(result, run([0.1, 0.2, 0.6, 0.8, 1], [0.01, 0.5]))
    assert result.rho_opt.sel(density=0.5).item() == pytest.approx(1, abs=0.1)


def test_a_best_order_says_what_it_leaves_out():
    def run(s, **options):
        return quiet_sweep(SINGLE, s, 0.05, "wos", trials=100, **options)

    result = merged(run([0.3, 0.9], density=0.1, optimum={"start": 0.5}), run(0.6))
    assert result.optimum_reason.item() == "s_opt leaves out values of s that are not run"
    assert "objective_time has NaN values at 1 of 3 points" in result.notes


def test_an_optimum_that_lacks_a_density_is_not_ok_until_it_has_it():
    runs = [fht.sweep(SINGLE, 0.3, e, density=d) for e, d in ((0.01, 0.1), (0.02, [0.1, 1]))]
    result = merged(*runs)
    assert result.optimum_status.values.ravel().tolist() == [1, 0]
    assert "s_opt is NaN at some densities" in result.optimum_reason.values.flat[0]
    assert result.rho.notnull().all()
    whole = fht.sweep(SINGLE, 0.3, [0.01, 0.02], density=[0.1, 1])
    assert_as_one_run(merged(result, fht.sweep(SINGLE, 0.3, 0.01, density=1)), whole)


def test_a_failed_optimum_stands_until_a_run_has_its_densities():
    good, other = (fht.sweep(SINGLE, 0.3, 0.01, density=density) for density in (0.1, 1))
    bad = other.copy(deep=True)
    bad.optimum_status[...], bad.optimum_reason[...], bad.s_opt[...] = 3, "lost", np.nan
    result = merged(good, bad)
    assert (result.optimum_status.item(), result.optimum_reason.item()[:4]) == (3, "lost")
    assert_as_one_run(merged(result, other), fht.sweep(SINGLE, 0.3, 0.01, density=[0.1, 1]))


def test_a_note_names_what_no_run_computed():
    common = {"layout": [SINGLE, THREE], "method": ["spectral", "wos"], "trials": 100}
    quantities = ["splitting", "moments"]
    first, second = (quiet_sweep(s=s, quantities=quantities, **common) for s in (0.3, 0.4))
    assert "NaN values" not in merged(first, second).notes
    result = merged(first, quiet_sweep(s=0.4, **common))
    assert "moment has NaN values at 2 of 8 points" in result.notes
    assert "NaN values" not in merged(result, second).notes


@pytest.fixture
def failed_moments(monkeypatch):
    def fail(*arguments):
        raise ArithmeticError("no moments today")

    with monkeypatch.context() as patch:
        patch.setitem(QUANTITIES, "moments", replace(QUANTITIES["moments"], compute=fail))
        return quiet_sweep(SINGLE, 0.3, 0.5, "asymptotic", quantities="moments")


def test_a_failure_stands_until_a_run_has_what_failed(failed_moments):
    def run(**options):
        return quiet_sweep(SINGLE, 0.3, 0.5, "asymptotic", **options)

    mean, first_order = run(), run(quantities="moments", orders=1)
    assert mean.status.item() == fht.Status.WARNING
    for runs in ((mean, failed_moments), (failed_moments, first_order, mean)):
        result = merged(merged(*runs), mean)
        assert result.status.item() == fht.Status.FAILED
        assert "no moments today" in result.reason.item()
        assert mean.reason.item() in result.reason.item()
        assert result.mean_mfht.item() == mean.mean_mfht.item()
        whole = run(quantities="moments")
        assert_as_one_run(merged(result, whole), whole)


@pytest.mark.parametrize("method", ["spectral", "wos"])
def test_a_range_and_its_numpy_twin_are_one_grid(method):
    options = {method: {"trials": 50} if method == "wos" else {}}
    eps = np.logspace(-4, -2, 5)
    runs = [quiet_sweep(SINGLE, 0.7, grid, options) for grid in (eps, "log:1e-4:1e-2:5")]
    assert runs[0].eps.values[1] == eps[1] != runs[1].eps.values[1]
    for pair in (runs, runs[::-1]):
        assert merged(*pair).eps.values.tolist() == runs[1].eps.values.tolist()


def test_numbers_that_were_meant_to_differ_stay_apart():
    edge = [fht.sweep(SINGLE, 0.1, 0.05, x=0.05 + step) for step in (1e-13, 2e-13)]
    assert merged(*edge).sizes["x"] == 2
    close = [1 / 30, 1 / 30 * (1 + 1e-12)]
    assert merged(fht.sweep(SINGLE, 0.3, close), fht.sweep(SINGLE, 0.4, close[0])).sizes["eps"] == 2


def test_a_seed_too_large_for_the_file_makes_the_labels_text():
    seeds = [1, 12345678901234567891]
    result = merged(*(fht.sweep(SINGLE, 0.7, method="wos", trials=50, seed=n) for n in seeds))
    assert result.seed.values.tolist() == ["1", "12345678901234567891"]


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (lambda result: result.where(result.status == 0), "has"),
        (lambda result: result.isel(s=0), "other dimensions"),
        (lambda result: result.drop_vars("splitting_error"), "splitting_error was dropped"),
        (lambda result: result.assign(twice=2 * result.mean_mfht), "twice was added"),
        (lambda result: result.sel(method_fd_points=400, drop=True), "what method.fd.points was"),
        (lambda result: result.sel(start=0.5, drop=True), "what start was"),
    ],
)
def test_a_result_that_lost_something_says_what(change, why, here):
    options = {"points": [400, 600], "start": [0.3, 0.5], "quantities": "splitting"}
    result = quiet_sweep(SINGLE, 0.7, 0.1, "fd", **options)
    change(result).to_netcdf("changed.nc")
    with pytest.raises(fht.InputError, match=f"changed after its run.*{why}"):
        merged(result, fht.open_results("changed.nc"))
    assert_as_one_run(merged(result.sel(start=0.5).transpose(), result.sel(start=[0.3])), result)


def test_infinite_values_agree_with_themselves_only():
    result = fht.sweep(SINGLE, 0.3, 0.05, quantities="reset", rate=1)
    assert np.isinf(result.best_reset_rate.item())
    assert_as_one_run(merged(result, result), result)
    other = result.copy(deep=True)
    other.best_reset_rate[...] = 3
    with pytest.raises(fht.InputError, match="conflict: best_reset_rate"):
        merged(result, other)


def test_a_best_rate_from_part_of_the_rates_is_not_ok():
    def run(rate):
        options = {"trials": 40, "dt": 0.01, "start": 0.4, "quantities": "reset"}
        return quiet_sweep(SINGLE, 0.7, 0.3, "mc", rate=rate, **options)

    halves, whole = merged(run(0.5), run(2)), run([0.5, 2])
    xr.testing.assert_equal(halves.reset_mfht, whole.reset_mfht)
    assert "only a part of the merged grid" in halves.reason.item()
    result = merged(halves, whole)
    assert "only a part" not in result.reason.item()
    xr.testing.assert_equal(result.best_reset_mfht_error, whole.best_reset_mfht_error)


def test_two_paths_are_never_woven_into_one():
    def run(t):
        return quiet_sweep(SINGLE, 0.7, 0.3, "mc", quantities="path", t=t, trials=2, dt=0.1)

    assert_as_one_run(merged(run([1, 2]), run([1, 2])), run([1, 2]))
    with pytest.raises(fht.InputError, match=r"position at .* other values of grid\.t"):
        merged(run([1, 2]), run([0.5, 1.5]))


def test_profiles_merge_on_one_domain_only():
    def run(y):
        return fht.sweep("single", 0.7, dimension=2, x=0.5, y=y)

    assert_as_one_run(merged(run(0), run(0.3)), run([0, 0.3]))
    line = fht.sweep("single", 0.7, x=0.5)
    with pytest.raises(fht.InputError, match="mfht has other axes"):
        merged(line, run(0))
    result = merged(line, fht.sweep("single", 0.7, dimension=2))
    assert result.mfht.notnull().values.ravel().tolist() == [True, False]


def test_default_times_are_trimmed_for_the_density_too(cli):
    result = cli("-m", "grid.s=0.3,0.7", "method=asymptotic", "quantities=[pdf]").dataset
    assert 20 < result.sizes["t"] < 200
    assert_same_numbers(
        result, quiet_sweep(SINGLE, [0.3, 0.7], None, "asymptotic", quantities="pdf")
    )


def test_a_quantity_of_the_users_merges_while_it_is_registered(monkeypatch):
    row = Quantity(
        variable="doubled",
        long_name="twice the level",
        symbol="2q",
        measures="1",
        dim="level",
        needs=("mean",),
        compute=lambda solver, start, level: Estimate(2 * level, 0 * level),
    )
    with monkeypatch.context() as patch:
        patch.setitem(QUANTITIES, "doubled", row)
        runs = [fht.sweep(SINGLE, 0.3, quantities="doubled", level=q) for q in (0.4, 0.1)]
        assert merged(*runs).doubled.values.ravel().tolist() == [0.2, 0.8]
    with pytest.raises(fht.InputError, match="quantity doubled, which is not registered"):
        merged(*runs)


def test_an_optimum_that_was_added_afterwards_merges():
    runs = [fht.sweep(SINGLE, "lin:0.02:1:50", eps) for eps in (0.01, 0.02, [0.01, 0.02])]
    first, second, whole = (fht.optimum(run, [0.01, 0.1]) for run in runs)
    assert_as_one_run(merged(first, second), whole)
