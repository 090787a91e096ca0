"""Each path beside its baseline, with both sides measured in this run.

python experiments/benchmarks/run.py [ROW...]
"""

import argparse
import os
import platform

# Before NumPy loads its BLAS, here and in every command that a row starts.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import commands  # noqa: E402
import solvers  # noqa: E402

ROWS = solvers.ROWS | commands.ROWS


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure each path beside its baseline.")
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}; default all")
    names = parser.parse_args().rows or list(ROWS)
    if unknown := set(names) - set(ROWS):
        parser.error(f"there is no row {unknown.pop()}: choose from {', '.join(ROWS)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Comparison | Measured | Goal | Met |\n|---|---|---|---|")
    for name in names:
        for what, measured, goal, met in ROWS[name]():
            verdict = "" if met is None else "yes" if met else "no"
            print(f"| {what} | {measured} | {goal} | {verdict} |", flush=True)


if __name__ == "__main__":
    main()
