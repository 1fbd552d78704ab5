"""Energies of the angles between an atom's bonds, in the densities f of an `Embedding`.

    E_i = sum over ordered pairs j, k of its neighbours of  c_mnl f_m(r_ij) f_n(r_ik) P_l(cos angle)

P are Legendre's polynomials, and m <= n. These are the squared moments of the densities, as in the
modified embedded-atom method (Baskes 1992). Each element has its own coefficients.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from hpcpot.arrays import Floats
from hpcpot.physics.embedding import Embedding
from hpcpot.physics.geometry.quadruplets import reordered_sides


@dataclass(frozen=True, eq=False)
class BondAngles:
    """`form` gives the densities, of distances over their `stretches` at [kind, kind].

    Coefficients are at [kind of the atom, pair of densities, l]. `kinds` are a triangle's corners.
    """

    form: Embedding
    stretches: Floats
    degree: int

    def energies(self, coefficients: Floats, kinds: Sequence[int], sides: Floats) -> Floats:
        """Return the energy in hartree of each triangle, which is that of its three angles."""
        parts = [
            (radial @ coefficients[kind] * angular).sum(axis=1)
            for kind, radial, angular in self._corners(kinds, sides)
        ]
        return np.asarray(np.sum(parts, axis=0))

    def sums(self, kinds: Sequence[int], sides: Floats, weights: Floats) -> Floats:
        """Return the factor of each coefficient in a weighted sum of the triangles' energies."""
        is_kind = np.eye(len(self.stretches))
        parts = [
            np.multiply.outer(is_kind[kind], weights * radial.T @ angular)
            for kind, radial, angular in self._corners(kinds, sides)
        ]
        return np.asarray(np.sum(parts, axis=0))

    def _corners(self, kinds: Sequence[int], sides: Floats) -> Iterator[tuple[int, Floats, Floats]]:
        m, n = np.triu_indices(len(self.form.rates_k))
        for atoms in ((0, 1, 2), (1, 0, 2), (2, 0, 1)):
            a, b, opposite = sides[:, reordered_sides(atoms)].T
            kind, *ends = (kinds[atom] for atom in atoms)
            first = self.form.densities(a / self.stretches[kind, ends[0]])
            second = self.form.densities(b / self.stretches[kind, ends[1]])
            radial = first[m] * second[n] + first[n] * second[m]
            yield kind, radial.T, legvander((a**2 + b**2 - opposite**2) / (2 * a * b), self.degree)
