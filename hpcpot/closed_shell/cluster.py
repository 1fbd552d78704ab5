"""A few frozen atoms: their overlap matrix, and each of their energy terms for a given P.

The atoms may be a whole cluster, or part of a larger one from which P comes.
"""

from collections.abc import Sequence
from functools import cache
from itertools import accumulate, combinations
from math import dist, sin

import numpy as np

from hpcpot.arrays import Floats, Integers
from hpcpot.atoms.species import Species
from hpcpot.closed_shell.bond import Bond
from hpcpot.closed_shell.bond_cache import BondCache
from hpcpot.closed_shell.bond_pair import bond_pair_energy
from hpcpot.closed_shell.one_centre import one_centre_terms
from hpcpot.closed_shell.powers import POWERS, W4
from hpcpot.closed_shell.vertex import add_exchange_terms, add_source_terms
from hpcpot.integrals.far_field import far_source_integrals
from hpcpot.integrals.four_centre import bond_pair_integrals
from hpcpot.integrals.multipoles import sphere_charges
from hpcpot.integrals.rotation import add_turned_back, bond_frames, orbital_rotation, turned
from hpcpot.integrals.site import Site
from hpcpot.integrals.three_centre import vertex_integrals
from hpcpot.integrals.two_centre import Expansion
from hpcpot.lowdin.dense import orthogonalising_matrix

# Some atoms' orbitals, and the rotation that takes each atom into a frame of its own.
View = tuple[Integers, Floats]


