"""(a b|c d) for two bonds without a common atom: one's point charges in the other's potential.

    (x|y) = sum_k charges[x, k] int dphi Phi_m(phi) V_y(ring k, phi),
    (a b|c d) = sum_xy makeup[a b, x] (x|y) makeup[c d, y].

x is a mode of the bond `probe`, of order m, and V_y the potential of a mode of the bond `target`
(bond_density.py). The integral over phi is a sum over even steps.
"""

from math import pi, sqrt

import numpy as np

from hpcpot.arrays import Floats, Integers
from hpcpot.compiled import compiled
from hpcpot.physics.integrals.bond_density import BondDensity

# A point's spheroidal s and eta, and the cosine and sine of its angle about the bond.
_S, _ETA, _COS, _SIN = range(4)


def bond_pair_integrals(
    probe: BondDensity, target: BondDensity, frames: Floats, separation: Floats
) -> Floats:
    """(x|y), with each mode in the frame of its own bond.

    `separation` points from the target's midpoint to the probe's. The probe should be the shorter
    bond, which has less density at the other's atoms.
    """
    places = _spheroidal_places(
        probe.rings,
        probe.directions_t,
        frames[0] @ frames[1].T,
        frames[1] @ separation,
        target.half,
    )
    np.arccos(places[_ETA], out=places[_ETA])
    potentials = _potentials(places, target.potential_sei, target.modes.row_x, target.modes.m_x)
    modes = probe.modes
    return _ring_sums(potentials, probe.azimuthal_mt, probe.charges_ik, modes.row_x, modes.m_x)


@compiled
def _ring_sums(
    potentials: Floats, azimuthal_mt: Floats, charges_ik: Floats, row_x: Integers, m_x: Integers
) -> Floats:
    """The modes of one order are neighbours, and so are their rows."""
    by_order = azimuthal_mt @ potentials.reshape(azimuthal_mt.shape[1], -1)
    by_order_mky = by_order.reshape(len(by_order), charges_ik.shape[1], -1)
    coulomb_xy, start = np.empty((len(m_x), potentials.shape[1])), 0
    for stop in range(1, len(m_x) + 1):
        if stop == len(m_x) or m_x[stop] != m_x[start]:
            charges = charges_ik[row_x[start] : row_x[start] + stop - start]
            np.dot(charges, by_order_mky[m_x[start] + len(by_order) // 2], coulomb_xy[start:stop])
            start = stop
    return coulomb_xy


@compiled
def _spheroidal_places(
    rings: Floats, directions: Floats, axes: Floats, origin: Floats, half: float
) -> Floats:
    """At [coordinate, direction and ring]. `axes` and `origin` are in the target's frame."""
    points = np.empty((3, len(directions), len(rings)))
    for i in range(3):
        for t in range(len(directions)):
            radial = directions[t, 0] * axes[0, i] + directions[t, 1] * axes[1, i]
            for k in range(len(rings)):
                points[i, t, k] = origin[i] + rings[k, 0] * radial + rings[k, 1] * axes[2, i]
    x, y, z = points[0].ravel(), points[1].ravel(), points[2].ravel()
    squared = x * x + y * y
    first, second = np.sqrt(squared + (z + half) ** 2), np.sqrt(squared + (z - half) ** 2)
    xi = np.maximum((first + second) * (0.5 / half), 1.0)
    inverse = 1 / (np.sqrt(squared) + 1e-300)
    places = np.empty((4, len(x)))
    for point in range(len(x)):
        places[_S, point] = 1 / (xi[point] + sqrt(xi[point] ** 2 - 1))
        places[_ETA, point] = min(max((first[point] - second[point]) * (0.5 / half), -1.0), 1.0)
        places[_COS, point], places[_SIN, point] = (
            x[point] * inverse[point],
            y[point] * inverse[point],
        )
    return places


@compiled
def _potentials(places: Floats, table_sei: Floats, row_y: Integers, m_y: Integers) -> Floats:
    """Each target mode's potential at each point, whose eta is given as its angle."""
    steps, highest = len(table_sei) - 3, m_y.max()
    potentials = np.empty((places.shape[1], len(m_y)))
    rows, around = np.empty(table_sei.shape[2]), np.empty(2 * highest + 1)
    around[highest] = 1 / sqrt(2 * pi)
    # Unsigned indices spare the inner loops the test for negative ones.
    row_of, order_of = row_y.astype(np.uint32), (highest + m_y).astype(np.uint32)
    for point in range(len(potentials)):
        s, s_weights = _splines(steps * places[_S, point], steps)
        e, e_weights = _splines(steps / pi * places[_ETA, point], steps)
        for row in range(len(rows)):
            value = 0.0
            for i in range(4):
                along = 0.0
                for j in range(4):
                    along += e_weights[j] * table_sei[s + np.uint64(i), e + np.uint64(j), row]
                value += s_weights[i] * along
            rows[row] = value

        step, phase = complex(places[_COS, point], places[_SIN, point]), 1 / sqrt(pi) + 0j
        for m in range(1, highest + 1):
            phase *= step
            around[highest + m], around[highest - m] = phase.real, phase.imag
        for y in range(len(m_y)):
            potentials[point, y] = rows[row_of[y]] * around[order_of[y]]
    return potentials


@compiled
def _splines(x: float, steps: int) -> tuple[np.uint64, tuple[float, float, float, float]]:
    """The four cubic B-splines that are not zero at x: the first one's index, and their values."""
    cell = min(int(x), steps - 1)
    t = x - cell
    first, second, last = (1 - t) ** 3 * (1 / 6), 2 / 3 - t * t * (1 - t / 2), t**3 * (1 / 6)
    return np.uint64(cell), (first, second, 1 - first - second - last, last)
