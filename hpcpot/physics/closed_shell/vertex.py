"""The three-centre terms whose integrals have two orbitals on A, one on B and one on C.

    W3 = -4 sum P_bc <b|V_0^A|c> - 4 sum (aa'|bc) P_ab P_a'c + 4 sum (ab|ac) P_bc
    W4 = 8 sum (aa'|bc) P_aa' P_bc + sum (ab|a'c) [16 P_ab P_a'c - 4 P_ac P_a'b]
    W5 = -4 sum (ab|a'c) P_aa' P_bc

The integers count equal integrals, those with B and C swapped included. (aa'|bc) and V_0 come from
`sources_sbc`, and (ab|a'c) from `coulomb_xy` between the two bonds' modes. These are the
three-centre parts of equations (26)-(28) of Troitskaya et al. (2009).
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hpcpot.arrays import Floats, Integers
from hpcpot.compiled import compiled
from hpcpot.physics.closed_shell.blocks import block, crossed_sum, dot
from hpcpot.physics.closed_shell.powers import POWERS, W3, W4, W5
from hpcpot.physics.integrals.resolution import Resolution
from hpcpot.physics.integrals.site import Site
from hpcpot.physics.integrals.three_centre import vertex_integrals
from hpcpot.physics.integrals.two_centre import Expansion

# Vertices wait so that they can share radial integrals. These two bound the memory that takes.
_WAITING_BYTES = 40_000_000
_ANGLES_AT_ONCE = 8


class Vertex(NamedTuple):
    """P has the orbitals of A and B in the frame of AB, then those of C and A in that of AC."""

    bonds: tuple[Expansion, Expansion]
    angle: float
    p: Floats
    identity_aa: Floats  # between A's orbitals in the two frames


class FarVertex(NamedTuple):
    """A touches neither B nor C. P has the orbitals of A, B and C in the fixed axes."""

    centre: Site
    sources_sbc: Floats
    p: Floats


def vertex_terms(vertices: Iterable[Vertex | FarVertex], resolution: Resolution) -> Floats:
    """At [vertex, power]. Vertices with the same two bonds share their radial integrals."""
    terms: list[Floats] = []
    waiting: dict[tuple[Expansion, Expansion], list[tuple[Floats, Vertex]]] = defaultdict(list)
    held = 0
    for vertex in vertices:
        terms.append(np.zeros(POWERS))
        if isinstance(vertex, FarVertex):
            _add_source_terms(terms[-1], *_products(vertex.centre), vertex.sources_sbc, vertex.p)
            continue
        waiting[vertex.bonds].append((terms[-1], vertex))
        held += vertex.p.nbytes
        if held > _WAITING_BYTES:
            _evaluate(waiting, resolution)
            held = 0
    _evaluate(waiting, resolution)
    return np.reshape(terms, (-1, POWERS))


def _evaluate(
    waiting: dict[tuple[Expansion, Expansion], list[tuple[Floats, Vertex]]], resolution: Resolution
) -> None:
    while waiting:
        (first, second), alike = waiting.popitem()
        products, makeups = _products(first.grid.site), (first.modes.makeup, second.modes.makeup)
        for start in range(0, len(alike), _ANGLES_AT_ONCE):
            some = alike[start : start + _ANGLES_AT_ONCE]
            angles = np.array([vertex.angle for _, vertex in some])
            exchange, sources = vertex_integrals(first, second, angles, resolution)
            for i, (terms, vertex) in enumerate(some):
                _add_source_terms(terms, *products, sources[i], vertex.p)
                _add_exchange_terms(terms, exchange[i], *makeups, vertex.p, vertex.identity_aa)


def _products(centre: Site) -> tuple[Integers, Integers, Floats, int]:
    return centre.products.indptr, centre.products.indices, centre.products.data, centre.size


@compiled
def _add_source_terms(
    terms: Floats, starts: Integers, source: Integers, share: Floats,
    size: int, sources_sbc: Floats, p: Floats,
) -> None:  # fmt: skip
    count, b_count, c_count = sources_sbc.shape
    c_start = size + b_count
    p_ac = block(p, 0, size, c_start, c_count)
    with_bc = sources_sbc.reshape(count, -1) @ block(p, size, b_count, c_start, c_count).ravel()
    with_ac = (p_ac @ sources_sbc.reshape(-1, c_count).T).reshape(size, count, b_count)
    terms[W3] -= 4 * with_bc[-1]
    for a in range(size):
        for other in range(size):
            for entry in range(starts[a * size + other], starts[a * size + other + 1]):
                s = source[entry]
                terms[W3] -= 4 * share[entry] * dot(with_ac[other, s], p[a, size:])
                terms[W4] += 8 * share[entry] * p[a, other] * with_bc[s]


@compiled
def _add_exchange_terms(
    terms: Floats, coulomb_xy: Floats, first_abx: Floats, second_acy: Floats,
    p: Floats, identity_aa: Floats,
) -> None:  # fmt: skip
    """(ab|a'c) is never formed: P goes into its two factors, which are far smaller."""
    size, modes = len(identity_aa), coulomb_xy.shape[1]
    b_count, c_count = len(first_abx) // size, len(second_acy) // size
    c_start, again = size + b_count, size + b_count + c_count
    left_aby, right_acy = first_abx @ coulomb_xy, second_acy.reshape(size, c_count, modes)

    direct_y = block(p, 0, size, size, b_count).ravel() @ left_aby
    terms[W4] += 16 * dot(direct_y, block(p, again, size, c_start, c_count).ravel() @ second_acy)

    left_cby = block(p, c_start, c_count, 0, size) @ left_aby.reshape(size, -1)
    right_bcy = block(p, size, b_count, again, size) @ second_acy.reshape(size, -1)
    terms[W4] -= 4 * crossed_sum(left_cby, right_bcy, modes)

    p_bc, right_aby = block(p, size, b_count, c_start, c_count), np.empty((size, b_count, modes))
    for a in range(size):
        np.dot(p_bc, right_acy[a], right_aby[a])
    through_aa = left_aby.reshape(size, -1) @ right_aby.reshape(size, -1).T
    for a in range(size):
        terms[W3] += 4 * dot(through_aa[a], identity_aa[a])
        terms[W5] -= 4 * dot(through_aa[a], p[a, again:])
