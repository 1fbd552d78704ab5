"""The two-ion correction a2^(1) of Vavrukh and Muliava (1996), from orthogonalised cores.

For any set of core orbitals, with the projector Pi on them and their Fock operator F,

    W = (1 - Pi) F (1 - Pi) - kinetic energy + mu Pi.

The correction is half of W(both ions) - W(first) - W(second), since each ion counts the other. It
has two parts. `field` is that of each core in the other ion's point charge, and falls as 1/d; in a
metal the electron gas screens it. The other is due to the overlap S, and falls exponentially: it
is `exact` with the orbitals mixed by (I + S)^(-1/2), and `series` with 1 - S/2 + 3 S^2/8 - ...
(their equations 2.2 and 2.3).

All three W are taken on one grid, so that its error cancels. With the origin midway between the
ions the result is real; about the ion at z = -d/2 it gains the factor exp(-i q_z d/2).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import binom

from hpcpot.arrays import Complexes, Floats
from hpcpot.errors import InputError
from hpcpot.physics.atoms.atom import Atom
from hpcpot.physics.closed_shell.bond_cache import site_of
from hpcpot.physics.electron_ion.bond_space import BondSpace
from hpcpot.physics.electron_ion.real_space import hartree_potential
from hpcpot.physics.lowdin.dense import refuse_near_singular

LARGEST_MOMENTUM = 2.0  # 1/bohr: the grid is made for orbitals, and resolves no faster wave
SMALLEST_TRANSFER = 0.01  # 1/bohr: 4 pi / q^2 magnifies the grid's error in the moved charge
DISTANCES = (2.0, 16.0)  # bohr; the grid resolves the waves and the cores within these


@dataclass(frozen=True)
class Correction:
    """The parts of a2^(1) in hartree bohr^3, with one value for each k'."""

    exact: Floats
    series: Floats
    field: Floats


def lowdin_coefficients(overlap: Floats, order: int | None = None) -> Floats:
    """Return (I + S)^(-1/2), or its binomial series up to the power `order` of S."""
    values, vectors = np.linalg.eigh(overlap)
    refuse_near_singular(1 + values[0])
    if order is None:
        return vectors / np.sqrt(1 + values) @ vectors.T
    return vectors * sum(binom(-0.5, n) * values**n for n in range(order + 1)) @ vectors.T


def two_ion_correction(
    ion: Atom, distance: float, k_primes: Floats, k: Floats, mu: float = 0.0, order: int = 2
) -> Correction:
    """Return a2^(1) from k to each of `k_primes`, for a bond along z. `order` ends the series."""
    pair = IonPair(ion, distance, k_primes, k)
    alone, field = 2 * pair.short_range(pair.first_ion, mu), 2 * pair.in_point_charge()
    exact, series = (
        pair.short_range(lowdin_coefficients(pair.overlap, last), mu) - alone - field
        for last in (None, order)
    )
    return Correction(exact / 2, series / 2, field / 2)


class IonPair:
    """A core is given as its orbitals' coefficients [a, c]: the first ion's, then any second's.

    Inversion swaps the ions and conjugates each matrix element, so only real parts are taken, and
    the second ion's terms equal the first one's.
    """

    def __init__(self, ion: Atom, distance: float, k_primes: Floats, k: Floats) -> None:
        check_scattering(k_primes, k)
        momenta = np.vstack([k, k_primes])
        self._site = site = site_of(ion)
        self._space = space = BondSpace(site, distance, np.hypot(*momenta.T[:2]).max())
        self._energies = (momenta**2).sum(axis=1) / 2
        self._coulomb = 4 * np.pi / ((k_primes - k) ** 2).sum(axis=1)
        self._waves = np.array([space.plane_wave(momentum) for momentum in momenta])

        ends = [space.orbitals(end) for end in range(2)]
        self._orbitals, kinetic = (np.concatenate(both) for both in zip(*ends, strict=True))
        weighted = (self._orbitals * space.weights).reshape(2 * site.size, -1)
        self.first_ion = np.eye(2 * site.size, site.size)
        self._kinetic = weighted @ kinetic.reshape(len(weighted), -1).T
        self._projections_aw = weighted @ self._waves.reshape(len(momenta), -1).T
        self.overlap = weighted @ self._orbitals.reshape(len(weighted), -1).T
        self.overlap[: site.size, : site.size] = self.overlap[site.size :, site.size :] = 0

        self._potentials = [hartree_potential(ion, space.distances(end)) for end in range(2)]
        self._densities = [2 * (orbitals**2).sum(axis=0) for orbitals, _ in ends]

    def short_range(self, core_ac: Floats, mu: float) -> Floats:
        """Return <k'|W|k> less the Hartree potentials of the undisturbed ions, which simply add."""
        space, size = self._space, self._site.size
        ions = core_ac.shape[1] // size
        shares_aw, change, waves = self._orthogonalise(core_ac)
        projector = self._projections_aw[:, 1:].conj().T @ shares_aw[:, 0]
        total = (mu - self._energies[0] - self._energies[1:]) * projector
        total += shares_aw[:, 1:].conj().T @ self._kinetic @ shares_aw[:, 0]
        total += space.integral(change * sum(self._potentials[:ions]))

        core = np.tensordot(core_ac, self._orbitals, (0, 0))
        exchanged = space.fields(core[:size] * waves[0])
        total -= [ions * np.vdot(space.fields(core[:size] * wave), exchanged) for wave in waves[1:]]

        moved = 2 * (core**2).sum(axis=0) - sum(self._densities[:ions])
        total += self._coulomb * space.integral(moved * self._waves[1:].conj() * self._waves[0])
        fields = space.fields(np.concatenate([moved[None], change])).reshape(-1, len(waves))
        return np.real(total + fields[:, 0].conj() @ fields[:, 1:])

    def in_point_charge(self) -> Floats:
        """Return what the second ion, as a point charge, adds to the first one's W."""
        _, change, _ = self._orthogonalise(self.first_ion)
        potential = -self._site.atom.species.charge / self._space.distances(1)
        return self._space.integral(change * potential).real

    def _orthogonalise(self, core_ac: Floats) -> tuple[Complexes, Complexes, Complexes]:
        """Pi|k> in the ions' orbitals, what it adds to each density k'* k, and (1 - Pi)|k>."""
        shares_aw = core_ac @ (core_ac.T @ self._projections_aw)
        real, imaginary = np.tensordot([shares_aw.real, shares_aw.imag], self._orbitals, (1, 0))
        inside = real + 1j * imaginary
        waves = self._waves - inside
        return shares_aw, -inside[1:].conj() * waves[0] - self._waves[1:].conj() * inside[0], waves


def check_scattering(k_primes: Floats, k: Floats) -> None:
    """Refuse momenta that the grid does not resolve."""
    if np.linalg.norm([k, *k_primes], axis=1).max() > LARGEST_MOMENTUM:
        raise InputError(
            f"for two ions, k and k + q may be up to {LARGEST_MOMENTUM:g} per bohr long"
        )
    if np.linalg.norm(k_primes - k, axis=1).min() < SMALLEST_TRANSFER:
        raise InputError(
            f"for two ions, q must be at least {SMALLEST_TRANSFER:g} per bohr long: the "
            "correction has no single limit at q = 0"
        )
