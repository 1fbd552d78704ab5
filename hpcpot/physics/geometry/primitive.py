"""The primitive cell of a crystal and its space group, from spglib.

Two atoms are alike if they have the same kind and the same mass. Nothing is rotated or shifted,
so directions and tensors stay in the axes of the given cell.
"""

from dataclasses import dataclass

import numpy as np
import spglib
from ase.geometry import minkowski_reduce

from hpcpot.arrays import Floats, Integers
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.physics.geometry.symmetry import quiet_spglib

_SYMMETRIC = 5e-3  # bohr; above the rounding of a file that has three decimals of an angstrom


@dataclass(frozen=True)
class Supercell:
    """A crystal as whole copies of its primitive cell."""

    primitive: Crystal
    multiples: Integers  # of the primitive vectors, in each of its own
    originals: Integers  # for each of its atoms, that of the primitive cell
    shifts: Integers  # of each atom from its original, in primitive vectors

    @classmethod
    def of(cls, crystal: Crystal) -> "Supercell":
        """Return the crystal in its standard primitive cell, the same for every supercell."""
        with quiet_spglib():
            standard = spglib.standardize_cell(_for_spglib(crystal), True, True, _SYMMETRIC)
        cell = _compact(crystal.cell if standard is None else np.asarray(standard[0]))
        # Whole multiples keep the volume per atom exact, whatever the file's rounding.
        multiples = (crystal.cell @ np.linalg.inv(cell)).round()
        cell = np.linalg.solve(multiples, crystal.cell)
        fractions = crystal.positions @ np.linalg.inv(cell)
        apart = fractions[:, None] - fractions
        coincide = np.linalg.norm((apart - apart.round()) @ cell, axis=-1) < 10 * _SYMMETRIC
        first, originals = np.unique(coincide.argmax(axis=1), return_inverse=True)
        # Without the jumps that rounding would give to atoms on the cell's faces.
        inside = fractions[first] - np.floor(fractions[first] + 1e-9)
        masses = None if crystal.masses is None else crystal.masses[first]
        primitive = Crystal(cell, inside @ cell, crystal.kinds[first], masses)
        shifts = (fractions - inside[originals]).round().astype(int)
        return cls(primitive, multiples.astype(int), originals, shifts)

    def filled_with(self, primitive: Crystal) -> Crystal:
        """Return the supercell of a primitive cell that has since been strained or relaxed."""
        positions = primitive.positions[self.originals] + self.shifts @ primitive.cell
        cell = self.multiples @ primitive.cell
        inside = (positions @ np.linalg.inv(cell) + 1e-9) % 1 @ cell
        masses = None if primitive.masses is None else primitive.masses[self.originals]
        return Crystal(cell, inside, primitive.kinds[self.originals], masses)


def space_group(crystal: Crystal) -> str:
    """Return the symbol and the number, as in "Fm-3m (225)"."""
    with quiet_spglib():
        return str(spglib.get_spacegroup(_for_spglib(crystal), _SYMMETRIC))


def _compact(cell: Floats) -> Floats:
    """Return the shortest vectors, right-handed. Of equally short ones, the given ones stay."""
    ordered = cell[np.argsort(np.linalg.norm(cell, axis=1).round(2), kind="stable")]
    reduced = np.asarray(minkowski_reduce(cell)[0])
    excess = np.linalg.norm(ordered, axis=1) - np.linalg.norm(reduced, axis=1)
    chosen = ordered if excess.sum() < _SYMMETRIC else reduced
    return np.asarray(chosen * np.sign(np.linalg.det(chosen)))


def _for_spglib(crystal: Crystal) -> tuple[Floats, Floats, Integers]:
    masses = np.zeros(len(crystal.kinds)) if crystal.masses is None else crystal.masses
    types = np.unique(np.column_stack([crystal.kinds, masses]), axis=0, return_inverse=True)[1]
    return crystal.cell, crystal.positions @ np.linalg.inv(crystal.cell), types.ravel()
