"""How the searcher moves, and how readily a target absorbs it.

A new field of `Motion` needs no other line to become a config key, an axis, a part of the cache
key and of the random streams, and a part of a result's record. Every method refuses it until the
method's `supports` names it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from fhtstudy.model import checks


class Parameter(NamedTuple):
    """What a field of `Motion` is to the user."""

    key: str
    default: float
    allowed: checks.Range
    long_name: str
    # In TeX, without dollar signs.
    symbol: str
    # A key of UNITS, which also says how it scales with the density.
    measures: str


def _parameter(*described: Any) -> Any:
    parameter = Parameter(*described)
    return field(default=parameter.default, metadata={"parameter": parameter})


@dataclass(frozen=True, slots=True)
class Motion:
    """A flight of order s: E exp(ikX_t) = exp(-t |k|^(2s))."""

    s: float = 1.0

    @property
    def changed(self) -> dict[str, float]:
        """By name, the parameters that are not at their defaults. The plain flight has none."""
        return {
            name: value
            for name, parameter in PARAMETERS.items()
            if (value := getattr(self, name)) != parameter.default
        }

    @property
    def settings(self) -> dict[str, float]:
        """The same by config key."""
        return {PARAMETERS[name].key: value for name, value in self.changed.items()}


# By the name of the field. The order s is no parameter in this sense: every study has a grid of it.
PARAMETERS: dict[str, Parameter] = {
    one.name: one.metadata["parameter"] for one in fields(Motion) if one.metadata
}
DEFAULTS = {parameter.key: parameter.default for parameter in PARAMETERS.values()}


def parse_motion(settings: Mapping[str, Any]) -> Motion:
    """From values by config key. What is left out has its default."""
    values = {
        name: checks.number(one.key, settings.get(one.key, one.default), one.allowed) + 0.0
        for name, one in PARAMETERS.items()
    }
    return Motion(**values)


def motion_config(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Values by config key, nested as a config has them."""
    config: dict[str, Any] = {}
    for key, value in settings.items():
        section, _, name = key.rpartition(".")
        (config.setdefault(section, {}) if section else config)[name] = value
    return config


def motion_settings(config: Mapping[str, Any]) -> dict[str, Any]:
    """What a config gives for the parameters, unchecked and by config key."""
    known = motion_config(DEFAULTS).get("motion", {})
    given = checks.known_keys("motion", config.get("motion") or {}, known)
    flat = {**config, **{f"motion.{name}": value for name, value in given.items()}}
    return {key: flat[key] for key in DEFAULTS if flat.get(key) is not None}
