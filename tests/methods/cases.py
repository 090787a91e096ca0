"""The tables that the tests of the methods are crossed with."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fhtstudy.methods.evaluation import evaluate
from fhtstudy.methods.registry import make_method
from fhtstudy.methods.threads import one_blas_thread
from fhtstudy.model.layouts.layout import Layout
from fhtstudy.model.limits import Limits
from fhtstudy.model.motion import Motion
from fhtstudy.model.problem import Problem, Request

SINGLE = Layout([0.0])
THREE = Layout([-0.6, 0.4, 0.75], [1, 1.25, 1.5])

# Each with an eps at which every method is within its range.
LAYOUTS = {
    "single": (SINGLE, 0.04),
    "three": (THREE, 0.02),
    "unsorted": (Layout([0.5, -0.7, 2.0], [0.5, 2, 1]), 0.02),
    "on_the_seam": (Layout([0.99, -0.3], [1.5, 1]), 0.03),
    "across_the_seam": (Layout([0.85, -0.9], [1, 2]), 0.015),
}
ORDERS = (1e-15, 0.01, 0.3, 0.5, 0.5 + 1e-12, 0.8, 1.0)


class Row(NamedTuple):
    # Quick settings, given the mean and s.
    options: Callable[[float, float], dict]
    # The largest error in a mean or profile relative to the mean, or in a probability.
    tolerance: float


# A new method needs one row here.
METHOD_TABLE = {
    "asymptotic": Row(lambda mean, s: {"profile": "composite"}, 0.08),
    "fd": Row(lambda mean, s: {"points": 6000}, 0.02),
    "mc": Row(lambda mean, s: {"trials": 200, "dt": mean * (2e-3 if s < 0.6 else 4e-4)}, 0.5),
    "spectral": Row(lambda mean, s: {}, 1e-10),
    "wos": Row(lambda mean, s: {"trials": 3000}, 0.15),
}


def references(name):
    return json.loads((Path(__file__).parents[1] / "reference" / f"{name}.json").read_text())


def layout_of(reference):
    return Layout(reference["centers"], reference["sizes"])


def label(reference):
    return f"{len(reference['centers'])}-s{reference['s']}-eps{reference['eps']}"


def random_layout(rng, most=6, fills=(0.01, 0.7)):
    """A layout, and an eps that is a log-uniform share of the one at which targets touch."""
    count = rng.integers(1, most + 1)
    layout = Layout(rng.uniform(-1, 1, count), 3 ** rng.uniform(-1, 1, count))
    return layout, layout.max_eps * float(np.exp(rng.uniform(*np.log(fills))))


class Point:
    """One problem under one method, as in a sweep: on one thread, with concerns kept.

    `s` may be a whole Motion.
    """

    def __init__(self, kind, layout, s, eps, seed=0, reference=None, **options):
        self.problem = Problem(layout.targets(eps), s if isinstance(s, Motion) else Motion(s))
        self.method = make_method(kind, options, Limits(), layout.domain)
        if reference:
            self.method = replace(self.method, reference=reference)
        self.solver = self.method.solver(self.problem, seed)

    def request(self, quantity, start=None, orders=(1, 2, 3), **grids):
        grids = {name: np.array(values, float) for name, values in grids.items()}
        return Request((quantity,), start, {"order": np.array(orders), **grids})

    def __call__(self, quantity, *arguments, **grids):
        request = self.request(quantity, *arguments, **grids)
        with one_blas_thread():
            return evaluate(self.method, self.solver, quantity, request)

    @property
    def reason(self):
        return "; ".join(self.solver.concerns)
