"""(a b|c d) for two bonds without a common atom: one's point charges in the other's potential."""

from math import acos, pi, sqrt

import numpy as np

from hpcpot.arrays import Floats, Integers
from hpcpot.compiled import compiled
from hpcpot.integrals.bond_density import BondDensity


def bond_pair_integrals(
    probe: BondDensity, source: BondDensity, frames: Floats, separation: Floats
) -> Floats:
    """The matrix [a b, c d], with each pair in the frame of its own bond.

    `separation` points from the source's midpoint to the probe's. The probe should be the shorter
    bond, which has less density at the other's atoms.
    """
    potentials_tky = _potentials(
        probe.rings, probe.turns, frames[0] @ frames[1].T, frames[1] @ separation,
        source.half, source.potential_sei, source.modes.row_x, source.modes.m_x,
    )  # fmt: skip
    by_order_mky = np.tensordot(probe.azimuthal_mt, potentials_tky, 1)
    modes = probe.modes
    coulomb_xy = (probe.charges_ik @ by_order_mky)[modes.m_x + len(by_order_mky) // 2, modes.row_x]
    return np.asarray(modes.makeup @ coulomb_xy @ source.modes.makeup.T)


@compiled
def _potentials(
    rings: Floats, turns: Floats, axes: Floats, origin: Floats,
    half: float, table_sei: Floats, row_y: Integers, m_y: Integers,
) -> Floats:  # fmt: skip
    """Each source mode's potential at each point. `axes` and `origin` are in the source's frame."""
    steps, highest = len(table_sei) - 3, m_y.max()
    potentials = np.empty((len(turns), len(rings), len(m_y)))
    point, rows = np.empty(3), np.empty(table_sei.shape[2])
    s_weights, e_weights, around = np.empty(4), np.empty(4), np.empty(2 * highest + 1)
    for t, k in np.ndindex(len(turns), len(rings)):
        for i in range(3):
            radial = turns[t, 0] * axes[0, i] + turns[t, 1] * axes[1, i]
            point[i] = origin[i] + rings[k, 0] * radial + rings[k, 1] * axes[2, i]
        across = sqrt(point[0] ** 2 + point[1] ** 2) + 1e-300
        first = sqrt(across**2 + (point[2] + half) ** 2)
        second = sqrt(across**2 + (point[2] - half) ** 2)
        xi, eta = max((first + second) / (2 * half), 1.0), (first - second) / (2 * half)
        s_cell = _spline_weights(steps / (xi + sqrt(xi * xi - 1)), steps, s_weights)
        e_cell = _spline_weights(steps * acos(min(max(eta, -1.0), 1.0)) / pi, steps, e_weights)

        rows[:] = 0
        for i in range(4):
            for row in range(len(rows)):
                value = 0.0
                for j in range(4):
                    value += (
                        e_weights[j] * table_sei[s_cell + np.uint64(i), e_cell + np.uint64(j), row]
                    )
                rows[row] += s_weights[i] * value

        around[highest] = 1 / sqrt(2 * pi)
        turn, phase = complex(point[0], point[1]) / across, 1 / sqrt(pi) + 0j
        for m in range(1, highest + 1):
            phase *= turn
            around[highest + m], around[highest - m] = phase.real, phase.imag
        for y in range(len(m_y)):
            potentials[t, k, y] = rows[row_y[y]] * around[highest + m_y[y]]
    return potentials


@compiled
def _spline_weights(x: float, steps: int, weights: Floats) -> np.uint64:
    """Fill in the four cubic B-splines that are not zero at x, and return the first one's index."""
    cell = min(int(x), steps - 1)
    t = x - cell
    weights[0], weights[3] = (1 - t) ** 3 / 6, t**3 / 6
    weights[1] = 2 / 3 - t * t * (1 - t / 2)
    weights[2] = 1 - weights[0] - weights[1] - weights[3]
    return np.uint64(cell)
