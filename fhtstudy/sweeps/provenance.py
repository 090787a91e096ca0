"""The attributes in which a result records its study."""

import json
from typing import Any

import netCDF4
import numpy as np
import scipy
import xarray as xr

from fhtstudy import __version__
from fhtstudy.methods.base import traits
from fhtstudy.model.quantities import OPTIMUM
from fhtstudy.results.schema import FORMAT_VERSION
from fhtstudy.sweeps.config.notes import study_notes
from fhtstudy.sweeps.fingerprint import FINGERPRINT
from fhtstudy.sweeps.study import Study


def study_attributes(study: Study) -> dict[str, Any]:
    """Each text has one item a line, so that a merge keeps the distinct ones."""
    attrs = {
        "format_version": FORMAT_VERSION,
        "study": json.dumps(study.config, default=repr),
        "settings": json.dumps(study.fixed_settings, default=repr),
        "traits": json.dumps({label: traits(method) for label, method in study.methods.items()}),
        "quantities": "\n".join(study.quantities),
        "notes": "\n".join(study_notes(study)),
        "solver_fingerprint": FINGERPRINT,
        "fhtstudy_version": __version__,
        **{f"{m.__name__.lower()}_version": m.__version__ for m in (np, scipy, xr, netCDF4)},
    }
    if OPTIMUM in study.quantities:
        objectives = dict.fromkeys(case.objective for case in study.cases)
        attrs["minimised"] = "\n".join(map(str, objectives))
    return attrs
