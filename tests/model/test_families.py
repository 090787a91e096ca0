from pathlib import Path

import numpy as np
import pytest

from fhtstudy import InputError
from fhtstudy.model.layouts.families import make_family
from fhtstudy.model.limits import Limits


def members(kind, **options):
    return make_family(kind, {"kind": kind, **options}, Limits(), Path())[1]


def spacings(layout):
    return np.diff([*layout.centers, layout.centers[0] + 2])


def test_periodic_and_clustered_spacings():
    assert spacings(*members("periodic", count=5)) == pytest.approx([0.4] * 5)
    assert spacings(*members("clustered", count=4, spacing=0.2)) == pytest.approx([0.1] * 3 + [1.7])


def test_random_spacings_have_their_least_value_and_the_dirichlet_variance():
    gaps = np.array([spacings(m) for m in members("random", count=5, separation=0.3, ensemble=800)])
    assert 0.12 <= gaps.min() < 0.122
    assert gaps.var() == pytest.approx(1.4**2 * 4 / (25 * 6), rel=0.06)


def test_a_larger_ensemble_keeps_its_members_and_a_new_seed_does_not():
    assert members("random", ensemble=5)[:3] == members("random", ensemble=3)
    assert members("random", seed=1) != members("random")


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("periodic", {"count": 0}, "layout.periodic.count=0"),
        ("periodic", {"count": 10**9}, "limits.targets"),
        ("random", {"ensemble": 10**9}, "limits.grid_points"),
        ("clustered", {"spacin": 1}, "did you mean spacing"),
        ("custom", {"centers": [0], "sizes": [-1]}, r"layout.custom.sizes\[0\]=-1"),
        ("file", {}, "layout.file.path=None"),
    ],
)
def test_bad_options(kind, options, message):
    with pytest.raises(InputError, match=message):
        members(kind, **options)
