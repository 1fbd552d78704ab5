"""The Coulomb energy per cell of periodic point charges, by the sum of Ewald (1921).

    E = (1/2) sum' q q' erfc(eta r) / r + (2 pi / volume) sum_G |S(G)|^2 exp(-G^2 / 4 eta^2) / G^2
        - (1/2) sum'' q q' erf(eta r) / r - pi (sum q)^2 / (2 volume eta^2)

with S(G) = sum q exp(i G r), and without G = 0. Atom x carries the charges `charges_xp` at the
`offsets` p from its position, and they do not act on each other: sum' runs over the charges of
different atoms, and sum'' over those of one. The last term is a neutralising background. The
cell's rows are its vectors, and the virial is dE / d strain.
"""

import numpy as np
from ase.geometry import minkowski_reduce
from scipy.special import erf, erfc

from hpcpot.arrays import Floats, Integers

_REACH = 6.0  # both sums end where their Gaussians are exp(-36), the size of rounding
_Neighbours = tuple[Integers, Floats, Floats]  # which atoms, their vectors, and their distances


def ewald_with_derivatives(
    cell: Floats, positions: Floats, charges_x: Floats
) -> tuple[float, Floats, Floats]:
    """Return the energy, forces and virial of one point charge on each atom, in atomic units."""
    ewald = EwaldSum(cell, positions, charges_x[:, None], np.zeros((1, 3)))
    eta, waves, structure = ewald.eta, ewald.waves, ewald.structure_xg.sum(axis=0)
    terms, squares = ewald.kernel_g * abs(structure) ** 2, (waves**2).sum(axis=1)
    forces = 2 * (ewald.kernel_g * (ewald.structure_xg * structure.conj()).imag) @ waves
    virial = (waves.T * terms * (2 / squares + 1 / (2 * eta**2))) @ waves
    virial -= (terms.sum() + ewald.background) * np.eye(3)
    for atom, (others, vectors, r) in enumerate(ewald.neighbours):
        slope = -(erfc(eta * r) / r + 2 * eta / np.sqrt(np.pi) * np.exp(-((eta * r) ** 2))) / r
        pulls = vectors.T * (charges_x[atom] * charges_x[others] * slope / r)
        forces[atom] += pulls.sum(axis=1)
        virial += pulls @ vectors / 2
    return ewald.energy(), forces, virial


class EwaldSum:
    def __init__(
        self, cell: Floats, positions: Floats, charges_xp: Floats, offsets: Floats
    ) -> None:
        cell = np.asarray(minkowski_reduce(cell)[0])
        volume = abs(np.linalg.det(cell))
        self._charges_xp, self._within_pq = charges_xp, offsets - offsets[:, None]
        # E does not depend on eta. This one shares the work between the two sums.
        self.eta = eta = np.sqrt(np.pi) * (charges_xp.size / volume**2) ** (1 / 6)
        self.background = -np.pi * charges_xp.sum() ** 2 / (2 * volume * eta**2)

        waves = _lattice_box(2 * np.pi * np.linalg.inv(cell).T, 2 * eta * _REACH)
        squares = (waves**2).sum(axis=1)
        kept = (squares > 0) & (squares < (2 * eta * _REACH) ** 2)
        self.waves, squares = waves[kept], squares[kept]
        self.kernel_g = 2 * np.pi / volume * np.exp(-squares / (4 * eta**2)) / squares
        form_factor_xg = charges_xp @ np.exp(1j * (offsets @ self.waves.T))
        self.structure_xg = form_factor_xg * np.exp(1j * (positions @ self.waves.T))

        reach = _REACH / eta + np.linalg.norm(self._within_pq, axis=-1).max()
        self.neighbours = _neighbours(cell, positions, reach)

    def energy(self) -> float:
        """Return the Coulomb energy per cell, in hartree."""
        eta, charges_xp, within_pq = self.eta, self._charges_xp, self._within_pq
        energy = self.background + self.kernel_g @ abs(self.structure_xg.sum(axis=0)) ** 2
        # The floor gives the limit 2 eta / sqrt(pi) where a charge meets itself.
        r = np.maximum(np.linalg.norm(within_pq, axis=-1), 1e-100)
        energy -= np.vdot(charges_xp @ (erf(eta * r) / r), charges_xp) / 2
        squares_pq = (within_pq**2).sum(axis=-1)
        for charges_p, (others, vectors, apart) in zip(charges_xp, self.neighbours, strict=True):
            r = np.sqrt(apart**2 + 2 * within_pq @ vectors.T + squares_pq[..., None])
            energy += charges_p @ np.einsum("pqk,kq->p", erfc(eta * r) / r, charges_xp[others]) / 2
        return float(energy)


def _neighbours(cell: Floats, positions: Floats, reach: float) -> list[_Neighbours]:
    """Return for each atom the other atoms and images within `reach`."""
    cells, fractions = _lattice_box(cell, reach, margin=0.5), positions @ np.linalg.inv(cell)
    neighbours: list[_Neighbours] = []
    for centre in fractions:
        vectors = cells[:, None] + (fractions - centre - np.rint(fractions - centre)) @ cell
        squares = np.einsum("nxi,nxi->nx", vectors, vectors)
        near = (squares > 0) & (squares < reach**2)
        neighbours.append((np.nonzero(near)[1], vectors[near], np.sqrt(squares[near])))
    return neighbours


def _lattice_box(cell: Floats, radius: float, margin: float = 0.0) -> Floats:
    """The lattice points of a box that holds the sphere, and `margin` cells more."""
    counts = (radius * np.linalg.norm(np.linalg.inv(cell), axis=0) + margin).astype(int)
    return np.asarray((np.indices(2 * counts + 1).reshape(3, -1).T - counts) @ cell)
