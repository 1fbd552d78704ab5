"""A bond seen from one end: centre A at the origin, neighbour B on the positive z axis.

Orbitals a belong to A, b to B, and s are A's sources (site.py). The same bond seen from B
supplies the integrals that have B's sources.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import erfc

from hpcpot.arrays import Floats
from hpcpot.integrals.grids import BondGrid, SharedGrid
from hpcpot.integrals.harmonics import azimuthal_triple
from hpcpot.integrals.pair_densities import (
    Modes,
    coulomb_matrix,
    leading_combinations,
    sector_fields,
    sectors,
)
from hpcpot.integrals.resolution import Resolution
from hpcpot.integrals.site import Site

# erfc(4) is 2e-8: one side of a bond keeps nothing of the other atom's core.
_PARTITION_SHARPNESS = 4


@dataclass(frozen=True)
class TwoCentreIntegrals:
    overlap_ab: Floats
    sources_sab: Floats  # (s|a b)
    sources_sbb: Floats  # (s|b b')
    half_exchange_abab: Floats  # (a b|a' b'), with only A's side of the first density
    electrostatic: float  # of the two undisturbed atoms, nuclei included


@dataclass(frozen=True)
class Expansion:
    """What three-centre integrals need of a bond: b = sum_L waves[channel, L](r) Y_Lm, and a b."""

    grid: SharedGrid
    neighbour: Site
    waves_clk: Floats
    envelope_lk: Floats  # the largest of all waves that a source can couple to L
    largest_overlap: float
    modes: Modes
    fields_lif: Floats

    @property
    def nbytes(self) -> int:
        arrays = self.waves_clk, self.envelope_lk, self.fields_lif, self.modes.makeup
        return sum(array.nbytes for array in arrays)


def integrate_bond(
    shared: SharedGrid, neighbour: Site, distance: float, resolution: Resolution
) -> tuple[TwoCentreIntegrals, Expansion]:
    centre = shared.site
    lmax = resolution.exchange_lmax
    highest_wave = resolution.source_lmax(centre.atom, distance) + 2 * centre.lmax
    grid = BondGrid(shared, neighbour, distance, resolution, highest_wave)
    analyses = [grid.analysis(highest_wave, m) for m in range(neighbour.lmax + 1)]
    projection = shared.projection(grid.radial)

    def waves_of(channels_crt: Floats) -> Floats:
        channels = zip(channels_crt, neighbour.m_c, strict=True)
        return np.array([(values @ analyses[m]).T @ projection for values, m in channels])

    waves = waves_of(grid.neighbour_crt)
    # Of two densities with cusps at B, one is cut down to A's side, where its series is short.
    own_side = erfc(_PARTITION_SHARPNESS * (grid.r - grid.r_neighbour) / distance) / 2
    own_waves = waves_of(grid.neighbour_crt * own_side)

    nodes = shared.nodes_within(distance + centre.atom.reach(resolution.negligible_amplitude) / 2)
    bond_sectors = sectors(centre, neighbour)
    fields = []
    half_exchange = np.zeros((centre.size * neighbour.size,) * 2)
    for sector in bond_sectors:
        fields.append(sector_fields(shared, neighbour, sector, waves[..., :nodes], lmax))
        own_fields = sector_fields(shared, neighbour, sector, own_waves[..., :nodes], lmax)
        rows = coulomb_matrix(own_fields, fields[-1])
        for makeup in sector.makeup.values():
            half_exchange += makeup @ rows @ makeup.T

    centre_crt = centre.channels(grid.r, grid.cos, grid.sin)
    mixed = _multipoles(grid, centre.lmax, centre_crt)
    distant = _multipoles(grid, centre.lmax, grid.neighbour_crt)
    integrals = TwoCentreIntegrals(
        overlap_ab=_overlap(grid, centre, neighbour, mixed),
        sources_sab=_source_integrals(grid, centre, centre, neighbour, mixed),
        sources_sbb=_source_integrals(grid, centre, neighbour, neighbour, distant),
        half_exchange_abab=half_exchange.reshape((centre.size, neighbour.size) * 2),
        electrostatic=_electrostatic(grid, centre, neighbour, distance, distant),
    )
    kept = leading_combinations(fields, resolution.smallest_mode)
    modes = Modes.of(bond_sectors, kept)
    rows_ilf = [np.tensordot(mix.T, rows, 1) for mix, rows in zip(kept, fields, strict=True)]
    fields_lif = np.ascontiguousarray(np.concatenate(rows_ilf).swapaxes(0, 1))
    coupled = sliding_window_view(
        np.pad(np.abs(waves).max(axis=0), [(2 * centre.lmax, 0), (0, 0)]), 4 * centre.lmax + 1, 0
    )
    largest = float(np.abs(integrals.overlap_ab).max())
    envelope = coupled.max(axis=-1)
    return integrals, Expansion(shared, neighbour, waves, envelope, largest, modes, fields_lif)


def _triangle_index(l: int, m: int) -> int:
    return l * (l + 1) // 2 + m


def _multipoles(grid: BondGrid, shell_lmax: int, left_crt: Floats) -> Floats:
    """Theta_LM components [(L, M), r, c, c'] of left_c times the neighbour's channel c'.

    They include the radial weights.
    """
    lmax = 2 * shell_lmax
    analyses = [grid.analysis(lmax, m) for m in range(lmax + 1)]
    analysis = np.column_stack([analyses[m][:, l] for l in range(lmax + 1) for m in range(l + 1)])
    components = np.array([(left * grid.neighbour_crt) @ analysis for left in left_crt])
    components *= (grid.radial.weights * grid.radial.nodes**2)[:, None]
    return components.transpose(3, 2, 0, 1)


def _overlap(grid: BondGrid, centre: Site, neighbour: Site, mixed: Floats) -> Floats:
    channels = np.sqrt(2) * mixed[0].sum(axis=0)
    same_m = np.equal.outer(centre.m_a, neighbour.m_a)
    return channels[np.ix_(centre.channel_a, neighbour.channel_a)] * same_m


def _source_integrals(
    grid: BondGrid, centre: Site, left: Site, right: Site, multipoles: Floats
) -> Floats:
    potentials_rp = centre.potentials(grid.radial.nodes)
    integrals = np.empty((len(centre.m_s), left.size, right.size))
    for l, m in set(zip(centre.l_s, centre.m_s, strict=True)):
        s = (centre.l_s == l) & (centre.m_s == m)
        radial = potentials_rp[:, centre.potential_s[s]].T
        channels = np.tensordot(radial, multipoles[_triangle_index(l, abs(m))], 1)
        around = azimuthal_triple(m, left.m_a[:, None], right.m_a)
        integrals[s] = channels[:, left.channel_a[:, None], right.channel_a] * around
    return integrals


def _electrostatic(
    grid: BondGrid, centre: Site, neighbour: Site, distance: float, distant: Floats
) -> float:
    """A's net charge meets B's potential in closed form, so far ions lose no digits."""
    density_r = (
        2 * np.sqrt(2) * np.einsum("rcc->rc", distant[0])[:, neighbour.channel_a].sum(axis=1)
    )
    ion, other = centre.atom.species, neighbour.atom.species
    electrons = density_r @ centre.penetration(grid.radial.nodes)
    nucleus = -other.nuclear_charge * centre.penetration(distance)
    net_charge = ion.charge * (other.charge / distance - neighbour.penetration(distance))
    return float(electrons + nucleus + net_charge)
