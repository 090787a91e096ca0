"""First hitting times of a Lévy flight to small targets, on the line and on the torus."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

if TYPE_CHECKING:
    from fhtstudy.analysis.comparison import errors_against, scaling_exponents
    from fhtstudy.analysis.ensembles import average
    from fhtstudy.analysis.optimum.api import optimum
    from fhtstudy.analysis.units import to_physical_units
    from fhtstudy.methods.solution import Solution
    from fhtstudy.methods.solve import solve
    from fhtstudy.model.errors import AccuracyWarning, InputError, Status, StudyError
    from fhtstudy.model.layouts.layout import Layout
    from fhtstudy.plots.api import plot
    from fhtstudy.results.collect import open_results
    from fhtstudy.sweeps.api import sweep
    from fhtstudy.theory.line.disk import electrified_disk
    from fhtstudy.theory.line.green import greens_function, greens_regular_part

# Loaded on first use, so that `--help` and dask workers do not wait for xarray.
_HOME = {
    "AccuracyWarning": "model.errors",
    "InputError": "model.errors",
    "Layout": "model.layouts.layout",
    "Solution": "methods.solution",
    "Status": "model.errors",
    "StudyError": "model.errors",
    "average": "analysis.ensembles",
    "electrified_disk": "theory.line.disk",
    "errors_against": "analysis.comparison",
    "greens_function": "theory.line.green",
    "greens_regular_part": "theory.line.green",
    "open_results": "results.collect",
    "optimum": "analysis.optimum.api",
    "plot": "plots.api",
    "scaling_exponents": "analysis.comparison",
    "solve": "methods.solve",
    "sweep": "sweeps.api",
    "to_physical_units": "analysis.units",
}

__all__ = [
    "AccuracyWarning",
    "InputError",
    "Layout",
    "Solution",
    "Status",
    "StudyError",
    "average",
    "electrified_disk",
    "errors_against",
    "greens_function",
    "greens_regular_part",
    "open_results",
    "optimum",
    "plot",
    "scaling_exponents",
    "solve",
    "sweep",
    "to_physical_units",
]


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'fhtstudy' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"fhtstudy.{_HOME[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
