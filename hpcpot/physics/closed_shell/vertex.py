"""The three-centre terms whose integrals have two orbitals on A, one on B and one on C.

    W3 = -4 sum P_bc <b|V_0^A|c> - 4 sum (aa'|bc) P_ab P_a'c + 4 sum (ab|ac) P_bc
    W4 = 8 sum (aa'|bc) P_aa' P_bc + sum (ab|a'c) [16 P_ab P_a'c - 4 P_ac P_a'b]
    W5 = -4 sum (ab|a'c) P_aa' P_bc

The integers count equal integrals, those with B and C swapped included. (aa'|bc) and V_0 come from
`sources_bsc`, and (ab|a'c) from `coulomb_xy` between the two bonds' modes. These are the
three-centre parts of equations (26)-(28) of Troitskaya et al. (2009).
"""

import numpy as np

from hpcpot.arrays import Floats, Integers
from hpcpot.compiled import compiled
from hpcpot.lanes import LANES, load, spread, total
from hpcpot.physics.closed_shell.cluster_stack import ClusterStack, runs
from hpcpot.physics.closed_shell.mode_sums import crossed, direct_sum, dot, last, left_factor
from hpcpot.physics.closed_shell.powers import POWERS, W3, W4, W5
from hpcpot.physics.closed_shell.vertex_needs import Needs, vertex_needs
from hpcpot.physics.integrals.far_field import far_source_integrals
from hpcpot.physics.integrals.rotation import frames_along, orbital_rotations, rotated
from hpcpot.physics.integrals.site import Site
from hpcpot.physics.integrals.sparse import Sparse
from hpcpot.physics.integrals.three_centre import mode_integrals
from hpcpot.physics.integrals.tilts import tilt_matrices
from hpcpot.physics.integrals.two_centre import Expansion
from hpcpot.physics.integrals.vertex_sources import source_integrals


def vertex_terms(clusters: ClusterStack, triplets: Integers) -> Floats:
    """Return the energies in hartree at [t, power], for rows of the atoms A, B and C."""
    a, b, c = triplets.T
    # The two ends are treated differently, within the tolerance. Ordering them by what they are
    # makes the energy independent of the atoms' numbering.
    lengths = np.array([clusters.distances(a, b), clusters.distances(a, c)])
    swapped = 2 * (clusters.kinds[b] - clusters.kinds[c]) + np.sign(lengths[0] - lengths[1]) > 0
    triplets = np.where(swapped[:, None], triplets[:, [0, 2, 1]], triplets)
    terms = np.zeros((len(a), POWERS))
    far = lengths.min(axis=0) > clusters.cache.resolution.contact
    near, keys = np.flatnonzero(~far), np.where(swapped, lengths, lengths[::-1])
    # A long bond then serves all its vertices at once, and the few short ones stay in the cache.
    for rows, sites in clusters.batches(triplets[near], *keys[:, near]):
        terms[near[rows]] = _Batch(clusters, triplets[near[rows]].T, sites).terms()
    apart = np.column_stack([a[far], clusters.as_bonds(triplets[far, 1:])])
    for rows, sites in clusters.batches(apart):
        terms[np.flatnonzero(far)[rows]] = _far_terms(clusters, apart[rows].T, sites)
    return terms


def _far_terms(clusters: ClusterStack, atoms: Integers, sites: list[Site]) -> Floats:
    """Return the terms where A touches neither B nor C, with all orbitals in the frame of BC."""
    (a, b, c), (centre, first, second) = atoms, sites
    frames, terms = clusters.frames(b, c), np.zeros((len(a), POWERS))
    turns = [orbital_rotations(site.l_n, frames) for site in sites]
    blocks = (0, 0), (0, 1), (0, 2), (1, 2)
    p = [rotated(turns[i], clusters.p(atoms[i], atoms[j]), turns[j]) for i, j in blocks]
    places = np.einsum("tij,tj->ti", frames, clusters.vectors(b, a) + clusters.vectors(c, a)) / 2
    sources = np.arange(len(centre.m_s))
    products, whole_s = Sparse.of(centre.products_saa), np.eye(len(sources))[-1]
    for t, length in enumerate(clusters.distances(b, c).tolist()):
        integrals = far_source_integrals(
            centre, clusters.cache.density(first, second, length), places[t]
        )
        _add_source_terms(terms, t, sources, integrals[None], products, whole_s, second.size, *p)
    return terms


