"""The two grids about a centre: a coarse one for all its bonds, and a fine one for each.

A neighbour's orbitals have a cusp and a core that only the fine grid resolves. Each partial wave
f(r) is projected on the Lagrange polynomials l_k of the coarse grid, whose Gauss weights are w_k:

    f_k = int l_k(r) r f(r) dr / sqrt(w_k),    so that    int f g r^2 dr = sum_k f_k g_k

whenever r g is a polynomial in each panel where f is not. That holds nearly for any g that is
smooth at the neighbour. A third atom's orbitals are, so triplets never need the fine grid.
"""

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.physics.atoms.radial_grid import FiniteElements, Panels, graded_edges
from hpcpot.physics.integrals.graded_sources import GradedSources
from hpcpot.physics.integrals.harmonics import polar
from hpcpot.physics.integrals.resolution import Resolution
from hpcpot.physics.integrals.site import Site

# The ratio of successive panel edges away from a nucleus. A larger one saves panels, and leaves
# each to follow a wider range of an exponential.
_GRADING = 2.5


class SharedGrid:
    """Radial nodes k about a centre. Functions on them are stored as sqrt(weight) r f(r)."""

    def __init__(self, site: Site, resolution: Resolution) -> None:
        # From a panel that holds the 1s shell, out to the far side of a neighbour in contact.
        first = 2 / site.atom.species.nuclear_charge
        edges = graded_edges(first, _GRADING, resolution.panel_width, 2 * resolution.contact)
        self.site = site
        self.rule = Panels(edges, resolution.order)
        self.radial_nk = site.atom.radial(self.rule.nodes).T
        potentials_pk = site.potentials(self.rule.nodes).T
        self.sources = GradedSources(site, potentials_pk, resolution.negligible_potential)
        self._elements = FiniteElements(edges, resolution.order - 1)
        self._values_kf = self._elements.values(self.rule.nodes)
        self._values_kf *= np.sqrt(self.rule.weights)[:, None]
        self._coulomb_factors = np.empty((0, *self._values_kf.shape))

    def nodes_within(self, radius: float) -> int:
        """The number of nodes in the panels that begin inside `radius`."""
        return self.rule.order * int(np.searchsorted(self.rule.edges[:-1], radius))

    def projection(self, fine: Panels) -> Floats:
        """The matrix [fine node, k] that projects f(r) on this grid."""
        moments = self.rule.interpolation(fine.nodes) * (fine.weights * fine.nodes)[:, None]
        return moments / np.sqrt(self.rule.weights)

    def fields(self, densities_lik: Floats) -> Floats:
        """Vectors [L, i, f] whose dot products are the Coulomb energies between the densities."""
        count, _, nodes = densities_lik.shape
        if count > len(self._coulomb_factors):
            missing = range(len(self._coulomb_factors), count)
            more = [self._elements.coulomb_factor(l, self._values_kf) for l in missing]
            self._coulomb_factors = np.concatenate([self._coulomb_factors, more])
        functions = nodes // self.rule.order * self._elements.degree
        return densities_lik @ self._coulomb_factors[:count, :nodes, :functions]


class BondGrid:
    """Nodes [r, theta] about a centre, crowding towards a neighbour on the z axis."""

    def __init__(
        self,
        shared: SharedGrid,
        neighbour: Site,
        distance: float,
        resolution: Resolution,
        lmax: int,
    ) -> None:
        core = 0.5 / neighbour.atom.species.nuclear_charge  # half the radius of its 1s shell
        reach = neighbour.atom.reach(resolution.negligible_amplitude)
        self.radial = Panels(_radial_edges(shared, distance, core, reach), resolution.fine_order)
        # Theta_L has a period of 2 pi / L, so this gives the last wave five nodes a period.
        widest = 1.2 * resolution.fine_order / lmax
        angles = graded_edges(core / distance, _GRADING, widest, np.pi)
        angles[-1] = np.pi
        angular = Panels(angles, resolution.fine_order)

        self.r = self.radial.nodes[:, None]
        self.cos, self.sin = np.cos(angular.nodes), np.sin(angular.nodes)
        self._angular_weights = angular.weights * self.sin
        across, along = self.r * self.sin, self.r * self.cos - distance
        self.r_neighbour = np.sqrt(across**2 + along**2)
        self.neighbour_crt = neighbour.channels(
            self.r_neighbour, along / self.r_neighbour, across / self.r_neighbour
        )

    def analysis(self, lmax: int, m: int) -> Floats:
        """The matrix [theta, L] that takes a function's Theta_Lm components."""
        return (polar(lmax, m, self.cos, self.sin) * self._angular_weights).T


def _radial_edges(shared: SharedGrid, distance: float, core: float, reach: float) -> Floats:
    """The shared grid's edges, which the projection needs, and graded ones around the neighbour."""
    inherited = shared.rule.edges[shared.rule.edges < distance + reach]
    offsets = graded_edges(core, _GRADING, reach / 6, reach)
    around = distance + np.concatenate([-offsets[:0:-1], offsets])
    needed = (np.abs(around - distance) < shared.rule.widths[-1]) | (around > inherited[-1])
    return np.union1d(inherited, around[needed & (around > 0)])
