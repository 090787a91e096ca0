import numpy as np
import pytest
import scipy

import fhtstudy as fht
from tests.results.merging import merged

GRID, DENSITY = "lin:0.05:0.95:19", [1e-5, 3e-3, 0.03, 0.08]
OPTIMA = ["s_opt", "rho_opt", "transition_density", "rho"]


def field(count, ensemble, seed=0):
    return {"poisson": {"count": count, "ensemble": ensemble, "seed": seed}}


@pytest.fixture(scope="module")
def result():
    return fht.sweep(["single", field(4, 12)], GRID, 1e-3, density=DENSITY, x=[0.3])


@pytest.fixture(scope="module")
def mean(result):
    return fht.average(result)


def test_values_are_plain_averages_with_their_standard_errors(result, mean):
    members, field_mean = result.drop_sel(layout="single"), mean.sel(layout="poisson")
    assert mean.layout.values.tolist() == ["single", "poisson"]
    assert mean.members.max("s").values.ravel().tolist() == [1, 12]
    for name in ("mean_mfht", "mfht", "brownian_mfht"):
        np.testing.assert_allclose(field_mean[name], members[name].mean("layout"))
        standard = members[name].std("layout", ddof=1) / 12**0.5
        np.testing.assert_allclose(field_mean[f"{name}_error"], standard, rtol=1e-4)
    assert mean[list(result)].sel(layout="single").equals(result.sel(layout="single"))
    assert fht.average(mean).identical(mean)


def test_s_opt_minimises_the_averaged_time(result, mean):
    def time(s):
        times = fht.sweep(field(4, 12), s, 1e-3).mean_mfht.mean().item()
        return times * 0.08 ** (-2 * s)

    best = scipy.optimize.minimize_scalar(time, bounds=(0.5, 1), options={"xatol": 1e-7})
    found = mean.sel(layout="poisson", density=0.08).squeeze()
    assert found.s_opt == pytest.approx(best.x, abs=1e-4)
    assert found.rho_opt == pytest.approx(best.fun / time(1), rel=1e-5)
    assert found.rho.sel(s=0.5) == pytest.approx(time(0.5) / time(1))
    assert abs(result.s_opt.drop_sel(layout="single").sel(density=0.08).mean() - best.x) > 1e-3


def test_optimum_accepts_an_average_of_means_from_a_file(mean, here):
    fht.average(fht.sweep(field(4, 12), GRID, 1e-3)).to_netcdf("average.nc")
    stored = fht.open_results("average.nc")
    found = fht.optimum(stored.squeeze(), DENSITY)
    for name in (*OPTIMA, *(f"{name}_error" for name in OPTIMA), "brownian_mfht"):
        np.testing.assert_allclose(found[name], mean[name].sel(layout="poisson").squeeze(), 1e-6)
    paper = fht.optimum(stored, DENSITY, "paper")
    np.testing.assert_allclose(paper.rho_opt.squeeze(), found.rho_opt * (1 - 4e-3), 1e-4)
    with pytest.raises(fht.InputError, match="it is an average"):
        merged(stored, stored)


def test_units_and_selections_can_come_before_or_after(result, mean):
    first = fht.average(fht.to_physical_units(result, 100, 2, 5))
    last = fht.to_physical_units(mean, 100, 2, 5)
    for name in (*OPTIMA, "s_opt_error", "mean_mfht", "mean_mfht_error", "brownian_mfht"):
        np.testing.assert_allclose(first[name], last[name], 1e-5, 1e-10)
    chosen = {"eps": 1e-3, "density": 0.03, "solver": "spectral"}
    np.testing.assert_allclose(fht.average(result.sel(chosen)).s_opt, mean.s_opt.sel(chosen))
    one_order = fht.average(result.sel(s=0.5)).sel(layout="poisson")
    assert one_order.mean_mfht == mean.mean_mfht.sel(layout="poisson", s=0.5)
    assert one_order.optimum_status == fht.Status.NOT_RUN


@pytest.mark.parametrize(
    "asked", [{"dimension": 2}, {"optimum": {"start": 0.3}}, {"scale": "spacing"}]
)
@pytest.mark.slow
def test_the_ends_of_the_curve_suit_the_problem(asked):
    """An ensemble whose members are one layout, by giving that layout's values to all."""
    layout = {"random": {"count": 2, "ensemble": 2}}
    result = fht.sweep(layout, GRID, 0.01, density=0.1, **asked)
    twins = result.isel(layout=[0, 0]).assign_coords(layout=result.layout)
    for name in OPTIMA:
        np.testing.assert_allclose(fht.average(twins)[name], result[name][:1], 2e-3)


