"""The integrals of a vertex: centre A, and its two neighbours B and C at an angle.

Every three-centre integral is (a b|a' c) or (a a'|b c) for one choice of A, and so a sum over
partial waves about A. Orbitals b are in the frame of the bond AB, and c in that of AC.
"""

from functools import lru_cache

import numpy as np

from hpcpot.arrays import Floats, Integers
from hpcpot.compiled import compiled
from hpcpot.integrals.harmonics import azimuthal_triple, polar_product, product_orders
from hpcpot.integrals.resolution import Resolution
from hpcpot.integrals.rotation import tilt_matrices
from hpcpot.integrals.two_centre import Expansion


def vertex_integrals(
    first: Expansion, second: Expansion, angle: float, resolution: Resolution
) -> tuple[Floats, Floats]:
    """(a b|a' c), with a in the frame of AB and a' in that of AC; and (s|b c), s in that of AB."""
    centre, b, c = first.grid.site, first.neighbour, second.neighbour
    lmax = min(len(first.envelope_lk), len(second.envelope_lk)) - 1
    tilt = tilt_matrices(lmax, 2 * centre.lmax + b.lmax, centre.lmax + c.lmax, angle)

    one, two = first.modes, second.modes
    shared = min(first.fields_lif.shape[2], second.fields_lif.shape[2])
    radial = first.fields_lif[..., :shared] @ second.fields_lif[..., :shared].swapaxes(1, 2)
    window = resolution.window(resolution.exchange_lmax)
    modes = _sum_waves(radial, window, tilt, one.row_x, one.m_x, two.row_x, two.m_x)
    exchange = (one.makeup @ modes @ two.makeup.T).reshape(centre.size, b.size, centre.size, c.size)

    negligible = resolution.negligible_term * max(first.largest_overlap, second.largest_overlap)
    support = _support(
        first.envelope_lk, second.envelope_lk, first.grid.strongest_potential_k, negligible
    )
    sources = _source_integrals(
        first.waves_clk, b.channel_a, b.m_a,
        second.waves_clk, c.channel_a, c.m_a,
        first.grid.potentials_pk, centre.potential_s, centre.l_s, centre.m_s,
        *_harmonic_products(2 * centre.lmax, b.lmax, lmax),
        tilt * resolution.window(lmax), support,
    )  # fmt: skip
    return exchange, sources


@compiled
def _support(first_lk: Floats, second_lk: Floats, weight_k: Floats, negligible: float) -> Integers:
    """For each wave, the range of nodes that matters. High waves live near both neighbours."""
    support = np.zeros((min(len(first_lk), len(second_lk)), 2), dtype=np.int64)
    for wave in range(len(support)):
        for k in range(len(weight_k)):
            if first_lk[wave, k] * second_lk[wave, k] * weight_k[k] > negligible:
                if not support[wave, 1]:
                    support[wave, 0] = k
                support[wave, 1] = k + 1
    return support


@compiled
def _sum_waves(
    radial_lij: Floats, window_l: Floats, tilt: Floats,
    row_x: Integers, m_x: Integers, row_y: Integers, m_y: Integers,
) -> Floats:  # fmt: skip
    first_m, second_m = tilt.shape[0] // 2, tilt.shape[1] // 2
    coulomb = np.zeros((len(m_x), len(m_y)))
    for x in range(len(m_x)):
        for y in range(len(m_y)):
            if (m_x[x] < 0) == (m_y[y] < 0):
                weights = tilt[first_m + m_x[x], second_m + m_y[y]]
                for l in range(len(window_l)):
                    coulomb[x, y] += window_l[l] * weights[l] * radial_lij[l, row_x[x], row_y[y]]
    return coulomb


@lru_cache(maxsize=64)
def _harmonic_products(source_lmax: int, shell_lmax: int, lmax: int) -> tuple[Integers, Floats]:
    """Y_lm Y_Kn = sum_term sum_L bands[l, m, n, term, L, j] Y_LM, where K = L - l + 2j.

    M is orders[l, m, n, term]. Negative m and n index from the end; a missing term has zero bands.
    """
    shape = (source_lmax + 1, 2 * source_lmax + 1, 2 * shell_lmax + 1, 2)
    orders = np.zeros(shape, dtype=int)
    bands = np.zeros((*shape, lmax + 1, source_lmax + 1))
    for l in range(source_lmax + 1):
        waves = np.arange(lmax + 1)[:, None] + np.arange(-l, l + 1, 2)
        for m in range(-l, l + 1):
            for n in range(-shell_lmax, shell_lmax + 1):
                for term, order in enumerate(product_orders(m, n)):
                    matrix = polar_product(l, abs(m), abs(n), abs(order), lmax)
                    band = np.take_along_axis(matrix, np.maximum(waves, 0), 1) * (waves >= 0)
                    orders[l, m, n, term] = order
                    bands[l, m, n, term, :, : l + 1] = band * azimuthal_triple(m, n, order)
    return orders, bands


@compiled
def _source_integrals(
    first_clk: Floats, channel_b: Integers, m_b: Integers,
    second_clk: Floats, channel_c: Integers, m_c: Integers,
    potentials_pk: Floats, potential_s: Integers, l_s: Integers, m_s: Integers,
    orders: Integers, bands: Floats, tilt: Floats, support: Integers,
) -> Floats:  # fmt: skip
    """For each Y_lm, the radial function <b|Y_lm|c>(r), then its integral with each v_s(r)."""
    first_m, second_m, waves = tilt.shape[0] // 2, tilt.shape[1] // 2, tilt.shape[2]
    # Unsigned indices spare the inner loops the test for negative ones, so they vectorise.
    ranges = support.astype(np.uint64)
    nodes = ranges[:, 1].max()
    integrals = np.zeros((len(m_s), len(m_b), len(m_c)))
    product = np.empty(nodes)
    radial = np.empty((len(m_c), nodes))
    cosines, sines = np.flatnonzero(m_c >= 0), np.flatnonzero(m_c < 0)
    for l in range(l_s.max() + 1):
        for m in range(-l, l + 1):
            sources = np.flatnonzero((l_s == l) & (m_s == m))
            for b in range(len(m_b)):
                partners = cosines if (m < 0) == (m_b[b] < 0) else sines
                radial[:] = 0
                for term in range(2 if m and m_b[b] else 1):
                    order = orders[l, m, m_b[b], term]
                    for wave in range(abs(order), waves):
                        start, stop = ranges[wave, 0], ranges[wave, 1]
                        for k in range(start, stop):
                            product[k] = 0
                        for j in range(l + 1):
                            weight = bands[l, m, m_b[b], term, wave, j]
                            row, coupled = channel_b[b], max(wave - l + 2 * j, 0)
                            for k in range(start, stop):
                                product[k] += weight * first_clk[row, coupled, k]
                        for c in partners:
                            weight = tilt[first_m + order, second_m + m_c[c], wave]
                            row = channel_c[c]
                            for k in range(start, stop):
                                radial[c, k] += weight * product[k] * second_clk[row, wave, k]
                for s in sources:
                    for c in partners:
                        integral, row = 0.0, potential_s[s]
                        for k in range(nodes):
                            integral += potentials_pk[row, k] * radial[c, k]
                        integrals[s, b, c] = integral
    return integrals
