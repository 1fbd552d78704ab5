"""The two-electron integrals of a cluster's basis, which all its counterpoise fragments share.

    ladder(D)_pq = sum_rs (pr|qs) D_rs

is the exchange operator of a density D, and the dearest term of CCSD if D holds its amplitudes. In
the basis itself, it needs no transformation to each fragment's virtual orbitals. It is one matrix
for the symmetric part of D and one for the antisymmetric part, and both fall into blocks by the
parity of pq under a mirror that holds all atoms.
"""

from typing import Any

import numpy as np

from hpcpot.arrays import Floats, Integers
from hpcpot.compiled import compiled

_ROUNDING = 1e-13  # of a matrix's largest element


class StoredIntegrals:
    def __init__(self, molecule: Any) -> None:
        self.packed = molecule.intor("int2e", aosym="s8")
        parities = np.zeros(molecule.nao, int)
        probes = np.array([0.03, 0.05, 0.07]) + molecule.atom_coords()
        for axis in np.flatnonzero(~molecule.atom_coords().any(axis=0)):
            mirror = 1 - 2 * np.eye(3)[axis]
            here, there = (molecule.eval_gto("GTOval", x) for x in (probes, probes * mirror))
            parities += ((here * there).sum(axis=0) < 0) << axis
        self._blocks = []
        for sign in (1, -1):
            p, q = np.tril_indices(molecule.nao, min(sign, 0))
            for parity in np.unique(of_pairs := parities[p] ^ parities[q]):
                pairs = p[of_pairs == parity], q[of_pairs == parity]
                self._blocks.append((sign, *pairs, _ladder_block(self.packed, *pairs, sign)))

    def ladder(self, matrices: Floats) -> Floats:
        """Return ladder(D) for each of a stack of matrices D."""
        result, least = np.zeros_like(matrices), _ROUNDING * np.abs(matrices).max(axis=(1, 2))
        for sign, p, q, block in self._blocks:
            parts = (matrices[:, p, q] + sign * matrices[:, q, p]) / np.where(p == q, 4, 2)
            (rows,) = np.nonzero(np.abs(parts).max(axis=1) > least)
            products = parts[rows] @ block
            result[rows[:, None], p, q] += products
            result[rows[:, None], q, p] += sign * (p != q) * products
        return result


@compiled
def _ladder_block(packed: Floats, p: Integers, q: Integers, sign: int) -> Floats:
    """Return (pr|qs) + sign (ps|qr), with the pairs pq in its rows and rs in its columns."""
    block = np.empty((len(p), len(p)))
    for row in range(len(p)):
        for column in range(row + 1):
            r, s = p[column], q[column]
            direct = packed[_pair(_pair(p[row], r), _pair(q[row], s))]
            crossed = packed[_pair(_pair(p[row], s), _pair(q[row], r))]
            block[row, column] = direct + sign * crossed
    for start in range(0, len(p), 32):  # a strip, for the cache's sake
        for column in range(start, len(p)):
            for row in range(start, min(start + 32, column)):
                block[row, column] = block[column, row]
    return block


@compiled
def _pair(first: int, second: int) -> int:
    """Return the place of two indices in a packed lower triangle."""
    larger = max(first, second)
    return larger * (larger + 1) // 2 + min(first, second)
