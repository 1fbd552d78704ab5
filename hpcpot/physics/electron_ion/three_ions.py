"""The three-ion correction a2^(2) of Vavrukh and Muliava (1996), with the W of two_ions.py:

    a2^(2) = [W(all three) - the three W(pair) + the three W(one)] / 6

since their sum meets a triangle six times. `field` is of first order in the overlap S: two
overlapping cores lie in the third ion's point charge, which an electron gas screens. `overlap` is
the rest, and starts with S^2. All seven W are taken on one grid, so that its error is a share of
the result, and not of each W. The origin is the triangle's centre.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from hpcpot.arrays import Complexes, Floats
from hpcpot.physics.atoms.atom import Atom
from hpcpot.physics.closed_shell.bond_cache import site_of
from hpcpot.physics.electron_ion.cell_space import CellSpace
from hpcpot.physics.electron_ion.real_space import hartree_potential
from hpcpot.physics.electron_ion.two_ions import check_scattering, lowdin_coefficients
from hpcpot.physics.electron_ion.waves import harmonics, radial_and_kinetic


class TripleCorrection(NamedTuple):
    """The two parts of a2^(2) in hartree bohr^3, with one value for each k'."""

    overlap: Complexes
    field: Complexes


def isosceles(distance: float, angle: float) -> Floats:
    """Return the corners for two sides of `distance` at an angle in degrees, base along z."""
    sin, cos = distance * np.sin(np.radians(angle) / 2), distance * np.cos(np.radians(angle) / 2)
    return np.array([[2 * cos / 3, 0, 0], [-cos / 3, 0, -sin], [-cos / 3, 0, sin]])


def three_ion_correction(
    ion: Atom, places: Floats, k_primes: Floats, k: Floats, mu: float = 0.0
) -> TripleCorrection:
    """Return a2^(2) from k to each row of `k_primes`, for ions at `places` in bohr."""
    check_scattering(k_primes, k)
    ions = _Ions(ion, places, np.vstack([k, k_primes]))
    total, field = np.zeros((2, len(k_primes)), complex)
    for count in (1, 2, 3):
        for members in map(list, combinations(range(3), count)):
            of_members, in_others = ions.short_range(members, mu)
            total += (-1) ** (count + 1) * of_members
            field += (-1) ** count * in_others
    return TripleCorrection(np.asarray((total - field) / 6), np.asarray(field / 6))


class _Ions:
    """Three ions and their plane waves on one grid. The first of `momenta` is k."""

    def __init__(self, ion: Atom, places: Floats, momenta: Floats) -> None:
        self._space = space = CellSpace(ion, places)
        self._energies = (momenta**2).sum(axis=1) / 2
        self._coulomb = 4 * np.pi / ((momenta[1:] - momenta[0]) ** 2).sum(axis=1)
        self._waves = np.moveaxis(np.exp(1j * space.points @ momenta.T), -1, 0)
        offsets = [space.points - place for place in places]
        distances = np.linalg.norm(offsets, axis=-1)
        self._potentials = np.array([hartree_potential(ion, r) for r in distances])
        self._point_charges = -ion.species.charge / distances
        self._orbitals, kinetic = np.stack([_orbitals(ion, offset) for offset in offsets], axis=1)
        weighted = self._orbitals * space.weights
        self._kinetic, self._overlap, self._projections = (
            np.tensordot(weighted, kets, ([-3, -2, -1],) * 2)
            for kets in (kinetic, self._orbitals, self._waves)
        )
        for site in range(len(places)):
            self._overlap[site, :, site] = 0

    def short_range(self, members: list[int], mu: float) -> tuple[Complexes, Complexes]:
        """Return `IonPair.short_range` for these ions, and what the others add as point charges."""
        space, planes = self._space, self._waves
        orbitals = np.concatenate(self._orbitals[members])
        projections_aw = np.concatenate(self._projections[members])
        kinetic, overlap = (
            matrix[members][:, :, members].reshape(len(orbitals), -1)
            for matrix in (self._kinetic, self._overlap)
        )
        core_ac = lowdin_coefficients(overlap)
        core, shares_aw = np.tensordot(core_ac, orbitals, 1), core_ac @ core_ac @ projections_aw
        waves = planes - np.tensordot(shares_aw, orbitals, (0, 0))
        plain = planes[1:].conj() * planes[0]
        change = waves[1:].conj() * waves[0] - plain
        moved = 2 * (core**2 - orbitals**2).sum(axis=0)

        projector = projections_aw[:, 1:].conj().T @ shares_aw[:, 0]
        total = (mu - self._energies[0] - self._energies[1:]) * projector
        total += shares_aw[:, 1:].conj().T @ (kinetic + kinetic.T) @ shares_aw[:, 0] / 2
        total += space.integral(change * self._potentials[members].sum(axis=0))
        total += self._coulomb * space.integral(moved * plain)
        total += space.coulomb(change.conj()[:, None], moved[None])
        total -= space.coulomb(core * waves[1:, None], core * waves[0])
        others = np.delete(self._point_charges, members, axis=0).sum(axis=0)
        return total, space.integral(change * others)


def _orbitals(ion: Atom, offsets: Floats) -> Floats:
    """Return the ion's orbitals at `offsets`, and the kinetic energy operator on them."""
    site, r = site_of(ion), np.linalg.norm(offsets, axis=-1).ravel()
    values, kinetic = (radial.T[site.shell_a] for radial in radial_and_kinetic(ion, r))
    l_a = site.l_n[site.shell_a]
    angular = harmonics(site.lmax, offsets.reshape(-1, 3))[l_a * (l_a + 1) + site.m_a]
    return np.reshape([values * angular, kinetic * angular], (2, site.size, *offsets.shape[:-1]))
