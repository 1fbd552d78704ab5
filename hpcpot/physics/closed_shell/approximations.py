"""The approximations of Troitskaya et al. (2009), as energies per atom of a crystal.

    second order   E0 + W2 of each pair, with P = S; models M2 and M3 keep only the largest S
    model M5       E0 + W2 with the crystal's exact P
    the fit (30)   (A4 y^4 + A3 y^3 + A2 y^2 + A1 y + A0) exp(-alpha y),  y = r / R0 - 1
    the form (37)  -sum S(r_BC)^2 S(m) / m, over the six orders of a triangle's atoms A, B, C

S(r) is the largest overlap at the distance r, and m, `median`, runs from A to the middle of BC.
Equation numbers are the paper's. docs/theory/troitskaya.md says how ambiguous ones were read.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.spatial.distance import cdist

from hpcpot.arrays import Floats
from hpcpot.physics.closed_shell.powers import E0, W2
from hpcpot.physics.closed_shell.site_energy import FrozenSolid, Neighbourhood
from hpcpot.physics.integrals.overlaps import bond_overlap

# The fit for neon: A4 to A0 in hartree, alpha, and R0 in bohr.
_FIT_POLYNOMIAL = (24.80e-4, 11.52e-4, 2.27e-4, 0.42e-4, 0.50e-4)
_FIT_ALPHA, _FIT_DISTANCE = 13.31, 5.9623
# In units of the shortest distance. In fcc and hcp the shells lie at 1, 1.41 and beyond 1.6.
_FIRST_SHELL, _SECOND_SHELL = 1.1, 1.5


def second_order_pair(solid: FrozenSolid, distance: float, sigma_only: bool = False) -> float:
    """Return E0 + W2 of two atoms in hartree, with P = S or with only its largest element."""
    (site,) = solid.sites
    bond = solid.model.bonds.bond(site, site, distance)
    p = bond.overlap
    if sigma_only:
        p = np.where(np.abs(p) >= np.abs(p).max(), p, 0)
    (terms,) = bond.terms(p[None])
    return float(terms[E0] + terms[W2])


def fitted_pair(distance: float) -> float:
    """Return the paper's fit (30) for a pair of neon atoms, in hartree."""
    y = distance / _FIT_DISTANCE - 1
    return float(np.polyval(_FIT_POLYNOMIAL, y) * np.exp(-_FIT_ALPHA * y))


def three_body_form(solid: FrozenSolid, corners: Floats) -> float:
    """Return -2 S(side)^2 S(median) / median, summed over the triangle's sides, in hartree."""
    (site,) = solid.sites

    def overlap(distance: float) -> float:
        return float(np.abs(bond_overlap(site, site, distance, solid.model.bonds.resolution)).max())

    energy = 0.0
    for apex in range(3):
        ends = np.delete(corners, apex, axis=0)
        median = float(np.linalg.norm(corners[apex] - ends.mean(axis=0)))
        energy -= (
            2 * overlap(float(np.linalg.norm(ends[0] - ends[1]))) ** 2 * overlap(median) / median
        )
    return energy


@dataclass(frozen=True)
class ApproximateSite:
    """One site of a crystal of one species, with the crystal's exact energy by power."""

    solid: FrozenSolid
    around: Neighbourhood
    exact: Floats

    def distances(self, within: float = np.inf) -> list[float]:
        """Return the neighbours' distances in bohr, up to `within` times the shortest."""
        r = np.linalg.norm(self.around.offsets[1:], axis=1)
        return [float(distance) for distance in r[r <= within * r[0]]]

    def neighbour_pairs(self) -> list[tuple[int, int]]:
        """Return the indices of every two nearest neighbours."""
        return list(combinations(range(1, 1 + len(self.distances(_FIRST_SHELL))), 2))


def _pairs(site: ApproximateSite, within: float = np.inf, sigma_only: bool = False) -> float:
    return sum(second_order_pair(site.solid, r, sigma_only) for r in site.distances(within)) / 2


def _m5(site: ApproximateSite) -> float:
    return float(site.exact[E0] + site.exact[W2])


def _estimates(site: ApproximateSite) -> float:
    """Return M5 plus W3, with (aa'|bc) = S_bc / d and (ab|a'c) = S_ab S_a'c / d (K = L = 1)."""
    around, energy = site.around, 0.0
    for b, c in site.neighbour_pairs():
        ends = np.array([(0, b), (0, c), (b, c)])
        p_ab, p_ac, p_bc = around.blocks[around.block_of[tuple(ends.T)]]
        vectors = around.offsets[ends[:, 1]] - around.offsets[ends[:, 0]]
        kinds = np.zeros(3, dtype=int)
        s_ab, s_ac, s_bc = site.solid.overlaps.blocks(kinds, kinds, vectors)
        energy += 4 * (np.vdot(s_ab.T @ s_ac, p_bc) - np.vdot(p_ab.T @ p_ac, s_bc))
    return _m5(site) + energy / site.distances()[0]


def _fit(site: ApproximateSite) -> float:
    return sum(map(fitted_pair, site.distances(_FIRST_SHELL))) / 2


def _three_body(site: ApproximateSite) -> float:
    """Return M5 plus the three-body form over the triangles of nearest neighbours."""
    corners = [site.around.offsets[[0, b, c]] for b, c in site.neighbour_pairs()]
    compact = [
        triangle
        for triangle in corners
        if cdist(triangle, triangle).max() <= _FIRST_SHELL * site.distances()[0]
    ]
    return _m5(site) + sum(three_body_form(site.solid, triangle) for triangle in compact) / 3


MODELS: dict[str, Callable[[ApproximateSite], float]] = {
    "s2": _pairs,
    "m2": lambda site: _pairs(site, _FIRST_SHELL, sigma_only=True),
    "m3": lambda site: _pairs(site, _SECOND_SHELL, sigma_only=True),
    "m5": _m5,
    "estimates": _estimates,
    "fit": _fit,
    "three-body": _three_body,
}
