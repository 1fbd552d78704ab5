"""V2, V3 and V4: what a cluster's energy has beyond that of all its smaller parts.

    V2 = E(12),    V3 = E(123) - sum of 3 V2,    V4 = E(1234) - sum of 6 V2 - sum of 4 V3

E, `interaction`, is the energy above that of the free atoms, with the P of those atoms alone.
`sides` are r12, r13 and r23.
"""

from collections.abc import Callable, Collection, Sequence
from functools import lru_cache, partial
from itertools import combinations

import numpy as np
from scipy.spatial.distance import pdist

from hpcpot.arrays import Floats
from hpcpot.physics.atoms.atom import Atom
from hpcpot.physics.atoms.species import Species
from hpcpot.physics.closed_shell.bond_cache import BondCache
from hpcpot.physics.closed_shell.cluster import Cluster, cluster_energies
from hpcpot.physics.closed_shell.triangles import Triangles
from hpcpot.physics.geometry.triangles import SIDE_ENDS, triangle_positions
from hpcpot.physics.integrals.resolution import Resolution

_Pair = Callable[[Species, Species, float], float]


class FrozenAtoms:
    """Energies of small clusters of these atoms, no two of them nearer than `closest`.

    Clusters of more than three atoms need `crowded`; see `Resolution`. For `tabulated`, see
    `BondCache`.
    """

    def __init__(
        self,
        atoms: Collection[Atom],
        closest: float,
        tolerance: float,
        crowded: bool = False,
        tabulated: bool = False,
    ) -> None:
        resolution = Resolution.for_atoms(atoms, closest, tolerance, crowded)
        self.bonds = BondCache(atoms, resolution, tabulated)
        # Not methods, or a cycle would keep the bonds of a dropped model in memory.
        self.v2 = lru_cache(maxsize=100_000)(partial(_v2, self.bonds))
        self._known_v3 = lru_cache(maxsize=100_000)(partial(_v3, self.bonds, self.v2))

    def interaction(self, species: Sequence[Species], positions: Floats) -> float:
        return _interaction(self.bonds, species, positions)

    def v3(self, species: Sequence[Species], sides: Sequence[float]) -> float:
        return _v3(self.bonds, self.v2, species, sides)

    def v3_of_many(self, species: Sequence[Species], sides: Floats) -> Floats:
        """Much faster than one by one, if the triangles have pairs of sides in common."""
        far = np.median(sides, axis=1) > self.bonds.resolution.contact
        v3 = np.empty(len(sides))
        v3[far] = [self.v3(species, row) for row in sides[far].tolist()]
        if not far.all():
            pairs = [_pairs(self.v2, species, row) for row in sides[~far].tolist()]
            v3[~far] = Triangles(self.bonds, species, sides[~far]).energies().sum(axis=1) - pairs
        return v3

    def many_body(self, species: Sequence[Species], positions: Floats) -> float:
        """V2 of two atoms, V3 of three, or V4 of four."""
        # Rounded, so that the equal faces of different quadruplets are computed once.
        distances = pdist(positions).round(11).tolist()
        if len(species) == 2:
            return self.v2(*species, *distances)
        if len(species) == 3:
            kinds, opposite = zip(*sorted(zip(species, distances[::-1], strict=True)), strict=True)
            return self._known_v3(kinds, opposite[::-1])
        return float(self.v4_of_many(species, positions[None])[0])

    def v4_of_many(self, species: Sequence[Species], shapes: Floats) -> Floats:
        """Faster than one by one, if the shapes have pairs of sides in common."""
        parts = [list(part) for size in (2, 3) for part in combinations(range(4), size)]
        lower = [
            sum(self.many_body([species[i] for i in part], positions[part]) for part in parts)
            for positions in shapes
        ]
        clusters = [Cluster(self.bonds, species, positions) for positions in shapes]
        return np.asarray(cluster_energies(clusters).sum(axis=1) - lower)


def _interaction(bonds: BondCache, species: Sequence[Species], positions: Floats) -> float:
    return float(Cluster(bonds, species, positions).energy().sum())


def _v2(bonds: BondCache, first: Species, second: Species, distance: float) -> float:
    return _interaction(bonds, (first, second), np.array([[0, 0, 0], [0, 0, distance]], float))


def _v3(bonds: BondCache, v2: _Pair, species: Sequence[Species], sides: Sequence[float]) -> float:
    return _interaction(bonds, species, triangle_positions(*sides)) - _pairs(v2, species, sides)


def _pairs(v2: _Pair, species: Sequence[Species], sides: Sequence[float]) -> float:
    ends = zip(SIDE_ENDS, sides, strict=True)
    return sum(v2(species[i], species[j], side) for (i, j), side in ends)
