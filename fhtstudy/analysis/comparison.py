"""Methods against each other, and means against eps."""

import warnings

import numpy as np
import xarray as xr

from fhtstudy.model import checks
from fhtstudy.model.errors import AccuracyWarning, InputError, Status


def errors_against(
    dataset: xr.Dataset, reference: str = "spectral", variable: str = "mean_mfht"
) -> xr.Dataset:
    """How far each method's `variable` lies from the method `reference`.

    Returns `absolute` and `relative` errors, and `over_estimate`: the absolute error over the
    two methods' error estimates combined.
    """
    if "method" not in dataset.dims:
        raise InputError("errors_against needs a result with the dimension method.")
    checks.choice("reference", reference, dataset.method.values.tolist())
    comparable = [str(name) for name in dataset.data_vars if f"{name}_error" in dataset]
    values = dataset[checks.choice("variable", variable, comparable)]
    errors = dataset[f"{variable}_error"]
    truth, doubt = (array.sel({"method": reference}, drop=True) for array in (values, errors))
    if (dataset.status.sel({"method": reference}) == Status.WARNING).any():
        message = f"the reference {reference} has points with a warning: see `reason`"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    absolute = abs(values - truth)
    parts = {
        "absolute": (absolute, "absolute error"),
        "relative": (absolute / abs(truth), "relative error"),
        "over_estimate": (absolute / (errors**2 + doubt**2) ** 0.5, "true over estimated error"),
    }
    result = xr.Dataset(attrs={"reference": reference, "variable": variable})
    for name, (array, meaning) in parts.items():
        units = values.attrs.get("units", "1") if name == "absolute" else "1"
        result[name] = array.where(absolute != 0, 0.0)
        result[name].attrs = {"long_name": f"{meaning} of {variable}", "units": units}
    return result


def scaling_exponents(dataset: xr.Dataset, eps_max: float | None = None) -> xr.Dataset:
    """The `exponent` p of mean ∝ eps^p, by least squares on the points with status ok.

    `exponent_error` is the standard error from the fit's scatter, which needs three points.
    The law holds as eps → 0, so `eps_max` can leave the larger values out.
    """
    if dataset.sizes.get("eps", 1) < 2:
        raise InputError("scaling_exponents needs a result with at least two values of eps.")
    used = (dataset.status == Status.OK) & (dataset.mean_mfht > 0)
    if eps_max is not None:
        used &= dataset.eps <= checks.number("eps_max", eps_max, checks.POSITIVE)
    count = used.sum("eps")
    x, y = (xr.apply_ufunc(np.log, array.where(used)) for array in (dataset.eps, dataset.mean_mfht))
    x, y = (array - array.sum("eps") / count for array in (x, y))
    spread = (x * x).sum("eps").where(count > 1)
    exponent = (x * y).sum("eps") / spread
    variance = ((y - exponent * x) ** 2).sum("eps") / (count - 2).where(count > 2)
    if (count < 2).any():
        message = "some exponents are NaN, since fewer than two of their points are ok"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    result = xr.Dataset({"exponent": exponent, "exponent_error": (variance / spread) ** 0.5})
    result.exponent.attrs = {"long_name": "exponent of mean_mfht in eps", "units": "1"}
    result.exponent_error.attrs = {"long_name": "standard error of exponent", "units": "1"}
    return result.transpose(*(dim for dim in dataset.mean_mfht.dims if dim != "eps"))
