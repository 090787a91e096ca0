import mpmath as mp
import numpy as np
import pytest
import scipy

from fhtstudy.theory.line.jacobi import Modes
from tests.methods import oracle


@pytest.mark.parametrize("order", [-0.9, -0.3, 0.2, 0.5, 0.95])
def test_nodes_and_polynomials_are_those_of_gauss_and_jacobi(order):
    nodes, weights = scipy.special.roots_jacobi(12, -order, -order)
    modes = Modes(order, 12)
    assert modes.nodes == pytest.approx(nodes, abs=1e-14)
    gram = modes.at_nodes * weights / weights.sum() @ modes.at_nodes.T
    assert gram == pytest.approx(np.eye(12), abs=1e-11)


@pytest.mark.parametrize("order", [0.01, 0.3, 0.8, 0.999])
@pytest.mark.parametrize("clearance", [1e-15, 1e-6, 0.3])
@pytest.mark.parametrize("count", [1, 200])
def test_graded_rule_is_exact_beside_an_end(order, clearance, count):
    """The potential of the first mode is the electrified disk."""
    modes, s = Modes(order, count), mp.mpf(order)
    masses = 1 / (modes.at_nodes**2).sum(axis=0)
    potential = modes.integrate(lambda depth: (clearance + depth) ** (2 * order - 1)) @ masses
    far_field = mp.sqrt(mp.pi) / (mp.gamma(1.5 - s) * mp.gamma(s))
    expected = oracle.disk(1 + mp.mpf(clearance), s) / far_field
    assert potential == pytest.approx(float(expected), rel=1e-11)
