"""Which options of the layouts are dimensions of a merge.

Layouts with different names never meet. Under one name, a numeric option that differs becomes a
dimension, and any other difference is refused.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from fhtstudy.model import checks
from fhtstudy.model.errors import InputError
from fhtstudy.model.geometry import PERIOD
from fhtstudy.model.layouts.families import RECORDED, kind_defaults
from fhtstudy.results import schema
from fhtstudy.results.merge.contributions import Contribution
from fhtstudy.results.merge.labels import identity, setting_union
from fhtstudy.results.runs import Run, is_under
from fhtstudy.results.scaled_tables import is_scaled_table

# The kinds whose targets are listed, and which differ in nothing else.
_LISTED = ("custom", "single", "file")
_GIVE_NAMES = (
    "Give each geometry its own name, as with layout.custom.name=NAME or layout.file.name=NAME."
)


class FamilyOptions:
    """What the runs of one result say about the layouts of one name."""

    def __init__(self, part: Contribution) -> None:
        self.part = part
        # By config key, the distinct values that any of the runs had.
        self.options: dict[str, dict[str, Any]] = defaultdict(dict)
        # The keys that a run swept or had as an axis, and those that may become one.
        self.varied: set[str] = set()
        self.numeric: set[str] = set()
        # The keys that change all the targets at once.
        self.replacing: set[str] = set()
        # The periods at which each recorded table was read.
        self.tables: dict[str, list[Any]] = defaultdict(list)

    def values(self, key: str) -> list[Any]:
        return list(self.options.get(key, {}).values())

    def add(self, run: Run, label: str) -> None:
        section, node, swept = f"layout.{label}", run["layout"][label], run.get("swept", {})
        own_swept = {key: value for key, value in swept.items() if is_under(key, section)}
        for key, value in (dict(_options(section, node, run["axes"])) | own_swept).items():
            values = value if key in run["axes"] else [value]
            self.options[key] |= {identity(one): one for one in values}
            if key == f"{section}.period" and node.get(RECORDED):
                self.tables[repr(node[RECORDED])] += values
        self.varied |= {key for key in (*run["axes"], *swept) if is_under(key, section)}
        # An earlier merge may have made an axis of values that the runs had one each.
        self.varied |= {key for key in self.part.axes if len(self.options.get(key, ())) > 1}
        is_table = node["kind"] == "file" or is_scaled_table(run, label)
        whole = ("kind", "path", "period") if is_table else ("kind", "path")
        self.replacing |= {f"{section}.{name}" for name in whole}
        numbers = kind_defaults(node["kind"]).keys() - {"centers", "sizes", "path"}
        self.numeric |= {f"{section}.{name}" for name in numbers}


def _options(section: str, node: dict[str, Any], axes: list[str]) -> Iterator[tuple[str, Any]]:
    kind = node["kind"]
    yield f"{section}.kind", kind
    options = {name: node.get(name, default) for name, default in kind_defaults(kind).items()}
    if "centers" in options:
        centers = checks.as_list("centers", options.pop("centers"))
        sizes = checks.as_list("sizes", options.pop("sizes") or [1.0] * len(centers))
        for name, values in (("centers", centers), ("sizes", sizes)):
            yield f"{section}.{name}", values
            yield from _elements(f"{section}.{name}", values, axes)
    if kind == "file":
        options["period"] = options["period"] or PERIOD
    elif kind == "custom" and ("period" not in node or RECORDED in node):
        # A table that an older file holds only as scaled.
        del options["period"]
    for name, value in options.items():
        yield f"{section}.{name}", checks.as_meant(value)


def _elements(key: str, given: Any, axes: list[str]) -> Iterator[tuple[str, Any]]:
    if key in axes or not isinstance(given, list):
        yield key, checks.as_meant(given)
        return
    yield f"{key}.length", len(given)
    for index, element in enumerate(given):
        yield from _elements(f"{key}.{index}", element, axes)


class Layouts:
    """`owners` has, for each layout option that is a dimension, the names that it bears on."""

    def __init__(self, parts: Sequence[Contribution]) -> None:
        self.families: dict[str, dict[Contribution, FamilyOptions]] = defaultdict(dict)
        self.owners: dict[str, set[str]] = defaultdict(set)
        # For a layout that turns out to have two geometries.
        self.advice = _GIVE_NAMES
        given = {key: None for part in parts for key in part.axes if key.startswith("layout.")}
        _require_merging_alike(parts)
        reshaped = _names_with_several_geometries(parts)
        if not given and not reshaped:
            return
        for part in parts:
            held = set(part.families.values())
            for run in part.runs:
                for label, node in run.get("layout", {}).items():
                    if node["name"] in held:
                        self.families[node["name"]].setdefault(part, FamilyOptions(part)).add(
                            run, label
                        )
        for name, families in self.families.items():
            self._reconcile(name, list(families.values()), list(given), name in reshaped)

    def values(self, part: Contribution, name: str, key: str) -> list[Any] | None:
        """The one value that a name has for an option, or None if it has the result's own axis."""
        family = self.families[name].get(part)
        values = family.values(key) if family else []
        if len(values) > 1 and key not in part.axes:
            raise InputError(
                f"{part.source} holds layout {name} for several values of {key}, and does not say "
                "which is where: leave it out, and merge the runs that it was merged from."
            )
        return values if len(values) == 1 else None

    def scaled_tables(self, key: str) -> list[str]:
        """The names whose targets come from a table, if the option is its period."""
        names = sorted(self.owners.get(key, ())) if key.endswith(".period") else []
        return [n for n in names if any(key in one.replacing for one in self.families[n].values())]

    def _reconcile(
        self, name: str, families: list[FamilyOptions], given: list[str], is_reshaped: bool
    ) -> None:
        axes = {key for family in families for key in family.varied}
        if not axes and not is_reshaped:
            return
        keys = dict.fromkeys(key for family in families for key in family.options)
        numeric = {key for family in families for key in family.numeric}
        is_replaced = any(family.replacing & axes for family in families)
        for one in families:
            if lacking := (one.replacing & axes) - one.options.keys():
                self.advice = (
                    f"{one.part.source} does not record {min(lacking)}, so it has no place on that "
                    "axis: run it again from its table, or give it a name of its own."
                )
        unexplained = []
        for key in keys:
            if _is_explained(key, axes) or (is_replaced and key not in numeric):
                continue
            if not _differs(key, families, key in numeric):
                continue
            leader = next((other for other in given if _follows(key, other, families)), None)
            if leader or key in numeric:
                axes.add(leader or key)
            else:
                unexplained.append(key)
        # With no axis, the targets themselves are compared.
        if axes and unexplained:
            key = unexplained[0].removesuffix(".length")
            raise InputError(
                f"layout={name} has two geometries, which differ in {key} "
                f"between {families[0].part.source} and a later result. {_GIVE_NAMES}"
            )
        for key in (*keys, *axes):
            if key in axes:
                self.owners[key].add(name)


