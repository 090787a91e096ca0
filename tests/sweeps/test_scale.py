import json

import numpy as np
import pytest

import fhtstudy as fht
from tests.results.merging import merged

pytestmark = pytest.mark.filterwarnings("ignore::fhtstudy.AccuracyWarning")

LAW = ["moments", "survival", "pdf", "quantiles", "laplace", "reset", "fastest"]
FOUR = fht.Layout([-0.7, -0.2, 0.1, 0.6], [1, 2, 1, 1.5])


def lattice(count):
    return {"periodic": {"count": count}}


def assert_agree(one, other, names, rtol):
    for name in names:
        assert np.isfinite(other[name]).any(), name
        np.testing.assert_allclose(one[name], other[name], rtol, 1e-12, err_msg=name)


def test_a_lattice_gives_the_numbers_of_one_target():
    asked = {"quantities": ["profile", *LAW], "start": 0.4, "t": [0.1, 2], "x": [0.3, 1, 2.5]}
    asked |= {"rate": [0.5, 3], "level": 0.5, "searchers": 3, "scale": "spacing"}
    one, five = (fht.sweep(lattice(count), [0.35, 1], 0.05, **asked) for count in (1, 5))
    names = ["mean_mfht", "mfht", "moment", "survival", "pdf", "time_quantile", "laplace"]
    assert_agree(five, one, [*names, "reset_mfht", "best_reset_mfht", "fastest_mfht"], 1e-6)
    assert_agree(five, one, ["best_reset_rate"], 1e-3)
    np.testing.assert_allclose(five.center.squeeze(), [-4, -2, 0, 2, 4], atol=1e-14)
    assert (five["size"] == 1).all()


@pytest.mark.parametrize(
    ("dimension", "count", "asked"),
    [
        (1, 6, {}),
        (1, 6, {"normalization": "paper"}),
        (1, 3, {"optimum": {"start": 0.06}}),
        (2, 4, {}),
    ],
)
def test_a_lattice_has_the_optimum_of_one_target(dimension, count, asked):
    asked = asked | {"dimension": dimension, "scale": "spacing", "density": [0.03, 0.1, 0.2]}
    one, many = (fht.sweep(lattice(n), "lin:0.05:0.95:19", 0.03, **asked) for n in (1, count))
    names = ["mean_mfht", "s_opt", "rho", "rho_opt", "transition_density", "brownian_mfht"]
    assert_agree(many, one, names, 1e-6)
    assert_agree(fht.optimum(many, 0.07), fht.optimum(one, 0.07), names, 1e-6)


def test_the_motion_refers_to_the_spacing():
    motion = {"drift": 0.7, "diffusion": 0.1, "cutoff": 0.8}
    one, seven = (
        fht.solve(lattice(count), 0.3, 0.05, motion=motion, reactivity=9, scale="spacing")
        for count in (1, 7)
    )
    assert seven.mean == pytest.approx(one.mean, rel=1e-8)
    assert seven.laplace(2, start=0.4) == pytest.approx(one.laplace(2, start=0.4), rel=1e-6)


@pytest.mark.slow
def test_so_does_the_optimum_in_a_wind():
    asked = {"motion": {"drift": 0.01}, "density": 0.02, "scale": "spacing"}
    result = fht.sweep(lattice(3), 0.5, 0.01, **asked)
    # Those of one target, from an independent solver.
    assert result.s_opt.item() == pytest.approx(0.16718, abs=1e-4)
    assert result.rho_opt.item() == pytest.approx(0.11431345, rel=1e-5)


