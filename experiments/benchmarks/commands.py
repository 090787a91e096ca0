"""Benchmarks of whole commands, each in a new process and a new directory."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from timing import Row, race

import fhtstudy as fht

FHTSTUDY = [sys.executable, "-m", "fhtstudy"]
EMPTY_APPLICATION = """
import hydra

@hydra.main(version_base="1.3", config_path=None)
def main(config):
    pass

main()
"""
# A process inherits its parent's peak memory, so each command gets a small parent.
LAUNCHER = """
import resource, subprocess, sys, time

began = time.perf_counter()
status = subprocess.call(sys.argv[1:])
print(status, time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Usage(NamedTuple):
    seconds: float
    # The peak of the largest process.
    megabytes: float


def _run(command: list[str], directory: Path, code: int = 0) -> Usage:
    (directory / "empty.py").write_text(EMPTY_APPLICATION)
    launch = [sys.executable, "-S", "-c", LAUNCHER, *command]
    done = subprocess.run(launch, cwd=directory, capture_output=True, text=True, check=True)
    status, seconds, peak = map(float, done.stdout.split()[-3:])
    if status != code:
        raise RuntimeError(f"{command} failed:\n{done.stderr}")
    return Usage(seconds, peak / (1e6 if sys.platform == "darwin" else 1e3))


def _best(command: list[str], repeats: int = 3, code: int = 0, cached: bool = False) -> Usage:
    usages = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as name:
            if cached:
                _run(command, Path(name))
            usages.append(_run(command, Path(name), code))
    return min(usages)


def _in_turns(*commands: list[str], rounds: int = 3) -> list[float]:
    """The best time of each. They take turns, since a shared host's speed drifts over minutes."""
    times = [[_best(command, repeats=1).seconds for command in commands] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


@cache
def _empty_multirun() -> Usage:
    return _best([sys.executable, "empty.py", "--multirun", "+job=range(40)"])


def _asymptotic(s_count: int, eps_count: int) -> list[str]:
    grid = [f"grid.s=lin:0.01:1:{s_count}", f"grid.eps=log:1e-8:1e-2:{eps_count}"]
    return [*FHTSTUDY, "method=asymptotic", *grid, "plot=false"]


def sweep() -> list[Row]:
    jobs = _empty_multirun()
    first, again = _best(_asymptotic(100, 100)), _best(_asymptotic(100, 100), cached=True)
    larger, huge = _best(_asymptotic(100, 1000)), _best(_asymptotic(1000, 1000), repeats=1)
    each = [(big.megabytes - first.megabytes) * 1e6 / n for big, n in ((larger, 9e4), (huge, 99e4))]
    return [
        (
            "10,000 `asymptotic` points, against Hydra's `--multirun` of 40 empty jobs",
            f"{jobs.seconds / first.seconds:.2f}× ({first.seconds:.2f} s, {jobs.seconds:.2f} s)",
            "faster",
            first.seconds < jobs.seconds,
        ),
        (
            "the same again, fully cached",
            f"{again.seconds / first.seconds:.2f}× the time ({again.seconds:.2f} s)",
            "no slower",
            again.seconds <= first.seconds,
        ),
        (
            "100,000 points",
            f"{larger.seconds / first.seconds:.1f}× the time ({larger.seconds:.1f} s)",
            "at most 10×",
            larger.seconds <= 10 * first.seconds,
        ),
        (
            "memory at 10,000, 100,000 and 1,000,000 points",
            f"{first.megabytes:.0f}, {larger.megabytes:.0f} and {huge.megabytes:.0f} MB "
            f"({each[1]:.0f} bytes a further point; the last takes {huge.seconds:.0f} s)",
            "in proportion",
            each[1] <= 1.5 * max(each[0], 100),
        ),
    ]


def settings() -> list[Row]:
    spacings = ["layout=clustered", "layout.clustered.spacing=lin:0.05:1:1000"]
    ours = _best([*FHTSTUDY, *spacings, "grid.s=0.7", "grid.eps=1e-3", "plot=false"]).seconds
    jobs = _empty_multirun().seconds
    what = "1,000 values of `layout.clustered.spacing`, against Hydra's 40 empty jobs"
    return [(what, f"{jobs / ours:.2f}× ({ours:.2f} s, {jobs:.2f} s)", "faster", ours < jobs)]


def dimensions() -> list[Row]:
    rows: list[Row] = []
    for what, more in (("", []), (", both with `plot=false`", ["plot=false"])):
        torus, line = _in_turns([*FHTSTUDY, "dimension=2", *more], [*FHTSTUDY, *more])
        measured = f"{torus / line:.2f}× the time ({torus:.2f} s, {line:.2f} s)"
        what = f"`fhtstudy dimension=2`, against `fhtstudy`{what}"
        rows.append((what, measured, "at most 3×", torus <= 3 * line))
    return rows


def drift() -> list[Row]:
    moved, plain = _in_turns([*FHTSTUDY, "motion.drift=0.02"], FHTSTUDY)
    measured = f"{moved / plain:.2f}× the time ({moved:.2f} s, {plain:.2f} s)"
    what = "`fhtstudy motion.drift=0.02`, against `fhtstudy`"
    return [(what, measured, "at most 6×", moved <= 6 * plain)]


def two_workers() -> list[Row]:
    study = [
        *FHTSTUDY,
        "layout=[single,three_targets]",
        "method=[mc,fd]",
        "method.fd.points=1000000",
        "grid.s=[0.3,0.45,0.6,0.75]",
        "grid.eps=[0.005,0.015,0.05]",
        "plot=false",
    ]
    serial, shared = _in_turns([*study, "cluster=serial"], [*study, "cluster.workers=2"])
    measured = f"{serial / shared:.2f}× ({shared:.1f} s, {serial:.1f} s)"
    what = "uneven `mc` and `fd` points on two workers, against `cluster=serial`"
    return [(what, measured, "1.8×", serial / shared >= 1.8)]


def densities() -> list[Row]:
    works = (partial(fht.sweep, "single", density=f"log:1e-5:1:{n}") for n in (10, 1000))
    few, many = race(15, *((work, 1) for work in works))
    measured = f"{many / few:.2f}× the time ({many * 1e3:.0f} ms, {few * 1e3:.0f} ms)"
    return [("`s_opt` at 1,000 densities, against 10", measured, "at most 1.5×", many <= 1.5 * few)]


def start_up() -> list[Row]:
    empty, rows = _best([sys.executable, "empty.py"], 7).seconds, []
    for what, argument, code in (("`--help`", "--help", 0), ("a config error", "grid.s=2", 2)):
        seconds = _best([*FHTSTUDY, argument], 7, code).seconds
        measured = f"{seconds / empty:.2f}× the time ({seconds:.2f} s, {empty:.2f} s)"
        what += ", against an empty Hydra application"
        rows.append((what, measured, "at most 2×", seconds <= 2 * empty))
    return rows


def overhead() -> list[Row]:
    """What the driver and its scheduler spend on a batch bounds the workers that they can feed."""
    from distributed import Client, LocalCluster

    loopback = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", **loopback) as cluster,
        Client(cluster) as client,
    ):
        fht.sweep(fht.Layout([0.0]), 0.3, 0.01, client=client)
        began = time.process_time()
        time.sleep(3)
        idle_share = (time.process_time() - began) / 3
        rows: list[Row] = []
        sweeps = ("fd", 100, 8), ("spectral", 1000, 1000), ("asymptotic", 1000, 1000)
        for method, s_count, eps_count in sweeps:
            tasks, clock = cluster.scheduler.n_tasks, time.perf_counter()
            began = time.process_time()
            grid = f"lin:0.1:0.9:{s_count}", f"log:0.005:0.01:{eps_count}"
            result = fht.sweep(fht.Layout([0.0]), *grid, method=method, client=client)
            busy = time.process_time() - began - idle_share * (time.perf_counter() - clock)
            batches, work = cluster.scheduler.n_tasks - tasks, float(result.seconds.sum())
            what = f"the driver's time for a batch of `{method}` points, and the batch's own"
            measured = f"{busy / batches * 1e3:.1f} ms and {work / batches * 1e3:.0f} ms"
            rows.append((what, f"{measured}: {work / busy:.0f} workers", "", None))
    return rows


ROWS: dict[str, Callable[[], list[Row]]] = {
    "sweep": sweep,
    "settings": settings,
    "dimensions": dimensions,
    "drift": drift,
    "two_workers": two_workers,
    "densities": densities,
    "start_up": start_up,
    "overhead": overhead,
}
