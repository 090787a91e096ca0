"""The work that `dry_run` predicts for the exact method, against the time that it takes."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from timing import Row, shown

from fhtstudy.sweeps.cache import Cache
from fhtstudy.sweeps.config.studies import make_studies
from fhtstudy.sweeps.fingerprint import FINGERPRINT
from fhtstudy.sweeps.plan import Plan
from fhtstudy.sweeps.store import Store
from fhtstudy.sweeps.tasks import run_batch

_GRID = {"s": "lin:0.1:0.9:10", "eps": [1e-4, 1e-3]}
_FEW = {"s": [0.3, 0.7], "eps": 1e-3}


def _random(count: int, grid: dict[str, Any], *quantities: str, **more: Any) -> dict[str, Any]:
    layout = {"kind": "random", "count": count, "ensemble": more.pop("ensemble", 1)}
    config = {"layout": {"random": layout}, "method": {"spectral": {}}, "grid": grid}
    return config | {"quantities": ["mean", *quantities], **more}


STUDIES = {
    "20,000 means": _random(3, {"s": "lin:0.01:1:100", "eps": "log:1e-6:0.05:200"}),
    "the means of 20 targets": _random(20, _GRID, ensemble=20),
    "the means of 200 targets": _random(200, {"s": "lin:0.1:0.9:10", "eps": 1e-5}),
    "300 curves": _random(4, _FEW, "optimum", ensemble=300),
    "profiles and splitting": _random(3, _GRID, "profile", "splitting"),
    "survival": _random(3, _FEW | {"t": "log:0.01:10:100"}, "survival"),
    "moments and quantiles": _random(3, _FEW, "moments", "quantiles"),
    "the means of three discs": _random(3, _GRID, dimension=2),
}


def _predicted_and_taken(config: dict[str, Any]) -> tuple[float, float]:
    (study,) = make_studies([config], Path())
    plan, began = Plan(Store(study, {}), Cache(None, print)), time.thread_time()
    while batch := plan.next_batch(0.2):
        run_batch(batch, FINGERPRINT, fail_fast=False)
    return plan.seconds, time.thread_time() - began


def prediction() -> list[Row]:
    rows: list[Row] = []
    for what, config in STUDIES.items():
        predicted, taken = min(_predicted_and_taken(config) for _ in range(3))
        figure = f"{taken / predicted:.2f}× ({shown(taken)} against {shown(predicted)})"
        met = 1 / 3 <= taken / predicted <= 3
        rows.append((f"the time of {what}, against its prediction", figure, "within 3×", met))
    return rows


ROWS: dict[str, Callable[[], list[Row]]] = {"prediction": prediction}
