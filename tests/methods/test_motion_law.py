"""The exact law for any motion, against reference values, closed forms and its limits."""

import math

import pytest

from fhtstudy.model.motion import Motion
from tests.methods.cases import Point, label, layout_of, references

CASES = [
    case if case["s"] == 1 else pytest.param(case, marks=pytest.mark.slow)
    for case in references("motions")
]


def exact(layout, s, eps, law_tolerance=1e-7, **settings):
    return Point("spectral", layout, Motion(s, **settings), eps, law_tolerance=law_tolerance)


@pytest.mark.parametrize("case", CASES, ids=label)
def test_reference_values(case):
    settings = {**case["motion"], "reactivity": case["reactivity"] or math.inf}
    point = exact(layout_of(case), case["s"], case["eps"], **settings)
    for row, start in enumerate((None, case["start"])):
        moments = point("moments", start, orders=[1, 2]).value
        assert moments == pytest.approx(case["moments"][row], rel=1e-7)
        laplace = point("laplace", start, rate=[case["rate"]]).value
        assert laplace == pytest.approx(case["laplace"][row], abs=1e-7)
        # The later time from a uniform start, and the earlier from the other, since each is slow.
        value, error = point("survival", start, t=[case["t"][1 - row]])
        assert abs(value - case["survival"][row][1 - row]) < error + case["survival_accuracy"]
    assert not point.reason
