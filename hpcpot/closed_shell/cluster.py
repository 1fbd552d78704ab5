"""A cluster of frozen atoms: its overlap matrix, and its energy for a given P."""

from collections.abc import Sequence
from functools import cache
from itertools import accumulate, combinations
from math import dist

import numpy as np

from hpcpot.arrays import Floats, Integers
from hpcpot.atoms.species import Species
from hpcpot.closed_shell.bond import Bond
from hpcpot.closed_shell.bond_cache import BondCache
from hpcpot.closed_shell.one_centre import one_centre_terms
from hpcpot.closed_shell.vertex import exchange_energy, source_energy
from hpcpot.integrals.far_field import far_source_integrals
from hpcpot.integrals.rotation import add_turned_back, bond_frames, orbital_rotation, turned
from hpcpot.integrals.site import Site
from hpcpot.integrals.three_centre import vertex_integrals
from hpcpot.integrals.two_centre import Expansion
from hpcpot.lowdin.dense import orthogonalising_matrix

# Some atoms' orbitals, and the rotation that takes each atom into a frame of its own.
View = tuple[Integers, Floats]


class Cluster:
    """Orbitals are numbered atom by atom, and refer to the fixed axes."""

    def __init__(self, bonds: BondCache, species: Sequence[Species], positions: Floats) -> None:
        self._resolution = bonds.resolution
        self._positions = positions
        self._points = positions.tolist()
        self._sites = [bonds.sites[name] for name in species]
        self._kinds = [(name.nuclear_charge, name.charge) for name in species]
        starts = list(accumulate((site.size for site in self._sites), initial=0))
        self._orbitals = [list(range(starts[i], starts[i + 1])) for i in range(len(species))]

        self.overlap = np.zeros((starts[-1], starts[-1]))
        self._bonds: list[tuple[Bond, View]] = []
        self._expansions: dict[tuple[int, int], Expansion] = {}
        for pair in combinations(range(len(species)), 2):
            i, j = sorted(pair, key=self._kinds.__getitem__)
            bond = bonds.bond(self._sites[i], self._sites[j], self._distance(i, j))
            axis = positions[j] - positions[i]
            view = self._view((i, j), (0, 0), bond_frames(axis, axis)[0])
            add_turned_back(self.overlap, bond.overlap, *view)
            self._bonds.append((bond, view))
            self._expansions[i, j], self._expansions[j, i] = bond.expansions

    def interaction(self) -> float:
        """The energy above that of the free atoms, with the exact P."""
        p = orthogonalising_matrix(self.overlap)
        energy = sum(bond.energy(turned(p, *view)) for bond, view in self._bonds)
        for centre, (site, own) in enumerate(zip(self._sites, self._orbitals, strict=True)):
            energy += one_centre_terms(site)(p[own[0] : own[-1] + 1, own[0] : own[-1] + 1])
            # A vertex treats its two ends differently, within the tolerance. Ordering them by
            # what they are makes the energy independent of the atoms' numbering.
            others = [atom for atom in range(len(self._sites)) if atom != centre]
            others.sort(key=lambda atom: (self._kinds[atom], self._distance(centre, atom)))
            energy += sum(self._vertex_energy(p, centre, *ends) for ends in combinations(others, 2))
        return energy

    def _vertex_energy(self, p: Floats, a: int, b: int, c: int) -> float:
        centre, positions = self._sites[a], self._positions
        if min(self._distance(a, b), self._distance(a, c)) > self._resolution.contact:
            sites = centre, self._sites[b], self._sites[c]
            sources = far_source_integrals(*sites, positions[[a, b, c]], self._resolution)
            orbitals = self._orbitals[a] + self._orbitals[b] + self._orbitals[c]
            return source_energy(centre, sources, p[np.ix_(orbitals, orbitals)].copy())

        frames, angle = bond_frames(positions[b] - positions[a], positions[c] - positions[a])
        exchange, sources = vertex_integrals(
            self._expansions[a, b], self._expansions[a, c], angle, self._resolution
        )
        index, rotation = self._view((a, b, c, a), (0, 0, 1, 1), frames)
        local, size = turned(p, index, rotation), centre.size
        identity = rotation[:size, :size] @ rotation[-size:, -size:].T
        return source_energy(centre, sources, local) + exchange_energy(exchange, local, identity)

    def _view(self, atoms: tuple[int, ...], frame_of: tuple[int, ...], frames: Floats) -> View:
        l_n, frame_n = _shell_layout(tuple([self._sites[atom] for atom in atoms]), frame_of)
        index = np.array([orbital for atom in atoms for orbital in self._orbitals[atom]])
        return index, orbital_rotation(l_n, frame_n, frames)

    def _distance(self, i: int, j: int) -> float:
        return dist(self._points[i], self._points[j])


@cache
def _shell_layout(sites: tuple[Site, ...], frame_of: tuple[int, ...]) -> tuple[Integers, Integers]:
    l_n = np.concatenate([site.l_n for site in sites])
    return l_n, np.repeat(frame_of, [len(site.l_n) for site in sites])
