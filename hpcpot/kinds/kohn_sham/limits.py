"""The cells that a band structure refuses, before any work. docs/kohn-sham.md lists the limits."""

from math import prod

import numpy as np

from hpcpot import limits
from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.inputs.structure import refuse_coincident
from hpcpot.physics.kohn_sham.cost import Size
from hpcpot.physics.kohn_sham.problem import BandModel, Cell

MOST_CELLS = 2000
MOST_ATOMS = 32
CUTOFFS = (1.0, 200.0)  # hartree
SMEARINGS = (1e-4, 0.1)  # hartree
MESH_STEPS = 100
MESH_POINTS = 300_000
GRID_POINTS = 2_000_000
CELL_BYTES = 32e9
DENSITY_POINTS = 50_000_000  # of all cells
_VOLUMES = (5.0, 1e4)  # bohr^3 an atom
_LONGEST_VECTOR = 500.0  # bohr
_WAVES_PER_BAND = 4


def check_crystal(lattice: Floats, positions: Floats, name: str) -> None:
    if not 1 <= len(positions) <= MOST_ATOMS:
        raise InputError(f"{name} has {len(positions)} atoms; the range is 1 to {MOST_ATOMS}")
    if len(lattice) < 3 or not lattice.any(axis=1).all():
        raise InputError(f"{name} is not periodic in three directions")
    if abs(lattice).max() > _LONGEST_VECTOR or abs(positions).max() > limits.LONGEST_DISTANCE:
        raise InputError(f"{name} has a side beyond {_LONGEST_VECTOR:g} bohr, or an atom far away")
    volume = abs(np.linalg.det(lattice)) / len(positions)
    if not _VOLUMES[0] <= volume <= _VOLUMES[1]:
        raise InputError(
            f"{name} has {volume:.4g} bohr^3 an atom; "
            f"the range is {_VOLUMES[0]:g} to {_VOLUMES[1]:g}"
        )
    refuse_coincident(lattice, positions, name)


def check_size(model: BandModel, cell: Cell, name: str) -> None:
    if max(cell.mesh) > MESH_STEPS or prod(cell.mesh) > MESH_POINTS:
        raise InputError(
            f"{name} has a k-mesh of {' x '.join(map(str, cell.mesh))}; the limits are "
            f"{MESH_STEPS} a side and {MESH_POINTS:,} in all"
        )
    size = Size.of(model, cell)
    if size.grid_points > GRID_POINTS:
        raise InputError(
            f"{name} needs a grid of {size.grid_points:,} points at this cutoff; "
            f"the limit is {GRID_POINTS:,}"
        )
    if size.waves < _WAVES_PER_BAND * size.bands:
        raise InputError(
            f"{name} has {size.waves:.0f} plane waves for {size.bands} bands; raise the cutoff"
        )


def check_memory(size: Size, k_points: int, name: str) -> None:
    if (needed := size.peak_bytes(k_points)) > CELL_BYTES:
        raise InputError(
            f"{name} needs {needed / 1e9:.0f} GB for its {k_points:,} k-points; "
            f"the limit is {CELL_BYTES / 1e9:.0f} GB"
        )
