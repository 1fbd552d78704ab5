"""A bond's densities a b, prepared for meeting those of a bond between two other atoms.

    a b = sum_x makeup[a b, x] g_x(s, eta) Phi_m(phi)

on the spheroidal grid (spheroidal.py), with z from A to B. Each mode x is held three ways:

    `potential_sei`  a table of its potential
    `charges_ik`     point charges on rings, which give its integral with any potential that is
                     smooth at A and B: the density times each ring's Lagrange polynomial
    `multipoles`     the integrals of r^l Y_lm over each atom's side, about that atom

See docs/theory-closed-shells.md#four-centres.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import erfc

from hpcpot.arrays import Floats
from hpcpot.physics.atoms.radial_grid import Panels
from hpcpot.physics.integrals.harmonics import azimuthal, polar
from hpcpot.physics.integrals.multipoles import MULTIPOLE_LMAX, MULTIPOLES, multipole_index
from hpcpot.physics.integrals.pair_densities import Modes, combined, leading_combinations, sectors
from hpcpot.physics.integrals.resolution import Resolution
from hpcpot.physics.integrals.site import Site
from hpcpot.physics.integrals.spans import weighted
from hpcpot.physics.integrals.spheroidal import SpheroidalGrid, cylindrical, green_factors

# The two sides add up to the whole at any value. A sharper cut leaves less of the density near one
# atom to the other's multipoles, and needs more nodes in eta. erfc(3) / 2 is 1e-5.
_SIDE_SHARPNESS = 3


class DensitySpan:
    """Those of one or more lengths n, with the same modes, and the same rings in units of `half`.

    Axes: x modes, i their rows, k the rings of point charges, t the points of a ring.
    """

    def __init__(
        self, first: Site, second: Site, lengths: Sequence[float], resolution: Resolution
    ) -> None:
        grids = [SpheroidalGrid(first, second, length, resolution) for length in lengths]
        every = [_charges(grid, first, second) for grid in grids]
        lmax = resolution.spheroidal_lmax
        fields = [
            [_fields(grid, rows, m, lmax) for m, rows in enumerate(own)]
            for grid, own in zip(grids, every, strict=True)
        ]
        kept = leading_combinations(fields, resolution.smallest_mode)
        self.modes = Modes.of(sectors(first, second), kept)
        charges = {grid: combined(kept, own) for grid, own in zip(grids, every, strict=True)}

        tables = zip(grids, (combined(kept, own) for own in fields), strict=True)
        self.potential_nsei = np.array([_potential_table(*one, resolution) for one in tables])
        self.rings, self.charges_nik = _rings(charges, resolution)
        # Orders above 2 come with d shells, and need more points.
        points = resolution.ring_points + 2 * max(len(kept) - 3, 0)
        phi = 2 * np.pi * (np.arange(points) + 0.5) / points
        self.directions_t = np.column_stack([np.cos(phi), np.sin(phi)])
        orders = range(1 - len(kept), len(kept))
        self.azimuthal_mt = np.array([azimuthal(m, phi) for m in orders]) * 2 * np.pi / points
        # [n, end, multipole, x]
        self.multipoles = np.array([_multipoles(*one, self.modes) for one in charges.items()])
        arrays = self.potential_nsei, self.charges_nik, self.multipoles, self.modes.makeup
        self.nbytes = sum(array.nbytes for array in arrays)


class BondDensity:
    """Most bonds are only ever asked for their multipoles."""

    def __init__(self, span: DensitySpan, weights: Floats, length: float) -> None:
        self._span, self._weights, self.half = span, weights, length / 2
        self.modes, self.rings = span.modes, self.half * span.rings
        self.directions_t, self.azimuthal_mt = span.directions_t, span.azimuthal_mt
        self.multipoles = weighted(weights, span.multipoles)
        self.nbytes = span.nbytes // len(weights)

    @cached_property
    def potential_sei(self) -> Floats:
        return weighted(self._weights, self._span.potential_nsei)

    @cached_property
    def charges_ik(self) -> Floats:
        return weighted(self._weights, self._span.charges_nik)


def _charges(grid: SpheroidalGrid, first: Site, second: Site) -> list[Floats]:
    """Of each sector's rows, on the nodes."""
    a_cse, b_cse = first.channels(*grid.seen_from(0)), second.channels(*grid.seen_from(1))
    return [
        np.array([a_cse[c] * b_cse[d] * grid.weights for c, d in sector.channel_pairs])
        for sector in sectors(first, second)
    ]


def _fields(grid: SpheroidalGrid, charges_ise: Floats, m: int, lmax: int) -> Floats:
    """Vectors [i, l, f] whose dot products are Coulomb energies."""
    eta = grid.along.nodes
    series_lis = (charges_ise @ polar(lmax, m, eta, np.sqrt(1 - eta**2)).T).transpose(2, 0, 1)
    fields = series_lis @ green_factors(grid.degree, lmax, m, tuple(grid.s))
    return np.ascontiguousarray(fields.swapaxes(0, 1)) * np.sqrt(4 * np.pi / grid.half)