@pytest.mark.parametrize("method", ["asymptotic", "fd", "mc", "wos"])
def test_each_method_solves_the_same_problem_in_other_units(method):
    """With four targets and s = 1/2 or 1, the factors are exact, and so are the random streams."""
    options = {"fd": {"points": 2000}, "mc": {"trials": 40}, "wos": {"trials": 300}}.get(method, {})
    for s in (0.5, 1):
        time = 4 ** (2 * s)
        plain, spaced = (
            fht.solve(FOUR, s, 0.02 * k, method, scale=scale, **options, **dt)
            for scale, k in (("period", 1), ("spacing", 4))
            for dt in [{"dt": 1e-4 * k ** (2 * s)} if method == "mc" else {}]
        )
        assert spaced.mean == pytest.approx(time * plain.mean)
        assert spaced.mean_error == pytest.approx(time * plain.mean_error)
        assert spaced.profile(4 * 0.35) == pytest.approx(time * plain.profile(0.35))
        assert spaced.splitting(4 * 0.35) == pytest.approx(plain.splitting(0.35))
        assert spaced.profile(4 * 0.12) == 0


@pytest.mark.slow
def test_long_simulations_and_paths_are_converted_too():
    asked = {"method": "mc", "quantities": ["samples", "path"], "trials": 300}
    plain = fht.sweep(FOUR, 0.5, 0.02, start=0.35, t=[0.25, 1], dt=2**-19, **asked)
    spaced = fht.sweep(FOUR, 0.5, 0.08, start=1.4, t=[1, 4], dt=2**-17, scale="spacing", **asked)
    for name in ("hitting_time", "position"):
        np.testing.assert_allclose(spaced[name], 4 * plain[name].values)


def test_a_table_of_radii_keeps_its_geometry(here):
    (here / "t.csv").write_text("center,radius\n-0.3,0.02\n0.2,0.03\n")
    table = {"file": {"path": "t.csv"}}
    plain, spaced = (fht.sweep(table, 0.3, scale=scale) for scale in ("period", "spacing"))
    assert spaced.mean_mfht.item() == pytest.approx(2**0.6 * plain.mean_mfht.item())
    assert spaced["size"].values.tolist() == [[0.04, 0.06]]
    assert fht.solve(table, 0.3, scale="spacing").mean == pytest.approx(spaced.mean_mfht.item())


def test_the_default_starts_span_the_period_and_overlap_is_in_the_new_unit():
    result = fht.sweep(lattice(9), 1, [0.9, 1], quantities="profile", scale="spacing")
    assert result.x.values[[0, -1]].tolist() == [-9, 9]
    assert result.status.values.ravel().tolist() == [fht.Status.OK, fht.Status.INVALID]
    assert "needs eps below 1" in result.reason.values.ravel()[1]


def test_the_scales_share_no_cache_and_do_not_merge(here):
    plain, spaced = (
        fht.sweep(FOUR, 1, 0.02, scale=scale, cache_dir=here) for scale in ("period", "spacing")
    )
    assert spaced.mean_mfht.item() == pytest.approx(16 * fht.solve(FOUR, 1, 0.005).mean)
    assert "scale" not in json.loads(plain.settings) | json.loads(plain.study)
    assert set(spaced.coords) == set(plain.coords)
    with pytest.raises(fht.InputError, match=r"scale=spacing and .* scale=period"):
        merged(plain, spaced)
    both = merged(spaced, fht.sweep(FOUR, 0.5, 0.02, scale="spacing"))
    assert json.loads(both.settings)["scale"] == "spacing"
    assert both.center.comment.endswith("half the mean spacing")
    assert "in units of" not in fht.to_physical_units(both, 3, 1, 1).center.comment
    with pytest.raises(fht.InputError, match="did you mean spacing"):
        fht.solve(FOUR, 1, 0.02, scale="spaceing")


def test_a_warning_names_the_step_and_the_rate_as_they_were_given():
    study = {"method": "mc", "dt": 0.05, "trials": 4000, "start": 0.5, "scale": "spacing"}
    with pytest.warns(fht.AccuracyWarning, match="dt=0.05 is too coarse for resetting .* rate 7:"):
        fht.sweep("periodic", 0.4, 0.2, quantities="reset", rate=[7], **study)