class _Batch:
    """Vertices with the same two bonds come together, and share their radial integrals."""

    def __init__(self, clusters: ClusterStack, atoms: Integers, sites: list[Site]) -> None:
        (a, b, c), (centre, first, second) = atoms, sites
        self._cache, self._sites = clusters.cache, sites
        self._backward = (clusters.kinds[atoms[1:, 0]] < clusters.kinds[a[0]]).tolist()
        self._sides = np.array([clusters.distances(*pair) for pair in ((a, b), (a, c), (b, c))])
        frames, self._angles = frames_along(clusters.vectors(a, b), clusters.vectors(a, c))
        turns = [(centre, 0), (first, 0), (second, 1), (centre, 1)]
        to_a, to_b, to_c, again = (orbital_rotations(site.l_n, frames[n]) for site, n in turns)
        # The blocks aa, ab, ac and bc of P, with A and B in the frame of AB and C in that of AC;
        # and the identity between A's orbitals in those two frames.
        self._p = (
            rotated(to_a, clusters.p(a, a), to_a), rotated(to_a, clusters.p(a, b), to_b),
            rotated(to_a, clusters.p(a, c), to_c), rotated(to_b, clusters.p(b, c), to_c),
            to_a @ again.swapaxes(1, 2),
        )  # fmt: skip
        self._alike = runs(*self._sides[:2])
        self._graded = self._cache.grids[centre].sources
        starts = [run.start for run in self._alike]
        self._needs = vertex_needs(
            sites,
            self._graded,
            self._p[:4],
            self._sides,
            clusters.negligible[a],
            clusters.roughest,
            starts,
        )
        self._terms = np.zeros((len(a), POWERS))

    def terms(self) -> Floats:
        lengths = self._sides[:2].T.tolist()
        for run, needs in zip(self._alike, self._needs, strict=True):
            self._add(run, needs, *lengths[run.start])
        return self._terms

    def _add(self, run: slice, needs: Needs, r_ab: float, r_ac: float) -> None:
        (centre, first, second), terms, p = self._sites, self._terms, self._p
        resolution = self._cache.resolution
        ab, ac = bonds = self._expansion(0, r_ab), self._expansion(1, r_ac)
        lmax = min(len(ab.envelope_lk) - 1, len(ac.envelope_lk) - 1, needs.lmax)
        sources_l = resolution.window(lmax) if lmax < needs.lmax else needs.window
        modes_l = resolution.window(resolution.exchange_lmax)
        highest = (
            max(lmax, len(modes_l) - 1),
            2 * centre.lmax + first.lmax,
            centre.lmax + second.lmax,
        )
        tilts = tilt_matrices(*highest, self._angles[run])
        graded = self._graded
        by_source = source_integrals(graded, needs.sources, bonds, needs.ends, tilts, sources_l)
        b, c = needs.ends[0].size, needs.ends[1].size
        _add_source_terms(
            terms, run.start, *by_source, graded.products_saa, graded.whole_s, c, *p[:4]
        )
        if (coulomb := mode_integrals(ab, ac, needs.modes, tilts, modes_l)).size:
            compositions = ab.modes.compositions[0], *ac.modes.compositions
            _add_mode_terms(terms, run.start, coulomb, *compositions, b, c, *p)

    def _expansion(self, end: int, length: float) -> Expansion:
        backward, sites = self._backward[end], self._sites
        first, second = (sites[1 + end], sites[0]) if backward else (sites[0], sites[1 + end])
        return self._cache.bond(first, second, length).expansions[backward]


@compiled
def _add_source_terms(
    terms: Floats, first: int, sources: Integers, integrals_tbsc: Floats, products_saa: Sparse,
    whole_s: Floats, c: int, p_aa: Floats, p_ab: Floats, p_ac: Floats, p_bc: Floats,
) -> None:  # fmt: skip
    """Add to the terms from `first` on. The integrals have only the last orbitals of B and C."""
    size, (_, b, count, lanes) = p_aa.shape[1], integrals_tbsc.shape
    spans, other_e, value_e = products_saa
    for n in range(len(integrals_tbsc) if count else 0):
        t, integrals_bsc = first + n, integrals_tbsc[n]
        ac, bc = last(p_ac[t], size, c, LANES), last(p_bc[t], b, c, LANES)
        with_ab = last(p_ab[t], size, b, 1) @ integrals_bsc.reshape(b, count * lanes)
        for s, source in enumerate(sources):
            with_bc = exchange = spread(0.0)
            charge = 0.0
            for i in range(b):
                for j in range(0, lanes, LANES):
                    with_bc += load(integrals_bsc, (i, s, j)) * load(bc, (i, j))
            for a in range(size):
                for e in range(spans[source, a, 0], spans[source, a, 1]):
                    charge += value_e[e] * p_aa[t, a, other_e[e]]
                    part = spread(0.0)
                    for j in range(0, lanes, LANES):
                        part += load(with_ab, (a, s * lanes + j)) * load(ac, (other_e[e], j))
                    exchange += spread(value_e[e]) * part
            terms[t, W3] -= 4 * (whole_s[source] * total(with_bc) + total(exchange))
            terms[t, W4] += 8 * charge * total(with_bc)


@compiled
def _add_mode_terms(
    terms: Floats, first: int, coulomb_txy: Floats, composition_ab: Sparse, composition_ac: Sparse,
    composition_ca: Sparse, b: int, c: int, p_aa: Floats, p_ab: Floats, p_ac: Floats, p_bc: Floats,
    identity_aa: Floats,
) -> None:  # fmt: skip
    """Add the terms in (ab|a'c), with the last b and c orbitals. a' has the frame of AC."""
    size = p_aa.shape[1]
    for n in range(len(coulomb_txy)):
        t, coulomb, identity = first + n, coulomb_txy[n], identity_aa[first + n]
        direct = direct_sum(coulomb, composition_ab, composition_ac, p_ab[t], identity.T @ p_ac[t])
        left = left_factor(coulomb, composition_ab, size, b)
        through_ab = crossed(left, composition_ca, c, last(identity.T @ p_ab[t], size, b, LANES))
        terms[t, W4] += 16 * direct - 4 * dot(through_ab, last(p_ac[t], size, c, 1))
        through_bc = crossed(left, composition_ac, size, last(p_bc[t].T, c, b, LANES))
        terms[t, W3] += 4 * dot(through_bc, identity)
        terms[t, W5] -= 4 * dot(through_bc, p_aa[t] @ identity)