def _potential_table(grid: SpheroidalGrid, fields: list[Floats], resolution: Resolution) -> Floats:
    """Cubic B-spline coefficients on even steps in s and in arccos(eta)."""
    lmax, steps = resolution.spheroidal_lmax, resolution.table_steps
    s, angle = np.linspace(0, 1, steps + 1), np.linspace(0, np.pi, steps + 1)
    values = []
    for m, rows in enumerate(fields):
        series_lsi = green_factors(grid.degree, lmax, m, tuple(s)) @ rows.transpose(1, 2, 0)
        theta_le = polar(lmax, m, np.cos(angle), np.sin(angle)) * resolution.window(lmax)[:, None]
        values.append(np.tensordot(theta_le, series_lsi, (0, 0)))
    values_esi = np.concatenate(values, axis=-1) * np.sqrt(4 * np.pi / grid.half)
    spline = _even_spline(steps)
    return np.ascontiguousarray(np.tensordot(spline, np.tensordot(spline, values_esi, 1), (1, 1)))


@lru_cache
def _even_spline(steps: int) -> Floats:
    """From values at 0..steps to the coefficients of the B-splines centred on -1..steps+1."""
    nodes = np.arange(steps + 1.0)
    cardinal = make_interp_spline(nodes, np.eye(steps + 1), k=3)
    centres = np.arange(-1.0, steps + 2)
    return np.asarray(cardinal(centres) - cardinal(centres, 2) / 6)


def _rings(
    charges: dict[SpheroidalGrid, list[Floats]], resolution: Resolution
) -> tuple[Floats, Floats]:
    """Rings (radius, z) at the Gauss nodes of the density's tail, and each row's charge on them."""
    tails = [np.abs(np.concatenate(own)).max(axis=0).sum(axis=1) for own in charges.values()]
    envelope, (*_, longest) = np.sum([tail / tail.sum() for tail in tails], axis=0), charges
    # Potentials are smooth in 1/xi all the way out.
    nodes, outward = _gauss_interpolation(1 / longest.xi, envelope, resolution.ring_layers)
    along = Panels(np.array([-1.0, 1.0]), resolution.rings_along(longest.half))
    across, z = cylindrical(1.0, 1 / nodes[:, None], along.nodes)

    def projected(grid: SpheroidalGrid) -> Floats:
        lengthwise, radius = along.interpolation(grid.along.nodes), grid.across / grid.half
        # An order m of any smooth potential is the radius to the power m times a polynomial.
        rows = enumerate(charges[grid])
        parts = [outward @ (one * radius**m) @ lengthwise / across**m for m, one in rows]
        return np.concatenate(parts).reshape(-1, z.size)

    return np.column_stack([across.ravel(), z.ravel()]), np.array(list(map(projected, charges)))


def _gauss_interpolation(x: Floats, weights: Floats, count: int) -> tuple[Floats, Floats]:
    """The Gauss nodes of a discrete weight, and their Lagrange polynomials [node, x]."""
    basis = np.sqrt(weights / weights.sum())[:, None]
    for _ in range(count - 1):
        basis = np.linalg.qr(np.column_stack([basis, x * basis[:, -1]]))[0]
    nodes = np.linalg.eigvalsh(basis.T * x @ basis)
    others = [(node, nodes[nodes != node]) for node in nodes]
    return nodes, np.array(
        [np.prod((x[:, None] - roots) / (node - roots), 1) for node, roots in others]
    )


def _multipoles(grid: SpheroidalGrid, charges: list[Floats], modes: Modes) -> Floats:
    """[end, multipole, x]. Each atom takes the density on its side of the bond."""
    multipoles = np.zeros((2, MULTIPOLES, len(modes.m_x)))
    first_rows = np.cumsum([0, *map(len, charges)])
    for end in (0, 1):
        r, cos, sin = grid.seen_from(end)
        side = erfc((-1) ** end * _SIDE_SHARPNESS * grid.along.nodes) / 2
        powers = np.cumprod([np.broadcast_to(side, r.shape), *[r] * MULTIPOLE_LMAX], axis=0)
        for m, rows in enumerate(charges):
            moments_li = np.tensordot(
                powers * polar(MULTIPOLE_LMAX, m, cos, sin), rows, ((1, 2), (1, 2))
            )
            for x in np.flatnonzero(np.abs(modes.m_x) == m):
                places = [multipole_index(l, modes.m_x[x]) for l in range(m, MULTIPOLE_LMAX + 1)]
                multipoles[end, places, x] = moments_li[m:, modes.row_x[x] - first_rows[m]]
    return multipoles
