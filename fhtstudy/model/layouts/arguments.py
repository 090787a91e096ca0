"""Layouts as Python callers give them: objects, names, or mappings from names to options."""

import os
from collections.abc import Mapping
from typing import Any

from fhtstudy.model import checks
from fhtstudy.model.errors import InputError
from fhtstudy.model.layouts.families import NAMED_LAYOUTS
from fhtstudy.model.layouts.layout import Layout

_ALLOWED = "a Layout, a name, a mapping from names to options, or a list of those"


def layout_nodes(given: Any, dimension: Any) -> tuple[dict[str, Any], Any]:
    """The config's `layout` and `dimension`. With no dimension, it is that of the objects, or 1."""
    nodes: dict[str, Any] = {}
    dimensions = set()
    for item in checks.as_list("layout", given):
        for label, options in _entries(item, given):
            if label in nodes:
                raise InputError(f"two layouts have the name {label!r}: give each its own `name`.")
            if isinstance(options, Layout):
                dimensions.add(options.dimension)
                options = {"kind": "custom", "centers": options.centers, "sizes": options.sizes}
                nodes[label] = Fixed(options)
            else:
                nodes[label] = NAMED_LAYOUTS.get(label, {}) | _plain(label, options)
    if dimension is None:
        dimension = min(dimensions, default=1)
    if dimensions and (checks.is_list(dimension) or dimensions != {checks.as_meant(dimension)}):
        found = " and ".join(map(str, sorted(dimensions)))
        raise InputError(
            f"dimension={dimension} does not suit Layout objects of dimension {found}: give "
            "objects of one dimension, or layouts by name."
        )
    return nodes, dimension


class Fixed(dict[str, Any]):
    """The node of a Layout object, whose centres are as meant and hold no axis."""


def _entries(item: Any, given: Any) -> list[tuple[str, Any]]:
    if isinstance(item, Layout):
        return [(item.name, item)]
    if isinstance(item, str):
        return [(checks.choice("layout", item, NAMED_LAYOUTS), {})]
    if isinstance(item, Mapping):
        return [(checks.text("layout", label, _ALLOWED), item[label]) for label in item]
    raise checks.refuse("layout", given, _ALLOWED)


def _plain(label: str, options: Any) -> dict[str, Any]:
    if options is None:
        return {}
    if not isinstance(options, Mapping):
        allowed = "a mapping of options, as in {'periodic': {'count': 8}}"
        raise checks.refuse(f"layout.{label}", options, allowed)
    return {k: os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in options.items()}
