"""Every method, crossed with every layout and order of its domain, and with every motion."""

from functools import cache

import numpy as np
import pytest

import fhtstudy as fht
from fhtstudy.model.line import LINE
from fhtstudy.model.motion import PARAMETERS, Motion, motion_config
from fhtstudy.theory.line.closed_forms import brownian_mean
from tests.contract.rows import (
    EXAMPLES,
    REGISTERED,
    ROWS,
    as_grids,
    as_start,
    every_method,
    named,
    quick_point,
)
from tests.methods.cases import SINGLE, Point, layout_of, references


def test_every_method_has_a_row():
    assert set(ROWS) == set(REGISTERED)


@cache
def exact_point(domain, name, s):
    layout, eps = EXAMPLES[domain].layouts[name]
    return Point("spectral", layout, s, eps, tolerance=1e-13)


@pytest.mark.parametrize(
    ("domain", "kind", "name", "s"),
    [
        (domain, kind, name, s)
        for domain, kind in REGISTERED
        for name in EXAMPLES[domain].layouts
        for s in EXAMPLES[domain].orders
    ],
    ids=named,
)
def test_agrees_with_the_exact_solution_within_its_error(domain, kind, name, s):
    examples, exact = EXAMPLES[domain], exact_point(domain, name, s)
    (layout, eps), grids = examples.layouts[name], as_grids(domain, examples.outside)
    mean = exact("mean").value
    point = quick_point(kind, layout, s, eps, mean)
    point("mean")
    assert not point.reason
    for quantity, start in (
        ("mean", None),
        ("profile", None),
        ("splitting", None),
        ("splitting", as_start(domain, examples.outside[0])),
    ):
        if not point.method.offers_at(quantity, s):
            continue
        ours, true = point(quantity, start, **grids), exact(quantity, start, **grids)
        miss = np.abs(ours.value - true.value)
        assert np.all(miss <= 4 * ours.error + true.error), (quantity, start)
        scale = 1 if quantity == "splitting" else np.maximum(mean, true.value)
        assert np.all(miss <= ROWS[domain, kind].tolerance * scale), (quantity, start)


def ends_of_the_range(domain):
    """A layout and its eps, with the mean where every jump lands uniformly and the Brownian one."""
    layout, eps = EXAMPLES[domain].layouts["three"]
    if domain == LINE:
        brownian = brownian_mean(layout.targets(eps))
    else:
        case = next(case for case in references("torus") if case["s"] == 1 and case["eps"] == 0.1)
        layout, eps = fht.Layout(case["centers"], case["sizes"], dimension=2), case["eps"]
        brownian = case["mean"]
    return layout, eps, 1 / layout.targets(eps).covered - 1, brownian


@pytest.mark.parametrize("s", [1e-15, 1 - 1e-15, 1])
@every_method()
def test_every_quantity_at_the_ends_of_the_range(domain, kind, s):
    layout, eps, *means = ends_of_the_range(domain)
    mean, outside = means[s > 0.5], EXAMPLES[domain].outside
    point = quick_point(kind, layout, s, eps, mean)
    assert point("mean").value == pytest.approx(mean, rel=ROWS[domain, kind].tolerance)
    grids = {"t": [1e-3 * mean, mean], "level": [0.5], "rate": [1 / mean], "searchers": [2]}
    grids |= as_grids(domain, outside)
    for quantity in sorted(point.method.offers - {"optimum"}):
        if point.method.offers_at(quantity, s):
            for start in (None, 0.0) if domain == LINE else (None,):
                assert np.isfinite(point(quantity, start, **grids).value).all()


@every_method(lambda method: not method.stochastic)
def test_the_mean_is_smooth_in_s_from_end_to_end(domain, kind):
    """The search for the optimal order interpolates it."""
    layout, eps = EXAMPLES[domain].layouts["three"]

    def log_mean(orders):
        return np.log([quick_point(kind, layout, s, eps, 1)("mean").value for s in orders])

    curve = np.polynomial.Chebyshev.interpolate(log_mean, 39, domain=[0, 1])
    orders = [1e-15, 1e-7, 0.375, 0.5, 0.625, 1 - 1e-7, 1 - 1e-15, 1]
    assert log_mean(orders) == pytest.approx(curve(np.array(orders)), rel=0, abs=1e-11)


@every_method()
def test_a_start_in_a_target_or_on_its_edge_has_arrived(domain, kind):
    layout, eps = EXAMPLES[domain].layouts["three"]
    point = quick_point(kind, layout, 0.3, eps, 2)
    for start in EXAMPLES[domain].inside:
        assert point("profile", **as_grids(domain, start)).value.ravel().tolist() == [0]
        assert point("splitting", start).value.tolist() == [0, 1, 0]
        for quantity in {"moments", "survival", "samples"} & point.method.offers:
            assert not point(quantity, start, t=[0, 1]).value.any()


@cache
def known_means():
    """By domain and parameter: a layout, eps, a motion that sets it alone, a start and its mean."""
    known = {(LINE, "diffusion"): (SINGLE, 0.1, Motion(1.0, diffusion=3.0), 1.0, 0.9**2 / 8)}
    for case in references("motions"):
        motion = Motion(case["s"], **case["motion"], reactivity=case["reactivity"] or np.inf)
        if len(motion.changed) == 1 and case["eps"] == 0.05:
            example = layout_of(case), case["eps"], motion, case["start"], case["moments"][1][0]
            known.setdefault((LINE, *motion.changed), example)
    return known


@pytest.mark.parametrize("name", PARAMETERS)
@every_method()
def test_a_parameter_of_the_motion_is_refused_or_gives_another_and_right_mean(domain, kind, name):
    layout, eps = EXAMPLES[domain].layouts["three"]
    if name not in quick_point(kind, layout, 0.3, eps, 1).method.supports:
        key = PARAMETERS[name].key
        for call in (fht.solve, fht.sweep):
            with pytest.raises(fht.InputError, match=f"{kind} does not support {key}"):
                call(layout, 0.3, eps, kind, **motion_config({key: 0.5}))
        return
    layout, eps, motion, start, true = known_means()[domain, name]
    options, grids = ROWS[domain, kind].options(true, motion.s), as_grids(domain, start)
    plain = Point("spectral", layout, motion.s, eps)("profile", **grids).value.item()
    if "trials" in options:
        options["trials"] += round((8 * true / (true - plain)) ** 2)
    value, error = Point(kind, layout, motion, eps, **options)("profile", **grids)
    assert abs(value - true) <= 4 * error + 1e-8 * true
    assert abs(value - plain) > 4 * error
