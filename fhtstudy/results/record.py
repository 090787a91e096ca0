"""What a result says about the study behind it, with the defaults that older files leave out."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from fhtstudy.methods.base import traits
from fhtstudy.methods.registry import METHODS
from fhtstudy.model.domain import Domain
from fhtstudy.model.errors import InputError
from fhtstudy.model.layouts.layout import Layout, half_period, possibly_coinciding, with_scale
from fhtstudy.model.line import LINE
from fhtstudy.model.motion import DEFAULTS, Motion, motion_settings, parse_motion
from fhtstudy.model.objective import OPTIMUM_DEFAULTS, Objective, parse_objective
from fhtstudy.model.torus import TORUS
from fhtstudy.results.schema import CENTERS, OBJECTIVE, target_variables


class Record:
    """The attributes in which a result describes itself, parsed. Older files lack some."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._attrs = attrs = dataset.attrs
        self.command = str(attrs.get("command", ""))
        self.quantities = str(attrs.get("quantities", "")).split()
        self.figures = str(attrs.get("figures", "")).split()
        self.notes = str(attrs.get("notes", "")).splitlines()

    def _mapping(self, name: str) -> dict[str, Any]:
        return json.loads(self._attrs.get(name, "{}"))

    @property
    def settings(self) -> dict[str, Any]:
        """By config key, those that had one value in its study."""
        return self._mapping("settings")

    @property
    def scale(self) -> str:
        return self.settings.get("scale", "period")

    @property
    def swept(self) -> dict[str, Any]:
        """For a job of a multirun, its label on each dimension that the multirun adds."""
        return self._mapping("swept")

    @property
    def traits(self) -> dict[str, dict[str, bool]]:
        return self._mapping("traits")

    @property
    def studies(self) -> list[dict[str, Any]]:
        """The config of each run behind it."""
        return [json.loads(line) for line in self._attrs.get("study", "").split("\n") if line]


def setting_coords(dataset: xr.Dataset) -> dict[str, xr.DataArray]:
    """The coordinates that are settings, by config key. After `sel`, they have one value."""
    order = dataset.variables["status"].dims if "status" in dataset.variables else ()
    names = dict.fromkeys([*filter(dataset.coords.__contains__, order), *dataset.coords])
    keys = {name: dataset.variables[name].attrs.get("config_key") for name in names}
    return {key: dataset[name] for name, key in keys.items() if key}


def fixed_settings(dataset: xr.Dataset) -> dict[str, Any]:
    """The settings that have one value throughout, also by selection."""
    settings = Record(dataset).settings
    for key, coordinate in setting_coords(dataset).items():
        if coordinate.ndim == 0:
            settings[key] = setting_value(coordinate.item())
    return settings


def setting_value(label: Any) -> Any:
    if isinstance(label, str):
        with suppress(ValueError):
            return json.loads(label)
    return label


def method_traits(dataset: xr.Dataset) -> dict[str, dict[str, bool]]:
    """By label. A file that does not record them has only the packaged methods."""
    recorded, settings = Record(dataset).traits, fixed_settings(dataset)
    found = {}
    for label in np.atleast_1d(dataset["method"].values).tolist():
        kind = settings.get(f"method.{label}.kind", label)
        unknown = dict.fromkeys(traits(METHODS["spectral"]), False)
        found[label] = recorded.get(label, traits(METHODS[kind]) if kind in METHODS else unknown)
    return found


def domain_of(dataset: xr.Dataset) -> Domain:
    """Of several, the one with the most coordinates."""
    has_y = CENTERS["y"] in dataset and bool(dataset[CENTERS["y"]].notnull().any())
    return TORUS if has_y else LINE


def layout_at(one: xr.Dataset) -> Layout | None:
    """From a selection of one layout and one value of each setting, if it has centres."""
    held, domain = one["center"].notnull().values, domain_of(one)
    if not held.any():
        return None
    centers = domain.positions(*(one[CENTERS[axis]].values[held] for axis in domain.coordinates))
    scale, sizes = Record(one).scale, one["size"].values[held]
    centers = centers / half_period(scale, len(sizes), domain.dimension)
    # Where its targets overlap, a result has values only if they merge.
    return with_scale(possibly_coinciding(centers, sizes, "stored", domain, domain == LINE), scale)


def stored_layout(dataset: xr.Dataset, name: str, at: Mapping[str, Any]) -> dict[str, Any] | None:
    """As a config has it, if the settings `at` leave exactly one layout of that name."""
    geometry = dataset[target_variables(dataset)]
    wanted = {"layout": name} | {
        str(coordinate.name): at[key]
        for key, coordinate in setting_coords(dataset).items()
        if key in at
    }
    for dim in wanted.keys() & geometry.dims:
        matches = [label == wanted[dim] for label in geometry[dim].values.tolist()]
        if any(matches) or dim == "layout":
            geometry = geometry.isel({dim: matches})
    outer = {dim: size for dim, size in geometry.sizes.items() if dim != "target"}
    places = (dict(zip(outer, index, strict=True)) for index in np.ndindex(*outer.values()))
    found = {layout for place in places if (layout := layout_at(geometry.isel(place)))}
    if len(found) != 1:
        return None
    (layout,) = found
    centers = np.array(layout.centers).tolist()
    return {"kind": "custom", "centers": centers, "sizes": list(layout.sizes), "name": name}


def moving_keys(dataset: xr.Dataset) -> set[str]:
    """The parameters of the motion that some run behind a result has set, or had as an axis."""
    return {key for study in Record(dataset).studies for key in motion_settings(study)}


def sets_any(dataset: xr.Dataset, keys: Iterable[str]) -> xr.DataArray:
    """Where one of these parameters of the motion is off its default, or no longer recorded."""
    known, found = fixed_settings(dataset) | setting_coords(dataset), xr.DataArray(False)
    for key in sorted({*keys} & {*known, *moving_keys(dataset)}):
        found = found | (known.get(key) != DEFAULTS[key])
    return found


def motions_asked(dataset: xr.Dataset) -> xr.Variable:
    """On the axes of the motion, the combinations that some run behind a result has had."""
    axes = {key: one.variable for key, one in setting_coords(dataset).items() if key in DEFAULTS}
    asked = xr.Variable((), len(axes) < 2)
    for study in () if asked else Record(dataset).studies:
        given, own = DEFAULTS | motion_settings(study), xr.Variable((), True)
        for key, axis in axes.items():
            own = own & xr.Variable(
                axis.dims, np.isclose(axis.values[..., None], given[key]).any(-1)
            )
        asked = asked | own
    return asked


def motion_of(one: xr.Dataset) -> Motion:
    """From a selection of one value of each setting."""
    settings = fixed_settings(one)
    if lost := moving_keys(one) - settings.keys():
        raise InputError(
            f"this selection does not say what {min(lost)} was: select one value of it, without "
            "drop=True."
        )
    return parse_motion(settings)


def objective_of(one: xr.Dataset) -> Objective:
    """From a selection of one value of each setting."""
    if OBJECTIVE not in one:
        return Objective()
    settings = fixed_settings(one)
    optimum = {name: settings.get(f"optimum.{name}") for name in OPTIMUM_DEFAULTS}
    given = {name: value for name, value in optimum.items() if value is not None}
    if {"objective", "start"} <= given.keys():
        objective = parse_objective(OPTIMUM_DEFAULTS | given, domain_of(one))
        if objective.settings.keys() <= settings.keys():
            return objective
    raise InputError(
        "this selection no longer says what was minimised: select without drop=True, so that it "
        "keeps the coordinates of the objective."
    )
