"""A config, checked, as the cases of a study."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from fhtstudy.methods.registry import limits_for, make_method, require_support
from fhtstudy.model import checks
from fhtstudy.model.axes import GRID, grid_names
from fhtstudy.model.domain import Domain
from fhtstudy.model.errors import InputError
from fhtstudy.model.grids import grid_length, repeatable
from fhtstudy.model.layouts.arguments import Fixed
from fhtstudy.model.layouts.families import Family, make_family
from fhtstudy.model.layouts.layout import SCALES, require_distinct
from fhtstudy.model.limits import Limits
from fhtstudy.model.motion import DEFAULTS, motion_config, motion_settings, parse_motion
from fhtstudy.model.objective import NORMALIZATIONS, OPTIMUM_DEFAULTS, parse_objective
from fhtstudy.model.positions import parse_domain, parse_start
from fhtstudy.model.quantities import MOMENT_ORDERS
from fhtstudy.sweeps.case import Case
from fhtstudy.sweeps.config.axes import SettingAxis, find_axes, with_value
from fhtstudy.sweeps.config.defaults import QUICK_OPTIMUM
from fhtstudy.sweeps.study import Study

# The keys that describe a study, with their defaults. `axes` is not the user's: it lists the keys
# that were typed, which puts the axes in order.
STUDY_DEFAULTS: dict[str, Any] = {
    "dimension": 1,
    "scale": "period",
    "layout": {},
    "method": {},
    "grid": {},
    "quantities": None,
    "start": "uniform",
    "orders": MOMENT_ORDERS,
    "optimum": {},
    "seed": 0,
    "limits": None,
    "axes": (),
    "motion": {},
    **motion_config(DEFAULTS),
}
_DEEPEST = 8


def read_outline(given: Mapping[str, Any], cwd: Path) -> Study:
    """Enough of a study to choose its quantities and grids and to know its size, quickly.

    It has the cases at the ends of each axis, and the first members of each ensemble.
    """
    config = STUDY_DEFAULTS | checks.known_keys("", given, STUDY_DEFAULTS)
    limits = Limits.from_mapping(config["limits"])
    grids = {
        name: repeatable(f"grid.{name}", spec, limits)
        for name, spec in checks.known_keys("grid", config["grid"], grid_names()).items()
        if spec is not None
    }
    lengths = {name: grid_length(f"grid.{name}", spec, limits) for name, spec in grids.items()}
    config = {key: _plain(key, config[key], limits) for key in config if key != "grid"}
    config["optimum"] = OPTIMUM_DEFAULTS | checks.known_keys(
        "optimum", config["optimum"], OPTIMUM_DEFAULTS
    )
    for group in ("layout", "method"):
        if not config[group]:
            raise checks.refuse(group, [], f"at least one {group}")
    axes = find_axes(config, limits)
    counts = {axis.key: len(axis.values) for axis in axes}
    counts |= {name: lengths[name] for name in GRID if name in lengths}
    shape = " × ".join(f"{count:,} {name}" for name, count in counts.items())
    limits.require("grid_points", math.prod(counts.values()), f"the grid has {shape} points")
    checks.choice("scale", config["scale"], SCALES)
    builder = _Builder(config | {"grid": grids}, axes, limits, cwd, QUICK_OPTIMUM)
    return builder.study(product(*(sorted({0, len(axis.values) - 1}) for axis in axes)))


def in_full(outline: Study, cwd: Path) -> Study:
    shape = [len(axis.values) for axis in outline.axes]
    if max(shape, default=0) <= 2 and all(len(f.members) == f.size for f in outline.all_families):
        return outline
    builder = _Builder(outline.config, outline.axes, outline.limits, cwd, math.inf)
    return builder.study(np.ndindex(*shape))


def _plain(key: str, value: Any, limits: Limits, depth: int = 0) -> Any:
    """Of dictionaries, lists and Python's own numbers, so that it can be read twice and saved."""
    if depth > _DEEPEST:
        raise InputError(f"{key} is nested over {_DEEPEST} deep.")
    if isinstance(value, Fixed):
        return value
    if isinstance(value, Mapping):
        return {name: _plain(f"{key}.{name}", value[name], limits, depth + 1) for name in value}
    if checks.is_list(value):
        values = checks.as_list(key, value, limits.grid_points)
        if all(type(one) is float for one in values):
            return values
        return [_plain(key, one, limits, depth + 1) for one in values]
    return str(value) if isinstance(value, str) else checks.as_meant(value)


class _Builder:
    """Builds each layout and method once for each combination of its own settings."""

    def __init__(
        self,
        config: dict[str, Any],
        axes: list[SettingAxis],
        limits: Limits,
        cwd: Path,
        enough: float,
    ) -> None:
        self.config, self.axes, self.limits, self.cwd = config, axes, limits, cwd
        self.enough = enough
        self.families: dict[str, list[Family]] = {label: [] for label in config["layout"]}
        self._built: dict[tuple[Any, ...], Any] = {}

    def study(self, indices: Iterable[tuple[int, ...]]) -> Study:
        cases = [case for index in indices for case in self.cases(index)]
        return Study(self.config, self.limits, self.axes, self.families, cases)

    def cases(self, index: tuple[int, ...]) -> Iterator[Case]:
        """Those at one place on the axes."""
        config = self.config
        for axis, i in zip(self.axes, index, strict=True):
            config = with_value(config, axis.path, axis.values[i])
        domain, optimum = parse_domain(config["dimension"]), config["optimum"]
        methods = self._group("method", config, index, domain, self.limits)
        limits = limits_for(methods, self.limits, domain)
        families = self._group("layout", config, index, domain, limits)
        motion = parse_motion(motion_settings(config))
        for label, method in methods.items():
            require_support(label, method, motion, domain)
        others = (
            parse_start(config["start"], domain),
            checks.integer("seed", config["seed"], 0),
            parse_objective(optimum, domain),
            checks.choice("optimum.normalization", optimum["normalization"], NORMALIZATIONS),
        )
        for family in families.values():
            for layout, (label, method) in product(family.members, methods.items()):
                yield Case(index, family.name, label, layout, motion, method, *others)

    def _group(
        self, group: str, config: Any, index: tuple[int, ...], domain: Domain, limits: Limits
    ) -> dict[str, Any]:
        """The methods or the families, by label."""
        found = {}
        for label, node in config[group].items():
            pairs = zip(self.axes, index, strict=True)
            own = tuple(i for axis, i in pairs if axis.path[:2] == (group, label))
            if (key := (group, label, domain, own)) not in self._built:
                if group == "method":
                    self._built[key] = make_method(label, node, limits, domain)
                else:
                    self._built[key] = self._family(label, node, domain, limits, bool(own))
                    self.families[label].append(self._built[key])
            found[label] = self._built[key]
        return found

    def _family(
        self, label: str, node: Any, domain: Domain, limits: Limits, has_axes: bool
    ) -> Family:
        family = make_family(label, node, limits, self.cwd, domain, self.enough)
        family = family.in_scale(self.config["scale"])
        if isinstance(node, Fixed):
            return family._replace(notes=())
        if has_axes:
            return family
        try:
            for member in family.members:
                require_distinct(member)
        except InputError as error:
            raise InputError(f"layout.{label}.{error}") from None
        return family
