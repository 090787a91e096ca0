"""What the exact law costs."""

import math

import numpy as np

from fhtstudy.model.geometry import preceding
from fhtstudy.model.line import Segments
from fhtstudy.model.problem import Problem, Request


def law_seconds(problem: Problem[Segments], request: Request) -> float:
    """The predicted time of the quantities of the law that are asked for."""
    rates = max((_rates_needed(name, request) for name in request.quantities), default=0)
    if rates == 0:
        return 0.0
    if problem.s == 1:
        return 3e-3
    targets = problem.targets
    room = np.minimum(targets.gaps, preceding(targets.gaps)) / targets.radii
    ports = float(np.minimum(1 + 16 / np.log1p(room + np.sqrt(room) * np.sqrt(2 + room)), 50).sum())
    exponentials = 22 + 2 * math.log(max(2 / room.min(), 1))
    alone = 4e-7 * len(targets) * exponentials**2
    return rates * (2e-4 + alone + 1e-7 * ports**2 + 1e-10 * ports**3)


def _rates_needed(quantity: str, request: Request) -> float:
    """Those of the earliest times count for more than one."""
    if quantity in ("survival", "pdf"):
        logs = np.log10(request.grid("t")[request.grid("t") > 0])
        spans = 1 + float(np.ptp(logs)) / 3 if len(logs) else 0.1
        return 50 * (min(spans, 4) if quantity == "survival" else min(spans, 5) ** 1.5)
    if quantity in ("laplace", "reset"):
        return 20 + len(request.grid("rate"))
    if quantity == "best_reset_mfht":
        return 0 if request.start is None else 60
    return {"moments": 20, "quantiles": 80, "fastest": 200}.get(quantity, 0)
