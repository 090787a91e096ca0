"""Every method, by domain and name."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from fhtstudy.methods.asymptotic.line import Asymptotic
from fhtstudy.methods.base import Method, gives
from fhtstudy.methods.fd import FiniteDifferences
from fhtstudy.methods.mc.line import TimeStepping
from fhtstudy.methods.spectral import REFERENCE_OPTIONS, Spectral
from fhtstudy.methods.torus import TORUS_METHODS
from fhtstudy.methods.wos.line import WalkOnSpheres
from fhtstudy.model import checks
from fhtstudy.model.domain import Domain
from fhtstudy.model.errors import InputError
from fhtstudy.model.limits import Limits
from fhtstudy.model.line import LINE
from fhtstudy.model.motion import PARAMETERS, Motion
from fhtstudy.model.torus import TORUS

# The methods for the line.
METHODS: dict[str, type[Method]] = {
    method.kind: method
    for method in (Asymptotic, FiniteDifferences, TimeStepping, Spectral, WalkOnSpheres)
}
METHODS_ON: dict[Domain, dict[str, type[Method]]] = {LINE: METHODS, TORUS: TORUS_METHODS}


def method_class(label: Any, options: Any, domain: Domain = LINE) -> type[Method]:
    """With the option `kind`, the label is free."""
    if not isinstance(options, Mapping):
        raise checks.refuse(f"method.{label}", options, "a mapping of options")
    key = f"method.{label}.kind" if "kind" in options else "method"
    kind, available = options.get("kind", label), METHODS_ON[domain]
    if isinstance(kind, str) and kind in available:
        return available[kind]
    for other, methods in METHODS_ON.items():
        if isinstance(kind, str) and kind in methods:
            raise InputError(
                f"method={kind} is for the {other.name} only: with dimension={domain.dimension}, "
                f"use {checks.one_of(None, available)}."
            )
    return available[checks.choice(key, kind, available)]


def make_method(label: Any, options: Any, limits: Limits, domain: Domain = LINE) -> Method:
    chosen, section = method_class(label, options, domain), f"method.{label}"
    options = {key: value for key, value in options.items() if key != "kind"}
    checks.known_keys(section, options, chosen.option_defaults())
    try:
        method = _built(chosen, domain, **options) if options else _with_defaults(chosen, domain)
    except InputError as error:
        raise InputError(f"{section}.{error}") from None
    try:
        method.check(limits)
    except InputError as error:
        raise InputError(str(error).replace(f"method.{method.kind}", section)) from None
    return method


def _built(chosen: type[Method], domain: Domain, /, **options: Any) -> Method:
    return chosen(**options, reference=None if chosen.exact else _quick_reference(domain))


# Checking the options takes a twentieth of a small solve.
_with_defaults = cache(_built)


def limits_for(methods: Mapping[str, Method], limits: Limits, domain: Domain) -> Limits:
    """With the limit on targets that suits all these methods, which are by label."""
    dense = [label for label, method in methods.items() if not method.linear]
    if domain != LINE:
        return limits.for_dense_work(f"the {domain.name}")
    return limits.for_dense_work(f"method={dense[0]}") if dense else limits


def reference_method(domain: Domain, **options: Any) -> Method:
    """What the errors of the approximate methods are measured against."""
    return METHODS_ON[domain][Spectral.kind](**REFERENCE_OPTIONS | options)


@cache
def _quick_reference(domain: Domain) -> Method:
    """Its law is good to about 1e-6, and a few times as quick as by default."""
    return reference_method(domain, law_tolerance=1e-4)


def require_support(label: str, method: Method, motion: Motion, domain: Domain) -> None:
    """Refuse a parameter that the method would ignore."""
    if not (lacking := method.unsupported(motion)):
        return
    able = [kind for kind, one in METHODS_ON[domain].items() if one.supports >= set(lacking)]
    remedy = f"use method={' or '.join(able)}" if able else f"no method does on the {domain.name}"
    keys = " or ".join(PARAMETERS[name].key for name in lacking)
    raise InputError(f"method={label} does not support {keys}: {remedy}.")


def methods_that_give(quantity: str, domain: Domain, s: float | None = None) -> list[str]:
    """The exact ones first."""
    able = [one for one in METHODS_ON[domain].values() if gives(one(), quantity, s)]
    return [one.kind for one in sorted(able, key=lambda one: not one.exact)]


def not_offered(quantity: str, domain: Domain, s: float | None = None) -> str:
    """What to do when a method lacks a quantity."""
    able = methods_that_give(quantity, domain, s)
    if not able:
        return f"no method does on the {domain.name}"
    where = "" if domain == LINE else f"on the {domain.name}, "
    return f"{where}use method={' or '.join(able)}"
