"""A progress bar for long work, in a terminal or a notebook, and nothing in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from fhtstudy.sweeps.plan import Plan
from fhtstudy.sweeps.tasks import PointsTask

LONG_SECONDS = 2.0
_REDRAW_SECONDS = 0.25

Show = Callable[[], None]


def progress(plan: Plan) -> AbstractContextManager[Show]:
    """Gives a function that brings the bar up to date."""
    if plan.seconds >= LONG_SECONDS:
        if _in_notebook():
            return _notebook_bar(plan)
        if sys.stderr is not None and sys.stderr.isatty():
            return _terminal_bar(plan)
    return nullcontext(lambda: None)


def _in_notebook() -> bool:
    ipython: Any = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _share(plan: Plan) -> float:
    return min(1 - plan.seconds_left / plan.seconds, 0.99)


def _words(plan: Plan) -> str:
    return f"{plan.computed[PointsTask]:,} of {plan.missing:,} points"


@contextmanager
def _terminal_bar(plan: Plan) -> Iterator[Show]:
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    with Progress(
        *Progress.get_default_columns(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        # These streams are the caller's, who may have other threads.
        redirect_stdout=False,
        redirect_stderr=False,
    ) as bars:
        bar = bars.add_task(_words(plan), total=1)
        yield lambda: bars.update(bar, completed=_share(plan), description=_words(plan))


@contextmanager
def _notebook_bar(plan: Plan) -> Iterator[Show]:
    """Plain HTML, since rich's bar needs ipywidgets there."""

    def bar() -> dict[str, str]:
        html = f'<progress value="{_share(plan):.3f}"></progress> {_words(plan)}'
        return {"text/html": html, "text/plain": _words(plan)}

    handle = sys.modules["IPython.display"].display(bar(), raw=True, display_id=True)
    drawn = time.monotonic()

    def show() -> None:
        nonlocal drawn
        if time.monotonic() - drawn > _REDRAW_SECONDS:
            drawn = time.monotonic()
            handle.update(bar(), raw=True)

    try:
        yield show
    finally:
        handle.update({"text/html": "", "text/plain": ""}, raw=True)
