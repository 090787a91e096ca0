"""The potential of an expansion at points off the discs, up to their rims."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fhtstudy.model.geometry import ROUNDING, Array, Indices, separation, wrap
from fhtstudy.theory.torus.coupling import PIECE, Pairs, couplings, order_for
from fhtstudy.theory.torus.galerkin import DiscExpansion, groups
from fhtstudy.theory.torus.kernel import IMAGES, Complex, PlaneKernel, displacement, evaluate
from fhtstudy.theory.torus.modes import SUBDIVISION, modes, moments, outside
from fhtstudy.theory.torus.nearest import Neighbours

# Within this many radii of a centre, the Taylor series gives way to the closed form.
_NEAR = 1.25
_POINTS_AT_ONCE = 2048


def mode_potentials(expansion: DiscExpansion, point: Array) -> Array:
    """The potential of every mode at one point."""
    radii, values = expansion.radii, np.zeros(expansion.size)
    ways = displacement(point, expansion.centers)
    near = np.abs(ways[:, None] - IMAGES) < _NEAR * radii[:, None]
    pairs = Pairs(ways, np.zeros(len(radii)), radii, np.column_stack((~near, np.ones(len(radii)))))
    orders = pairs.orders()
    for group in groups(expansion.degrees, orders):
        kept, order = expansion.modes[group[0]], int(orders[group[0]])
        for some, part, block in couplings(
            expansion.kernel, pairs.take(group), modes(0), kept, order
        ):
            columns = expansion.starts[group[some], None] + np.arange(part.start, part.stop)
            values[columns] = block[:, 0]
    for j in np.flatnonzero(near.any(axis=1)).tolist():
        for _, block in _beside(expansion, j, point[None], near[j, None]):
            values[expansion.starts[j] :][: expansion.counts[j]] += block.sum(axis=0)
    return values


def hitting_times(
    expansion: DiscExpansion, coefficients: Array, mean: float, points: Array, layers: Array
) -> Array:
    """The mean less the potential, made to vanish on the rims within a layer round each disc.

    What the modes leave on a rim is removed with the shape of the first mode that is missing.
    """
    s, values = expansion.kernel.s, mean - potential(expansion, coefficients, points)
    disc, clearance = Neighbours(expansion.centers, expansion.radii).nearest(*points.T)
    (near,) = np.nonzero(clearance < layers[disc])
    if len(near):
        disc, clearance = disc[near], np.maximum(clearance[near], 0)
        centers, order = expansion.centers[disc], expansion.degrees[disc] + 1
        inverse = expansion.radii[disc] / (expansion.radii[disc] + clearance)
        rims = wrap(centers + separation(points[near], centers) * inverse[:, None])
        fading = scipy.special.betainc(order + 1 - s, s, inverse**2) / inverse**order
        leftover = mean - potential(expansion, coefficients, rims, on_rims=True)
        values[near] -= leftover * fading * (1 - clearance / layers[disc])
    return values


def potential(
    expansion: DiscExpansion, coefficients: Array, points: Array, on_rims: bool = False
) -> Array:
    """Of one density. With `on_rims`, the points are only off a rim by their rounding."""
    g, values = expansion.kernel, np.zeros(len(points))
    by_disc = np.split(expansion.amplitudes(coefficients), expansion.starts[1:])
    for j, (amplitudes, radius) in enumerate(zip(by_disc, expansion.radii.tolist(), strict=True)):
        ways = displacement(points, expansion.centers[j])
        closest = max(float(np.abs(ways).min()) / radius, _NEAR)
        multipoles = _multipoles(expansion, j, amplitudes, int(order_for(np.array(closest))))
        smooth = _smooth_part(g, multipoles, radius)
        for top in range(0, len(points), _POINTS_AT_ONCE):
            some = slice(top, top + _POINTS_AT_ONCE)
            images, into = ways[some, None] - IMAGES, values[some]
            near = np.abs(images) < _NEAR * radius
            far = np.zeros(images.shape)
            far[~near] = _from_afar(g, multipoles, radius, int(expansion.degrees[j]), images[~near])
            into += far.sum(axis=1) + evaluate(smooth, ways[some])
            for rows, block in _beside(expansion, j, points[some], near, on_rims):
                np.add.at(into, rows, block @ amplitudes)
    return values


def _beside(
    expansion: DiscExpansion, j: int, points: Array, near: NDArray[np.bool_], on_rims: bool = False
) -> Iterator[tuple[Indices, Array]]:
    """Rows of `points`, and there the potentials of the modes of those images that are `near`."""
    radius, kept = float(expansion.radii[j]), expansion.modes[j]
    rows, images = np.nonzero(near)
    center = expansion.centers[j]
    ways = displacement(points[rows], center) - IMAGES[images]
    excess = np.maximum((np.abs(ways) / radius) ** 2 - 1, 0)
    if on_rims:
        excess[excess < 8 * ROUNDING * (1 + np.abs(center).max() / radius)] = 0
    else:
        for k in np.flatnonzero(excess < 1e-4).tolist():
            excess[k] = _exact_excess(points[rows[k]], center, radius)
    height = max(1, PIECE // (256 * (int(expansion.degrees[j]) + 1)))
    for top in range(0, len(rows), height):
        some = slice(top, top + height)
        yield rows[some], outside(expansion.kernel, kept, radius, ways[some], excess[some])


def _exact_excess(point: Array, center: Array, radius: float) -> float:
    """ρ² - 1 with no rounding, since for small s the potential is extremely steep at the rim."""
    ways = [Fraction(a) - Fraction(b) for a, b in zip(point.tolist(), center.tolist(), strict=True)]
    square = sum((way - 2 * round(way / 2)) ** 2 for way in ways)
    return max(float(square / Fraction(radius) ** 2 - 1), 0)


def _multipoles(expansion: DiscExpansion, j: int, amplitudes: Array, order: int) -> Complex:
    """Disc j's potential is the real part of these times the table of `PlaneKernel.derivatives`."""
    kept, terms = expansion.modes[j].up_to(order), order // 2 + 1
    degree = int(kept.degrees[-1])
    weights = moments(expansion.kernel.sigma, np.array([SUBDIVISION]), degree, terms)[0]
    signed = amplitudes[: len(kept.a)] * (-1.0) ** kept.degrees
    mode, term = np.nonzero(np.arange(terms) >= kept.degrees[:, None] // 2)
    k = term - kept.degrees[mode] // 2
    table = np.zeros((terms + (degree + 1) // 2,) * 2)
    values = signed[mode] * weights[kept.degrees[mode], term]
    np.add.at(table, (kept.a[mode] + k, kept.b[mode] + k), values)
    return table.astype(complex) * (1 - 1j)


def _from_afar(
    g: PlaneKernel, multipoles: Complex, radius: float, degree: int, ways: Complex
) -> Array:
    """The free-space potential."""
    distances = np.abs(ways)
    values, orders = np.empty(len(ways)), order_for(distances / radius)
    higher = multipoles.copy()
    higher[1:, 1:] *= g.sigma
    higher[0, 0] = 0
    for group in groups(orders):
        order = int(orders[group[0]])
        count = min(order + 1, (order + degree) // 2 + 2, len(higher))
        factors = g.rising(-radius / SUBDIVISION / ways[group], count)
        products = factors @ higher[:count, :count]
        values[group] = np.einsum("ip,ip->i", products.view(float), factors.view(float))
    values *= g.scale * distances ** (-2 * g.sigma)
    return values + multipoles[0, 0].real * g.power(distances)


def _smooth_part(g: PlaneKernel, multipoles: Complex, radius: float) -> Complex:
    """The kernel's polynomial, averaged over the density."""
    series = g.polynomial(2**0.5 + radius)
    size = len(series)
    count = min(len(multipoles), len(g.polynomial(1.6 * radius)), size)
    factorials = scipy.special.factorial(np.arange(size))
    factorials = factorials * factorials[:, None]
    units = (radius / SUBDIVISION) ** np.arange(count)
    weights = multipoles[:count, :count] * units * units[:, None]
    windows = sliding_window_view(np.pad(series * factorials, (0, count - 1)), (count, count))
    return (1 - 1j) * np.einsum("pqmn,mn->pq", windows, weights.real) / factorials
