"""A user's pair potential: columns of text, or a table file of LAMMPS."""

import csv
import math
import os
from pathlib import Path

import numpy as np

from hpcpot import limits
from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.inputs.pair_tables.columns import read_columns
from hpcpot.inputs.pair_tables.lammps import is_lammps_table, read_lammps_table
from hpcpot.inputs.pair_tables.units import ENERGIES
from hpcpot.inputs.text import plain_numbers, read_text
from hpcpot.physics.geometry.ranges import FEWEST_STEPS

_JOB_ENERGY_UNITS = ("hartree", "rydberg", "eV", "meV", "K")


def read_pair_table(
    path: Path, species: str = "", units: tuple[float, float] | None = None
) -> tuple[Floats, Floats]:
    """Return a table's distances and energies, by rising distance.

    After a colon, `path` may name two columns or a section. `units` are the job's length and
    energy, in bohr and hartree. Numbers in a unit that the file states are converted to them;
    without `units`, all stay as they are.
    """
    name, _, part = path.name.rpartition(":")
    path, choice = (
        (path.with_name(name), part) if name and not os.path.lexists(path) else (path, None)
    )
    text = plain_numbers(read_text(path, limits.DATA_FILE_BYTES))
    try:
        if is_lammps_table(text):
            r, energy, stated = read_lammps_table(text, choice, species)
        else:
            r, energy, stated = read_columns(text, choice)
        if units:
            _refuse_other_energy_unit(stated.energy, units[1])
            r = r * _ratio(stated.length, units[0])
            energy = energy * _ratio(stated.energy, units[1])
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}{',' if str(error).startswith('line') else ':'} {error}") from None
    if not FEWEST_STEPS < len(r) <= limits.PAIR_POINTS:
        raise InputError(
            f"{path} has {len(r)} rows, and needs {FEWEST_STEPS + 1} to {limits.PAIR_POINTS:,}"
        )
    order = np.argsort(r)
    r, energy = r[order], energy[order]
    if not np.diff(r).all():
        raise InputError(f"{path} lists the distance {r[np.diff(r).argmin()]:g} twice")
    return r, energy


def _ratio(stated: float | None, unit: float) -> float:
    return 1.0 if stated is None or math.isclose(stated, unit) else stated / unit


def _refuse_other_energy_unit(stated: float | None, unit: float) -> None:
    """Refuse a file that contradicts energy_unit. Only units that no job can name are converted."""
    for name in _JOB_ENERGY_UNITS:
        if stated == ENERGIES[name.lower()] and _ratio(stated, unit) != 1:
            raise InputError(
                f'it states that its energies are in {name}; set energy_unit = "{name}"'
            )
