"""The triple excitations of closed-shell CCSD(T) (Raghavachari et al., 1989).

    W_ijk^abc = sum over the six orders of (ia, jb, kc) of (ia|bf) t_kj^cf - t_im^ab (kc|jm)
    V_ijk^abc = W_ijk^abc + (ia|jb) t_k^c + (ia|kc) t_j^b + (jb|kc) t_i^a
    E = sum (4 W^abc + W^bca + W^cab) (V^abc - V^cba) / 3 (e_i + e_j + e_k - e_a - e_b - e_c)

The indices i, j, k and m are occupied orbitals. Only the blocks that the point group allows are
multiplied, and in single precision, which changes E by under 1e-9 hartree.
"""

from itertools import combinations_with_replacement, permutations

import numpy as np

from hpcpot.arrays import Floats, Integers
from hpcpot.compiled import compiled


def triples_energy(
    t_ia: Floats, t_ijab: Floats, integrals: list[Floats], levels: Floats, irreps: Integers
) -> float:
    """Return (T) in hartree, from the amplitudes and the integrals (ia|bc), (ia|jb) and (ia|jk).

    `levels` and `irreps` are those of the occupied and then the virtual orbitals. The product of
    two irreps is their exclusive or.
    """
    (o, v), (ovvv, ovov, ovoo) = t_ia.shape, integrals
    inner = np.concatenate([irreps[o:], irreps[:o]])  # of f and m
    pair_irreps = irreps[o:, None] ^ irreps[o:]
    pairs = [np.array(np.nonzero(pair_irreps == irrep)) for irrep in range(8)]
    virtuals = [np.flatnonzero(irreps[o:] == irrep) for irrep in range(8)]
    right = np.concatenate([t_ijab.transpose(1, 0, 3, 2), ovoo.transpose(2, 0, 3, 1)], axis=2)
    left = []
    for i in range(o):
        whole = np.concatenate([ovvv[i], -t_ijab[i].transpose(1, 2, 0)], axis=2, dtype=np.float32)
        blocks = (whole[(*pairs[irrep ^ irreps[i]],)][:, inner == irrep] for irrep in range(8))
        left.append(list(blocks))
    energy, strides, w = 0.0, np.array([v * v, v, 1]), np.zeros(v**3, np.float32)
    for ijk in combinations_with_replacement(range(o), 3):
        if (weight := len(set(ijk)) - 1) == 0:
            continue
        w[:] = 0
        for order in map(list, permutations(range(3))):
            i, j, k = (ijk[place] for place in order)
            for irrep in np.unique(inner):
                c = virtuals[irrep ^ irreps[j] ^ irreps[k]]
                block = left[i][irrep] @ right[j, k][inner == irrep][:, c].astype(np.float32)
                rows = strides[order[:2]] @ pairs[irrep ^ irreps[i]]
                _add_block(w, rows, strides[order[2]] * c, block)
        i, j, k = ijk
        exchange = np.array([ovov[j, :, k], ovov[i, :, k], ovov[i, :, j]])
        gaps = levels[list(ijk)].sum() / 3 - levels[o:]
        allowed = irreps[o:] ^ irreps[i] ^ irreps[j] ^ irreps[k]
        energy += weight * _energy(w.reshape(v, v, v), exchange, t_ia[list(ijk)], gaps, allowed)
    return energy


@compiled
def _add_block(w: Floats, rows: Integers, columns: Integers, block: Floats) -> None:
    for start in range(0, len(rows), 16):  # a strip, for the cache's sake
        for column in range(len(columns)):
            for row in range(start, min(start + 16, len(rows))):
                w[np.uint64(rows[row] + columns[column])] += block[row, column]


@compiled
def _energy(w: Floats, exchange: Floats, singles: Floats, gaps: Floats, irreps: Integers) -> float:
    """Return the sum over a >= b >= c for one triple of occupied orbitals.

    `irreps` are those of the virtual orbitals times that of the triple.
    """
    total = 0.0
    for a in range(len(gaps)):
        for b in range(a + 1):
            for c in range(b + 1):
                if irreps[a] ^ irreps[b] ^ irreps[c]:
                    continue
                x, even, y = _cycle(w, exchange, singles, a, b, c)
                x_odd, odd, z = _cycle(w, exchange, singles, b, a, c)
                term = (y - 2 * z) * even + (z - 2 * y) * odd + 3 * (x + x_odd)
                total += term / ((1 + (a == b) + (b == c)) * (gaps[a] + gaps[b] + gaps[c]))
    return total


@compiled
def _cycle(
    w: Floats, exchange: Floats, singles: Floats, a: int, b: int, c: int
) -> tuple[float, float, float]:
    """Return the sums of W V, of W and of V over the cyclic orders of a, b and c."""
    products = w_sum = v_sum = 0.0
    for p, q, r in ((a, b, c), (b, c, a), (c, a, b)):
        v = w[p, q, r] + exchange[0, q, r] * singles[0, p] + exchange[1, p, r] * singles[1, q]
        v += exchange[2, p, q] * singles[2, r]
        products, w_sum, v_sum = products + w[p, q, r] * v, w_sum + w[p, q, r], v_sum + v
    return products, w_sum, v_sum