class Cluster:
    """Orbitals are numbered atom by atom in the fixed axes. Terms add to an array of powers."""

    def __init__(self, bonds: BondCache, species: Sequence[Species], positions: Floats) -> None:
        self._cache = bonds
        self._positions, self._points = positions, positions.tolist()
        self._sites = [bonds.sites[name] for name in species]
        self._kinds = [(name.nuclear_charge, name.charge) for name in species]
        starts = list(accumulate((site.size for site in self._sites), initial=0))
        self._orbitals = [list(range(starts[i], starts[i + 1])) for i in range(len(species))]
        self._size = starts[-1]
        self._bonds: dict[tuple[int, int], tuple[Bond, View]] = {}

    def overlap(self) -> Floats:
        overlap = np.zeros((self._size, self._size))
        for pair in combinations(range(len(self._sites)), 2):
            bond, view = self._bond(*pair)
            add_turned_back(overlap, bond.overlap, *view)
        return overlap

    def energy(self) -> Floats:
        """The energy above that of the free atoms, with the exact P and every term."""
        p, terms = orthogonalising_matrix(self.overlap()), np.zeros(POWERS)
        atoms = range(len(self._sites))
        for a in atoms:
            self.add_site(terms, p, a)
            for b, c in combinations([atom for atom in atoms if atom != a], 2):
                self.add_vertex(terms, p, a, b, c)
        for pair in combinations(atoms, 2):
            self.add_bond(terms, p, *pair)
        for a, b, c, d in combinations(atoms, 4):
            for pairing in ((a, b, c, d), (a, c, b, d), (a, d, b, c)):
                self.add_bond_pair(terms, p, *pairing)
        return terms

    def add_site(self, terms: Floats, p: Floats, a: int) -> None:
        own = slice(self._orbitals[a][0], self._orbitals[a][-1] + 1)
        terms[W4] += one_centre_terms(self._sites[a])(p[own, own])

    def add_bond(self, terms: Floats, p: Floats, a: int, b: int) -> None:
        bond, view = self._bond(a, b)
        bond.add_terms(terms, turned(p, *view))

    def add_vertex(self, terms: Floats, p: Floats, a: int, b: int, c: int) -> None:
        # The two ends are treated differently, within the tolerance. Ordering them by what they
        # are makes the energy independent of the atoms' numbering.
        b, c = sorted((b, c), key=lambda end: (self._kinds[end], self._distance(a, end)))
        centre, positions, resolution = self._sites[a], self._positions, self._cache.resolution
        if min(self._distance(a, b), self._distance(a, c)) > resolution.contact:
            sites = centre, self._sites[b], self._sites[c]
            sources = far_source_integrals(*sites, positions[[a, b, c]], resolution)
            orbitals = self._orbitals[a] + self._orbitals[b] + self._orbitals[c]
            add_source_terms(terms, centre, sources, p[np.ix_(orbitals, orbitals)].copy())
            return

        frames, angle = bond_frames(positions[b] - positions[a], positions[c] - positions[a])
        first, second = self._expansion(a, b), self._expansion(a, c)
        exchange, sources = vertex_integrals(first, second, angle, resolution)
        index, rotation = self._view((a, b, c, a), (0, 0, 1, 1), frames)
        local, size = turned(p, index, rotation), centre.size
        add_source_terms(terms, centre, sources, local)
        add_exchange_terms(
            terms, exchange, local, rotation[:size, :size] @ rotation[-size:, -size:].T
        )

    def add_bond_pair(self, terms: Floats, p: Floats, a: int, b: int, c: int, d: int) -> None:
        positions = self._positions
        apart = (positions[a] + positions[b] - positions[c] - positions[d]) / 2

        # Which bond probes, and how its points are turned, matter within the tolerance. Both
        # follow from the shape alone, so that moving or renumbering the atoms changes nothing.
        def precedence(pair: tuple[int, int]) -> tuple[object, ...]:
            slant = abs(float((positions[pair[1]] - positions[pair[0]]) @ apart))
            return round(self._distance(*pair), 6), [self._kinds[i] for i in pair], round(slant, 6)

        pairs = sorted((self._ordered(a, b), self._ordered(c, d)), key=precedence)
        densities = [self._cache.density(*self._bond_key(*pair)) for pair in pairs]
        (a, b), (c, d) = pairs
        separation = (positions[a] + positions[b] - positions[c] - positions[d]) / 2
        axis = positions[b] - positions[a]
        frames, angle = bond_frames(axis, separation)
        if abs(sin(angle)) * dist(separation, (0, 0, 0)) < 1e-6:
            frames, _ = bond_frames(axis, positions[d] - positions[c])
        frames[1] = self._frame(c, d)
        integrals = bond_pair_integrals(densities[0], densities[1], frames, separation)
        integrals = integrals.reshape([self._sites[atom].size for atom in (a, b, c, d)])
        local = turned(p, *self._view((a, b, c, d), (0, 0, 1, 1), frames))
        terms[W4] += bond_pair_energy(integrals, local)

    def bond_charges(self, p: Floats, a: int, b: int) -> Floats:
        """The electrons -4 sum P_ab a b, as multipole charges [end, point] on A and B."""
        first, second = self._ordered(a, b)
        frame, size = self._frame(first, second), self._sites[first].size
        p_ab = turned(p, *self._view((first, second), (0, 0), frame[None]))[:size, size:]
        multipoles = (
            -4 * self._cache.density(*self._bond_key(first, second)).multipoles @ p_ab.ravel()
        )
        return sphere_charges(multipoles if first == a else multipoles[::-1], frame)

    def _bond(self, a: int, b: int) -> tuple[Bond, View]:
        pair = self._ordered(a, b)
        if pair not in self._bonds:
            view = self._view(pair, (0, 0), self._frame(*pair)[None])
            self._bonds[pair] = self._cache.bond(*self._bond_key(*pair)), view
        return self._bonds[pair]

    def _expansion(self, centre: int, end: int) -> Expansion:
        return self._bond(centre, end)[0].expansions[self._ordered(centre, end).index(centre)]

    def _ordered(self, a: int, b: int) -> tuple[int, int]:
        """A bond runs from the lighter atom."""
        return (a, b) if (self._kinds[a], a) < (self._kinds[b], b) else (b, a)

    def _bond_key(self, a: int, b: int) -> tuple[Site, Site, float]:
        return self._sites[a], self._sites[b], self._distance(a, b)

    def _frame(self, a: int, b: int) -> Floats:
        axis = self._positions[b] - self._positions[a]
        return np.asarray(bond_frames(axis, axis)[0][0])

    def _view(self, atoms: tuple[int, ...], frame_of: tuple[int, ...], frames: Floats) -> View:
        l_n, frame_n = _shell_layout(tuple([self._sites[atom] for atom in atoms]), frame_of)
        index = np.array([orbital for atom in atoms for orbital in self._orbitals[atom]])
        return index, orbital_rotation(l_n, frame_n, frames)

    def _distance(self, a: int, b: int) -> float:
        return dist(self._points[a], self._points[b])


@cache
def _shell_layout(sites: tuple[Site, ...], frame_of: tuple[int, ...]) -> tuple[Integers, Integers]:
    l_n = np.concatenate([site.l_n for site in sites])
    return l_n, np.repeat(frame_of, [len(site.l_n) for site in sites])
