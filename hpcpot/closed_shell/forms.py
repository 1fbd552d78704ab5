"""Sparse quadratic forms in a symmetric matrix P. Axial symmetry makes most elements zero."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from hpcpot.arrays import Floats, Integers
from hpcpot.compiled import compiled


@dataclass(frozen=True)
class Placement:
    """Where an atom's orbitals stand in P, and with which signs."""

    index: Integers
    sign: Floats


Term = tuple[Floats, tuple[Placement, ...]]


class QuadraticForm:
    """The sum of T[i, j, k, l] P[i, j] P[k, l] over tensors T, each with its four placements."""

    def __init__(self, size: int, terms: Iterable[Term]) -> None:
        places, values = [], []
        for tensor, placements in terms:
            entries = np.nonzero(tensor)
            placed = list(zip(placements, entries, strict=True))
            i, j, k, l = (placement.index[entry] for placement, entry in placed)
            signs = np.prod([placement.sign[entry] for placement, entry in placed], axis=0)
            # Equal products of P share one element.
            first = np.minimum(i, j) * size + np.maximum(i, j)
            second = np.minimum(k, l) * size + np.maximum(k, l)
            places.append([np.minimum(first, second), np.maximum(first, second)])
            values.append(tensor[entries] * signs)
        matrix = csr_array((np.hstack(values), tuple(np.hstack(places))), shape=(size**2, size**2))
        starts, columns = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
        self._arrays = starts, columns, matrix.data.copy()

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self._arrays)

    def __call__(self, p: Floats) -> float:
        return _evaluate(*self._arrays, p.ravel())


@compiled
def _evaluate(starts: Integers, columns: Integers, values: Floats, p: Floats) -> float:
    total = 0.0
    for row in range(len(p)):
        inner = 0.0
        for entry in range(starts[row], starts[row + 1]):
            inner += values[entry] * p[columns[entry]]
        total += p[row] * inner
    return total
