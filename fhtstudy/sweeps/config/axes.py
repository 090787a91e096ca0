"""Settings that are given as a list or a range, each of which is an axis of the study."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from fhtstudy.methods.registry import method_class
from fhtstudy.model import checks
from fhtstudy.model.axes import distinct_labels, setting_dim, setting_labels
from fhtstudy.model.domain import Domain
from fhtstudy.model.errors import InputError
from fhtstudy.model.grids import canonical, grid_values, is_range
from fhtstudy.model.layouts.arguments import Fixed
from fhtstudy.model.layouts.families import kind_defaults, layout_kind
from fhtstudy.model.limits import Limits
from fhtstudy.model.motion import motion_settings
from fhtstudy.model.objective import OPTIMUM_DEFAULTS, start_setting
from fhtstudy.model.positions import parse_domain, parse_start

# The way to a value in a config, by the keys of mappings and the indices of lists.
KeyPath = tuple[str | int, ...]


class SettingAxis(NamedTuple):
    """An axis over the values of one config key."""

    path: KeyPath
    values: list[Any]
    labels: list[Any]

    @property
    def key(self) -> str:
        return _key(self.path)

    @property
    def dim(self) -> str:
        return setting_dim(self.key)


def find_axes(config: Mapping[str, Any], limits: Limits) -> list[SettingAxis]:
    """Those whose keys are in the config's `axes` come first, in that order."""
    found = list(_number(("dimension",), config["dimension"], limits, whole=True))
    dimensions = found[0].values if found else [config["dimension"]]
    domains = [parse_domain(dimension) for dimension in dimensions]
    typed = list(config["axes"])
    for label, node in config["layout"].items():
        found += _of_layout(label, node, domains[-1], limits, typed)
    for label, node in config["method"].items():
        defaults = method_class(label, node, domains[0]).option_defaults()
        found += _of_options(("method", label), node, defaults, limits)
    found += _number(("seed",), config["seed"], limits, whole=True)
    found += _start(("start",), config["start"], domains, limits)
    others = {key: value for key, value in OPTIMUM_DEFAULTS.items() if key != "start"}
    found += _of_options(("optimum",), config["optimum"], others, limits)
    found += _start(("optimum", "start"), config["optimum"]["start"], domains, limits)
    for key, given in motion_settings(config).items():
        found += _number(tuple(key.split(".")), given, limits)
    return sorted(found, key=lambda one: typed.index(one.key) if one.key in typed else len(typed))


def with_value(node: Any, path: KeyPath, value: Any) -> Any:
    """A copy of as much of a config as changes."""
    if not path:
        return value
    copy: Any = dict(node) if isinstance(node, Mapping) else list(node)
    copy[path[0]] = with_value(copy[path[0]], path[1:], value)
    return copy


def _key(path: KeyPath) -> str:
    return ".".join(map(str, path))


def _is_grid(given: Any) -> bool:
    return checks.is_list(given) or is_range(given)


def _axis(path: KeyPath, values: list[Any]) -> SettingAxis:
    by_label = dict(zip(setting_labels(values), values, strict=True))
    labels = distinct_labels(list(by_label))
    return SettingAxis(path, [by_label[label] for label in labels], labels)


def _values(path: KeyPath, given: Any, limits: Limits, whole: bool = False) -> list[Any]:
    values = []
    for value in grid_values(_key(path), given, limits, whole=whole):
        if isinstance(value, float):
            value = canonical(value)
        if whole and isinstance(value, float) and value.is_integer():
            value = int(value)
        elif not whole and type(value) is int:
            value = checks.number(_key(path), value)
        values.append(value)
    return values


def _number(
    path: KeyPath, given: Any, limits: Limits, whole: bool = False
) -> Iterator[SettingAxis]:
    if _is_grid(given):
        yield _axis(path, _values(path, given, limits, whole))


def _of_options(
    section: KeyPath, node: Mapping[str, Any], defaults: Mapping[str, Any], limits: Limits
) -> Iterator[SettingAxis]:
    for name, given in node.items():
        if name in defaults and not checks.is_list(defaults[name]):
            yield from _number((*section, name), given, limits, type(defaults[name]) is int)


def _of_layout(
    label: str, node: Any, domain: Domain, limits: Limits, typed: Sequence[str]
) -> Iterator[SettingAxis]:
    defaults = kind_defaults(layout_kind(label, node))
    if isinstance(node, Fixed):
        return
    numbers = {name: defaults[name] for name in defaults.keys() - {"path", "centers", "sizes"}}
    yield from _of_options(("layout", label), node, numbers, limits)
    for name, depth in (("centers", domain.dimension), ("sizes", 1)):
        if isinstance(node.get(name), list):
            path = ("layout", label, name)
            if name == "centers" and depth == 1:
                _refuse_pairs(path, node[name], typed)
            for j, element in enumerate(node[name]):
                if depth > 1 and isinstance(element, list):
                    for k, part in enumerate(element):
                        yield from _number((*path, j, k), part, limits)
                elif type(element) is not float and not _is_column_entry(element):
                    yield from _number((*path, j), element, limits)


def _is_column_entry(element: Any) -> bool:
    """A table with one column has a list of one number in each row."""
    return isinstance(element, list) and len(element) == 1


def _refuse_pairs(path: KeyPath, centers: list[Any], typed: Sequence[str]) -> None:
    """Discs with `dimension` left out must not be read as axes of two values each."""
    key = _key(path)
    untyped = [center for j, center in enumerate(centers) if f"{key}.{j}" not in typed]
    pairs = [center for center in centers if isinstance(center, list) and len(center) == 2]
    if untyped and len(pairs) == len(centers):
        raise InputError(
            f"{key} holds pairs: add dimension=2 for discs on the torus. To try two values for "
            "each centre on the line, write them as lin:FIRST:SECOND:2."
        )


def _start(
    path: KeyPath, given: Any, domains: list[Domain], limits: Limits
) -> Iterator[SettingAxis]:
    key, domain = _key(path), domains[0]
    if len(domains) > 1 and given != "uniform":
        raise checks.refuse(key, given, "uniform when dimension has several values")
    if domain.dimension == 1:
        starts = _values(path, given, limits) if _is_grid(given) else None
    else:
        starts = _several_positions(path, given, limits)
    if starts is not None:
        yield _axis(path, [start_setting(parse_start(one, domain, key)) for one in starts])


def _several_positions(path: KeyPath, given: Any, limits: Limits) -> list[Any] | None:
    """From a list of positions, or from one position with a range for a coordinate."""
    if not isinstance(given, list):
        return None
    if given and all(isinstance(one, list) or one == "uniform" for one in given):
        return given
    if not any(map(_is_grid, given)):
        return None
    grids = [_values(path, part, limits) for part in given[:2]]
    count = len(grids[0]) * len(grids[-1])
    limits.require("grid_points", count, f"{_key(path)} has {count:,} values")
    return [[*position, *given[2:]] for position in product(*grids)]
