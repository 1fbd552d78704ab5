"""A model of Na+ in single Gaussians, for which every integral has a closed form."""

import numpy as np
from pyscf import gto
from pyscf.gto.ft_ao import ft_ao, ft_aopair

from hpcpot.physics.atoms.atom import Atom, tabulate_orbitals
from hpcpot.physics.atoms.species import Species

EXPONENTS = (9.0, 1.1, 0.9)
_LMAX, _WIDE = 6, 0.004 * 1.6 ** np.arange(5)


def gaussian_ion():
    def radial(r):
        shells = zip((0, 0, 1), EXPONENTS, strict=True)
        one, two, p = (gto.gto_norm(l, x) * r**l * np.exp(-x * r**2) for l, x in shells)
        s = (2 * np.sqrt(EXPONENTS[0] * EXPONENTS[1]) / sum(EXPONENTS[:2])) ** 1.5
        return np.column_stack([one, (two - s * one) / np.sqrt(1 - s**2), p])

    species = Species.parse("Na+")
    return Atom(species, species.shells(), tabulate_orbitals(radial, 11, 50.0), 0.0, (-1, -1, -1))


def wide_gaussians(momenta):
    """A basis, and the coefficients in it of each plane wave, as it is near the origin."""
    wide = [[l, [x, 1.0]] for l in range(_LMAX + 1) for x in _WIDE]
    waves = gto.M(atom=[("X", (0, 0, 0))], basis=wide)
    points = np.random.default_rng(0).normal(size=(4000, 3)) * 1.5
    values = waves.eval_gto("GTOval", points)
    scale = np.abs(values).max(axis=0)
    planes = np.exp(1j * points @ np.transpose(momenta))
    return waves, np.linalg.lstsq(values / scale, planes, rcond=1e-13)[0] / scale[:, None]


def w_from_pyscf(places, k_prime, k, mu):
    """<k'|W|k> less the ions' own Hartree potentials. Wide Gaussians stand for the plane waves."""
    cores = [[l, [x, 1.0]] for l, x in zip((0, 0, 1), EXPONENTS, strict=True)]
    atoms = [("Na", tuple(place)) for place in places]
    core = gto.M(atom=atoms, basis=cores, unit="bohr", charge=len(places))
    waves, fits = wide_gaussians([k_prime, k])
    mol, n = core + waves, core.nao

    inverse = np.linalg.inv(core.intor("int1e_ovlp"))
    projections = ft_ao(core, -np.array([k_prime, k])).T
    shares = inverse @ projections
    left, right = np.vstack([-shares, fits]).T
    own, all_ = (0, core.nbas), (0, mol.nbas)
    exchange = np.einsum(
        "iabj,ab->ij", mol.intor("int2e", shls_slice=all_ + own + own + all_), inverse
    )
    # Plane waves meet the Hartree potential in momentum space, where it has no tail to fit.
    hartree = mol.intor("int1e_nuc")
    hartree[:n] += 2 * np.einsum(
        "ijab,ab->ij", mol.intor("int2e", shls_slice=own + all_ + own + own), inverse
    )
    hartree[n:] = 0
    hartree[n:, :n] = hartree[:n, n:].T
    q = k_prime - k
    density = 2 * (ft_aopair(core, q[None])[0] * inverse).sum()

    projector = projections[:, 0].conj() @ shares[:, 1]
    total = left.conj() @ (hartree - exchange) @ right + 4 * np.pi * density / (q @ q)
    total += shares[:, 0].conj() @ core.intor("int1e_kin") @ shares[:, 1]
    return total + (mu - (k @ k + k_prime @ k_prime) / 2) * projector
