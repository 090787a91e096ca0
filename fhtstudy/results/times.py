"""The times of a survival curve, where the user gave none.

Survival is then found on one fixed lattice, and trimmed to the decay afterwards. A point's
result therefore does not depend on which other points the study has, and can be cached.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from fhtstudy.model.geometry import Array
from fhtstudy.model.grids import canonical

if TYPE_CHECKING:
    import xarray as xr

ALL_TIMES = np.array([0.0, *(canonical(10 ** (k / 20)) for k in range(-280, 401))])


def is_untrimmed(dataset: "xr.Dataset") -> bool:
    return "survival" in dataset and np.array_equal(dataset.t.values, ALL_TIMES)


def trimmed(dataset: "xr.Dataset", also: Iterable[Array] = ()) -> "xr.Dataset":
    """Time 0, the times from when the first curve falls until the last is spent, and `also`."""
    times = dataset.t.values
    curves = dataset.survival.values.reshape(-1, len(times))
    falling = np.flatnonzero((curves < 0.995 * curves[:, :1]).any(axis=0))
    alive = np.flatnonzero((curves > 1e-5).any(axis=0))
    kept = np.isin(times, np.concatenate(([0.0], *also)))
    if len(falling) and len(alive):
        kept[falling[0] - 1 : alive[-1] + 2] = True
    return dataset.isel(t=kept)
