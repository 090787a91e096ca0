"""Several results as one: what one run over all their points would give, or a refusal."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from fhtstudy.model.errors import InputError
from fhtstudy.model.limits import Limits
from fhtstudy.model.motion import DEFAULTS
from fhtstudy.model.objective import Objective
from fhtstudy.results import schema
from fhtstudy.results.gaps import find_gaps
from fhtstudy.results.merge.axes import Axes, Placement
from fhtstudy.results.merge.contributions import Contribution, known_on_each_domain
from fhtstudy.results.merge.states import DENSITIES_MISSING, GRID_IN_PART, States, add_warning
from fhtstudy.results.merge.tables import require_same_tables
from fhtstudy.results.merge.values import Values
from fhtstudy.results.ratios import fill_plain_objective, fill_rho
from fhtstudy.results.record import Record, moving_keys
from fhtstudy.results.times import is_untrimmed, trimmed

_DOCUMENT = "---\n"
_NOT_JOINED = ("settings", "swept", "study", "traits", "study_id", "format_version", "merged")
_GAP_NOTE = "since no run computed it there"


def merge(results: Mapping[str, xr.Dataset], limits: Limits) -> xr.Dataset:
    """`results` are keyed by what to call them in a message."""
    known = known_on_each_domain()
    parts = [Contribution(source, dataset, known) for source, dataset in results.items()]
    _require_one_scale(parts)
    axes = Axes(parts)
    variables = schema.with_settings(_variables(parts), list(axes.keys.values()))
    size = schema.byte_count((variable.dims for variable in variables.values()), axes.sizes)
    subject = f"the merged result, of sizes {axes.sizes}, would take {size:.1e} bytes"
    limits.require("result_bytes", size, subject, "Merge fewer runs")

    merger = _Merger(axes, variables, _attributes(parts, axes))
    for part in parts:
        merger.add(Placement(axes, part))
    merged = merger.finish()
    require_same_tables(merged, axes)
    if any(map(is_untrimmed, results.values())):
        given = (one.t.values for one in results.values() if "t" in one and not is_untrimmed(one))
        merged = trimmed(merged, (merged.t.values[axes.unions["t"].positions(t)] for t in given))
    _note_gaps(merged)
    return merged


def _require_one_scale(parts: list[Contribution]) -> None:
    sources = {Record(part.dataset).scale: part.source for part in parts}
    if len(sources) > 1:
        raise InputError(
            f"{sources['spacing']} has scale=spacing and {sources['period']} has scale=period, so "
            "their numbers are in different units: keep the two apart."
        )


def _variables(parts: list[Contribution]) -> dict[str, schema.Variable]:
    holders: dict[str, Contribution] = {}
    for part in parts:
        for name, variable in part.variables.items():
            first = holders.setdefault(name, part)
            if first.variables[name].dims != variable.dims:
                raise InputError(
                    f"{name} has other axes in {first.source} than in {part.source}, as one is on "
                    "the line and one on the torus: keep the two apart, or leave that quantity out "
                    "of one run."
                )
    return {n: holders[n].variables[n] for n in schema.known_variables() if n in holders}


def _attributes(parts: list[Contribution], axes: Axes) -> dict[str, Any]:
    """Every distinct config as a YAML document, and every distinct line of the other texts."""
    texts = [_texts(part) for part in parts]
    attrs: dict[str, Any] = {"format_version": schema.FORMAT_VERSION, "merged": 1}
    for name in dict.fromkeys(name for own in texts for name in own):
        joint = _DOCUMENT if name == "config" else "\n"
        pieces = (piece for own in texts for piece in own.get(name, "").split(joint))
        attrs[name] = joint.join(dict.fromkeys(filter(None, pieces)))
    # A label that stands for several kinds has no traits of its own.
    traits = {m: one for m, one in axes.traits.items() if f"method.{m}.kind" in axes.fixed}
    # As in one run, the record leaves out the defaults of the motion.
    named = {key for part in parts for key in moving_keys(part.dataset)}
    fixed = {key: one for key, one in axes.fixed.items() if key not in DEFAULTS or key in named}
    return attrs | {"settings": json.dumps(fixed), "traits": json.dumps(traits)}


def _texts(part: Contribution) -> dict[str, str]:
    """With those that an older file lacks."""
    texts = {
        "study": "\n".join(map(json.dumps, part.runs)),
        "quantities": "\n".join(part.quantities),
    }
    if "s_opt" in part.variables:
        texts["minimised"] = str(Objective())
    texts |= {k: str(v) for k, v in part.dataset.attrs.items() if k not in _NOT_JOINED}
    notes = texts.get("notes", "").split("\n")
    return texts | {"notes": "\n".join(note for note in notes if not note.endswith(_GAP_NOTE))}


def _note_gaps(merged: xr.Dataset) -> None:
    notes = Record(merged).notes
    for name, gaps in find_gaps(merged).items():
        at_points = gaps.reshape(merged.status.size, -1).any(axis=-1)
        amount = f"{at_points.sum():,} of {at_points.size:,} points"
        notes.append(f"{name} has NaN values at {amount}, {_GAP_NOTE}")
    merged.attrs["notes"] = "\n".join(notes)


class _Merger:
    def __init__(
        self, axes: Axes, variables: dict[str, schema.Variable], attrs: dict[str, Any]
    ) -> None:
        self.axes, self.variables, self.attrs = axes, variables, attrs
        self.values = Values(axes, variables)
        self.arrays, self.dims = self.values.values, self.values.dims
        self.with_failures: list[States] = []

    def add(self, place: Placement) -> None:
        names = [name for name in schema.REASONS if name in place.part.variables]
        states = {name: States(place, name, self.dims[name]) for name in names}
        for name, own in states.items():
            own.add_to(self.arrays[name], self.arrays[schema.REASONS[name]])
        self.values.add(place, states["status"])
        self.with_failures += [own for own in states.values() if own.failed.any()]

    def finish(self) -> xr.Dataset:
        arrays = self.arrays
        in_part = self.values.picked_from_a_part()
        add_warning(arrays["status"], arrays["reason"], in_part, GRID_IN_PART)
        if self.with_failures:
            self._keep_failures()
        for name, values in arrays.items():
            self.axes.spread(values, self.dims[name])
        merged = self._dataset()
        if "s_opt" in merged:
            fill_rho(merged)
            missing = merged.s_opt.isnull()
            in_part = (missing.any("density") & ~missing.all("density")).values
            status, reason = merged.optimum_status.values, merged.optimum_reason.values
            add_warning(status, reason, in_part, DENSITIES_MISSING)
        return merged

    def _dataset(self) -> xr.Dataset:
        axes = self.axes
        dataset = schema.labelled(self.arrays, self.variables, axes.coords, axes.keys.values())
        dataset.attrs = self.attrs
        schema.name_unit_of_length(dataset, Record(dataset).scale)
        fill_plain_objective(dataset)
        return dataset

    def _keep_failures(self) -> None:
        """A failure stands until other runs have all that the failed one was asked for."""
        gaps = {"status": find_gaps(self._dataset())}
        if "s_opt" in self.arrays:
            gaps["optimum_status"] = {"s_opt": np.isnan(self.arrays["s_opt"])}
        for states in self.with_failures:
            place, unmet = states.place, np.zeros(states.failed.shape, dtype=bool)
            for name in gaps[states.name].keys() & place.part.variables.keys():
                own = gaps[states.name][name].ravel()[place.flat(self.dims[name])]
                unmet |= own.reshape(*unmet.shape, -1).any(axis=-1)
            reason = self.arrays[schema.REASONS[states.name]]
            states.keep_failures(self.arrays[states.name], reason, unmet)