@pytest.mark.slow
def test_with_a_motion_each_density_has_its_own_averaged_time():
    def time(s, density):
        motion = {"drift": 0.01 * density ** (1 - 2 * s)}
        times = fht.sweep(field(2, 2), s, 0.005, motion=motion).mean_mfht
        return times.mean().item() * density ** (-2 * s)

    densities = [0.02, 0.04, 0.08, 0.16]
    result = fht.sweep(field(2, 2), GRID, 0.005, motion={"drift": 0.01}, density=densities)
    mean = fht.average(result).squeeze()
    best = scipy.optimize.minimize_scalar(time, bounds=(0, 1), args=(0.04,))
    found = fht.optimum(fht.average(result), 0.04).squeeze()
    assert found.s_opt == pytest.approx(best.x, abs=2e-4)
    assert found.rho_opt == pytest.approx(best.fun / time(1, 0.04), rel=1e-5)
    assert found.rho.sel(s=0.3) * found.brownian_time == pytest.approx(time(0.3, 0.04))
    scatter = result.s_opt.sel(density=0.04).std(ddof=1).item() / 2**0.5
    assert found.s_opt_error == pytest.approx(scatter, rel=0.4)
    half = mean.transition_density.sel(transition="crosses_half").item()
    assert time(0.501, half) == pytest.approx(time(0.499, half), rel=2e-5)
    physical = fht.average(fht.to_physical_units(result, 100, 2, 5)).squeeze()
    np.testing.assert_allclose(physical.s_opt, mean.s_opt, atol=1e-8)


def test_invalid_members_are_left_out_and_one_that_warns_is_not():
    layout = {"random": {"count": 6, "ensemble": 10, "separation": 0}}
    with pytest.warns(fht.AccuracyWarning, match="overlap"):
        result = fht.sweep(layout, GRID, [1e-6, 0.02, 0.2], density=0.03)
    valid = int((result.status.sel(eps=0.02, s=0.5) == 0).sum())
    result.status[1, 0, 0, 0], result.reason[1, 0, 0, 0] = fht.Status.WARNING, "mind this"
    with pytest.warns(UserWarning, match="leaves out 10 of its 10 members where they are invalid"):
        mean = fht.average(result).squeeze()
    assert 1 < valid < 10
    assert mean.members.sel(s=0.5).values.tolist() == [10, valid, 0]
    np.testing.assert_allclose(mean.mean_mfht, result.mean_mfht.mean("layout").squeeze())
    assert mean.status[0].values.tolist() == mean.optimum_status.values.tolist() == [1, 0, 2]
    assert mean.reason[0, 0] == mean.optimum_reason[0] == "mind this"
    assert mean.s_opt.notnull().values.tolist() == [True, True, False]


def test_an_axis_of_ensembles_and_a_simulation():
    with pytest.warns(fht.AccuracyWarning):
        result = fht.sweep(
            field(3, [1, 4]), [0.3, 0.6, 0.9], 0.05, {"wos": {"trials": 20}}, density=0.03
        )
    mean = fht.average(result).squeeze()
    assert mean.members.values.tolist() == [[1] * 3, [4] * 3]
    assert (mean.s_opt == mean.rho.idxmin("s")).all()


@pytest.mark.parametrize(("count", "eps"), [(10, 0.01), pytest.param(4, 0.4, id="some covered")])
@pytest.mark.slow
def test_the_errors_cover_the_closed_form(count, eps):
    exact = 2 * (1 - eps) ** (count + 2) / ((count + 1) * (count + 2))
    result = fht.sweep(field(count, 1500), 1, eps)
    groups = (result.isel(layout=slice(first, first + 50)) for first in range(0, 1500, 50))
    means = [fht.average(group.sel(s=1)) for group in groups]
    z = np.array([(one.mean_mfht.item() - exact) / one.mean_mfht_error.item() for one in means])
    assert abs(z.mean()) < 0.8
    assert 0.7 < z.std() < 1.6


@pytest.mark.slow
def test_the_errors_of_the_optimum_are_its_scatter_between_ensembles():
    result = fht.sweep(field(5, 2400), "lin:0.1:1:19", 1e-4)
    groups = (result.isel(layout=slice(first, first + 40)) for first in range(0, 2400, 40))
    found = [fht.optimum(fht.average(group), [3e-3, 0.03]) for group in groups]
    for name in OPTIMA:
        values, errors = (
            np.array([one[part].sel(s=0.5) if name == "rho" else one[part] for one in found])
            for part in (name, f"{name}_error")
        )
        # Where s_opt leaves 0 hardly depends on the places, so the grid decides that error.
        ratio = (values.std(axis=0) / errors.mean(axis=0)).ravel()[name == "transition_density" :]
        assert ((ratio > 0.7) & (ratio < 1.35)).all(), (name, ratio)
