"""The methods for discs on the torus."""

from fhtstudy.methods.asymptotic.torus import DiscAsymptotic
from fhtstudy.methods.base import Method
from fhtstudy.methods.mc.torus import PlaneStepping
from fhtstudy.methods.spectral.torus.method import DiscSpectral
from fhtstudy.methods.wos.torus import WalkOnCircles

TORUS_METHODS: dict[str, type[Method]] = {
    method.kind: method for method in (DiscAsymptotic, PlaneStepping, DiscSpectral, WalkOnCircles)
}
