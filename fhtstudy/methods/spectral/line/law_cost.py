"""What the exact law costs."""

import numpy as np

from fhtstudy.model.line import Segments
from fhtstudy.model.problem import Problem, Request
from fhtstudy.theory.line.ring import Ring
from fhtstudy.theory.line.transform import rate_seconds


def law_seconds(problem: Problem[Segments], request: Request) -> float:
    """The predicted time of the quantities of the law that are asked for."""
    rates = max((_rates_needed(name, request) for name in request.quantities), default=0)
    if rates == 0:
        return 0.0
    motion = problem.motion
    if motion.changed:
        # With poles off the real axis, a span of time takes more rates.
        rates *= 3 if motion.drift or motion.skew else 1.5
    return max(rates * rate_seconds(Ring.of(problem.targets), motion, 1e-8), 3e-3)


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
