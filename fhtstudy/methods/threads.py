"""Solvers run on one BLAS thread, which is a setting of the whole process.

The rounding is then the same wherever they run. And their many small products are tens of times
slower on threads that have to share their cores.
"""

import threading
from contextlib import ContextDecorator
from functools import cache
from typing import Any


@cache
def _thread_pools() -> list[Any]:
    # SciPy's own BLAS must be loaded to be found, and no import should count as a point's time.
    import scipy.fft
    import scipy.linalg
    import scipy.special  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().lib_controllers


class _Limit(ContextDecorator):
    """The first thread to enter sets it, and the last to leave puts back what the caller had."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._before: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                # Pool by pool, since threadpoolctl's own limit costs a tenth of a small solve.
                counts = ((pool, pool.get_num_threads()) for pool in _thread_pools())
                self._before = [(pool, threads) for pool, threads in counts if threads != 1]
                for pool, _ in self._before:
                    pool.set_num_threads(1)
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                for pool, threads in self._before:
                    pool.set_num_threads(threads)


_LIMIT = _Limit()


def one_blas_thread() -> _Limit:
    return _LIMIT
