"""The three-centre terms whose integrals have two orbitals on A, one on B and one on C.

W3 = -4 sum P_bc <b|V_0^A|c> - 4 sum (aa'|bc) P_ab P_a'c + 4 sum (ab|ac) P_bc
W4 = 8 sum (aa'|bc) P_aa' P_bc + sum (ab|a'c) [16 P_ab P_a'c - 4 P_ac P_a'b]
W5 = -4 sum (ab|a'c) P_aa' P_bc
"""

from hpcpot.arrays import Floats, Integers
from hpcpot.closed_shell.powers import W3, W4, W5
from hpcpot.compiled import compiled
from hpcpot.integrals.site import Site


def add_source_terms(terms: Floats, centre: Site, sources_sbc: Floats, p: Floats) -> None:
    """Those with A's sources. P has the orbitals of A, B and C, in this order."""
    products = centre.products
    _add_source_terms(
        terms, products.indptr, products.indices, products.data, centre.size, sources_sbc, p
    )


@compiled
def _add_source_terms(
    terms: Floats, starts: Integers, source: Integers, share: Floats,
    size: int, sources_sbc: Floats, p: Floats,
) -> None:  # fmt: skip
    b_count = sources_sbc.shape[1]
    c_start = size + b_count
    for b in range(b_count):
        terms[W3] -= 4 * _dot(sources_sbc[-1, b], p[size + b, c_start:])
    for pair in range(size * size):
        a, other = divmod(pair, size)
        for entry in range(starts[pair], starts[pair + 1]):
            for b in range(b_count):
                integrals, weight = sources_sbc[source[entry], b], share[entry]
                terms[W3] -= 4 * weight * p[a, size + b] * _dot(integrals, p[other, c_start:])
                terms[W4] += 8 * weight * p[a, other] * _dot(integrals, p[size + b, c_start:])


@compiled
def add_exchange_terms(
    terms: Floats, exchange_abac: Floats, p: Floats, identity_aa: Floats
) -> None:
    """Those with (ab|a'c). P has the orbitals of A, B, C, then A again in the frame of a'."""
    size, b_count, _, c_count = exchange_abac.shape
    c_start, again = size + b_count, size + b_count + c_count
    for a in range(size):
        for b in range(b_count):
            for other in range(size):
                integrals = exchange_abac[a, b, other]
                through = 4 * _dot(integrals, p[size + b, c_start:])
                terms[W3] += identity_aa[a, other] * through
                terms[W5] -= p[a, again + other] * through
                terms[W4] += 16 * p[a, size + b] * _dot(integrals, p[again + other, c_start:])
                terms[W4] -= 4 * p[again + other, size + b] * _dot(integrals, p[a, c_start:])


@compiled
def _dot(first: Floats, second: Floats) -> float:
    """Over the length of `first`; too short for BLAS to pay."""
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total
