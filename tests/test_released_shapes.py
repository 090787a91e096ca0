"""The coordinates of a result are columns in users' tables, so a release must not change them.

`reference/shapes.json` holds those of version 0.2.0. A new experiment needs an entry there.
"""

import numpy as np
import pytest

from fhtstudy.cli import run
from fhtstudy.cli.config.sources import packaged
from fhtstudy.cli.directory import planned_result
from tests.cases import quiet_sweep
from tests.methods.cases import references

SHAPES = references("shapes")


def shape_of(result):
    """The dimensions of each coordinate and variable."""
    return {
        kind: {name: " ".join(one.dims) for name, one in getattr(result, kind).items()}
        for kind in ("coords", "data_vars")
    }


def axes_of(result):
    """Each coordinate's dimensions and size, with up to nine of its values."""
    axes = {}
    for name, axis in result.coords.items():
        values = axis.values.ravel()
        shown = values[np.linspace(0, len(values) - 1, min(len(values), 9)).astype(int)].tolist()
        words = [f"{value:.9g}" if isinstance(value, float) else str(value) for value in shown]
        axes[name] = f"{' '.join(axis.dims)} ({len(values)}): {' '.join(words)}"
    return axes


@pytest.mark.parametrize("name", SHAPES["studies"])
def test_a_result_has_the_released_coordinates_and_dimensions(name):
    released = SHAPES["studies"][name]
    found = shape_of(quiet_sweep(**released["arguments"]))
    assert found["coords"] == released["coords"]
    assert found["data_vars"] == released["data_vars"]


@pytest.mark.parametrize("name", ["", *packaged("experiment")])
def test_an_experiment_has_its_released_axes(cli, monkeypatch, name):
    """With no name, the bare command."""
    jobs = []
    monkeypatch.setattr(run, "dry_run", jobs.extend)
    cli(*[f"experiment={name}"] * bool(name), "dry_run=true")
    assert axes_of(planned_result(jobs)) == SHAPES["experiments"][name]
