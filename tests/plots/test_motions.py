"""The optimal order under the settings of the motion."""

import numpy as np
import pytest

import fhtstudy as fht
from tests.cases import SINGLE
from tests.plots.reading import curves


@pytest.fixture(scope="module")
def plain():
    return fht.sweep(SINGLE, 1, 0.01, density=[1e-3, 0.05, 1])


def with_settings(result, **grids):
    """The same values at every setting, which is all that a figure needs."""
    result = result.expand_dims({key.replace(".", "_"): grid for key, grid in grids.items()})
    for key in grids:
        result[key.replace(".", "_")].attrs["config_key"] = key
    return result


def test_settings_that_vary_one_at_a_time_have_a_panel_each(plain):
    result = with_settings(plain, **{"motion.drift": [0, 0.1], "reactivity": [5, 50, np.inf]})
    assert [len(curves(axes)) for axes in fht.plot(result, "optimum").axes] == [2, 2, 2]
    result["s_opt"] = result.s_opt.where((result.motion_drift == 0) | np.isinf(result.reactivity))
    drift, reactivity = fht.plot(result, "optimum").axes
    assert (drift.get_title(), reactivity.get_title()) == ("(a) drift", "(b) reactivity")
    assert list(curves(drift)) == ["$b$ = 0", "$b$ = 0.1 $l_0/t_0$"]
    assert list(curves(reactivity)) == [
        r"$R$ = $\infty$",
        "$R$ = 50 $t_0^{-1}$",
        "$R$ = 5 $t_0^{-1}$",
    ]


def test_a_coarse_curve_turns_at_the_transition_densities(plain):
    result = plain.assign(brownian_time=plain.rho_opt)
    x, y = fht.plot(result, "optimum").axes[0].lines[0].get_data()
    leaves, _, reaches = plain.transition_density.values.ravel()
    assert x == pytest.approx([1e-3, leaves, 0.05, reaches, 1])
    assert y == pytest.approx([0, 0, plain.s_opt.values.flat[1], 1, 1])
