import signal
import traceback

import pytest

import fhtstudy as fht
from fhtstudy.sweeps.tasks import run_batch
from tests.cases import SINGLE


@pytest.mark.parametrize(
    "settings",
    [{"method": "mc", "trials": 2000}, {"method": "fd", "points": 200_000}],
    ids=["trials", "point"],
)
def test_a_callers_signal_handler_stops_the_sweep_and_fails_no_point(settings):
    def stop(number, frame):
        # Only once a method is at work on a batch.
        stack = [caller for caller, _ in traceback.walk_stack(frame)]
        in_batch = any(caller.f_code is run_batch.__code__ for caller in stack)
        if in_batch and any("fhtstudy/methods" in caller.f_code.co_filename for caller in stack):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            raise TimeoutError

    before = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.01, 0.01)
    try:
        with pytest.raises(TimeoutError):
            fht.sweep(SINGLE, 0.3, **settings)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
