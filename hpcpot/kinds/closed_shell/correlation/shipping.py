"""The calculations that come with hpcpot: one CSV file for each tuple of species.

jobs/light-mixtures.toml and heavy-gases.toml make them, with correlation.shipped = false. Then

    python -m hpcpot.kinds.closed_shell.correlation.shipping light-mixtures.h5 FOLDER
"""

import csv
import sys
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path

from hpcpot.physics.correlation.counterpoise import Calculation
from hpcpot.physics.correlation.engine import MethodEnergies

_HEADER = "level", "sides_bohr", "atoms_present", *MethodEnergies._fields
_NOTE = "# In hartree. Made with PySCF by jobs/light-mixtures.toml or jobs/heavy-gases.toml.\n"


def shipped_energies(calculation: Calculation) -> MethodEnergies | None:
    """Return a calculation's energies in hartree if they come with hpcpot, or else None."""
    return _shipped(calculation.species).get(_key(calculation))


def is_shipped(species: tuple[str, ...]) -> bool:
    return bool(_shipped(species))


def write_shipped(energies: Mapping[Calculation, MethodEnergies], folder: Path) -> None:
    """Write the energies into a folder, as one CSV file for each tuple of species."""
    for species in {calculation.species for calculation in energies}:
        with (folder / f"{'-'.join(species)}.csv").open("w", newline="") as file:
            file.write(_NOTE)
            rows = (
                (*_key(calculation), *(f"{x:.11f}" for x in values))
                for calculation, values in energies.items()
                if calculation.species == species
            )
            csv.writer(file, lineterminator="\n").writerows([_HEADER, *rows])


@cache
def _shipped(species: tuple[str, ...]) -> dict[tuple[str, ...], MethodEnergies]:
    file = files(__package__) / "shipped" / f"{'-'.join(species)}.csv"
    rows = csv.reader(file.read_text().splitlines()[2:] if file.is_file() else [])
    return {tuple(row[:3]): MethodEnergies(*map(float, row[3:])) for row in rows}


def _key(calculation: Calculation) -> tuple[str, ...]:
    sides = " ".join(f"{side:g}" for side in calculation.sides)
    return str(calculation.level), sides, "".join(str(atom + 1) for atom in calculation.present)


if __name__ == "__main__":
    from hpcpot.kinds.closed_shell.correlation.calculations import stored_calculations

    write_shipped(stored_calculations(Path(sys.argv[1])), Path(sys.argv[2]))
