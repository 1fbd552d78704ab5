"""Distant charge as multipoles on the atoms, each set held as point charges on a small sphere.

    Q_lm = int density r^l Y_lm,    q_p = w_p sum_lm Q_lm Y_lm(n_p) / R^l.

n_p and w_p are the directions and weights of a rule that integrates the products of these
harmonics exactly, so the charges q_p at R n_p have the moments Q_lm. R is `_RADIUS`. Electrons
count positive. Point charges add across frames and need no translation theorem, and Ewald's sum
takes them as they are. See docs/theory-closed-shells.md#multipoles.
"""

from math import sqrt

import numpy as np
from numpy.polynomial.legendre import leggauss

from hpcpot.arrays import Floats
from hpcpot.compiled import compiled
from hpcpot.physics.geometry.ewald import ewald_energy
from hpcpot.physics.integrals.harmonics import azimuthal, polar

# The product of two d orbitals ends here. A bond's density goes on, which screening.py allows for.
MULTIPOLE_LMAX = 4
MULTIPOLES = (MULTIPOLE_LMAX + 1) ** 2
# In bohr. The points' false moments, from l = 6 on, grow with it; their charges, and so the
# rounding, grow as its inverse fourth power.
_RADIUS = 0.15


def multipole_index(l: int, m: int) -> int:
    """The place of the integral of the density times r^l Y_lm."""
    return l * (l + 1) + m


def _sphere() -> tuple[Floats, Floats, Floats]:
    """Directions, weights, and the matrix [point, multipole] from multipoles to charges."""
    # One more than the multipoles need, so that the points add no false one of the next order.
    heights, height_weights = leggauss(MULTIPOLE_LMAX + 2)
    azimuths = 2 * MULTIPOLE_LMAX + 2
    cos, phi = (
        np.repeat(heights, azimuths),
        np.tile(2 * np.pi * np.arange(azimuths) / azimuths, len(heights)),
    )
    sin, weights = np.sqrt(1 - cos**2), np.repeat(height_weights, azimuths) * 2 * np.pi / azimuths
    columns = [
        weights * polar(l, abs(m), cos, sin)[l] * azimuthal(m, phi) / _RADIUS**l
        for l in range(MULTIPOLE_LMAX + 1)
        for m in range(-l, l + 1)
    ]
    directions = np.column_stack([sin * np.cos(phi), sin * np.sin(phi), cos])
    return directions, weights, np.column_stack(columns)


_DIRECTIONS, _WEIGHTS, _TO_CHARGES = _sphere()
SPHERE_POINTS = len(_WEIGHTS)


def sphere_charges(multipoles: Floats, frame: Floats | None = None) -> Floats:
    """Charges [..., point] in the fixed axes, from multipoles [..., lm] in `frame`."""
    charges = multipoles @ _TO_CHARGES.T
    return charges if frame is None else turned_charges(charges, frame)


def turned_charges(charges: Floats, rotation: Floats) -> Floats:
    """As they are once every point x has gone to x @ rotation, which may be a reflection."""
    return np.asarray(charges @ _resampling(np.ascontiguousarray(rotation)))


@compiled
def _resampling(frame: Floats) -> Floats:
    """From charges on the rotated sphere to the fixed one, by the addition theorem."""
    matrix = _DIRECTIONS @ frame @ _DIRECTIONS.T
    for i, j in np.ndindex(matrix.shape):
        x, below, legendre, total = float(matrix[i, j]), 0.0, 1.0, 0.0
        for l in range(MULTIPOLE_LMAX + 1):
            total += (2 * l + 1) * legendre
            below, legendre = legendre, ((2 * l + 1) * x * legendre - l * below) / (l + 1)
        matrix[i, j] = total * _WEIGHTS[j] / (4 * np.pi)
    return matrix


@compiled
def coulomb_energy(
    first_xp: Floats, first_at: Floats, second_yp: Floats, second_at: Floats
) -> float:
    """Between the spheres of two lists of atoms; an atom in both does not meet itself."""
    energy = 0.0
    for one in range(len(first_xp)):
        energy += first_xp[one] @ sphere_potentials(second_yp, second_at, first_at[one])
    return energy


@compiled
def sphere_potentials(charges_yp: Floats, positions: Floats, centre: Floats) -> Floats:
    """Those of all other atoms' charges, at the points of the sphere about `centre`."""
    potentials = np.zeros(SPHERE_POINTS)
    x, y, z = _RADIUS * _DIRECTIONS[:, 0], _RADIUS * _DIRECTIONS[:, 1], _RADIUS * _DIRECTIONS[:, 2]
    for other in range(len(charges_yp)):
        dx, dy, dz = positions[other] - centre
        if dx * dx + dy * dy + dz * dz > 1e-12:
            for p in range(SPHERE_POINTS):
                u, v, w, potential = dx - x[p], dy - y[p], dz - z[p], 0.0
                for q in range(SPHERE_POINTS):
                    squared = (u + x[q]) ** 2 + (v + y[q]) ** 2 + (w + z[q]) ** 2
                    potential += charges_yp[other, q] / sqrt(squared)
                potentials[p] += potential
    return potentials


def lattice_energy(charges_xp: Floats, positions: Floats, cell: Floats) -> float:
    """The energy per cell between the spheres of different atoms."""
    return ewald_energy(cell, positions, charges_xp, _RADIUS * _DIRECTIONS)
