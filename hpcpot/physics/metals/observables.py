"""The energy, stress and forces that each function of a linear model gives a cell.

A function f of a cluster's sides r_s, which are the lengths of the vectors x_s, gives

    energy per atom  e = sum_clusters weight f
    stress_ab          = sum_clusters weight sum_s (df / dr_s) x_sa x_sb / (r_s volume)
                         + delta_ab sum_clusters weight df / d volume
    force on atom i    = -atoms de / dR_i

The stress is positive under tension, as in ASE. Rows are the energy per atom, the six stresses in
Voigt's order, and the forces; columns are the functions.
"""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.physics.geometry.clusters import crystal_clusters
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.physics.geometry.ranges import BondRange
from hpcpot.physics.kohn_sham.result import Result

ENERGY, STRESS, FORCES = slice(0, 1), slice(1, 7), slice(7, None)
Functions = Callable[[Floats, float], Floats]  # of rows of sides, and the volume per atom

VOIGT = (0, 1, 2, 1, 0, 0), (0, 1, 2, 2, 2, 1)
_DIAGONAL = np.array([1, 1, 1, 0, 0, 0])
# Of central differences, in bohr and in bohr^3. Their error goes as its square and rounding as its
# inverse; both lie far below the noise of any Kohn-Sham cell.
_STEP = 1e-4


class VolumeTable(Protocol):
    """A tapered V2 or V3 at any volume, with its derivatives by the volume."""

    lengths: BondRange

    def at(self, volume: float, derivative: int, /) -> Callable[[Floats], Floats]: ...


def crystal_of(cell: Result) -> Crystal:
    return Crystal.of(cell.cell.lattice, cell.cell.positions)


def kohn_sham_rows(cell: Result) -> Floats:
    """NaN for what a pw.x run lacks."""
    atoms = len(cell.cell.positions)
    stress = np.full(6, np.nan) if cell.stress is None else cell.stress[VOIGT]
    forces = np.full(3 * atoms, np.nan) if cell.forces is None else cell.forces.ravel()
    return np.concatenate([[cell.energies.sigma0 / atoms], stress, forces])


def basis_rows(crystal: Crystal, order: int, lengths: BondRange, functions: Functions) -> Floats:
    """Of functions for V2 or V3, which get the taper of `lengths`."""

    def tapered(sides: Floats, volume: float) -> Floats:
        taper = lengths.switch(sides[:, 0]) if order == 2 else lengths.two_bonds_on(sides)
        return taper[:, None] * functions(sides, volume)

    def by_volume(sides: Floats, volume: float) -> Floats:
        return (tapered(sides, volume + _STEP) - tapered(sides, volume - _STEP)) / (2 * _STEP)

    return _rows(crystal, order, lengths.cutoff, tapered, by_volume)


def table_rows(crystal: Crystal, order: int, table: VolumeTable) -> Floats:
    """One column."""

    def values(derivative: int, sides: Floats, volume: float) -> Floats:
        return table.at(volume, derivative)(sides).reshape(-1, 1)

    return _rows(crystal, order, table.lengths.cutoff, partial(values, 0), partial(values, 1))


def _rows(
    crystal: Crystal, order: int, cutoff: float, values: Functions, by_volume: Functions
) -> Floats:
    clusters, volume = crystal_clusters(crystal, order, cutoff), crystal.volume
    (sides, which), atoms = clusters.distinct, len(crystal.kinds)
    weights = np.bincount(which, clusters.weights_c)
    rows = volume_rows(atoms, weights @ values(sides, volume), weights @ by_volume(sides, volume))
    for side, (ends, move) in enumerate(zip(clusters.ends_sn, np.eye(sides.shape[1]), strict=True)):
        up, down = (values(sides + n * _STEP * move, volume) for n in (1, -1))
        vectors = clusters.vectors_csx[:, side]
        along = (clusters.weights_c / sides[which, side])[:, None] * vectors
        # How each row depends on the slope of each distinct shape.
        stretch, push = np.zeros((len(sides), 6)), np.zeros((len(sides), atoms, 3))
        np.add.at(stretch, which, along[:, VOIGT[0]] * vectors[:, VOIGT[1]] / volume)
        for member in np.flatnonzero(ends):
            np.add.at(push, (which, clusters.atoms_cn[:, member]), -atoms * ends[member] * along)
        rows[1:] += np.hstack([stretch, push.reshape(len(sides), -1)]).T @ (up - down) / (2 * _STEP)
    return rows


def volume_rows(atoms: int, energy: Floats, slope: Floats) -> Floats:
    """Of energies per atom with these derivatives by the volume alone."""
    return np.vstack([energy, np.outer(_DIAGONAL, slope), np.zeros((3 * atoms, len(energy)))])


def rms(values: Floats | None) -> float:
    """NaN, which stands for what a pw.x run lacks, counts as 0."""
    return float(np.sqrt(np.mean(np.nan_to_num(np.asarray(values)) ** 2)))
