"""One rule for every value: it is not ok if its error is larger than its whole range.

A probability and s_opt range from 0 to 1. Anything else ranges from 0 to its own size.
"""

from typing import Any

import numpy as np

from fhtstudy.model.problem import Estimate


def is_unknown(estimate: Estimate, bounded: bool) -> Any:
    """Where not one digit is known. `bounded` says that the values lie in [0, 1]."""
    value, error = estimate
    return (error > (1 if bounded else abs(value))) | (error == np.inf)


def unknown_reason(subject: str) -> str:
    return f"the error of the {subject} is larger than its whole range, so no digit of it is known"
