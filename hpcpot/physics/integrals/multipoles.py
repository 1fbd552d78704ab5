"""Distant charge as multipoles on the atoms, Q_lm = int density r^l Y_lm. Electrons count positive.

With M_lm the moments of the solid harmonics R_lm = r^l P_lm exp(i m phi) / (l + m)!, two atoms
have the energy (White and Head-Gordon 1994)

    sum (-1)^l' M_lm* M'_l'm'* (L - M)! (L + M)! R_LM(apart) / |apart|^(2L + 1),

where L = l + l' and M = m + m'. Rotations and Ewald's sum take the multipoles as point charges on
a small sphere: q_p = w_p sum_lm Q_lm Y_lm(n_p) / radius^l. n_p and w_p are the directions and
weights of a rule that is exact for the products of these harmonics.
See docs/theory/closed-shells.md#multipoles.
"""

from math import factorial

import numpy as np
from numpy.polynomial.legendre import leggauss

from hpcpot.arrays import Complexes, Floats, Integers
from hpcpot.compiled import compiled
from hpcpot.physics.geometry.ewald import EwaldSum
from hpcpot.physics.integrals.harmonics import azimuthal, polar

# The product of two d orbitals ends here. A bond's density goes on, which screening.py allows for.
MULTIPOLE_LMAX = 4
MULTIPOLES = (MULTIPOLE_LMAX + 1) ** 2
# In bohr. The points' false moments, from l = 6 on, grow with it; their charges, and so the
# rounding, grow as its inverse fourth power.
_RADIUS = 0.15


def multipole_index(l: Integers | int, m: Integers | int) -> Integers | int:
    """The place of the integral of the density times r^l Y_lm."""
    return l * (l + 1) + m


def _sphere() -> tuple[Floats, Floats]:
    """The points, and the matrix [point, multipole] from multipoles to charges."""
    # One more than the multipoles need, so that the points add no false one of the next order.
    heights, height_weights = leggauss(MULTIPOLE_LMAX + 2)
    azimuths = 2 * MULTIPOLE_LMAX + 2
    cos = np.repeat(heights, azimuths)
    phi = np.tile(2 * np.pi * np.arange(azimuths) / azimuths, len(heights))
    sin, weights = np.sqrt(1 - cos**2), np.repeat(height_weights, azimuths) * 2 * np.pi / azimuths
    columns = [
        weights * polar(l, abs(m), cos, sin)[l] * azimuthal(m, phi) / _RADIUS**l
        for l in range(MULTIPOLE_LMAX + 1)
        for m in range(-l, l + 1)
    ]
    directions = np.column_stack([sin * np.cos(phi), sin * np.sin(phi), cos])
    return _RADIUS * directions, np.column_stack(columns)


def _solid_harmonics(harmonics: Complexes, x: float, y: float, z: float) -> None:
    """Fill in R_lm, in the order of `multipole_index`."""
    diagonal, squared, lmax = 1 + 0j, x * x + y * y + z * z, int(len(harmonics) ** 0.5) - 1
    for m in range(lmax + 1):
        below, here, sign = 0j, diagonal, 1 - 2 * (m % 2)
        for l in range(m, lmax + 1):
            harmonics[l * (l + 1) - m], harmonics[l * (l + 1) + m] = sign * here.conjugate(), here
            scale = 1 / ((l + 1) ** 2 - m * m)
            below, here = here, (2 * l + 1) * z * scale * here - squared * scale * below
        diagonal *= complex(x / (2 * m + 2), y / (2 * m + 2))


def _moments_of_points() -> Complexes:
    moments = np.empty((len(_POINTS), MULTIPOLES), dtype=complex)
    for row, point in zip(moments, _POINTS, strict=True):
        _solid_harmonics(row, *point)
    return moments


_fill_harmonics = compiled(_solid_harmonics)
_POINTS, _TO_CHARGES = _sphere()
SPHERE_POINTS = len(_POINTS)
_POINT_MOMENTS = _moments_of_points()
_TO_MOMENTS = _TO_CHARGES.T @ _POINT_MOMENTS
_FROM_MOMENTS = np.linalg.inv(_TO_MOMENTS)
_FACTORIALS = np.array([float(factorial(n)) for n in range(4 * MULTIPOLE_LMAX + 1)])


def sphere_charges(multipoles: Floats) -> Floats:
    return multipoles @ _TO_CHARGES.T


def multipoles_of(charges: Floats) -> Floats:
    return np.asarray(charges @ (_POINT_MOMENTS @ _FROM_MOMENTS).real)


def turned(multipoles_tex: Floats, rotations: Floats) -> Floats:
    """Return the multipoles once every x has gone to x @ rotations[t], which may reflect."""
    moments = _moments(sphere_charges(multipoles_tex), _POINTS @ rotations)
    return np.asarray((moments @ _FROM_MOMENTS).real)


@compiled
def _moments(charges_tep: Floats, points_tpx: Floats) -> Complexes:
    moments = np.empty((len(charges_tep), charges_tep.shape[1], 2 * MULTIPOLES))
    harmonics = np.empty((SPHERE_POINTS, MULTIPOLES), dtype=np.complex128)
    for t in range(len(moments)):
        for p in range(SPHERE_POINTS):
            x, y, z = points_tpx[t, p, 0], points_tpx[t, p, 1], points_tpx[t, p, 2]
            _fill_harmonics(harmonics[p], x, y, z)
        np.dot(charges_tep[t], harmonics.view(np.float64), moments[t])
    return moments.view(np.complex128)


def coulomb_energies(first: Floats, second: Floats, apart: Floats) -> Floats:
    """Return the energy of each pair of multipoles, or 0 where they lie in one place.

    `apart` points from the first to the second.
    """
    left, right = (
        np.broadcast_to(x @ _TO_MOMENTS, (len(apart), MULTIPOLES)) for x in (first, second)
    )
    return _coulomb_energies(left.conj(), right.conj(), apart)


@compiled
def _coulomb_energies(first: Complexes, second: Complexes, apart: Floats) -> Floats:
    energies = np.zeros(len(apart))
    field = np.empty((2 * MULTIPOLE_LMAX + 1) ** 2, dtype=np.complex128)
    for t in range(len(apart)):
        squared = apart[t, 0] ** 2 + apart[t, 1] ** 2 + apart[t, 2] ** 2
        if squared < 1e-12:
            continue
        _fill_harmonics(field, apart[t, 0] / squared, apart[t, 1] / squared, apart[t, 2] / squared)
        for l in range(2 * MULTIPOLE_LMAX + 1):
            for m in range(-l, l + 1):
                field[l * (l + 1) + m] *= _FACTORIALS[l - m] * _FACTORIALS[l + m]
        energy = 0.0
        for l in range(MULTIPOLE_LMAX + 1):
            for m in range(l + 1):  # and -m, which adds the complex conjugate
                potential = 0j
                for other in range(MULTIPOLE_LMAX + 1):
                    middle, joint = other * (other + 1), (l + other) * (l + other + 1) + m
                    part = 0j
                    for n in range(-other, other + 1):
                        part += second[t, np.uint64(middle + n)] * field[np.uint64(joint + n)]
                    potential += -part if other % 2 else part
                energy += (2 if m else 1) * (first[t, l * (l + 1) + m] * potential).real
        energies[t] = energy / np.sqrt(squared)
    return energies


def lattice_energy(multipoles: Floats, positions: Floats, cell: Floats) -> float:
    """The energy per cell between the multipoles of different atoms."""
    return EwaldSum(cell, positions, sphere_charges(multipoles), _POINTS).energy()
