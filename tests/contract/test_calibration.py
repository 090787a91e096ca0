"""Status ok means right. `pytest -s -m slow` prints the figures that the manual quotes."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from fhtstudy.methods.base import gives
from fhtstudy.methods.registry import METHODS_ON
from fhtstudy.model.layouts.layout import Layout
from fhtstudy.model.line import LINE
from fhtstudy.model.torus import TORUS
from tests.contract import hard_cases
from tests.contract.rows import REGISTERED, ROWS, as_grids, named
from tests.methods.cases import LAW, Point, layout_of, references
from tests.methods.oracle import stepped_times
from tests.methods.quick_oracle import OnTargets

STATIC = ("mean", "profile", "splitting")


class Survey(NamedTuple):
    cases: type
    count: int
    quantities: tuple
    # Each quantity needs this many ok values, so that warning of everything does not pass.
    fewest: int
    slow: bool = True
    exact_law: bool = True
    # Whether it is for a method, given its class.
    suits: object = lambda method: True
    # From this many values on, the share that is covered counts for each quantity alone.
    many: int = 0
    # The quantities whose values from a fixed start count apart from the others.
    apart: tuple = ()


def has_model(method):
    """Of the error of its law. The exact law has tests of its own."""
    return not method.exact and bool(method.offers & set(LAW))


def early(cases, asymptotic, quantities=tuple(LAW)):
    def suits(method):
        return has_model(method) and (method.kind == "asymptotic") == asymptotic

    return Survey(cases, 24, quantities, 3, exact_law=False, suits=suits, many=60)


ON_LINE = Survey(hard_cases.OnLine, 60, (*STATIC, *LAW), 20, many=60)
ON_TORUS = Survey(hard_cases.OnTorus, 120, STATIC, 12, apart=("splitting",))
SURVEYS = {
    LINE: {
        "quick": Survey(hard_cases.OnLine, 6, (*STATIC, *LAW), 1, slow=False, many=60),
        "wide": ON_LINE._replace(suits=lambda method: not method.exact),
        # Most of its values are too accurate to be judged, so it needs more cases.
        "wide_exact": ON_LINE._replace(count=90, suits=lambda method: method.exact),
        "no_exact_law": Survey(
            hard_cases.OnLine, 60, tuple(LAW), 5, exact_law=False, suits=has_model, many=60
        ),
        "early": early(hard_cases.EarlyOnLine, asymptotic=False),
        "early_small": early(hard_cases.EarlyBesideSmallTargets, asymptotic=True),
    },
    TORUS: {
        "quick": ON_TORUS._replace(
            count=16, fewest=2, slow=False, suits=lambda method: not method.stochastic
        ),
        "wide": ON_TORUS,
        "law": Survey(hard_cases.LawOnTorus, 30, tuple(LAW), 8, suits=has_model),
        "early_small": early(hard_cases.EarlyBesideTinyDisc, True, tuple(LAW)[1:]),
    },
}


@cache
def made(cases, number):
    return cases(number)


def ok_values(domain, kind, survey, quantities):
    """By quantity, rows of the value, its error, the truth and its error, where the status is ok.

    The status of a value is that of a run which asks for it alone.
    """
    found = defaultdict(list)
    for number in range(survey.count):
        case = made(survey.cases, number)
        options = ROWS[domain, kind].varied(case.mean, np.random.default_rng([8, number]))
        point = Point(
            kind, case.layout, case.s, case.eps, number, exact_law=survey.exact_law, **options
        )
        if not case.is_quick(point, point.request("mean")):
            continue
        point("mean")
        if point.reason:
            continue
        grids = case.grids | ({} if case.start is None else as_grids(domain, case.start))
        for quantity in quantities:
            request = point.request(quantity, case.start, **grids)
            trivial = quantity == "splitting" and len(case.layout.sizes) == 1
            if trivial or not (
                gives(point.method, quantity, case.s) and case.is_quick(point, request)
            ):
                continue
            for start in case.starts(quantity):
                point.solver.concerns.clear()
                estimate = point(quantity, start, **grids)
                name = quantity + " from a start" * bool(start and quantity in survey.apart)
                if not point.reason:
                    columns = map(np.ravel, (*estimate, *case.truth(quantity, start)))
                    found[name] += zip(*np.broadcast_arrays(*columns), strict=True)
    return {name: np.transpose(rows) for name, rows in found.items()}


def ratios(value, error, true, unsure):
    """The least and the likely ratio of the true error to the estimate."""
    miss = np.abs(value - true)
    # A value says nothing if both its error and its miss are below the oracle's.
    judged = np.maximum(error, miss) > unsure
    least = np.maximum(miss - unsure, 0) / (error + 1e-300)
    return least[judged], miss[judged] / (error + unsure + 1e-300)[judged]


@pytest.mark.xdist_group("calibration")
@pytest.mark.parametrize(
    ("domain", "kind", "name"),
    [
        pytest.param(domain, kind, name, marks=[pytest.mark.slow] * survey.slow)
        for domain, kind in REGISTERED
        for name, survey in SURVEYS[domain].items()
        if survey.suits(METHODS_ON[domain][kind])
    ],
    ids=named,
)
def test_ok_values_are_within_their_errors(domain, kind, name):
    method, survey = METHODS_ON[domain][kind], SURVEYS[domain][name]
    offered = method.offers - set(LAW) if method.exact else method.offers
    quantities = [quantity for quantity in survey.quantities if quantity in offered]
    found, within = ok_values(domain, kind, survey, quantities), 4 if method.stochastic else 3
    assert found.keys() == {*quantities, *(f"{quantity} from a start" for quantity in survey.apart)}
    least, likely = {}, {}
    for quantity, rows in found.items():
        least[quantity], likely[quantity] = ratios(*rows)
        count, covered = len(least[quantity]), np.mean(least[quantity] < within)
        print(
            f"{kind} {quantity}: {count} ok, {covered:.1%} covered, median "
            f"{np.median(likely[quantity]):.2f}, largest {least[quantity].max():.1f}"
        )
        assert count >= survey.fewest, quantity
        assert least[quantity].max() < 10, quantity
        assert covered >= 0.95 or count < survey.many, quantity
        if quantity not in LAW and not method.stochastic and not ROWS[domain, kind].sharp:
            spoiled, _ = ratios(1.01 * rows[0], *rows[1:])
            assert np.mean(spoiled < within) < 0.95 or spoiled.max() > 10, quantity
    assert np.mean(np.concatenate(list(least.values())) < within) >= 0.95
    # Nor may the errors be too large to be of use.
    every = np.concatenate(list(likely.values()))
    if method.stochastic:
        # The values of one case share their trials, so it is the cases that count.
        spread, chance = np.log(np.mean(every**2)), 4 / np.sqrt(survey.count)
        # On the torus the steps are coarse, and a bias of up to 1.5 errors has no warning.
        bias = np.log(1 + 1.5**2 / 3) if (domain, kind) == (TORUS, "mc") else 0
        assert -chance < spread < chance + bias
    else:
        # For the profile and splitting, spectral gives a bound and not an estimate.
        assert np.quantile(likely["mean"] if method.exact else every, 0.75) > 0.05


def test_the_spectral_error_holds_down_to_rounding():
    ratios = []
    for case in references("mfht"):
        for tolerance in (1e-4, 1e-7, 1e-10, 1e-12):
            point = Point("spectral", layout_of(case), case["s"], case["eps"], tolerance=tolerance)
            (value, error), true = point("mean"), case["exact"]["mean"]
            # The references are good to 1e-13.
            ratios.append(abs(value - true) / (error + 1e-13 * true))
    assert np.quantile(ratios, 0.95) < 3
    assert max(ratios) < 10


PAIR = Layout([-0.5, 0.4], [1, 2])


@pytest.mark.parametrize(
    ("domain", "kind"), [key for key, row in ROWS.items() if row.sharp], ids=named
)
def test_a_solver_is_right_and_would_be_caught_if_one_per_cent_wrong(domain, kind, monkeypatch):
    """An error that is measured against the exact solution covers any value, however wrong."""
    eps, options, tolerance, (owner, name, spoil) = ROWS[domain, kind].sharp
    if "dt" in options:
        true = stepped_times(PAIR, 0.3, eps, options["dt"], 4000)[1].mean()
    else:
        true = OnTargets(PAIR, 0.3, eps, 20).mean()

    def miss():
        return abs(Point(kind, PAIR, 0.3, eps, **options)("mean").value / true - 1)

    assert miss() < tolerance
    monkeypatch.setattr(owner, name, spoil(getattr(owner, name)))
    assert miss() >= tolerance
