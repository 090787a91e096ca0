"""A seed gives the same numbers in every release. The values here are those of version 0.2.0.

Processors differ in the last bit of a sine, which in a long simulation turns some miss into a hit.
So the pinned simulations are short, and the parts of the long ones are pinned by their sizes.
"""

import numpy as np
import pytest

from fhtstudy.methods.sampling import Part, Strategy
from tests.methods.cases import THREE, Point
from tests.torus.cases import THREE as DISCS

LAYOUTS = {"line": (THREE, 0.05, 0.1), "torus": (DISCS, 0.12, (0.1, -0.3))}
SHORT = {"mc": {"trials": 40, "dt": 0.01}, "wos": {"trials": 40}}
LONG = {"mc": {"trials": 10**6, "dt": 1e-4}, "wos": {"trials": 10**7}}

VALUES = {
    ("mc", "line"): [0.1525, 0.3465, 0.158, 0.27900286, -0.043319883],
    ("mc", "torus"): [0.761, 0.9795, 0.921, 1.703354, 0.051123938],
    ("wos", "line"): [0.062823398, 0.20885733, 0.11594941],
    ("wos", "torus"): [0.61961006, 0.93234169, 0.72781987],
}
PART_SIZES = {
    ("mc", "line"): [177, 176, 54, 1367, 1360, 692, 9850, 9807, 6034, 6819, 6788, 5103],
    ("mc", "torus"): [5, 5, 5, 20, 20, 5, 186, 186, 46, 489, 489, 489],
    ("wos", "line"): [100000, 100000, 100000, 413368],
    ("wos", "torus"): [16384, 23010, 24278, 89506],
}


def seeded_values(kind, domain):
    layout, eps, start = LAYOUTS[domain]
    point = Point(kind, layout, 0.7, eps, seed=3, **SHORT[kind])
    values = [point("mean").value, point.solver.tally(start).mean]
    later = point.solver.run(Part(None, 5000, 20))
    values.append(point.solver._tally(later).mean)
    if kind == "mc":
        values.append(point("reset", start, rate=[2]).value[0])
        values.append(point("path", start, t=[0.1, 0.2]).value[1])
    return values


def part_sizes(kind, domain):
    layout, eps, start = LAYOUTS[domain]
    searches = [Strategy(None), Strategy(None, 3.0), Strategy(start, 3.0)][
        : 3 if kind == "mc" else 1
    ]
    options = LONG[kind] | {"trials": LONG[kind]["trials"] // 100}
    solvers = [Point(kind, layout, s, eps / 4, **options).solver for s in (0.2, 0.5, 0.9)]
    solvers.append(Point(kind, layout, 0.7, eps, **LONG[kind]).solver)
    return [one.missing_parts([search])[0].trials for one in solvers for search in searches]


@pytest.mark.parametrize(("kind", "domain"), VALUES)
def test_a_seed_gives_the_released_numbers(kind, domain):
    # Single precision differs by 1e-5 between processors, and another stream by a tenth.
    np.testing.assert_allclose(seeded_values(kind, domain), VALUES[kind, domain], rtol=1e-3)


@pytest.mark.parametrize(("kind", "domain"), PART_SIZES)
def test_trials_are_cut_into_the_released_parts(kind, domain):
    assert part_sizes(kind, domain) == PART_SIZES[kind, domain]
