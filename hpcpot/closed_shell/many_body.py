"""V2 and V3: what a cluster's energy has beyond that of all its smaller parts."""

from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np
from scipy.spatial.distance import pdist

from hpcpot.arrays import Floats
from hpcpot.atoms.atom import Atom
from hpcpot.atoms.species import Species
from hpcpot.closed_shell.bond_cache import BondCache
from hpcpot.closed_shell.cluster import Cluster
from hpcpot.geometry.triangles import SIDE_ENDS, triangle_positions


class FrozenAtoms:
    """Energies of clusters of these atoms, no two of them nearer than `closest`."""

    def __init__(self, atoms: Collection[Atom], closest: float, tolerance: float) -> None:
        self.bonds = BondCache(atoms, closest, tolerance)
        self.v2 = lru_cache(maxsize=100_000)(self._v2)

    def interaction(self, species: Sequence[Species], positions: Floats) -> float:
        return Cluster(self.bonds, species, positions).interaction()

    def v3(self, species: Sequence[Species], sides: Sequence[float]) -> float:
        ends = zip(SIDE_ENDS, sides, strict=True)
        pairs = sum(self.v2(species[i], species[j], side) for (i, j), side in ends)
        return self.interaction(species, triangle_positions(*sides)) - pairs

    def many_body(self, species: Sequence[Species], positions: Floats) -> float:
        """V2 of two atoms, or V3 of three."""
        distances = pdist(positions).tolist()
        return self.v2(*species, *distances) if len(species) == 2 else self.v3(species, distances)

    def _v2(self, first: Species, second: Species, distance: float) -> float:
        return self.interaction((first, second), np.array([[0, 0, 0], [0, 0, distance]], float))
