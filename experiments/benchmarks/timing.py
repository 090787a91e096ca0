"""How two sides are timed in this process, and how a row is written.

Times are the processor time of one thread, and the best of several repeats. Each repeat includes
its set-up and its error estimate, and starts with no table for any order s.
"""

import math
import time
from collections.abc import Callable

from threadpoolctl import threadpool_limits

from fhtstudy.theory.line import green, jacobi
from fhtstudy.theory.torus import kernel as torus

# What is compared, the measured figure, the goal, and whether it is met if there is one.
Row = tuple[str, str, str, bool | None]


def race(rounds: int, *sides: tuple[Callable[[], object], int]) -> list[float]:
    """The best time of each side, which is some work and its repeats in a round.

    The sides take turns, so that a busy spell on the machine slows them alike.
    """
    best = [math.inf] * len(sides)
    with threadpool_limits(1):
        for _ in range(rounds):
            for side, (work, repeats) in enumerate(sides):
                for _ in range(repeats):
                    for table in (green.kernel, jacobi.modes, torus.kernel):
                        table.cache_clear()
                    before = time.thread_time()
                    work()
                    best[side] = min(best[side], time.thread_time() - before)
    return best


def shown(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 1e-9:.3g} ns"


def speedup(what: str, ours: float, baseline: float, goal: float) -> Row:
    ratio = baseline / ours
    figure = f"{ratio:,.{0 if ratio >= 20 else 1}f}× ({shown(ours)} against {shown(baseline)})"
    return what, figure, f"at least {goal:,}×", bool(ratio >= goal)
