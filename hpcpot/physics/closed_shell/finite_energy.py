"""The energy of a free cluster, and its sums by body order.

    interaction = E(cluster) - sum E(atom),    body_sum(n) = sum over sets of n atoms of V_n

A small cluster takes every term (every_term.py), and a larger one is a sum of screened site
energies (finite.py). The sums of V_n (many_body.py) take each distinct shape once.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from hpcpot.arrays import Floats, Integers
from hpcpot.parallel import Communicator
from hpcpot.parallel.failure import closed_together
from hpcpot.parallel.spread import spread
from hpcpot.physics.atoms.atom import Atom
from hpcpot.physics.closed_shell.cluster_stack import runs
from hpcpot.physics.closed_shell.finite import (
    RowSource,
    dense_rows,
    has_many_lengths,
    multipole_share,
    neighbourhood,
)
from hpcpot.physics.closed_shell.many_body import FrozenAtoms
from hpcpot.physics.closed_shell.site_energy import FrozenSolid, site_energy
from hpcpot.physics.geometry.shapes import Shapes, merge_shapes, shapes_of_atom
from hpcpot.physics.lowdin.distributed import DistributedOverlap, Patch, spatial_order

EVERY_TERM_ATOMS = 6  # up to here nothing is screened; the terms grow as the fourth power
DENSE_ORBITALS = 3000  # every rank holds such a matrix whole: 72 MB a copy
_SHAPES_AT_ONCE = 32
_SITES_PER_ROUND = 128  # they share one patch of I + S
_KEPT_ROWS = 1600  # of P. A site needs those of about 150 atoms, and the next site most of the same
_SINGLE_PRECISION_TOLERANCE = 1e-5  # from here up, such rounding is far below the error of P


class FiniteEnergy:
    """A cluster's energy, summed by all ranks together. An atom's kind is its place in `atoms`."""

    def __init__(
        self,
        atoms: Sequence[Atom],
        kinds: Integers,
        positions: Floats,
        closest: float,
        tolerance: float,
    ) -> None:
        self._species = [atom.species for atom in atoms]
        self._kinds, self._positions, self._tolerance = kinds, positions, tolerance
        screened = len(kinds) > EVERY_TERM_ATOMS
        tabulated = has_many_lengths(positions, closest)
        solid = FrozenSolid(atoms, closest, tolerance, tabulated) if screened else None
        self._solid = solid
        self._model = (
            solid.model if solid else FrozenAtoms(atoms, closest, tolerance, len(kinds) > 3)
        )
        self.contact = self._model.bonds.resolution.contact

    def interaction(self, comm: Communicator) -> float:
        """Return the cluster's energy above that of the free atoms, in hartree."""
        if self._solid:
            return _sum_over_sites(comm, self._solid, self._kinds, self._positions, self._tolerance)
        return self._model.interaction([self._species[k] for k in self._kinds], self._positions)

    def body_sum(self, comm: Communicator, size: int) -> float:
        """Return the sum of V_n over all sets of n = `size` atoms, in hartree."""
        tree, cutoff = KDTree(self._positions), self._longest_link(size)

        def shapes_of(atom: int) -> Shapes:
            near = tree.query_ball_point(tree.data[atom], (size - 1) * cutoff * 1.001)
            atoms = [atom, *(other for other in near if other != atom)]
            return shapes_of_atom(tree.data[atoms], self._kinds[atoms], size, cutoff)

        def energy(batch: slice) -> float:
            species = [self._species[kind] for kind in shapes.kinds[batch.start]]
            each = self._model.of_shapes(species, shapes.positions[batch])
            return float(each @ shapes.counts[batch])

        # In runs of atoms, so that the same cluster stands for each shape on any number of ranks.
        atoms = np.array_split(np.arange(len(self._kinds)), comm.size)[comm.rank]
        rank_shapes = [merge_shapes(map(shapes_of, atoms.tolist()))] if len(atoms) else []
        shapes = merge_shapes(chain(*comm.allgather(rank_shapes)))
        batches = [
            slice(start, min(start + _SHAPES_AT_ONCE, alike.stop))
            for alike in runs(*shapes.kinds.T)
            for start in range(alike.start, alike.stop, _SHAPES_AT_ONCE)
        ]
        return float(sum(spread(comm, energy, batches)))

    def _longest_link(self, size: int) -> float:
        if not self._solid or any(species.charge for species in self._species):
            return np.inf
        # A cluster's term falls at least as the square of its weakest link's overlap. Higher
        # orders carry further overlaps and have far more shapes, so they are cut sooner.
        weakest = {2: 1e-3, 3: 1e-2, 4: 1.0}[size] * self._tolerance**0.5
        return self._solid.overlaps.reach(weakest)


def _sum_over_sites(
    comm: Communicator, solid: FrozenSolid, kinds: Integers, positions: Floats, tolerance: float
) -> float:
    order = spatial_order(positions)
    kinds, tree = kinds[order], KDTree(positions[order])
    on_rank = {
        site: site_energy(solid, neighbourhood(solid, kinds, tree, site, rows), for_total=True)
        for sites, rows in _sites_with_rows(comm, solid, kinds, tree, tolerance)
        for site in sites.tolist()
    }
    energies = {site: energy for part in comm.allgather(on_rank) for site, energy in part.items()}
    multipoles = np.array([energies[site].multipoles for site in range(len(kinds))])
    far = spread(comm, lambda site: multipole_share(multipoles, tree.data, site), range(len(kinds)))
    return float(sum(energies[site].near.sum() + far[site] for site in range(len(kinds))))


def _sites_with_rows(
    comm: Communicator, solid: FrozenSolid, kinds: Integers, tree: KDTree, tolerance: float
) -> Iterator[tuple[Integers, RowSource]]:
    """Yield this rank's sites, a few at a time, with the rows of P around them."""
    if len(kinds) * solid.overlaps.size <= DENSE_ORBITALS:
        yield np.arange(comm.rank, len(kinds), comm.size), dense_rows(solid, kinds, tree.data)
        return
    overlap = DistributedOverlap(comm, solid.overlaps, kinds, tree.data, tolerance / 10)
    with closed_together(overlap.destroy):
        reach = overlap.reach(solid.smallest_p, solid.contact)
        rounds = len(kinds) // (comm.size * _SITES_PER_ROUND) + 1
        patches: list[Patch] = []
        kept_as = np.float32 if tolerance >= _SINGLE_PRECISION_TOLERANCE else np.float64

        @lru_cache(_KEPT_ROWS)
        def rows(atom: int) -> tuple[Integers, Floats]:
            row = patches[0].row(atom)
            return row.neighbours, row.p.astype(kept_as)

        for sites in np.array_split(overlap.own_atoms, rounds):
            patches.clear()  # before the next one takes its memory
            patches.append(overlap.around(sites, reach, spare=reach))
            yield sites, rows
