import numpy as np
import pytest
import xarray as xr

import fhtstudy as fht
from fhtstudy.model.limits import Limits
from fhtstudy.results.merge import merge
from tests.cases import SINGLE, THREE, quiet_sweep
from tests.commands import assert_same_numbers


def merged(*results):
    return merge({f"run {number}": result for number, result in enumerate(results)}, Limits())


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
