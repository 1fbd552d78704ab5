"""A cell's space group: the k-points that it leaves to compute, and the averages that undo that.

spglib finds the operations x -> W x + t, of fractional coordinates, with the `rotation` W and the
`translation` t. The density of the kept k-points is averaged over them:

    n(m) <- mean of n(m W) exp(-2 pi i m t),    for the Miller indices m

Forces and stress are averaged likewise, with W in Cartesian axes.
"""

import numpy as np
import spglib

from hpcpot.arrays import Complexes, Floats
from hpcpot.errors import InputError
from hpcpot.physics.geometry.symmetry import quiet_spglib
from hpcpot.physics.kohn_sham.grid import FourierGrid
from hpcpot.physics.kohn_sham.problem import Mesh

# Bohr. It forgives the rounding of a structure file. An atom that is further off its symmetric
# place keeps its force.
_TOLERANCE = 1e-5


class Symmetry:
    def __init__(self, grid: FourierGrid) -> None:
        self._grid = grid
        crystal = grid.lattice, grid.fractions_av, [1] * len(grid.fractions_av)
        with quiet_spglib():
            group = spglib.get_symmetry(crystal, _TOLERANCE)
        if group is None:
            raise InputError(
                "the symmetry of the cell cannot be found; are two atoms in one place?"
            )
        self._all = list(zip(group["rotations"], group["translations"], strict=True))
        self._by_rotation = list({r.tobytes(): (r, t) for r, t in self._all}.values())
        self._centrings = np.array([t for r, t in self._all if (r == np.eye(3)).all()])

    def k_points(self, mesh: Mesh, shift: float = 0.0) -> tuple[Floats, Floats]:
        """Return one point of each star, in the grid's fractional coordinates, and its weight.

        A mesh with less symmetry than the crystal counts as if completed by its images.
        """
        cell = self._grid.cell
        points = (np.indices(mesh).reshape(3, -1).T + shift) / mesh @ cell.to_compact.T
        first = np.arange(len(points))
        for rotation, _ in self._by_rotation:
            rotated = points @ (rotation @ cell.from_compact.T * mesh)
            for image in (rotated - shift, -rotated - shift):  # time reversal
                steps = np.rint(image).astype(int)
                on_mesh = (abs(image - steps) < 1e-8).all(axis=1)
                number = np.ravel_multi_index(tuple(steps.T), mesh, mode="wrap")
                first = np.where(on_mesh, np.minimum(first, number), first)
        kept, counts = np.unique(first, return_counts=True)
        return np.asarray(points - np.rint(points), dtype=float)[kept], counts / len(points)

    def density(self, density_g: Complexes) -> Complexes:
        """Return the density, averaged over the space group."""
        grid, miller = self._grid, self._grid.miller_gv
        if len(self._all) == 1:
            return density_g
        box = grid.boxed(density_g)
        total = sum(
            box[grid.places(miller @ rotation)] * np.exp(-2j * np.pi * (miller @ translation))
            for rotation, translation in self._by_rotation
        )
        allowed = np.cos(2 * np.pi * (miller @ self._centrings.T)).mean(axis=1) > 0.5
        return np.asarray(allowed * total / len(self._by_rotation))

    def forces(self, forces_av: Floats) -> Floats:
        """Return the forces, averaged over the space group."""
        fractions, total = self._grid.fractions_av, np.zeros_like(forces_av)
        for rotation, translation in self._all:
            offsets = (fractions @ rotation.T + translation)[:, None] - fractions
            images = abs(offsets - np.rint(offsets)).sum(axis=2).argmin(axis=1)
            total[images] += forces_av @ self._cartesian(rotation).T
        return total / len(self._all)

    def tensor(self, tensor_vv: Floats) -> Floats:
        """Return the symmetric part of a Cartesian tensor, averaged over the rotations."""
        rotations = [self._cartesian(rotation) for rotation, _ in self._by_rotation]
        mean = np.mean([matrix @ tensor_vv @ matrix.T for matrix in rotations], axis=0)
        return np.asarray(mean + mean.T) / 2

    def _cartesian(self, rotation: Floats) -> Floats:
        return np.asarray(self._grid.lattice.T @ rotation @ self._grid.reciprocal / (2 * np.pi))
