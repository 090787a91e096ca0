import numpy as np
import pytest

from fhtstudy import InputError
from fhtstudy.model.grids import parse_grid
from fhtstudy.model.limits import Limits


def grid(name, given):
    return parse_grid(name, given, Limits()).tolist()


@pytest.mark.parametrize(
    ("name", "given", "values"),
    [
        ("s", 1, [1.0]),
        ("s", [0.7, 0.1 + 0.2, 0.3, 1.0000000000000002], [0.3, 0.7, 1.0]),
        ("s", "lin:0.1:0.9:9", [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]),
        ("s", np.linspace(0.1, 0.4, 4), [0.1, 0.2, 0.3, 0.4]),
        ("s", [0.5 - 1e-12, 0.5, 0.5 + 1e-12], [0.499999999999, 0.5, 0.500000000001]),
        ("eps", "log:1e-2:1e-6:5", [1e-6, 1e-5, 1e-4, 1e-3, 1e-2]),
        ("x", "lin:-0.3:0.3:7", [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]),
    ],
)
def test_values_are_the_decimals_that_a_user_types(name, given, values):
    assert grid(name, given) == values


@pytest.mark.parametrize("spec", ["lin:0.013:0.97:{}", "log:3e-7:0.2:{}"])
def test_a_refined_grid_keeps_the_old_points(spec):
    assert grid("eps", spec.format(19))[::3] == grid("eps", spec.format(7))


@pytest.mark.parametrize(
    "given",
    [0, 1.5, float("nan"), True, [], [[0.3]], "0.3x", "lin:0:1:5", "lin:0.1:0.9", "lin:0.1:0.9:1"],
)
def test_bad_grids_name_the_key(given):
    with pytest.raises(InputError, match=r"grid\.s="):
        grid("s", given)
