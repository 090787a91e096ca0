"""From scaled to physical units."""

import xarray as xr

from fhtstudy.model import checks
from fhtstudy.model.errors import InputError
from fhtstudy.results.schema import VARIABLES


def to_physical_units(
    dataset: xr.Dataset,
    l: float,  # noqa: E741
    l0: float,
    t0: float,
    length_unit: str = "m",
    time_unit: str = "s",
) -> xr.Dataset:
    """A copy for a period of 2 l and the diffusivity D_s = l0^(2s) / t0.

    Times are multiplied by t0 (l / l0)^(2s), and lengths by l. As that factor depends on s, the
    coordinate `t` stays scaled, and gains the companion `time` over s and t.
    """
    if "physical_units" in dataset.attrs:
        raise InputError("this result is in physical units already: convert the original.")
    length, jump, wait = (
        checks.number(name, value, checks.POSITIVE)
        for name, value in (("l", l), ("l0", l0), ("t0", t0))
    )
    time = wait * (length / jump) ** (2 * dataset.s)
    factors = {"time": (time, time_unit), "length": (length, length_unit)}
    if "order" in dataset.coords:
        factors["time^order"] = (time**dataset.order, f"{time_unit}^order")

    result = dataset.copy()
    for name, array in dataset.data_vars.items():
        if name in VARIABLES and VARIABLES[str(name)].measures in factors:
            factor, unit = factors[VARIABLES[str(name)].measures]
            if str(name).startswith("brownian_mfht"):
                factor = wait * (length / jump) ** 2
            result[name] = array * factor
            result[name].attrs = {"long_name": array.attrs.get("long_name", name), "units": unit}
    if "x" in dataset.coords:
        result = result.assign_coords(x=dataset.x * length)
        result.x.attrs = {"long_name": "starting position", "units": length_unit}
    if "t" in dataset.coords:
        result = result.assign_coords(time=time * dataset.t)
        result.time.attrs = {"long_name": "time", "units": time_unit}
    result.attrs["physical_units"] = (
        f"l={length} {length_unit}, l0={jump} {length_unit}, t0={wait} {time_unit}"
    )
    return result
