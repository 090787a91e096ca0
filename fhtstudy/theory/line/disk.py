"""The fractional electrified disk."""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from fhtstudy.model import checks
from fhtstudy.model.geometry import Array


def electrified_disk(x: ArrayLike, s: float) -> Array:
    """The paper's W_s(x): 1 on [-1, 1], and (-Δ)^s W_s = 0 elsewhere on the line.

    For s < 1/2 it is the probability of ever hitting [-1, 1] from x. At s = 1/2 it is the
    paper's logarithmic solution, not the limit 1 of its neighbours.

    Parameters
    ----------
    x : array_like
        Positions on the endless line, in radii of the target.
    s : float
        The order of the flight, in (0, 1].

    Returns
    -------
    numpy.ndarray
        In the shape of x.

    Examples
    --------
    >>> import fhtstudy as fht
    >>> fht.electrified_disk([0.5, 2.0], s=0.25).round(6)
    array([1.      , 0.397757])
    """
    s = checks.number("s", s, checks.ORDER)
    distance = np.maximum(np.abs(np.asarray(x, dtype=float)), 1.0)
    if s == 0.5:
        return 1 - np.arccosh(distance)
    # The hypergeometric form, rewritten as an incomplete beta function with positive
    # parameters: SciPy's hyp2f1 is unreliable next to the edge.
    inverse = distance**-2.0
    complement = (distance - 1) / distance * ((distance + 1) / distance)
    beta = np.where(
        inverse < 0.5,
        scipy.special.betainc(1.5 - s, s, inverse),
        scipy.special.betaincc(s, 1.5 - s, np.minimum(complement, 1)),
    )
    far_field = math.sqrt(math.pi) / (math.gamma(1.5 - s) * math.gamma(s))
    return beta + far_field * distance ** (2 * s - 1) * complement**s
