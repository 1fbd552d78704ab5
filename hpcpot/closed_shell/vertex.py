"""The three-centre terms whose integrals have two orbitals on A, one on B and one on C.

sum (aa'|bc) [8 P_aa' P_bc - 4 P_ab P_a'c] - 4 sum P_bc <b|V_0^A|c>
+ sum (ab|a'c) [16 P_ab P_a'c + 4 (I - P)_aa' P_bc - 4 P_ac P_a'b]
"""

from hpcpot.arrays import Floats, Integers
from hpcpot.compiled import compiled
from hpcpot.integrals.site import Site


def source_energy(centre: Site, sources_sbc: Floats, p: Floats) -> float:
    """The first line. P has the orbitals of A, B and C, in this order."""
    products = centre.products
    return _source_energy(
        products.indptr, products.indices, products.data, centre.size, sources_sbc, p
    )


@compiled
def _source_energy(
    starts: Integers, source: Integers, share: Floats, size: int, sources_sbc: Floats, p: Floats
) -> float:
    _, b_count, c_count = sources_sbc.shape
    c_start = size + b_count
    energy = 0.0
    for b in range(b_count):
        p_bc = p[size + b, c_start:]
        for c in range(c_count):
            energy -= 4 * p_bc[c] * sources_sbc[-1, b, c]
    for pair in range(size * size):
        a, other = divmod(pair, size)
        p_ac = p[other, c_start:]
        for entry in range(starts[pair], starts[pair + 1]):
            for b in range(b_count):
                direct, crossed = 8 * share[entry] * p[a, other], 4 * share[entry] * p[a, size + b]
                integrals, p_bc = sources_sbc[source[entry], b], p[size + b, c_start:]
                for c in range(c_count):
                    energy += integrals[c] * (direct * p_bc[c] - crossed * p_ac[c])
    return energy


@compiled
def exchange_energy(exchange_abac: Floats, p: Floats, identity_aa: Floats) -> float:
    """The second line. P has the orbitals of A, B, C, then A again in the frame of a'."""
    size, b_count, _, c_count = exchange_abac.shape
    c_start, again = size + b_count, size + b_count + c_count
    energy = 0.0
    for a in range(size):
        for b in range(b_count):
            p_ac, p_bc = p[a, c_start:], p[size + b, c_start:]
            for other in range(size):
                integrals, p_other = exchange_abac[a, b, other], p[again + other, c_start:]
                direct, crossed = 16 * p[a, size + b], 4 * p[again + other, size + b]
                through = 4 * (identity_aa[a, other] - p[a, again + other])
                for c in range(c_count):
                    weight = direct * p_other[c] + through * p_bc[c] - crossed * p_ac[c]
                    energy += integrals[c] * weight
    return energy
