"""Crystals, and the atoms around one of their sites.

An atom stands at positions[i] + n @ cell for every triple of integers n. The cell's rows are its
vectors, and positions are Cartesian, in bohr.
"""

from dataclasses import dataclass, replace

import numpy as np
from ase.geometry import minkowski_reduce
from scipy.linalg import expm

from hpcpot.arrays import Floats, Integers

LATTICES = ("fcc", "hcp", "bcc")
IDEAL_C_OVER_A = (8 / 3) ** 0.5


@dataclass(frozen=True)
class Images:
    """Atoms of a crystal by their place in the cell, their cell, and their offset from a site."""

    atoms: Integers
    cells: Integers
    offsets: Floats


@dataclass(frozen=True)
class Crystal:
    """A periodic structure, in which `kinds` numbers each atom's species.

    Without `masses`, atoms have their standard weights.
    """

    cell: Floats
    positions: Floats
    kinds: Integers
    masses: Floats | None = None  # in electron masses

    @classmethod
    def of(cls, cell: Floats, positions: Floats, kinds: Integers | None = None) -> "Crystal":
        """Return the crystal in the most compact cell of its lattice, with all atoms inside."""
        kinds = np.zeros(len(positions), dtype=int) if kinds is None else kinds
        reduced = np.asarray(minkowski_reduce(cell)[0])
        return cls(reduced, np.linalg.solve(reduced.T, positions.T).T % 1 @ reduced, kinds)

    @classmethod
    def lattice(cls, name: str, c_over_a: float = IDEAL_C_OVER_A) -> "Crystal":
        """Return fcc, hcp or bcc with the lattice constant 1."""
        from ase.build import bulk  # it takes long to load, and a job of tables does without

        atoms = bulk("X", name, a=1.0, covera=c_over_a if name == "hcp" else None)
        return cls.of(atoms.cell.array, atoms.positions)

    @property
    def volume(self) -> float:
        """Return the volume per atom, in bohr^3."""
        return float(abs(np.linalg.det(self.cell)) / len(self.kinds))

    @property
    def closest(self) -> float:
        """Return the shortest distance between two atoms, in bohr."""
        # No packing has its neighbours farther apart than fcc.
        radius = 1.001 * (2**0.5 * self.volume) ** (1 / 3)
        around = (self.around(site, radius).offsets[1:] for site in range(len(self.kinds)))
        return float(min(np.linalg.norm(offsets, axis=1).min(initial=np.inf) for offsets in around))

    def closest_by_kinds(self) -> dict[tuple[int, int], float]:
        """Return the least distance of each sorted pair of kinds, up to two neighbour distances."""
        shortest: dict[tuple[int, int], float] = {}
        for site, kind in enumerate(self.kinds.tolist()):
            images = self.around(site, 2.001 * (2**0.5 * self.volume) ** (1 / 3))
            lengths = np.linalg.norm(images.offsets[1:], axis=1).tolist()
            for other, length in zip(self.kinds[images.atoms[1:]].tolist(), lengths, strict=True):
                key = min(kind, other), max(kind, other)
                shortest[key] = min(shortest.get(key, np.inf), length)
        return shortest

    def sublattice(self, kind: int) -> "Crystal":
        """Return the crystal of the atoms of one kind."""
        kept = self.kinds == kind
        return Crystal(self.cell, self.positions[kept], np.zeros(kept.sum(), dtype=int))

    @property
    def heights(self) -> Floats:
        """Return the distances between the cell's opposite faces, in bohr."""
        return np.asarray(1 / np.linalg.norm(np.linalg.inv(self.cell), axis=0))

    def scaled_to(self, volume: float) -> "Crystal":
        """Return the same structure at this volume per atom."""
        factor = (volume / self.volume) ** (1 / 3)
        return replace(self, cell=self.cell * factor, positions=self.positions * factor)

    def strained(self, strain: Floats) -> "Crystal":
        """Return it under a symmetric logarithmic strain, which keeps the volume if traceless."""
        stretch = expm(strain)
        crystal = Crystal.of(self.cell @ stretch, self.positions @ stretch, self.kinds)
        return replace(crystal, masses=self.masses)

    def normalised(self) -> "Crystal":
        """Return the same structure with its closest atoms 1 apart."""
        return self.scaled_to(self.volume / self.closest**3)

    def around(self, site: int, radius: float) -> Images:
        """Return all atoms within `radius`, nearest first, and so the site itself at the start."""
        counts = np.ceil(radius / self.heights).astype(int)
        cells = np.indices(2 * counts + 1).reshape(3, -1).T - counts
        offsets = (cells @ self.cell)[:, None] + self.positions - self.positions[site]
        distances = np.linalg.norm(offsets, axis=-1)
        distances[len(cells) // 2, site] = -1
        cell, atom = np.nonzero(distances <= radius)
        order = np.argsort(distances[cell, atom], kind="stable")
        return Images(atom[order], cells[cell[order]], offsets[cell, atom][order])


def neighbour_distance(volume: float) -> float:
    """Return fcc's neighbour distance at this volume per atom, which suits any structure."""
    return float(np.cbrt(2**0.5 * volume))


def lattice_constant(lattice: str, volume: float, c_over_a: float = IDEAL_C_OVER_A) -> float:
    """Return the side a of the conventional cell, in the unit of length of `volume` per atom."""
    atoms = {"fcc": 4, "bcc": 2, "hcp": 4 / (3**0.5 * c_over_a)}[lattice]
    return float(np.cbrt(atoms * volume))
