from pathlib import Path

import numpy as np
import pytest

import fhtstudy as fht
from fhtstudy.model.layouts.families import make_family
from fhtstudy.model.limits import Limits
from tests.results.merging import merged

pytestmark = pytest.mark.filterwarnings("ignore::fhtstudy.AccuracyWarning")

POISSON = {"poisson": {"count": 12}}
OPTIONS = {"fd": {"points": 2000}, "mc": {"trials": 40, "dt": 1e-3}, "wos": {"trials": 300}}
METHODS = {"spectral": {}, "asymptotic": {}, **OPTIONS}


def members(**options):
    return make_family("poisson", {"kind": "poisson", **options}, Limits(), Path()).members


def by_hand(centers, eps):
    """The union of the intervals, from the middle of the widest gap on."""
    x = np.sort(centers)
    x = np.roll(x, -1 - np.diff([*x, x[0] + 2]).argmax())
    x = x[0] + (x - x[0]) % 2
    groups = np.split(x, 1 + np.flatnonzero(np.diff(x) > 2 * eps))
    return fht.Layout([(g[0] + g[-1]) / 2 for g in groups], [np.ptp(g) / 2 + eps for g in groups])


def test_overlapping_targets_form_their_union():
    x, seams, whole = np.linspace(-1, 1, 501), 0, 0
    for layout in members(count=7, ensemble=60):
        for eps in (0.01, 0.1, 0.3):
            targets = layout.targets(eps)
            distance = np.abs((x[:, None] - layout.centers + 1) % 2 - 1).min(axis=1)
            assert ((targets.holding(x) >= 0) == (distance <= eps)).all()
            assert targets.gaps.sum() + 2 * targets.covered == pytest.approx(2)
            assert (np.diff(targets.centers) > 0).all()
            whole += targets.covered == 1
            seams += (np.abs(targets.centers) + targets.radii > 1).any()
    assert min(seams, whole) > 5


@pytest.mark.parametrize("method", METHODS)
def test_each_method_sees_the_merged_targets(method):
    s, eps = [0.4, 1], [1e-4, 0.05]
    result = fht.sweep(POISSON, s, eps, {method: METHODS[method]}).squeeze()
    for value in eps[method in OPTIONS :]:
        union = by_hand(result.center.values, value)
        assert (len(union.centers) < 12) == (value == 0.05)
        expected = fht.sweep(union, s, 1, {method: METHODS[method]}).squeeze()
        margin = 6 * expected.mean_mfht_error if method in ("mc", "wos") else 1e-8
        assert (abs(result.mean_mfht.sel(eps=value) - expected.mean_mfht) < margin).all()


def test_all_is_over_at_once_when_all_is_covered():
    asked = ["profile", "moments", "survival", "quantiles", "laplace", "reset", "optimum"]
    result = fht.sweep(POISSON, [0.4, 1], 0.9, METHODS, quantities=asked, t=[0, 1], x=[0, 1])
    assert (result.status == fht.Status.OK).all()
    for name in ("mean_mfht", "mfht", "moment", "survival", "time_quantile", "reset_mfht"):
        assert result[name].max() == 0
    assert result.laplace.min() == 1
    assert (result.optimum_status == fht.Status.INVALID).all()
    assert "cover everything" in result.optimum_reason.values.flat[0]
    assert not fht.solve(POISSON, 0.4, 0.9, "mc").samples().any()


@pytest.mark.slow
def test_a_finite_reactivity_is_then_all_that_takes_time():
    covered = fht.solve(POISSON, 0.4, 0.9, reactivity=3)
    nearly = fht.solve("single", 0.4, 1 - 1e-7, reactivity=3)
    assert covered.mean == pytest.approx(1 / 3)
    for name in ("profile", "moments", "survival", "pdf", "laplace", "reset", "fastest"):
        assert getattr(covered, name)([2]) == pytest.approx(getattr(nearly, name)([2]), rel=1e-4)
    assert covered.survival(covered.quantiles(0.3)) == pytest.approx(0.7)


def test_the_same_centres_that_do_not_merge_stay_another_layout(here):
    apart = {"random": {"count": 12, "separation": 0, "name": "poisson"}}
    first, second = (fht.sweep(one, 0.4, [1e-4, 0.05], cache_dir=here) for one in (POISSON, apart))
    assert (first.center == second.center).all()
    assert first.status.values.ravel().tolist() == [fht.Status.OK] * 2
    assert second.status.values.ravel().tolist() == [fht.Status.OK, fht.Status.INVALID]
    with pytest.raises(fht.InputError, match="two geometries"):
        merged(first, second)


def test_the_optimum_afterwards_knows_that_they_merge():
    result = fht.sweep(POISSON, "lin:0.04:0.96:24", 0.05, density=0.03, normalization="paper")
    union = by_hand(result.center.values[0], 0.05)
    expected = fht.sweep(union, 1, 1, density=0.03, normalization="paper")
    for found in (result, fht.optimum(result, 0.03)):
        assert found.rho_opt.item() == pytest.approx(expected.rho_opt.item(), rel=1e-5)


def test_what_it_does_not_offer():
    with pytest.raises(fht.InputError, match="does not offer splitting"):
        fht.sweep(["single", "poisson"], 0.4, 1e-3, quantities="splitting")
    with pytest.raises(fht.InputError, match="does not offer splitting"):
        fht.solve(POISSON, 1, 1e-3).splitting()
    with pytest.raises(fht.InputError, match="give random on the torus"):
        fht.solve(POISSON, 1, 1e-3, dimension=2)
