"""One atom's share of the energy of a large cluster or a crystal.

    E = sum over atoms of their `near` energy + the Coulomb energy of all atoms' `charges`

The charges are multipoles that stand for the ion, and for the density -2 P that orthogonalisation
adds on the atom and on its half of each bond. Each significant term adds its exact value, less
what the multipoles already give for it. An atom takes its own terms, its vertices, half of each
of its bonds, and a quarter of each of its bond pairs.

screening.py chooses the terms. See docs/theory-closed-shells.md#multipoles.
"""

from collections.abc import Collection
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from hpcpot.arrays import Floats, Integers
from hpcpot.physics.atoms.atom import Atom
from hpcpot.physics.closed_shell.blocks import AtomBlocks
from hpcpot.physics.closed_shell.bond_cache import site_of
from hpcpot.physics.closed_shell.cluster import Cluster
from hpcpot.physics.closed_shell.many_body import FrozenAtoms
from hpcpot.physics.closed_shell.powers import POWERS, W2, W4
from hpcpot.physics.closed_shell.screening import significant_terms
from hpcpot.physics.closed_shell.vertex import vertex_terms
from hpcpot.physics.geometry.symmetry import distinct_terms, site_symmetries
from hpcpot.physics.integrals.multipoles import coulomb_energy, sphere_charges, sphere_potentials
from hpcpot.physics.integrals.overlaps import OverlapTable

_DILUTE = 10.0  # bohr; the overlap table need not follow atoms that are farther apart
_EQUALLY_NEAR = 1e-6  # bohr
_Atoms = tuple[int, ...]


class FrozenSolid:
    """What all sites of one structure share. An atom's kind is its place in `atoms`."""

    def __init__(
        self, atoms: Collection[Atom], closest: float, tolerance: float, tabulated: bool = False
    ) -> None:
        self.species = [atom.species for atom in atoms]
        self.model = FrozenAtoms(atoms, closest, tolerance, crowded=True, tabulated=tabulated)
        self.sites = [site_of(atom) for atom in atoms]
        self._closest, self._tolerance = closest, tolerance

    def screened_for(self, closest: float) -> "FrozenSolid":
        """For a structure whose atoms are farther apart. It shares this one's integrals."""
        other = copy(self)
        other.overlaps, other._closest = self.overlaps, closest
        return other

    @cached_property
    def overlaps(self) -> OverlapTable:
        return OverlapTable(self.sites, min(self._closest, _DILUTE))

    @property
    def threshold(self) -> float:
        """The smallest term worth its integrals. An atom's energy is a few times S^2.

        The factor 0.1 allows for the many terms just below it. The floor on S spares a dilute
        structure from chasing terms that are tiny in hartree.
        """
        return 0.1 * self._tolerance * max(float(self.overlaps.largest(self._closest)), 1e-4) ** 2

    @property
    def smallest_p(self) -> float:
        """An element of P adds about its square to the energy: here a ninth of the threshold."""
        return float(np.sqrt(self.threshold) / 3)

    @property
    def contact(self) -> float:
        """The distance beyond which S no longer matters; P may reach farther."""
        return self.overlaps.reach(self.smallest_p)


@dataclass(frozen=True)
class Neighbourhood:
    """A site and the atoms around it, nearest first. P_ij is blocks[block_of[i, j]]."""

    kinds: Integers
    offsets: Floats
    block_of: Integers
    blocks: Floats


@dataclass(frozen=True)
class SiteEnergy:
    near: Floats  # by power
    charges: Floats


