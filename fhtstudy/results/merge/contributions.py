"""One of the results that are merged: checked, and with all that its numbers depend on."""

from collections.abc import Collection
from dataclasses import MISSING
from typing import Any

import numpy as np
import xarray as xr

from fhtstudy.methods.registry import METHODS_ON
from fhtstudy.model.axes import setting_dim
from fhtstudy.model.errors import InputError
from fhtstudy.model.line import LINE
from fhtstudy.model.motion import DEFAULTS
from fhtstudy.model.objective import OBJECTIVES, Objective
from fhtstudy.model.positions import DOMAINS
from fhtstudy.model.quantities import OPTIMUM, QUANTITIES, quantity_names
from fhtstudy.results import schema
from fhtstudy.results.record import Record, domain_of, method_traits, moving_keys, setting_coords
from fhtstudy.results.runs import recorded_runs

Known = list[dict[str, schema.Variable]]

# The kinds of NumPy type that a variable can have, if not floating point.
_DTYPES = {"status": "iu", "text": "OUT"}


def known_on_each_domain() -> Known:
    return [schema.known_variables(domain) for domain in DOMAINS.values()]


def _quantities(variables: Collection[str]) -> list[str]:
    names = [
        row.comes_with or name for name, row in QUANTITIES.items() if row.variable in variables
    ]
    if any(name in variables for name in schema.optimum_variables(other_objective=True)):
        names.append(OPTIMUM)
    return list(dict.fromkeys(names))


class Contribution:
    """`source` is what to call it in a message."""

    def __init__(self, source: str, dataset: xr.Dataset, known: Known) -> None:
        self.source, self.dataset = source, dataset
        if "physical_units" in dataset.attrs:
            raise self._changed("it is in physical units")
        if schema.MEMBERS in dataset:
            raise self._changed("it is an average")
        coords = setting_coords(dataset)
        self.variables = self._variables(known, [key for key in coords if coords[key].ndim])
        self.quantities = _quantities(self.variables)
        self.runs = recorded_runs(dataset)
        self.traits = method_traits(dataset)
        # The family of each layout, by their names.
        ensembles = dataset.variables["ensemble"].transpose(..., "layout").values
        layouts = np.broadcast_to(self.labels("layout"), ensembles.shape)
        self.families = dict(zip(layouts[ensembles != ""], ensembles[ensembles != ""], strict=True))

        # The values of each setting that is swept or an axis, and the value of each other.
        record = Record(dataset)
        swept, command = record.swept, record.command
        self.axes = {key: [value] for key, value in swept.items()}
        self.axes |= {key: np.atleast_1d(one.values).tolist() for key, one in coords.items()}
        if swept and coords:
            self.axes = dict(sorted(self.axes.items(), key=lambda one: command.find(f"{one[0]}=")))
        self.fixed = {key: value for key, value in record.settings.items() if key not in self.axes}
        self.fixed |= {
            key: value for key, value in self._defaults().items() if not self.values(key)
        }
        for key in self._required():
            if not self.values(key):
                raise self._changed(f"it no longer says what {key} was")

    def values(self, key: str) -> list[Any]:
        """Of a setting; none if the result does not depend on it."""
        return [self.fixed[key]] if key in self.fixed else self.axes.get(key, [])

    def labels(self, dim: str) -> Any:
        return self.dataset.variables[dim].values

    def _changed(self, how: str) -> InputError:
        return InputError(
            f"{self.source} cannot be merged, as it was changed after its run ({how}): merge the "
            "original files, and select, average or convert afterwards."
        )

    def _variables(self, known: Known, keys: list[str]) -> dict[str, schema.Variable]:
        dataset, found = self.dataset, {}
        if unknown := set(Record(dataset).quantities) - set(quantity_names()):
            raise InputError(
                f"{self.source} holds the quantity {min(unknown)}, which is not registered: "
                "register it, and merge in Python with open_results."
            )
        for name in map(str, dataset.data_vars):
            stored = dataset.variables[name]
            own = set(stored.dims) - set(map(setting_dim, keys))
            forms = [table[name] for table in known if name in table]
            if not forms:
                raise self._changed(f"{name} was added")
            fitting = [form for form in forms if set(form.dims) == own]
            if not fitting or not set(stored.dims) <= dataset.variables.keys():
                raise self._changed(f"{name} has other dimensions")
            if stored.dtype.kind not in _DTYPES.get(fitting[0].measures, "f"):
                raise self._changed(f"{name} has another type")
            found[name] = fitting[0]
        for name, variable in schema.with_settings(found, keys).items():
            if not set(dataset.variables[name].dims) <= set(variable.dims):
                raise self._changed(f"{name} has other dimensions")
        whole = schema.variables_for(["mean", *_quantities(found)], LINE, schema.OBJECTIVE in found)
        if dropped := whole.keys() - found.keys():
            raise self._changed(f"{min(dropped)} was dropped")
        return found

    def _defaults(self) -> dict[str, Any]:
        """What a file means by leaving out a setting that came after it."""
        domain = domain_of(self.dataset)
        defaults: dict[str, Any] = {"dimension": domain.dimension}
        if "s_opt" in self.variables and schema.OBJECTIVE not in self.variables:
            defaults |= Objective().settings
        for label in self.traits:
            method = METHODS_ON[domain].get(self.fixed.get(f"method.{label}.kind", ""))
            given = self._options_given(label)
            for option, default in method.option_defaults().items() if method else ():
                if option not in given and default is not MISSING:
                    defaults[f"method.{label}.{option}"] = default
        named = moving_keys(self.dataset)
        return defaults | {key: value for key, value in DEFAULTS.items() if key not in named}

    def _options_given(self, label: str) -> set[str]:
        return {option for run in self.runs for option in run.get("method", {}).get(label, ())}

    def _required(self) -> list[str]:
        """A selection with drop=True loses a setting, which must not pass for any of its values."""
        keys = [f"method.{m}.{option}" for m in self.traits for option in self._options_given(m)]
        keys += sorted(moving_keys(self.dataset))
        if any(traits["stochastic"] for traits in self.traits.values()):
            keys.append("seed")
        if any(row.follows_start and row.variable in self.variables for row in QUANTITIES.values()):
            keys.append("start")
        if "s_opt" in self.variables:
            options = (OBJECTIVES[name].option for name in self.values("optimum.objective"))
            names = ("normalization", "objective", "start", *filter(None, options))
            keys += [f"optimum.{name}" for name in names]
        return keys
