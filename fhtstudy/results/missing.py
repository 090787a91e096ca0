"""Why a value is missing where the status, which describes the whole point, is ok or a warning."""

from collections import Counter
from typing import Any

import numpy as np
import xarray as xr

from fhtstudy.model.errors import Status
from fhtstudy.results import schema


def status_of(name: str) -> str | None:
    """The status that says whether to trust a variable. The targets have none."""
    known = schema.known_variables().get(name)
    if known is None or "s" in known.dims:
        return "status"
    return "optimum_status" if "eps" in known.dims else None


def why_missing(dataset: xr.Dataset, name: str) -> xr.Variable:
    """Over the variable's dimensions: the reason for each such NaN, and elsewhere no text."""
    variable, key = dataset.variables[name], status_of(name)
    if not variable.isnull().any():
        return xr.Variable((), "").set_dims(variable.sizes)
    reasons = np.full(variable.shape, "", dtype=object)

    def spread(other: str) -> Any:
        return dataset.variables[other].set_dims(variable.sizes).values

    if key and key in dataset and set(dataset[key].dims) <= set(variable.dims):
        missing = variable.isnull().values & (spread(key) <= Status.WARNING)
        reasons[missing] = f"the method gives no {name} here"
        if "merged" in dataset.attrs:
            reasons[missing] = f"no run asked for {name} here, or the method does not give it"
        if "target" in variable.dims and "size" in dataset:
            reasons[missing & np.isnan(spread("size"))] = "the layout has no such target"
        if schema.REASONS[key] in dataset:
            warned = missing & (spread(key) == Status.WARNING)
            reasons[warned] += "; " + spread(schema.REASONS[key])[warned].astype(object)
    return xr.Variable(variable.dims, reasons)


def missing_in_words(reasons: xr.Variable) -> list[str]:
    """A line for each reason from `why_missing`, without the warnings that follow it."""
    totals = Counter(reason.split("; ")[0] for reason in reasons.values[reasons.values != ""])
    return [
        f"{Status.NOT_RUN.label}: {count:,} of {reasons.size:,} values: {reason}"
        for reason, count in totals.items()
    ]
