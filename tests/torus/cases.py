"""Layouts of discs, and references for them."""

import numpy as np

from fhtstudy.model.geometry import wrap
from fhtstudy.model.layouts.layout import Layout


def discs(centers, sizes=None):
    return Layout(centers, sizes, dimension=2)


SINGLE = discs([(0, 0)])
THREE = discs([(-0.6, 0.1), (0.4, 0.95), (0.75, -0.8)], [1, 1.25, 1.5])
# At eps=0.1, each has a gap of a quarter of its smaller radius.
CLOSE = {
    "equal": discs([(0, 0), (0.135, 0.18)]),
    "across_a_corner": discs([(0.95, 0.9), (-0.855, -0.84)], [1, 2]),
    "own_image": discs([(0.3, -0.2)], [80 / 9]),
}


def random_discs(rng, most=4, fills=(1e-4, 0.85), spreads=(1, 1, 0.3, 1e-4)):
    """A layout that may be a tight cluster, and a share of the eps at which its discs touch."""
    count = rng.integers(1, most + 1)
    centers = rng.uniform(-1, 1, 2) + rng.uniform(-1, 1, (count, 2)) * rng.choice(spreads)
    layout = discs(centers, 3 ** rng.uniform(-1, 1, count))
    low, high = np.log(fills)
    return layout, layout.max_eps * float(np.exp(high + (low - high) * rng.random() ** 2))


def beside(rng, targets, count, closest=1e-6, farthest=10.0):
    """Positions off the discs, at a log-uniform number of radii from a rim."""
    j, angle = rng.integers(len(targets), size=50 * count), rng.uniform(0, 2 * np.pi, 50 * count)
    reach = targets.radii[j] * (1 + np.exp(rng.uniform(*np.log([closest, farthest]), len(j))))
    x = wrap(targets.centers[j] + reach[:, None] * np.column_stack((np.cos(angle), np.sin(angle))))
    return x[targets.holding(x) < 0][:count]
