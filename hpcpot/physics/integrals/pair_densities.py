"""The densities a b of a bond as partial waves about the centre, and their compact form.

With z along the bond, a b = sum_M Phi_M(phi) g_|M|(r, theta) has one or two values of M. Densities
that differ only in cosines and sines share their g, which is stored once, as a row. The rows of
one |M| are a sector. A row's field F is such that its Coulomb energy with another row is

    (i|j) = sum_L sum_f F[i, L, f] F[j, L, f],

where f counts the finite elements of radial_grid.py. The leading eigenvectors of (i|j), times
Phi_M, are the modes, and a b = sum_x makeup[a b, x] mode_x.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from hpcpot.arrays import Floats, Integers
from hpcpot.physics.integrals.grids import SharedGrid
from hpcpot.physics.integrals.harmonics import azimuthal_triple, polar_product
from hpcpot.physics.integrals.site import Site


@dataclass(frozen=True)
class Sector:
    """The rows of one |M|. `makeup[M]` is the matrix [a b, row] that builds a b from them."""

    m: int
    channel_pairs: list[tuple[int, int]]
    makeup: dict[int, Floats]


@dataclass(frozen=True)
class Modes:
    """a b = sum_x makeup[a b, x] mode_x; mode x has the order m_x and the kept row row_x."""

    makeup: Floats
    row_x: Integers
    m_x: Integers
    order_i: Integers  # |M| of each kept row

    @classmethod
    def of(cls, bond_sectors: list[Sector], combinations: list[Floats]) -> "Modes":
        makeup, row_x, m_x, rows = [], [], [], 0
        for sector, kept in zip(bond_sectors, combinations, strict=True):
            count = kept.shape[1]
            for m, matrix in sector.makeup.items():
                makeup.append(matrix @ kept)
                row_x.append(rows + np.arange(count))
                m_x.append(np.full(count, m))
            rows += count
        order_i = np.repeat([s.m for s in bond_sectors], [kept.shape[1] for kept in combinations])
        return cls(np.hstack(makeup), np.concatenate(row_x), np.concatenate(m_x), order_i)


@cache
def sectors(centre: Site, neighbour: Site) -> list[Sector]:
    found = []
    for m in range(centre.lmax + neighbour.lmax + 1):
        pairs = [
            (c, d)
            for c, first in enumerate(centre.m_c)
            for d, second in enumerate(neighbour.m_c)
            if m in (first + second, abs(first - second))
        ]
        first_i, second_i = np.array(pairs).T
        member = (centre.channel_a[:, None, None] == first_i) & (
            neighbour.channel_a[:, None] == second_i
        )
        makeup = {}
        for signed in sorted({m, -m}):
            share = azimuthal_triple(centre.m_a[:, None], neighbour.m_a, signed)
            makeup[signed] = (member * share[..., None]).reshape(-1, len(pairs))
        found.append(Sector(m, pairs, makeup))
    return found


def sector_fields(grid: SharedGrid, neighbour: Site, waves_clk: Floats, lmax: int) -> list[Floats]:
    """The Coulomb fields [row, L, f] of each sector, given the neighbour's partial waves."""
    products, channels, product_i, shell_i, ends = _row_recipe(grid.site, neighbour, lmax)
    angular = products @ waves_clk[channels, : products.shape[-1]]
    densities_ilk = angular[product_i]
    densities_ilk *= grid.radial_nk[shell_i, None, : waves_clk.shape[-1]]
    fields = np.ascontiguousarray(grid.fields(densities_ilk.swapaxes(0, 1)).swapaxes(0, 1))
    return np.split(fields, ends[:-1])


@cache
def _row_recipe(
    centre: Site, neighbour: Site, lmax: int
) -> tuple[Floats, Integers, Integers, Integers, Integers]:
    """Angular products and the channel each acts on; each row's product and shell; sector ends."""
    found: dict[tuple[int, int, int, int], int] = {}
    rows = []
    for sector in sectors(centre, neighbour):
        for c, d in sector.channel_pairs:
            shell = centre.shell_c[c]
            key = centre.l_n[shell], centre.m_c[c], d, sector.m
            rows.append((found.setdefault(key, len(found)), shell))
    products = np.zeros((len(found), lmax + 1, lmax + centre.lmax + 1))
    for product, (l, m, d, order) in zip(products, found, strict=True):
        product[:, : lmax + l + 1] = polar_product(l, m, neighbour.m_c[d], order, lmax)
    ends = np.cumsum([len(sector.channel_pairs) for sector in sectors(centre, neighbour)])
    product_i, shell_i = np.array(rows).T
    return products, np.array([key[2] for key in found]), product_i, shell_i, ends


def coulomb_matrix(first_ilf: Floats, second_ilf: Floats) -> Floats:
    return first_ilf.reshape(len(first_ilf), -1) @ second_ilf.reshape(len(second_ilf), -1).T


def leading_combinations(fields: Sequence[list[Floats]], smallest: float) -> list[Floats]:
    """Each sector's combinations of rows with a Coulomb norm above `smallest` times the largest.

    Few remain for heavy atoms: across a small core, all the other atom's orbitals look alike.
    `fields` are those of one or more lengths, which count alike.
    """
    matrices = [[coulomb_matrix(rows, rows) for rows in own] for own in fields]
    sizes = [sum(map(np.trace, own)) for own in matrices]
    sums = (np.average(one, 0, np.reciprocal(sizes)) for one in zip(*matrices, strict=True))
    spectra = [np.linalg.eigh(matrix) for matrix in sums]
    threshold = smallest**2 * max(energies[-1] for energies, _ in spectra)
    return [vectors[:, energies >= threshold] for energies, vectors in spectra]


def combined(kept: list[Floats], sector_rows: list[Floats]) -> list[Floats]:
    return [np.tensordot(mix.T, rows, 1) for mix, rows in zip(kept, sector_rows, strict=True)]
