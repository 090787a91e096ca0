"""The exact solution. The names here are the line's."""

from fhtstudy.methods.base import distance_from
from fhtstudy.methods.spectral.line.law import SpectralSolver
from fhtstudy.methods.spectral.line.method import REFERENCE, Spectral
from fhtstudy.methods.spectral.options import REFERENCE_OPTIONS

# Methods that users wrote from the manual of version 0.1 import this name and `distance_from`.
YARDSTICK = REFERENCE

__all__ = ["REFERENCE", "REFERENCE_OPTIONS", "Spectral", "SpectralSolver", "distance_from"]
