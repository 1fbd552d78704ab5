"""Labelled cells and fitted functions as the rows of a table. See docs/reference/file-format.md."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.fitting.cells import LabelledCell, Role
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.tables.layout import Columns

# The classes of cell, by their number in the column "form". Only a lattice tells its parent.
_FORMS = [
    *((Role.LATTICE, parent) for parent in ("fcc", "hcp", "bcc")),
    *((role, "") for role in (Role.STRAINED, Role.RATTLED)),
    *((Role.LATTICE, parent) for parent in ("structure", "mixed")),
    (Role.PHONON, ""),
]


def columns_of(rows: Sequence[Mapping[str, Any]]) -> dict[str, Floats]:
    """Return the columns of a table that has these rows."""
    return {name: np.array([row[name] for row in rows], float) for name in rows[0]}


def rows_of(columns: Columns) -> list[dict[str, Any]]:
    """Return the rows of a table that has these columns."""
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def cell_row(cell: LabelledCell, most_atoms: int) -> dict[str, Any]:
    """Return a cell's class, geometry and energy, with its atoms padded to `most_atoms`."""
    crystal, atoms = cell.crystal, len(cell.crystal.kinds)
    return {
        "form": _FORMS.index((cell.role, cell.parent)),
        "held_out": cell.held_out,
        "atoms": atoms,
        "cell": crystal.cell,
        "positions": np.pad(crystal.positions, ((0, most_atoms - atoms), (0, 0))),
        "kinds": np.pad(crystal.kinds, (0, most_atoms - atoms)),
        "energy": cell.energy,
    }


def stored_cells(columns: Columns) -> list[LabelledCell]:
    """Return the cells of a table of such rows. That of one species has no column of kinds."""
    cells = []
    for row in rows_of(columns):
        atoms, (role, parent) = int(row["atoms"]), _FORMS[int(row["form"])]
        kinds = row.get("kinds", np.zeros(atoms))[:atoms].astype(int)
        crystal = Crystal(row["cell"], row["positions"][:atoms], kinds)
        cells.append(LabelledCell(crystal, role, parent, bool(row["held_out"]), row["energy"]))
    return cells
