"""The domains by dimension, and positions as users give them."""

from typing import Any

from fhtstudy.model import checks
from fhtstudy.model.domain import Domain, Position
from fhtstudy.model.grids import coordinate
from fhtstudy.model.line import LINE
from fhtstudy.model.problem import Start
from fhtstudy.model.torus import TORUS

DOMAINS: dict[int, Domain] = {domain.dimension: domain for domain in (LINE, TORUS)}
_DIMENSION = checks.Range(
    " or ".join(f"{dimension} for the {domain.name}" for dimension, domain in DOMAINS.items()),
    DOMAINS.__contains__,
)


def parse_domain(dimension: Any) -> Domain:
    return DOMAINS[int(checks.number("dimension", dimension, _DIMENSION))]


def position_coordinates(key: str, given: Any, domain: Domain) -> list[Any]:
    """One value for each coordinate. A shape that suits another domain is refused, not guessed."""
    values = checks.as_list(key, given)
    if len(values) == domain.dimension:
        return values
    allowed = f"{domain.position_words} on the {domain.name}"
    if len(values) in DOMAINS:
        allowed += f", or set dimension={len(values)} for the {DOMAINS[len(values)].name}"
    raise checks.refuse(key, given, allowed)


def parse_position(key: str, given: Any, domain: Domain) -> Position:
    values = position_coordinates(key, given, domain)
    # Adding zero turns -0.0 into 0.0.
    return domain.position([checks.number(key, value) + 0.0 for value in values])


def parse_start(given: Any, domain: Domain, key: str = "start") -> Start:
    if isinstance(given, str) and given == "uniform":
        return None
    allowed = checks.Range("uniform or a position", checks.FINITE.holds)
    if isinstance(checks.as_meant(given), str):
        raise checks.refuse(key, given, allowed.description)
    values = position_coordinates(key, given, domain)
    return domain.position([coordinate(key, value, allowed) for value in values])
