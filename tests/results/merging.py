"""Merging in memory, and comparing a merge with one run."""

import numpy as np
import xarray as xr

from fhtstudy.model.limits import Limits
from fhtstudy.results.merge.merger import merge


def merged(*results):
    return merge({f"run {number}": result for number, result in enumerate(results)}, Limits())


def assert_as_one_run(result, whole):
    """But for the order of labels and of warnings. Refining solvers agree within their errors."""
    assert {name: set(one.dims) for name, one in result.variables.items()} == {
        name: set(one.dims) for name, one in whole.variables.items()
    }
    assert dict(result.sizes) == dict(whole.sizes)
    result = result.sel({dim: whole[dim].values for dim in whole.dims})
    for name, expected in whole.drop_vars("seconds").data_vars.items():
        found = result[name].transpose(*expected.dims)
        if name.endswith("reason"):
            pieces = np.vectorize(lambda text: set(text.split("; ")))
            assert (pieces(found.values) == pieces(expected.values)).all(), name
        elif name.endswith("_error"):
            xr.testing.assert_equal(found.isnull(), expected.isnull())
        elif f"{name}_error" in whole:
            is_exact = whole.method.isin(["spectral", "fd"])
            errors = (whole[f"{name}_error"] + result[f"{name}_error"]).where(is_exact, 0)
            close = abs(found - expected) <= errors + 1e-9 * abs(expected)
            assert (close | (found == expected) | (found.isnull() & expected.isnull())).all(), name
        else:
            xr.testing.assert_equal(found, expected)
