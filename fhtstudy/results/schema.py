"""Every variable and coordinate of a result, from the tables of quantities and axes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fhtstudy.model.axes import AXES, CURVE, POINT, setting_axis, setting_dim
from fhtstudy.model.domain import Domain
from fhtstudy.model.errors import Status
from fhtstudy.model.quantities import OPTIMUM, QUANTITIES, quantity_names, rows_for
from fhtstudy.model.torus import TORUS
from fhtstudy.model.units import UNITS

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1

GLOBAL_SEARCH = "global minimum over [0, 1]"
GRID_SEARCH = "best on the s grid"
# What the optimum minimises, on the grid and at s = 1. A result has these only if that is
# something other than `mean_mfht`.
OBJECTIVE, BROWNIAN_OBJECTIVE = "objective_time", "brownian_objective_time"
# The Brownian objective at each density. A result has it only if some motion is not the plain one.
BROWNIAN_TIME = "brownian_time"
MEMBERS, MEAN_CURVE = "members", "mean_curve"
REASONS = {"status": "reason", "optimum_status": "optimum_reason"}
# The variable that holds each coordinate of the targets' centres.
CENTERS = {"x": "center", "y": "center_y"}
# A second name for the labels of `method`, which is a keyword of xarray's `sel`.
SOLVER = "solver"


class Variable(NamedTuple):
    dims: tuple[str, ...]
    long_name: str
    # A key of UNITS for a scaled number; or else "seconds", "status" or "text".
    measures: str = "1"
    comment: str = ""
    # In TeX, without dollar signs.
    symbol: str = ""


def target_variables(dataset: "xr.Dataset") -> list[str]:
    """Those that it has of the variables for the targets: the size, then each coordinate."""
    return [name for name in ("size", *CENTERS.values()) if name in dataset]


def _with_error(name: str, variable: Variable) -> dict[str, Variable]:
    error = variable._replace(
        long_name=f"error of {variable.long_name}",
        comment=f"standard error or estimated absolute error of {name}",
    )
    return {name: variable, f"{name}_error": error}


GEOMETRY = {
    "center": Variable(("layout", "target"), "centre", "length", "x of the target's centre"),
    "center_y": Variable(("layout", "target"), "centre", "length", "y of the target's centre"),
    "size": Variable(("layout", "target"), "size", "1", "the radius of the target over eps"),
    "ensemble": Variable(("layout",), "ensemble", "text", "the family of the layout"),
}
_OF_POINT = {
    "status": Variable(POINT, "status", "status"),
    "reason": Variable(POINT, "reason", "text", "why the status is not ok"),
    "seconds": Variable(POINT, "computing time", "seconds"),
}
_OF_OPTIMUM = {
    **_with_error(
        "rho",
        Variable(
            (*POINT, "density"), "relative search time", "1", "over the Brownian one", r"\rho"
        ),
    ),
    **_with_error(
        "s_opt",
        Variable(
            (*CURVE, "density"), "optimal order", "1", "the s with the least rho", r"s_\mathrm{opt}"
        ),
    ),
    **_with_error(
        "rho_opt",
        Variable(
            (*CURVE, "density"), "least relative time", "1", "rho at s_opt", r"\rho_\mathrm{opt}"
        ),
    ),
    **_with_error(
        "transition_density",
        Variable(
            (*CURVE, "transition"),
            "transition density",
            "1",
            "the target density at which s_opt leaves 0, crosses 1/2 or reaches 1",
            "l_0/l",
        ),
    ),
    **_with_error("brownian_mfht", Variable(CURVE, "Brownian mean", "time", "mean_mfht at s = 1")),
    "optimum_search": Variable(("method",), "search", "text", "where s_opt is the minimum"),
    "optimum_status": Variable(CURVE, "status of the optimum", "status"),
    "optimum_reason": Variable(CURVE, "reason", "text", "why optimum_status is not ok"),
}
_OF_OBJECTIVE = {
    **_with_error(OBJECTIVE, Variable(POINT, "objective", "time", "what s_opt minimises", "T")),
    **_with_error(
        BROWNIAN_OBJECTIVE, Variable(CURVE, "Brownian objective", "time", f"{OBJECTIVE} at s = 1")
    ),
}
OF_MOTION = _with_error(
    BROWNIAN_TIME,
    Variable((*CURVE, "density"), "Brownian time", "t0", "the time by which rho is divided"),
)
OF_AVERAGE = {
    MEMBERS: Variable(POINT, "members", "1", "the number of layouts that went into the average"),
    MEAN_CURVE: Variable(CURVE, "averaged curve", "text", "what `optimum` needs of the members"),
}


def variables_for(
    quantities: Iterable[str], domain: Domain, other_objective: bool = False
) -> dict[str, Variable]:
    """Those of a study with no setting as an axis."""
    quantities = list(quantities)
    variables: dict[str, Variable] = {}
    for row in (QUANTITIES[name] for name in rows_for(quantities, domain)):
        dims = (*POINT, *row.dims(domain))
        variable = Variable(dims, row.long_name, row.measures, row.comment, row.symbol)
        if row.has_error:
            variables |= _with_error(row.variable, variable)
        else:
            variables[row.variable] = variable
    if OPTIMUM in quantities:
        variables |= optimum_variables(other_objective)
    absent = {name for axis, name in CENTERS.items() if axis not in domain.coordinates}
    return variables | _OF_POINT | {n: v for n, v in GEOMETRY.items() if n not in absent}


def optimum_variables(other_objective: bool) -> dict[str, Variable]:
    return _OF_OPTIMUM | _OF_OBJECTIVE if other_objective else _OF_OPTIMUM


def known_variables(domain: Domain = TORUS) -> dict[str, Variable]:
    """All that a result can have. The torus has every variable of the line."""
    return variables_for(quantity_names(), domain, other_objective=True) | OF_MOTION | OF_AVERAGE


def with_settings(variables: Mapping[str, Variable], keys: Sequence[str]) -> dict[str, Variable]:
    """With an axis in front for each config key. The geometry gets those that can change it."""
    reshaping = [key for key in keys if key.startswith(("layout.", "experiment", "dimension"))]
    return {
        name: variable._replace(
            dims=(*map(setting_dim, reshaping if name in GEOMETRY else keys), *variable.dims)
        )
        for name, variable in variables.items()
    }


def byte_count(dims: Iterable[Iterable[str]], sizes: Mapping[str, int]) -> int:
    return sum(8 * math.prod(sizes[dim] for dim in of_one) for of_one in dims)


def blank(variable: Variable, shape: tuple[int, ...]) -> NDArray[Any]:
    """The values of a variable before anything has run."""
    if variable.measures == "status":
        return np.full(shape, Status.NOT_RUN, dtype=np.int8)
    if variable.measures == "text":
        return np.full(shape, "", dtype=object)
    return np.full(shape, np.nan)


def attributes(variable: Variable) -> dict[str, Any]:
    attrs: dict[str, Any] = {"long_name": variable.long_name, "units": "1"}
    comments = [variable.comment]
    if variable.measures == "seconds":
        attrs["units"] = "s"
    elif variable.measures == "status":
        attrs["flag_values"] = np.array(list(Status), dtype=np.int8)
        attrs["flag_meanings"] = " ".join(status.name.lower() for status in Status)
    elif variable.measures != "text":
        comments.append(UNITS[variable.measures].scale)
    if any(comments):
        attrs["comment"] = "; ".join(filter(None, comments))
    return attrs


def axis_attributes(dim: str, key: str | None = None) -> dict[str, Any]:
    """`key` is the config key of an axis over a setting."""
    axis = AXES[dim] if key is None else setting_axis(key)
    attrs = attributes(Variable((), axis.long_name, axis.measures, axis.comment))
    if axis.named:
        # xarray's plots would call the axis "method [1]", and scripts expect the attribute.
        attrs["units"] = "name"
    return attrs if key is None else attrs | {"config_key": key}


def labelled(
    values: Mapping[str, NDArray[Any]],
    variables: Mapping[str, Variable],
    coords: Mapping[str, Any],
    keys: Iterable[str] = (),
) -> "xr.Dataset":
    """A Dataset of `variables`, with the coordinates that they use. `keys` are the settings'."""
    import xarray as xr

    key_of = {setting_dim(key): key for key in keys}
    used = {dim for name in values for dim in variables[name].dims}
    dataset = xr.Dataset(
        {
            name: (variables[name].dims, values[name], attributes(variables[name]))
            for name in values
        },
        {
            dim: (dim, np.asarray(labels), axis_attributes(dim, key_of.get(dim)))
            for dim, labels in coords.items()
            if dim in used
        },
    )
    return with_solver(dataset)


def name_unit_of_length(dataset: "xr.Dataset", scale: str) -> None:
    """Say in place, wherever a comment says what l is half of, that it is the mean spacing."""
    for variable in dataset.variables.values():
        if scale == "spacing" and (comment := variable.attrs.get("comment")):
            variable.attrs["comment"] = comment.replace("half the period", "half the mean spacing")


def with_solver(dataset: "xr.Dataset") -> "xr.Dataset":
    if SOLVER in dataset.variables or "method" not in dataset.coords:
        return dataset
    labels = dataset["method"]
    return dataset.assign_coords({SOLVER: (labels.dims, labels.values, axis_attributes("method"))})
