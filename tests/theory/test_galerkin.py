import mpmath as mp
import numpy as np
import pytest

from fhtstudy.theory.line.galerkin import Expansion, Intervals
from tests.methods import oracle


def one_mode_potential(x, center, radius, s):
    """Of unit mass spread like (1 - t²)^-s: the disk's, and a quadrature of the smooth rest."""
    s = mp.mpf(s)
    way = (x - center + 1) % 2 - 1
    far_field = mp.sqrt(mp.pi) / (mp.gamma(1.5 - s) * mp.gamma(s))
    disk = oracle.disk(way / radius, s) if abs(way) > radius * (1 + mp.mpf(1e-40)) else 1
    nodes, weights = mp.gauss_quadrature(6, "jacobi", -s, -s)
    distances = [abs(way - radius * t) for t in nodes]
    smooth = [-oracle.green(d, s) - oracle.a_s(s) * d ** (2 * s - 1) for d in distances]
    singular = oracle.a_s(s) * radius ** (2 * s - 1) * disk / far_field
    return singular + mp.fdot(weights, smooth) / mp.fsum(weights)


@pytest.mark.parametrize("s", [0.1, 0.5 + 1e-12, 0.9])
def test_edge_potentials_of_neighbours_across_the_seam(s):
    centers, radii, masses = np.array([[-0.9997, 0.9999], [2e-4, 1e-4], [1.3, 0.7]])
    expansion = Expansion(s, Intervals(centers, radii), np.ones(2, dtype=np.intp))
    intervals = [(mp.mpf(c), mp.mpf(r)) for c, r in zip(centers, radii, strict=True)]
    expected = [
        [
            float(mp.fdot(masses, [one_mode_potential(c + side * r, *i, s) for i in intervals]))
            for c, r in intervals
        ]
        for side in (-1, 1)
    ]
    # One mode has one node, so the smooth part is off by the order of a radius squared.
    assert expansion.edge_potentials(masses) == pytest.approx(np.array(expected), abs=2e-8)


@pytest.mark.parametrize("s", [0.05, 0.5, 0.95])
def test_a_gap_far_from_all_others_has_getoors_exit_time(s):
    radius = 1e-7
    expansion = Expansion(-s, Intervals(np.zeros(1), np.array([radius])), np.array([3]))
    masses, _ = expansion.solve(None)
    integral = radius ** (1 + 2 * s) * mp.beta(0.5, 1 + s) / mp.gamma(1 + 2 * s)
    assert masses.sum() == pytest.approx(float(integral), rel=1e-7, abs=0)
