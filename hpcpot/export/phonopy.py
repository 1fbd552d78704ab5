"""A crystal's analytic force constants, in the files of phonopy (Togo 2023), in eV and angstrom."""

from collections.abc import Iterator, Sequence
from io import StringIO

import numpy as np
from ase import Atoms
from ase.io import write

from hpcpot.arrays import Floats, Integers
from hpcpot.export.sources import source_lines, warning_lines
from hpcpot.physics.geometry.crystal import neighbour_distance
from hpcpot.properties.solid import Solid, atoms_of
from hpcpot.units import ANGSTROM, ELECTRON_MASSES, EV

# The supercell's width in neighbour distances. Its phonons are exact at the waves that fit into it.
_WIDTH = 6.0

_EXAMPLE = '''\
"""Phonons from the files in this folder. Run it here, with phonopy installed."""

import phonopy

crystal = phonopy.load("phonopy.yaml", force_constants_filename="FORCE_CONSTANTS")
crystal.run_mesh([12, 12, 12])
crystal.run_thermal_properties(temperatures=[0, 100, 300])
thermal = crystal.thermal_properties
print("highest frequency, THz:", crystal.mesh.frequencies.max())
print("K, and for a mole of cells the free energy in kJ and the heat capacity in J/K:")
for row in zip(thermal.temperatures, thermal.free_energy, thermal.heat_capacity):
    print(*row)
'''


def phonopy_files(solid: Solid, volume: float, warnings: Sequence[str]) -> dict[str, str]:
    """Return each file's text by its name, for a `volume` in bohr^3 per atom.

    Phonopy 4 reads no phonopy.conf or POSCAR.
    """
    state = solid.state(volume)
    crystal = state.crystal
    counts = np.ceil(_WIDTH * neighbour_distance(volume) / crystal.heights).astype(int)
    atoms = atoms_of(crystal, solid.model.species)
    atoms.set_masses(np.broadcast_to(solid.mass, len(atoms)) / ELECTRON_MASSES)
    write(poscar := StringIO(), atoms, format="vasp", direct=True)
    blocks = EV / ANGSTROM**2 * state.force_constants.in_supercell(counts)
    sources = source_lines(solid.model.for_any_structure())
    notes = [f"# {line}" for line in (*sources, *warning_lines(warnings))]
    settings = [
        f"DIM = {' '.join(map(str, counts))}",
        "PRIMITIVE_AXES = P",
        "FORCE_CONSTANTS = READ",
        f"MASS = {' '.join(map(str, atoms.get_masses()))}",
    ]
    if marks := _isotope_marks(atoms):
        notes.append("# The magnetic moments only keep isotopes apart in phonopy's symmetry.")
        settings.append(f"MAGMOM = {' '.join(map(str, marks))}")
    return {
        "POSCAR": poscar.getvalue(),
        "FORCE_CONSTANTS": "\n".join(_constant_lines(blocks, counts)) + "\n",
        "phonopy.yaml": "\n".join([*notes, *_cell_lines(atoms, counts, marks), ""]),
        "phonopy.conf": "\n".join([*notes, *settings, ""]),
        "phonons.py": _EXAMPLE,
    }


def _cell_lines(atoms: Atoms, counts: Integers, marks: Sequence[int]) -> Iterator[str]:
    """Yield the cell as YAML. It is declared primitive, as each atom has a row of constants."""
    yield f"supercell_matrix: {np.diag(counts).tolist()}"
    yield f"primitive_matrix: {np.eye(3).tolist()}"
    yield "unit_cell:"
    yield f"  lattice: [{', '.join(map(_vector, atoms.cell))}]"
    yield "  points:"
    for atom, place in zip(atoms, atoms.get_scaled_positions(wrap=False), strict=True):
        yield f"  - symbol: {atom.symbol}"
        yield f"    coordinates: {_vector(place)}"
        yield f"    mass: {atom.mass:.10f}"
        if marks:
            yield f"    magnetic_moment: {marks[atom.index]:.1f}"


def _vector(components: Floats) -> str:
    """Return a YAML list without exponents, since YAML would read 1e-17 as text."""
    return f"[{', '.join(f'{x:.15f}' for x in components)}]"


def _isotope_marks(atoms: Atoms) -> list[int]:
    """Return each atom's number among the cell's masses, if any element has several.

    Phonopy's symmetry ignores masses, and tells atoms of one element apart only by their moments.
    """
    isotopes = list(zip(atoms.symbols, atoms.get_masses(), strict=True))
    distinct = list(dict.fromkeys(isotopes))
    if len(distinct) == len(set(atoms.symbols)):
        return []
    return [1 + distinct.index(isotope) for isotope in isotopes]


def _constant_lines(blocks: Floats, counts: Integers) -> Iterator[str]:
    """Yield the compact form. Phonopy numbers a supercell atom by atom, and cells x first."""
    atoms, cells = blocks.shape[3], int(counts.prod())
    rows = blocks.transpose(3, 4, 2, 1, 0, 5, 6).reshape(atoms, atoms * cells, 3, 3)
    yield f"{atoms} {atoms * cells}"
    for first, second in np.ndindex(rows.shape[:2]):
        yield f"{first * cells + 1} {second + 1}"
        yield from (" ".join(f"{x:.12e}" for x in line) for line in rows[first, second])
