"""A crystal's analytic force constants, in the files of phonopy (Togo 2023), in eV and angstrom."""

from collections.abc import Iterator, Sequence
from io import StringIO

import numpy as np
from ase.io import write

from hpcpot.arrays import Floats, Integers
from hpcpot.export.sources import source_lines, warning_lines
from hpcpot.physics.geometry.crystal import neighbour_distance
from hpcpot.properties.solid import Solid, atoms_of
from hpcpot.units import ANGSTROM, EV

# The supercell's width in neighbour distances. Its phonons are exact at the waves that fit into it.
_WIDTH = 6.0

_EXAMPLE = '''\
"""Phonons from the files in this folder. Run it here, with phonopy installed."""

import phonopy

crystal = phonopy.load(
    unitcell_filename="POSCAR",
    supercell_matrix={counts},
    primitive_matrix="P",
    force_constants_filename="FORCE_CONSTANTS",
)
crystal.run_mesh([12, 12, 12])
crystal.run_thermal_properties(temperatures=[0, 100, 300])
thermal = crystal.thermal_properties
print("highest frequency, THz:", crystal.mesh.frequencies.max())
print("K, and for a mole of cells the free energy in kJ and the heat capacity in J/K:")
for row in zip(thermal.temperatures, thermal.free_energy, thermal.heat_capacity):
    print(*row)
'''


def phonopy_files(solid: Solid, volume: float, warnings: Sequence[str]) -> dict[str, str]:
    state = solid.state(volume)
    crystal = state.crystal
    counts = np.ceil(_WIDTH * neighbour_distance(volume) / crystal.heights).astype(int)
    atoms = atoms_of(crystal, solid.model.species)
    write(poscar := StringIO(), atoms, format="vasp", direct=True)
    blocks = EV / ANGSTROM**2 * state.force_constants.in_supercell(counts)
    notes = [f"# {line}" for line in (*source_lines(solid.model), *warning_lines(warnings))]
    settings = [
        f"DIM = {' '.join(map(str, counts))}",
        "PRIMITIVE_AXES = P",
        "FORCE_CONSTANTS = READ",
    ]
    return {
        "POSCAR": poscar.getvalue(),
        "FORCE_CONSTANTS": "\n".join(_constant_lines(blocks, counts)) + "\n",
        "phonopy.conf": "\n".join([*notes, *settings, ""]),
        "phonons.py": _EXAMPLE.format(counts=counts.tolist()),
    }


def _constant_lines(blocks: Floats, counts: Integers) -> Iterator[str]:
    """The compact form. Phonopy numbers a supercell atom by atom, and its cells with x fastest."""
    atoms, cells = blocks.shape[3], int(counts.prod())
    rows = blocks.transpose(3, 4, 2, 1, 0, 5, 6).reshape(atoms, atoms * cells, 3, 3)
    yield f"{atoms} {atoms * cells}"
    for first, second in np.ndindex(rows.shape[:2]):
        yield f"{first * cells + 1} {second + 1}"
        yield from (" ".join(f"{x:.12e}" for x in line) for line in rows[first, second])