def _is_explained(key: str, axes: set[str]) -> bool:
    # The members of an ensemble have their own names, and lists are compared by their elements.
    is_skipped = key.endswith((".ensemble", ".centers", ".sizes", ".sizes.length"))
    return is_skipped or any(is_under(key, axis) for axis in axes)


def _differs(key: str, families: list[FamilyOptions], is_numeric: bool) -> bool:
    """Between results that `experiment`, or for a list the dimension, does not tell apart."""
    given = {one.part: one.values(key) for one in families if key in one.options}
    if key.endswith(".kind"):
        given = {p: ["custom" if v in _LISTED else v for v in given[p]] for p in given}
    if len(set(map(repr, given.values()))) == 1:
        return False
    union = setting_union(list(given.values()))
    experiments = {label for part in given for label in part.values("experiment")} or {None}
    common: dict[tuple[Any, Any], set[int]] = {}
    for part, values in given.items():
        own = set(union.positions(values).tolist())
        dimensions = [None] if is_numeric else part.values("dimension")
        for place in product(part.values("experiment") or experiments, dimensions):
            common[place] = common.get(place, own) & own
    return not all(common.values())


def _follows(key: str, axis: str, families: list[FamilyOptions]) -> bool:
    """Whether an option always has the value of an axis, as by an interpolation."""
    return all(
        one.options.get(key, {}).keys() == set(map(identity, one.part.values(axis)))
        for one in families
    )


def _require_merging_alike(parts: Sequence[Contribution]) -> None:
    """The same centres are other targets if those that overlap form one."""
    merges: dict[str, bool] = {}
    for part in parts:
        for run in part.runs:
            for label, node in run.get("layout", {}).items():
                own, swept = node["kind"] == "poisson", run.get("swept", {})
                is_apart = swept.keys() & {"experiment", f"layout.{label}.kind"}
                if not is_apart and merges.setdefault(node["name"], own) != own:
                    raise InputError(
                        f"layout={node['name']} has two geometries, of which one is of the kind "
                        f"poisson, in {part.source} and an earlier result. {_GIVE_NAMES}"
                    )


def _names_with_several_geometries(parts: Sequence[Contribution]) -> set[str]:
    seen: dict[str, bytes] = {}
    found = set()
    for part in parts:
        variables = part.dataset.variables
        names = schema.target_variables(part.dataset)
        dims = variables["size"].transpose(..., "layout", "target").dims
        numbers = np.stack([variables[name].transpose(*dims).values for name in names], axis=-1)
        families, layouts = (
            variables["ensemble"].transpose(*dims[:-1]).values,
            part.labels("layout"),
        )
        for place in map(tuple, np.argwhere(families != "")):
            targets = numbers[place][~np.isnan(numbers[place])]
            rounded = (targets.round(13) + 0.0).tobytes()
            if seen.setdefault(layouts[place[-1]], rounded) != rounded:
                found.add(families[place])
    return found