def site_energy(solid: FrozenSolid, around: Neighbourhood, for_total: bool = False) -> SiteEnergy:
    """`for_total` gives each bond pair whole to its most central atom, which is quicker.

    That leaves the sum over all sites as it is, but not each site's share.
    """
    site = _NearTerms(solid, around)
    r = cdist(around.offsets, around.offsets)
    p, s = np.abs(around.blocks).max(axis=(1, 2))[around.block_of], solid.overlaps.largest(r)
    np.fill_diagonal(s, 0)
    terms = significant_terms(r, p, s, solid.species[around.kinds[0]].charge, solid.threshold)
    symmetries = site_symmetries(around.offsets, around.kinds)

    near = np.zeros(POWERS)
    site.cluster.add_site(near, 0)
    for (end,), count in zip(*distinct_terms(terms.bonds, symmetries), strict=True):
        near += count / 2 * site.bond(int(end))
    pairs, counts = distinct_terms(terms.bond_pairs, symmetries)
    shares = counts * (_central_shares(around.offsets, pairs) if for_total else 1 / 4)
    near[W4] += shares[shares > 0] @ [site.bond_pair(*row) for row in pairs[shares > 0].tolist()]
    ends, counts = distinct_terms(terms.vertices, symmetries)
    near += counts @ site.vertices(ends.tolist())

    # P outreaches S, and out there exchange is that of two point charges.
    far = np.setdiff1d(np.arange(1, len(r)), terms.bonds)
    near[W2] -= np.sum((around.blocks[around.block_of[0, far]] ** 2).sum(axis=(1, 2)) / r[0, far])
    halves = [site.charges(0, end)[0] for end in terms.bonds[:, 0].tolist()]
    return SiteEnergy(near, np.sum([site.charges(0)[0], *halves], axis=0))


def _central_shares(offsets: Floats, bond_pairs: Integers) -> Floats:
    """Those of atom 0, if the atoms nearest to each term's centre share it."""
    corners = offsets[np.column_stack([np.zeros(len(bond_pairs), dtype=int), bond_pairs])]
    spans = np.linalg.norm(corners - corners.mean(axis=1, keepdims=True), axis=2)
    central = spans < spans.min(axis=1, keepdims=True) + _EQUALLY_NEAR
    return np.asarray(central[:, 0] / central.sum(axis=1))


class _NearTerms:
    """Each term's exact value less its value in multipoles."""

    def __init__(self, solid: FrozenSolid, around: Neighbourhood) -> None:
        self._solid, self._around = solid, around
        species = [solid.species[kind] for kind in around.kinds]
        p = AtomBlocks(around.block_of, around.blocks)
        self.cluster = Cluster(solid.model.bonds, species, around.offsets, p)
        self._charges: dict[_Atoms, Floats] = {}
        self._potentials: dict[tuple[_Atoms, int], Floats] = {}

    def charges(self, *atoms: int) -> Floats:
        """At [atom, point]: those of one atom, or the halves of a bond."""
        if atoms not in self._charges:
            of = self.cluster.bond_charges if len(atoms) == 2 else self._own_charges
            self._charges[atoms] = of(*atoms)
        return self._charges[atoms]

    def bond(self, b: int) -> Floats:
        terms, offsets = np.zeros(POWERS), self._around.offsets
        self.cluster.add_bond(terms, 0, b)
        ends = self.charges(0, b) + np.vstack([self.charges(0), self.charges(b)])
        terms[W4] -= coulomb_energy(ends[:1], offsets[:1], ends[1:], offsets[b : b + 1])
        return terms

    def vertices(self, ends: list[list[int]]) -> Floats:
        vertices = (self.cluster.vertex(0, b, c) for b, c in ends)
        terms = vertex_terms(vertices, self._solid.model.bonds.resolution)
        terms[:, W4] -= [self._coulomb((0,), b, c) + self._coulomb((0, b), 0, c) for b, c in ends]
        return terms

    def bond_pair(self, b: int, c: int, d: int) -> float:
        return self.cluster.bond_pair(0, b, c, d) - self._coulomb((0, b), c, d)

    def _own_charges(self, atom: int) -> Floats:
        site = self._solid.sites[self._around.kinds[atom]]
        multipoles = -2 * site.multipoles @ self.cluster.p_of(atom).ravel()
        multipoles[0] -= site.atom.species.charge / np.sqrt(4 * np.pi)
        return sphere_charges(multipoles[None])

    def _coulomb(self, source: _Atoms, c: int, d: int) -> float:
        """With the halves of the bond CD."""
        on_c, on_d = self.charges(c, d)
        return float(on_c @ self._potential(source, c) + on_d @ self._potential(source, d))

    def _potential(self, source: _Atoms, atom: int) -> Floats:
        if (source, atom) not in self._potentials:
            offsets = self._around.offsets
            found = sphere_potentials(self.charges(*source), offsets[list(source)], offsets[atom])
            self._potentials[source, atom] = found
        return self._potentials[source, atom]
