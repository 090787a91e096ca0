"""The options that put tables and figures into physical units. Stored results stay scaled."""

import argparse
from typing import TYPE_CHECKING, Any

from fhtstudy.model import checks
from fhtstudy.model.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

# Keywords of `to_physical_units`. With none, a result stays in its scaled units.
Units = dict[str, Any]


def add_unit_options(parser: argparse.ArgumentParser) -> None:
    about = "Give --l, --l0 and --t0 together. The diffusivity is D_s = l0^(2s) / t0."
    group = parser.add_argument_group("physical units", about)
    group.add_argument("--l", help="half the period, or with scale=spacing half the mean spacing")
    group.add_argument("--l0", help="the length that sets the scale of the jumps")
    group.add_argument("--t0", help="the time that sets the scale of the jumps")
    group.add_argument("--length-unit", metavar="NAME", help="of l and l0; by default m")
    group.add_argument("--time-unit", metavar="NAME", help="of t0; by default s")


def chosen_units(options: argparse.Namespace) -> Units:
    """Checked here, so that a run with a wrong one does not start."""
    units: Units = {}
    scales, names = ("l", "l0", "t0"), ("length_unit", "time_unit")
    for name in (*scales, *names):
        flag, given = "--" + name.replace("_", "-"), getattr(options, name)
        if given is not None and name in scales:
            units[name] = checks.number(flag, given, checks.POSITIVE)
        elif given is not None:
            units[name] = checks.text(flag, given, "the name of a unit").strip()
    if units and (missing := [f"--{name}" for name in scales if name not in units]):
        raise InputError(f"physical units need --l, --l0 and --t0: add {' and '.join(missing)}.")
    return units


def in_units(dataset: "xr.Dataset", units: Units) -> "xr.Dataset":
    from fhtstudy.analysis.units import to_physical_units

    return to_physical_units(dataset, **units) if units else dataset
