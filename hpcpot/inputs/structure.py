"""The structure in a user's file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from ase import Atoms
from ase.units import Bohr

from hpcpot import limits
from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.inputs.structures.opened import OpenedFile
from hpcpot.inputs.structures.options import NO_OPTIONS, FileOptions
from hpcpot.inputs.structures.reading import read_atoms
from hpcpot.physics.geometry.crystal import Crystal


@dataclass(frozen=True)
class Structure:
    elements: list[str]
    positions: Floats
    translations: Floats  # one row for each periodic direction
    format: str = ""  # of its file
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, atoms: Atoms, file: OpenedFile) -> "Structure":
        """In bohr."""
        if not (np.isfinite(atoms.positions).all() and np.isfinite(atoms.cell.array).all()):
            raise InputError(f"{file.path} has a coordinate that is NaN or infinite")
        translations = atoms.cell.array[atoms.pbc & atoms.cell.array.any(axis=1)]
        elements, positions = atoms.get_chemical_symbols(), atoms.positions / Bohr
        return cls(elements, positions, translations / Bohr, file.format, tuple(file.warnings))


def read_structure(path: Path, options: FileOptions = NO_OPTIONS) -> Structure:
    """The file's only structure, in bohr."""
    file, frames = read_atoms(path, options, 2)
    if len(frames) > 1:
        raise InputError(f"{path} holds several structures; give one")
    return Structure.of(frames[0], file)


def read_periodic(path: Path, options: FileOptions = NO_OPTIONS) -> Structure:
    """The cell of a crystal."""
    structure = read_structure(path, options)
    if len(structure.translations) < 3 or abs(np.linalg.det(structure.translations)) < 1e-3:
        raise InputError(f"{path} is not periodic in three directions")
    if len(structure.elements) > limits.CELL_ATOMS:
        raise InputError(f"{path} has more atoms in its cell than the limit of {limits.CELL_ATOMS}")
    refuse_coincident(structure.translations, structure.positions, path)
    return structure


def refuse_coincident(cell: Floats, positions: Floats, name: Path | str) -> None:
    crystal, least = Crystal.of(cell, positions), limits.SHORTEST_DISTANCE
    if crystal.heights.min() < least or crystal.closest < least:
        raise InputError(f"{name} has atoms that are coincident or nearly so")
