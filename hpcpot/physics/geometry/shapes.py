"""The distinct pairs, triplets and quadruplets of a structure, with their multiplicities.

A cluster counts if bonds no longer than the cutoff connect its atoms, so straight ones are
included. Each atom lists the clusters it belongs to, which makes the cost linear in the atoms:

    sum over clusters of V_n = sum over atoms, over their clusters, of V_n / n
                             = sum over shapes of `count` V_n.

Two clusters have one shape if some order of their atoms gives the same kinds and distances.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist, pdist, squareform

from hpcpot.arrays import Floats, Integers
from hpcpot.parallel import Communicator
from hpcpot.parallel.spread import spread
from hpcpot.physics.geometry.crystal import Crystal

# Distances are compared in steps of this. Equal ones that straddle a step only cost time, while a
# coarser step would merge shapes whose energies differ.
_SAME_LENGTH = 1e-7


@dataclass(frozen=True)
class Shape:
    kinds: tuple[int, ...]  # ascending
    positions: Floats
    count: float

    @property
    def distances(self) -> Floats:
        """Return r12, r13, ..., r34."""
        return np.asarray(pdist(self.positions))

    @property
    def span(self) -> float:
        """Return the smallest cutoff that includes this shape."""
        return float(minimum_spanning_tree(squareform(self.distances)).max())


class Shapes(NamedTuple):
    """Many shapes as arrays, by rising key. A key holds the kinds, then the distances in steps."""

    keys: Integers
    positions: Floats
    counts: Floats

    @property
    def kinds(self) -> Integers:
        return self.keys[:, : self.positions.shape[1]]

    def each(self) -> list[Shape]:
        """Return the shapes as separate objects."""
        return list(map(Shape, map(tuple, self.kinds.tolist()), self.positions, self.counts))


def shapes_of_atom(offsets: Floats, kinds: Integers, order: int, cutoff: float) -> Shapes:
    """Return the first atom's share of its clusters, from the atoms (order - 1) cutoffs around."""
    distances = cdist(offsets, offsets)
    bonded = distances <= cutoff + _SAME_LENGTH
    clusters = np.zeros((1, 1), dtype=int)
    for size in range(2, order + 1):
        joinable = bonded[clusters].any(axis=1)
        np.put_along_axis(joinable, clusters, False, axis=1)
        cluster, atom = np.nonzero(joinable)
        grown = np.sort(np.column_stack([clusters[cluster], atom]), axis=1)
        codes = np.ravel_multi_index(tuple(grown.T), (len(offsets),) * size)
        clusters = grown[np.unique(codes, return_index=True)[1]]

    # The offset keeps round lengths, which are common, away from where the rounding flips.
    lengths = np.floor(distances / _SAME_LENGTH + 0.382).astype(np.int64)
    keys, clusters = _canonical(clusters, kinds, lengths)
    keys, first, counts = np.unique(keys, axis=0, return_index=True, return_counts=True)
    return Shapes(keys, offsets[clusters[first]], counts / order)


def merge_shapes(parts: Iterable[Shapes]) -> Shapes:
    """Return all parts as one, with the counts added. A shape's first cluster stands for it."""
    keys, positions, counts = map(np.concatenate, zip(*parts, strict=True))
    keys, first, shape = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return Shapes(keys, positions[first], np.bincount(shape.ravel(), counts).astype(float))


def crystal_shapes(
    form: Crystal, order: int, cutoff: float, comm: Communicator | None = None
) -> list[Shape]:
    """Return the shapes with their counts per atom, in the order of their smallest cutoffs."""

    def shapes_of(site: int) -> Shapes:
        images = form.around(site, (order - 1) * cutoff + 1e-5)
        return shapes_of_atom(images.offsets, form.kinds[images.atoms], order, cutoff)

    merged = merge_shapes(spread(comm, shapes_of, range(len(form.kinds))))
    shapes = merged._replace(counts=merged.counts / len(form.kinds)).each()
    lengths = merged.keys[:, order:].sum(axis=1)
    return [shapes[i] for i in np.lexsort([lengths, [round(shape.span, 6) for shape in shapes]])]


def _canonical(clusters: Integers, kinds: Integers, lengths: Integers) -> tuple[Integers, Integers]:
    """Return each cluster's least (kinds, lengths) over the orders of its atoms, and that order."""
    first, second = np.array(list(combinations(range(clusters.shape[1]), 2))).T

    def keys_of(atoms: Integers) -> Integers:
        return np.hstack([kinds[atoms], lengths[atoms[:, first], atoms[:, second]]])

    best, best_keys = clusters.copy(), keys_of(clusters)
    for order in permutations(range(clusters.shape[1])):
        atoms = clusters[:, order]
        keys = keys_of(atoms)
        deciding = (keys != best_keys).argmax(axis=1)[:, None]
        smaller = np.take_along_axis(keys - best_keys, deciding, axis=1)[:, 0] < 0
        best[smaller], best_keys[smaller] = atoms[smaller], keys[smaller]
    return best_keys, best
