"""The optimum under the settings of the motion: its values, and its way through the package."""

from functools import partial

import numpy as np
import pytest
import xarray as xr

import fhtstudy as fht
from tests.commands import assert_same_numbers
from tests.methods.cases import references

WIND = ("motion.drift=1", "grid.s=[0.01,0.5]", "grid.eps=0.01", "cluster=serial")
slow = pytest.mark.slow


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture
def sweep(cache):
    return partial(fht.sweep, "single", s=[0.01, 0.5], eps=0.01, cache_dir=cache)


@pytest.fixture
def run(cli, cache):
    return partial(cli, f"cache.dir={cache}", *WIND)


@pytest.mark.parametrize("row", references("motions_optimum"))
def test_the_reference_optima(sweep, row):
    settings = {"motion": row["motion"], "reactivity": row["reactivity"] or np.inf}
    found = sweep(eps=row["eps"], density=row["density"], **settings)
    assert found.optimum_status == 0
    assert found.s_opt.item() == pytest.approx(row["s_opt"], abs=1e-4)
    assert found.rho_opt.item() == pytest.approx(row["rho_opt"], rel=1e-6)
    never_at_0 = "cutoff" in row["motion"]
    assert found.transition_density.isnull().values.ravel().tolist() == [never_at_0, False, False]


def test_rho_gives_the_times_back_and_the_rest_is_at_density_1(sweep):
    result = sweep(motion={"drift": [0, 1]}, density=0.02).squeeze()
    physical = fht.to_physical_units(result, l=50, l0=1, t0=3)
    for drift in (0, 1):
        one = result.sel(motion_drift=drift)
        time = fht.solve("single", 0.01, 0.01, motion={"drift": drift * 0.02**0.98}).mean
        assert (one.rho * one.brownian_time)[0] == pytest.approx(time / 0.02**0.02, rel=1e-8)
        at_1 = fht.solve("single", 1, 0.01, motion={"drift": drift}).mean
        assert one.brownian_mfht == pytest.approx(at_1, rel=1e-8)
    np.testing.assert_allclose(physical.brownian_time, 3 * result.brownian_time)
    assert "brownian_time" not in sweep(density=0.02)


def test_the_cache_gives_each_density_its_own_optimum(sweep):
    sweep = partial(sweep, motion={"drift": 1})
    first, second = sweep(density=[0.01, 0.02]), sweep(density=[0.005, 0.02, 0.03])
    assert first.s_opt.values.ravel().tolist() == [0, 1]
    assert second.s_opt.values.ravel().tolist() == [0, 1, 1]
    assert len(np.unique(np.append(first.brownian_time, second.brownian_time))) == 4
    assert_same_numbers(first.sel(density=0.02), second.sel(density=0.02))


@slow
def test_workers_and_the_cache_give_the_numbers_of_one_process(sweep, client):
    sweep = partial(sweep, motion={"drift": 1}, density=[0.01, 0.02])
    sweep()
    sweep = partial(sweep, s=[0.3, 0.6])
    assert_same_numbers(sweep(), sweep(cache_dir=None, client=client))


def test_a_merge_keeps_what_is_stored_and_computes_nothing_new(run):
    wind, calm = run("grid.density=0.02"), run("motion.drift=0", "grid.density=[0.02,0.03]")
    merged = fht.open_results([wind.path, calm.path])
    both = run("motion.drift=[0,1]", "grid.density=[0.02,0.03]").dataset
    for name in ("rho", "rho_error", "s_opt", "rho_opt", "brownian_time"):
        was_run = (both.motion_drift == 0) | (both.density == 0.02)
        xr.testing.assert_allclose(merged[name], both[name].where(was_run), rtol=1e-12)
    assert merged.optimum_status.values.ravel().tolist() == [0, 1]

    whole = fht.open_results([wind.path, calm.path, run("grid.density=0.03").path])
    assert_same_numbers(whole, both)
    # The optimum's own orders do not fill in those of a run without it.
    more = fht.open_results([wind.path, run("grid.s=0.7").path])
    assert more.rho.isnull().values.ravel().tolist() == [False, False, True]
    assert "rho has NaN values at 1 of 3 points" in more.attrs["notes"]


def test_new_densities_need_a_rerun(run, cli, cache):
    first = run("motion.drift=[0,1]", "grid.density=[0.02,0.03]")
    result = first.dataset
    assert fht.optimum(result, 0.03).identical(result.sel(density=[0.03]))
    dropped = result.sel(motion_drift=1, drop=True)
    for stored in (result, dropped, run().dataset):
        with pytest.raises(fht.InputError, match="fhtstudy rerun"):
            fht.optimum(stored, [0.02, 0.01])
    with pytest.warns(fht.AccuracyWarning, match="too coarse"):
        assert fht.optimum(result.sel(motion_drift=0), 1e-5).s_opt == 0
    again = cli("rerun", first.path, "grid.density=0.01", f"cache.dir={cache}", "plot=false")
    assert_same_numbers(again.dataset, run("motion.drift=[0,1]", "grid.density=0.01").dataset)


@slow
def test_with_a_skew_alone_one_curve_serves_and_s_opt_rests_at_a_half(sweep):
    density = [0.02, 0.06, 0.15]
    result = sweep(motion={"skew": 0.6}, density=density)
    searched = sweep(motion={"skew": 0.6, "drift": 1e-12}, density=density)
    assert result.s_opt.sel(density=0.06) == 0.5
    for name in ("s_opt", "rho_opt", "rho", "brownian_time", "transition_density"):
        xr.testing.assert_allclose(result[name], searched[name], rtol=2e-4)


@pytest.mark.parametrize(
    ("more", "message"),
    [({"normalization": "paper"}, "plain flight only"), ({"method": "mc"}, "use method=spectral")],
)
def test_what_cannot_be_had_is_refused(sweep, more, message):
    with pytest.raises(fht.InputError, match=message):
        sweep(reactivity=[1, np.inf], density=0.1, **more)


def test_an_objective_that_is_the_same_at_every_order_has_no_optimum(sweep):
    with pytest.warns(fht.AccuracyWarning, match="the same for every s"):
        result = sweep(s=1, reactivity=2, density=0.1, optimum={"objective": "reset"})
    assert result.optimum_status == fht.Status.INVALID


def test_the_jobs_of_a_multirun_choose_the_same_grids(cli):
    said = cli("-m", "motion.drift=0,0.1", "dry_run=true").out
    assert "40 points in 2 jobs" in said
