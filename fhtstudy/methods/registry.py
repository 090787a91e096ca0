"""Every method, by name."""

from dataclasses import fields
from typing import Any

from fhtstudy.methods.asymptotic import Asymptotic
from fhtstudy.methods.base import Method
from fhtstudy.methods.fd import FiniteDifferences
from fhtstudy.methods.mc import TimeStepping
from fhtstudy.methods.spectral import Spectral
from fhtstudy.methods.wos import WalkOnSpheres
from fhtstudy.model import checks
from fhtstudy.model.errors import InputError
from fhtstudy.model.limits import Limits

METHODS: dict[str, type[Method]] = {
    method.kind: method
    for method in (Asymptotic, FiniteDifferences, TimeStepping, Spectral, WalkOnSpheres)
}


def make_method(label: Any, options: Any, limits: Limits) -> Method:
    """The method called `label`. With the option `kind`, the label is free."""
    section = f"method.{label}"
    if not isinstance(options, dict):
        raise checks.refuse(section, options, "a mapping of options")
    options = dict(options)
    key = f"{section}.kind" if "kind" in options else "method"
    method_class = METHODS[checks.choice(key, options.pop("kind", label), METHODS)]
    checks.known_keys(section, options, (field.name for field in fields(method_class)))
    try:
        method = method_class(**options)
    except InputError as error:
        raise InputError(f"{section}.{error}") from None
    method.check(limits)
    return method
