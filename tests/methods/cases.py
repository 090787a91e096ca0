"""The layouts, reference values and harness that the tests of the methods share."""

import json
from dataclasses import replace
from pathlib import Path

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

# Each quantity of the law, with the name of its grid.
LAW = {
    "moments": "orders",
    "survival": "t",
    "pdf": "t",
    "quantiles": "level",
    "laplace": "rate",
    "reset": "rate",
    "fastest": "searchers",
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


def without_law(exact):
    """The same exact method as a reference that lacks the law, as it does for very many targets."""
    lacking = type("WithoutLaw", (type(exact),), {"offers": exact.offers - set(LAW)})
    return lacking(**{name: getattr(exact, name) for name in exact.option_defaults()})


class Point:
    """One problem under one method, as in a sweep: on one thread, with concerns kept.

    `s` may be a whole Motion. Without the `exact_law`, a method uses the model of its error.
    """

    def __init__(self, kind, layout, s, eps, seed=0, reference=None, exact_law=True, **options):
        self.problem = Problem(layout.targets(eps), s if isinstance(s, Motion) else Motion(s))
        self.method = make_method(kind, options, Limits(), layout.domain)
        if reference := reference or self.method.reference:
            reference = reference if exact_law else without_law(reference)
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
