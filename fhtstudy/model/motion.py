"""How the searcher moves, and how readily a target absorbs it.

A new field of `Motion` needs no other line to become a config key, an axis, a part of the cache
key and of the random streams, and a part of a result's record. Every method refuses it until the
method's `supports` names it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from operator import attrgetter
from typing import Any, NamedTuple

from fhtstudy.model import checks
from fhtstudy.model.errors import InputError
from fhtstudy.model.units import UNITS

_SKEW = checks.Range("a number in (-1, 1)", lambda value: -1 < value < 1)
_UP_TO_INFINITY = checks.Range("a number above 0, or inf", lambda value: value > 0)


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
    """A flight with E exp(ikX_t) = exp(-t ψ(k)), where ψ(k) = J(k) + diffusion k² - i drift k.

    The plain flight has J(k) = |k|^(2s). Inside a target it is absorbed at the rate `reactivity`.
    """

    s: float = 1.0
    drift: float = _parameter("motion.drift", 0.0, checks.FINITE, "drift", "b", "length/time")
    diffusion: float = _parameter(
        "motion.diffusion", 0.0, checks.NON_NEGATIVE, "Brownian part", "D", "length^2/time"
    )
    skew: float = _parameter("motion.skew", 0.0, _SKEW, "skew", r"\theta", "1")
    cutoff: float = _parameter("motion.cutoff", math.inf, _UP_TO_INFINITY, "cutoff", "c", "length")
    reactivity: float = _parameter(
        "reactivity", math.inf, _UP_TO_INFINITY, "reactivity", "R", "1/time"
    )

    @property
    def changed(self) -> dict[str, float]:
        """By name, the parameters that are not at their defaults. The plain flight has none."""
        if _values_of(self) == _PLAIN_VALUES:
            return {}
        return {
            name: value
            for name, parameter in PARAMETERS.items()
            if (value := getattr(self, name)) != parameter.default
        }

    @property
    def settings(self) -> dict[str, float]:
        """The same by config key."""
        return {PARAMETERS[name].key: value for name, value in self.changed.items()}

    def at_density(self, density: float) -> "Motion":
        """In units of l, from units of l0 = density × l: a length gains d, and a time d^(2s)."""
        scaled = {}
        for name, value in self.changed.items():
            unit = UNITS[PARAMETERS[name].measures]
            scaled[name] = value * density ** (unit.length + 2 * self.s * int(unit.time))
        return replace(self, **scaled)


# By the name of the field. The order s is no parameter in this sense: every study has a grid of it.
PARAMETERS: dict[str, Parameter] = {
    one.name: one.metadata["parameter"] for one in fields(Motion) if one.metadata
}
PLAIN = Motion()
_values_of = attrgetter(*PARAMETERS)
_PLAIN_VALUES = _values_of(PLAIN)
DEFAULTS = {parameter.key: parameter.default for parameter in PARAMETERS.values()}
# The keys of those with a unit, which give each density a scaled problem of its own.
WITH_UNITS = frozenset(one.key for one in PARAMETERS.values() if one.measures != "1")


def parse_motion(settings: Mapping[str, Any], s: float = 1.0) -> Motion:
    """From values by config key. What is left out has its default."""
    values = {
        name: checks.number(one.key, settings[one.key], one.allowed) + 0.0
        for name, one in PARAMETERS.items()
        if one.key in settings
    }
    motion = Motion(s, **values)
    if motion.skew and motion.cutoff < math.inf:
        raise InputError(
            f"motion.skew={motion.skew:g} cannot be had with motion.cutoff={motion.cutoff:g}, as "
            "jumps that are both skewed and cut off have no agreed law: leave one of them out."
        )
    return motion


def motion_config(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Values by config key, nested as a config has them."""
    config: dict[str, Any] = {}
    for key, value in settings.items():
        section, _, name = key.rpartition(".")
        (config.setdefault(section, {}) if section else config)[name] = value
    return config


def motion_settings(config: Mapping[str, Any]) -> dict[str, Any]:
    """What a config gives for the parameters, unchecked and by config key."""
    given = {key: config.get(key) for key in DEFAULTS}
    if (section := config.get("motion")) is not None:
        section = checks.known_keys("motion", section, motion_config(DEFAULTS)["motion"])
        given |= {f"motion.{name}": value for name, value in section.items()}
    return {key: value for key, value in given.items() if value is not None}
