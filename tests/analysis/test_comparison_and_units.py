import numpy as np
import pytest

import fhtstudy as fht
from tests.cases import SINGLE, THREE, quiet_sweep


def test_errors_against_a_reference():
    result = fht.sweep(THREE, 0.3, 0.05, ["asymptotic", "spectral"], x=[0.0, 0.4])
    exact, rough = (fht.solve(THREE, 0.3, 0.05, name) for name in ("spectral", "asymptotic"))
    errors = fht.errors_against(result).squeeze()
    assert errors.relative.values == pytest.approx([abs(rough.mean / exact.mean - 1), 0])
    assert errors.over_estimate[0] == pytest.approx(abs(rough.mean - exact.mean) / rough.mean_error)
    profile = fht.errors_against(result, variable="mfht").squeeze()
    assert profile.absolute[0].values == pytest.approx(
        [abs(rough.profile(0) - exact.profile(0)), 0]
    )
    with pytest.raises(fht.InputError, match="one of asymptotic, spectral"):
        fht.errors_against(result, "fd")


def test_exponents_match_the_theory_and_leave_out_flagged_points():
    result = quiet_sweep(SINGLE, [0.1, 0.25, 0.9], [1e-14, 1e-13, 1e-12, 0.6, 2], "asymptotic")
    assert fht.scaling_exponents(result).exponent.values.ravel() == pytest.approx(
        [-0.8, -0.5, 0], abs=1e-5
    )


def test_the_standard_error_of_an_exponent():
    result = fht.sweep(SINGLE, 0.45, "log:1e-5:1e-1:5").squeeze()
    fit = fht.scaling_exponents(result, eps_max=1e-2)
    (slope, _), cover = np.polyfit(
        np.log(result.eps[:4]), np.log(result.mean_mfht[:4]), 1, cov=True
    )
    assert [fit.exponent, fit.exponent_error] == pytest.approx([slope, cover[0, 0] ** 0.5])


def test_physical_units_of_brownian_search():
    """With D = l0² / t0 and a gap of length g, the time from its middle is g² / 8D."""
    quantities = ["profile", "moments", "survival", "optimum"]
    scaled = fht.sweep(
        SINGLE, [0.5, 1], 0.1, "fd", points=2000, x=1, t=2, density=0.02, quantities=quantities
    )
    physical = fht.to_physical_units(scaled, l=100, l0=2, t0=5, time_unit="h").squeeze()
    assert physical.mfht.sel(s=1) == pytest.approx(180**2 / (8 * 4 / 5))
    assert physical.mfht.attrs["units"] == "h"
    assert physical.x == 100
    assert physical.time.values == pytest.approx([2 * 250, 2 * 12_500])
    assert physical.moment[0].values == pytest.approx(
        scaled.moment.values[0, 0, 0, 0] * 250.0 ** np.arange(1, 4)
    )
    assert (physical.mean_mfht / physical.brownian_mfht).values == pytest.approx(
        physical.rho.values
    )
    with pytest.raises(fht.InputError, match="already"):
        fht.to_physical_units(physical, 1, 1, 1)
    with pytest.raises(fht.InputError, match="l0=0"):
        fht.to_physical_units(scaled, 1, 0, 1)


def test_rates_densities_starts_and_centres_are_converted_too():
    """Brownian motion next to one edge of a wide gap, where Evans and Majumdar's formulas hold."""
    layout = {"custom": {"centers": [0, [40, 50]], "period": 100}}
    scaled = quiet_sweep(
        layout, 1, 0.01, quantities=["reset", "pdf"], rate=1e4, t=1e-4, start=["uniform", 0.02]
    )
    physical = fht.to_physical_units(scaled, l=100, l0=2, t0=5)
    assert physical.layout_custom_centers_1.values.tolist() == [80, 100]
    point = physical.sel(start="2", layout_custom_centers_1=100).squeeze()
    diffusivity, distance, rate, time = 4 / 5, 1, point.physical_rate.item(), point.time.item()
    assert point.reset_mfht == pytest.approx(
        np.expm1(distance * (rate / diffusivity) ** 0.5) / rate
    )
    assert point.best_reset_rate == pytest.approx(2.53964 * diffusivity / distance**2, rel=1e-4)
    spread = 4 * diffusivity * time
    assert point.pdf == pytest.approx(np.exp(-1 / spread) / (np.pi * spread) ** 0.5 / time)
    assert (point.pdf.units, point.start.units) == ("1/s", "m")


def test_the_settings_of_the_motion_gain_their_physical_values():
    motion = {"drift": [0, 2], "diffusion": 0.5, "cutoff": 0.3}
    scaled = fht.sweep(SINGLE, [0.25, 1], 0.1, motion=motion, reactivity=[8, np.inf])
    physical = fht.to_physical_units(scaled, l=100, l0=1, t0=5, length_unit="nm")
    seconds = np.array([50, 50_000])
    expected = {
        "motion_drift": (np.outer(100 / seconds, [0, 2]), "nm/s"),
        "motion_diffusion": (0.5 * 100**2 / seconds, "nm^2/s"),
        "motion_cutoff": ([30, 30], "nm"),
        "reactivity": (np.outer(1 / seconds, [8, np.inf]), "1/s"),
    }
    for name, (values, unit) in expected.items():
        assert physical[f"physical_{name}"].values == pytest.approx(values)
        assert physical[f"physical_{name}"].units == unit
    assert physical.motion_drift.values.tolist() == [0, 2]
    assert physical.notes.count("changes with s unless l = l0") == 3
    same = fht.to_physical_units(scaled.sel(motion_drift=2), l=3, l0=3, t0=5)
    assert same.physical_motion_drift.values == pytest.approx([1.2, 1.2]) and not same.notes
    plain = fht.to_physical_units(fht.sweep(SINGLE, 1, 0.1), 1, 2, 3)
    assert not any(name.startswith("physical") for name in plain.coords)


def test_with_the_scale_of_the_spacing_a_swept_centre_is_where_its_target_is():
    scaled = fht.sweep({"custom": {"centers": [0, [0.4, 0.5]]}}, 1, 0.01, scale="spacing")
    physical = fht.to_physical_units(scaled, l=10, l0=1, t0=1)
    assert physical.layout_custom_centers_1.values == pytest.approx([8, 10])
    assert physical.center.isel(target=1).values.ravel() == pytest.approx([8, 10])


def test_a_solution_is_refused_with_the_way_to_a_result():
    with pytest.raises(fht.InputError, match="call sweep"):
        fht.to_physical_units(fht.solve(SINGLE, 1, 0.1), 1, 1, 1)
