"""A few frozen atoms: their overlap matrix, and each of their energy terms for a given P.

    E = sum of the terms of each atom, each bond, the three vertices of each triplet, and the three
        bond pairs of each quadruplet

Integrals stay in their bonds' frames, and each term's block of P is rotated to meet them. The atoms
may be a whole cluster, or part of a larger one from which P comes.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate, combinations, pairwise
from math import dist, sin

import numpy as np

from hpcpot.arrays import Floats, Integers
from hpcpot.compiled import compiled
from hpcpot.physics.atoms.species import Species
from hpcpot.physics.closed_shell.blocks import AtomBlocks, gathered
from hpcpot.physics.closed_shell.bond import Bond
from hpcpot.physics.closed_shell.bond_cache import BondCache
from hpcpot.physics.closed_shell.bond_pair import bond_pair_energy
from hpcpot.physics.closed_shell.one_centre import one_centre_terms
from hpcpot.physics.closed_shell.powers import POWERS, W4
from hpcpot.physics.closed_shell.vertex import FarVertex, Vertex, vertex_terms
from hpcpot.physics.integrals.bond_density import BondDensity
from hpcpot.physics.integrals.far_field import far_source_integrals
from hpcpot.physics.integrals.four_centre import bond_pair_integrals
from hpcpot.physics.integrals.multipoles import sphere_charges
from hpcpot.physics.integrals.rotation import (
    add_rotated_back,
    bond_frames,
    orbital_rotation,
    rotated,
)
from hpcpot.physics.integrals.site import Site
from hpcpot.physics.integrals.two_centre import Expansion
from hpcpot.physics.lowdin.dense import orthogonalising_matrix


class Cluster:
    """Orbitals are numbered atom by atom in the fixed axes. Terms add to an array of powers.

    Without `p`, the atoms are alone and P is their own.
    """

    def __init__(
        self,
        bonds: BondCache,
        species: Sequence[Species],
        positions: Floats,
        p: AtomBlocks | None = None,
    ) -> None:
        self._cache = bonds
        self._positions, self._points = positions, positions.tolist()
        self._sites = tuple([bonds.sites[name] for name in species])
        self._kinds = [bond_precedence(name) for name in species]
        self._sizes = np.array([site.size for site in self._sites])
        self._p = p or AtomBlocks.of(orthogonalising_matrix(self.overlap()), self._sizes)

    def overlap(self) -> Floats:
        overlap, orbitals = np.zeros((self._sizes.sum(),) * 2), orbital_numbers(self._sites)
        for pair in combinations(range(len(self._sites)), 2):
            a, b = self._ordered(*pair)
            index = np.array(orbitals[a] + orbitals[b])
            add_rotated_back(overlap, self._bond(a, b).overlap, index, self._along(a, b))
        return overlap

    def energy(self) -> Floats:
        """The energy above that of the free atoms, with every term."""
        return cluster_energies([self])[0]

    def add_site(self, terms: Floats, a: int) -> None:
        one_centre_terms(self._sites[a]).add_terms(terms, self.p_of(a))

    def add_bond(self, terms: Floats, a: int, b: int) -> None:
        pair = self._ordered(a, b)
        self._bond(*pair).add_terms(terms, rotated(self.p_of(*pair), self._along(*pair)))

    def vertex(self, a: int, b: int, c: int) -> Vertex | FarVertex:
        # The two ends are treated differently, within the tolerance. Ordering them by what they
        # are makes the energy independent of the atoms' numbering.
        r_ab, r_ac = self._distance(a, b), self._distance(a, c)
        if (self._kinds[b], r_ab) > (self._kinds[c], r_ac):
            b, c = c, b
        centre, positions, resolution = self._sites[a], self._positions, self._cache.resolution
        if min(r_ab, r_ac) > resolution.contact:
            sites = centre, self._sites[b], self._sites[c]
            sources = far_source_integrals(*sites, positions[[a, b, c]], resolution)
            return FarVertex(centre, sources, self.p_of(a, b, c))

        frames, angle = bond_frames(positions[b] - positions[a], positions[c] - positions[a])
        rotation = self._rotation((a, b, c, a), frames)
        bonds, size = (self._expansion(a, b), self._expansion(a, c)), centre.size
        identity = rotation[:size, :size] @ rotation[-size:, -size:].T
        return Vertex(bonds, angle, rotated(self.p_of(a, b, c, a), rotation), identity)

    def bond_pair(self, a: int, b: int, c: int, d: int) -> float:
        (a, b), (c, d) = self._ordered(a, b), self._ordered(c, d)
        if self._precedence(c, d, a, b) < self._precedence(a, b, c, d):
            a, b, c, d = c, d, a, b
        probe, target = self._density(a, b), self._density(c, d)
        frames, separation = _pair_frames(self._positions, a, b, c, d)
        coulomb = bond_pair_integrals(probe, target, frames, separation)
        p = rotated(self.p_of(a, b, c, d), self._rotation((a, b, c, d), frames))
        sizes = self._sites[a].size, self._sites[c].size
        return bond_pair_energy(coulomb, probe.modes.makeup, target.modes.makeup, p, *sizes)

    def bond_charges(self, a: int, b: int) -> Floats:
        """The electrons -4 sum P_ab a b, as multipole charges [end, point] on A and B."""
        pair = self._ordered(a, b)
        frame, size = self._frame(*pair), self._sites[pair[0]].size
        p_ab = rotated(self.p_of(*pair), self._rotation(pair, frame))[:size, size:]
        density = self._density(*pair)
        multipoles = -4 * density.multipoles @ (p_ab.ravel() @ density.modes.makeup)
        return sphere_charges(multipoles if pair[0] == a else multipoles[::-1], frame[0])

    def p_of(self, *atoms: int) -> Floats:
        return gathered(*self._p, np.array(atoms), self._sizes)

    def _all_but_vertices(self) -> Floats:
        terms, atoms = np.zeros(POWERS), range(len(self._sites))
        for a in atoms:
            self.add_site(terms, a)
        for pair in combinations(atoms, 2):
            self.add_bond(terms, *pair)
        for a, b, c, d in combinations(atoms, 4):
            for pairing in ((a, b, c, d), (a, c, b, d), (a, d, b, c)):
                terms[W4] += self.bond_pair(*pairing)
        return terms

    def _vertices(self) -> Iterator[Vertex | FarVertex]:
        for a, b, c in combinations(range(len(self._sites)), 3):
            yield from (self.vertex(a, b, c), self.vertex(b, a, c), self.vertex(c, a, b))

    def _precedence(self, a: int, b: int, c: int, d: int) -> tuple[object, ...]:
        """Which bond probes, and how its points are rotated, matter within the tolerance.

        Both follow from the shape alone, so that moving or renumbering the atoms changes nothing.
        """
        r = self._distance
        slant = abs(r(a, c) ** 2 + r(a, d) ** 2 - r(b, c) ** 2 - r(b, d) ** 2) / 4
        return round(r(a, b), 6), self._kinds[a], self._kinds[b], round(slant, 6)

    def _bond(self, a: int, b: int) -> Bond:
        return self._cache.bond(self._sites[a], self._sites[b], self._distance(a, b))

    def _density(self, a: int, b: int) -> BondDensity:
        return self._cache.density(self._sites[a], self._sites[b], self._distance(a, b))

    def _expansion(self, centre: int, end: int) -> Expansion:
        pair = self._ordered(centre, end)
        return self._bond(*pair).expansions[pair.index(centre)]

    def _ordered(self, a: int, b: int) -> tuple[int, int]:
        return (a, b) if (self._kinds[a], a) < (self._kinds[b], b) else (b, a)

    def _frame(self, a: int, b: int) -> Floats:
        axis = self._positions[b] - self._positions[a]
        return np.asarray(bond_frames(axis, axis)[0][:1])

    def _along(self, a: int, b: int) -> Floats:
        return self._rotation((a, b), self._frame(a, b))

    def _rotation(self, atoms: tuple[int, ...], frames: Floats) -> Floats:
        """It takes each two atoms into the next frame."""
        return orbital_rotation(*_shells(*[self._sites[atom] for atom in atoms]), frames)

    def _distance(self, a: int, b: int) -> float:
        return dist(self._points[a], self._points[b])


def cluster_energies(clusters: Sequence[Cluster]) -> Floats:
    """At [cluster, power]. They have as many atoms each, and their vertices share integrals."""
    vertices = (vertex for cluster in clusters for vertex in cluster._vertices())
    terms = vertex_terms(vertices, clusters[0]._cache.resolution)
    others = [cluster._all_but_vertices() for cluster in clusters]
    return np.asarray(terms.reshape(len(clusters), -1, POWERS).sum(axis=1) + others)


def bond_precedence(species: Species) -> tuple[int, int]:
    """A bond runs from the lighter atom."""
    return species.nuclear_charge, species.charge


@cache
def orbital_numbers(sites: tuple[Site, ...]) -> list[list[int]]:
    starts = accumulate((site.size for site in sites), initial=0)
    return [list(range(*ends)) for ends in pairwise(starts)]


@cache
def _shells(*sites: Site) -> tuple[Integers, Integers]:
    """Each one's l and frame."""
    l_n = [site.l_n for site in sites]
    return np.concatenate(l_n), np.repeat(np.arange(len(sites)) // 2, list(map(len, l_n)))


@compiled
def _pair_frames(positions: Floats, a: int, b: int, c: int, d: int) -> tuple[Floats, Floats]:
    """Those of AB and CD, and the vector from the middle of CD to that of AB."""
    separation = (positions[a] + positions[b] - positions[c] - positions[d]) / 2
    axis, other = positions[b] - positions[a], positions[d] - positions[c]
    frames, angle = bond_frames(axis, separation)
    if sin(angle) ** 2 * (separation**2).sum() < 1e-12:
        frames, _ = bond_frames(axis, other)
    frames[1] = bond_frames(other, other)[0][0]
    return frames, separation
