"""Harmonic phonons. Force constants are summed to their full range, so no supercell is needed.

    D(k) = sum_R Phi(R) exp(2 pi i k.R),   w^2 = the eigenvalues of D_ij / sqrt(m_i m_j)
    F = 3 mean over the modes of [ w / 2 + kT ln(1 - exp(-w / kT)) ]

Phi(R) is `_blocks`: the second derivative of the energy by two atoms whose cells are R apart. k is
in units of the reciprocal cell, and F is per atom (Wallace 1972).
"""

from collections.abc import Sequence

import numpy as np
from ase.dft.kpoints import monkhorst_pack

from hpcpot.arrays import Floats, Integers
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.properties.lattice_sums import LatticeSum

_MESH = 8  # shifted off k = 0. The cost goes as its cube; a test holds F to a mesh of 12


class ForceConstants:
    def __init__(self, sums: Sequence[LatticeSum], crystal: Crystal) -> None:
        self.atoms = atoms = len(crystal.kinds)
        reach = max(int(np.ptp(term.clusters.cells_cnx, axis=1).max(initial=0)) for term in sums)
        shape = (2 * reach + 1,) * 3 + (atoms, atoms)
        total = np.zeros(9 * np.prod(shape))
        for term in sums:
            members, cells = term.clusters.atoms_cn, term.clusters.cells_cnx
            apart = np.moveaxis(cells[:, None] - cells[:, :, None] + reach, -1, 0)
            places = np.ravel_multi_index((*apart, members[:, :, None], members[:, None]), shape)
            places = 9 * places[:, :, None, :, None] + np.arange(9).reshape(3, 1, 3)
            total += np.bincount(places.ravel(), term.by_position_twice().ravel(), len(total))
        self._cells = np.arange(-reach, reach + 1)
        self._blocks = atoms * total.reshape(*shape, 3, 3).swapaxes(4, 5)

    def in_supercell(self, counts: Integers) -> Floats:
        """At [cell x, y, z, atom of the first cell, atom, direction, direction]; images add up."""
        folded = np.zeros((*counts, self.atoms, 3, self.atoms, 3))
        np.add.at(folded, np.ix_(*(self._cells % count for count in counts)), self._blocks)
        return folded.swapaxes(4, 5)

    def matrices(self, waves: Floats) -> np.ndarray:
        """For wave vectors in units of the reciprocal cell."""
        a, b, c = np.exp(2j * np.pi * waves.T[..., None] * self._cells)
        planes = (a[:, :, None] * b[:, None]).reshape(len(waves), -1)
        lines = planes @ self._blocks.reshape(planes.shape[1], -1)
        matrices = c[:, None] @ lines.reshape(*c.shape, -1)
        return np.asarray(matrices.reshape(len(waves), 3 * self.atoms, 3 * self.atoms))

    def frequencies(self, waves: Floats, mass: float | Floats) -> Floats:
        """In hartree, and negative if unstable. `mass` is that of all atoms, or of each."""
        roots = np.sqrt(np.broadcast_to(mass, self.atoms)).repeat(3)
        squares = np.linalg.eigvalsh(self.matrices(waves) / np.outer(roots, roots))
        return np.asarray(np.sign(squares) * np.sqrt(np.abs(squares)))

    @property
    def compliance(self) -> float:
        """A classical atom's mean square displacement over kT. NaN for an unstable crystal."""
        roots = self.frequencies(_half_mesh(), 1.0)
        return float(3 * np.mean(roots**-2.0)) if roots.min() > 0 else np.nan

    def free_energies(self, mass: float | Floats, temperature: float) -> Floats:
        """Zero-point and thermal, per atom, with kT in hartree. NaN for an unstable crystal."""
        modes = self.frequencies(_half_mesh(), mass)
        if modes.min() <= 0:
            return np.full(2, np.nan)
        thermal = temperature * np.log(-np.expm1(-modes / temperature)).mean() if temperature else 0
        return 3 * np.array([modes.mean() / 2, thermal])


def _half_mesh() -> Floats:
    """The other half is its mirror."""
    return np.asarray(monkhorst_pack((_MESH,) * 3)[: _MESH**3 // 2])
