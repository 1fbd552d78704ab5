"""Functions of all three coordinates about two like ions, and their Coulomb energies.

    int int f*(r) g(r') / |r - r'| = sum_lm vdot(fields(f)_lm, fields(g)_lm)

by Neumann's expansion of 1 / |r - r'| in spheroidal harmonics, whose radial kernel is split into
two equal factors. The ions are at z = -d/2 and z = +d/2. Functions end in the axes [s, e, t]: the
spheroidal nodes of integrals/spheroidal.py, and even steps about z.
"""

from math import ceil

import numpy as np
from scipy.fft import fft, next_fast_len

from hpcpot.arrays import Complexes, Floats
from hpcpot.physics.electron_ion.waves import radial_and_kinetic
from hpcpot.physics.integrals.harmonics import azimuthal, polar
from hpcpot.physics.integrals.resolution import TIGHTEST_TOLERANCE, Resolution
from hpcpot.physics.integrals.site import Site
from hpcpot.physics.integrals.spheroidal import SpheroidalGrid, green_factors

# Each integrand holds at least one orbital, so the grid ends where those have fallen to this.
_NEGLIGIBLE_AMPLITUDE = 1e-9
# A sideways wave needs orders m up to its phase across the core, out to where the orbitals have
# this amplitude, and a few more. Memory and time grow in step with the orders.
_PHASE_AMPLITUDE, _SPARE_ORDERS = 1e-3, 3


class BondSpace:
    """A grid about two ions, for plane waves with at most `sideways` momentum across the bond."""

    def __init__(self, site: Site, distance: float, sideways: float) -> None:
        self.site = site
        resolution = Resolution(TIGHTEST_TOLERANCE, distance, 0, 0, False, False)
        grid = self._grid = SpheroidalGrid(site, site, distance, resolution)
        self._kept = grid.half * (grid.xi - 1) < site.atom.reach(_NEGLIGIBLE_AMPLITUDE)
        phase = ceil(sideways * site.atom.reach(_PHASE_AMPLITUDE))
        highest_m = 2 * site.lmax + (phase + _SPARE_ORDERS if sideways else 1)
        steps = 2 * next_fast_len(highest_m)  # even, so that the grid has a centre of inversion
        self._phi = 2 * np.pi * np.arange(steps) / steps
        self.weights = grid.weights[self._kept, :, None] * (2 * np.pi / steps)

        eta = grid.along.nodes
        lmax, s = len(eta) - 1, tuple(grid.s[self._kept].tolist())
        orders, order_t = range(steps // 2 + 1), steps // 2 - np.abs(np.arange(steps) - steps // 2)
        thetas = [polar(lmax, m, eta, np.sqrt(1 - eta**2)) for m in orders]
        # Past the cache, which would keep 100 MB for each distance.
        greens = [green_factors.__wrapped__(grid.degree, lmax, m, s) for m in orders]
        self._polar_tle = np.array(thetas)[order_t]
        self._green_tlfs = np.sqrt(2 / grid.half) * np.array(greens).swapaxes(2, 3)[order_t]

    def distances(self, end: int) -> Floats:
        """Return each point's distance from the ion at this end, in bohr."""
        return self._grid.seen_from(end)[0][self._kept, :, None]

    def plane_wave(self, k: Floats) -> Complexes:
        """Return exp(ikr) on the grid."""
        across, z = self._grid.across[self._kept, :, None], self._grid.z[self._kept, :, None]
        sideways = k[0] * np.cos(self._phi) + k[1] * np.sin(self._phi)
        return np.exp(1j * (across * sideways + k[2] * z))

    def orbitals(self, end: int) -> tuple[Floats, Floats]:
        """Return one ion's orbitals a, and the kinetic energy operator on them."""
        site = self.site
        r, cos, sin = (values[self._kept] for values in self._grid.seen_from(end))
        values, kinetic = radial_and_kinetic(site.atom, r)
        thetas = [polar(site.lmax, m, cos, sin) for m in range(site.lmax + 1)]
        orders = zip(site.l_n[site.shell_a], site.m_a, strict=True)
        angular = np.array(
            [thetas[abs(m)][l][..., None] * azimuthal(m, self._phi) for l, m in orders]
        )
        first, second = (np.moveaxis(f, -1, 0)[site.shell_a, ..., None] for f in (values, kinetic))
        return first * angular, second * angular

    def integral(self, values: Complexes | Floats) -> Complexes:
        """Return the integral of each function over all space."""
        return values.sum(axis=-1).reshape(*values.shape[:-3], -1) @ self.weights.ravel()

    def fields(self, densities: Complexes | Floats) -> Complexes:
        """Return vectors whose `np.vdot` is the Coulomb energy of two stacks [i, s, e, t]."""
        orders_tesi = fft(densities * self.weights, overwrite_x=True).transpose(3, 2, 1, 0)
        steps, nodes, shells, _ = orders_tesi.shape
        # As pairs of real numbers, since the matrices are real.
        pairs = np.ascontiguousarray(orders_tesi).view(float).reshape(steps, nodes, -1)
        waves_tlsi = (self._polar_tle @ pairs).reshape(steps, nodes, shells, -1)
        return np.asarray(self._green_tlfs @ waves_tlsi).view(complex)
