"""A crystal job's [strains]: exact energies of its lattice under shear, and of fcc and hcp."""

from collections.abc import Callable, Iterator, Sequence
from time import process_time
from typing import NamedTuple

import numpy as np
from pydantic import Field

from hpcpot.arrays import Floats
from hpcpot.fitting.cells import LabelledCell, Role
from hpcpot.fitting.store import rows_of
from hpcpot.inputs.job_file import Keys
from hpcpot.physics.closed_shell.crystal import exact_energy
from hpcpot.physics.closed_shell.site_energy import FrozenSolid
from hpcpot.physics.geometry.crystal import LATTICES, Crystal
from hpcpot.physics.geometry.shears import shear_modes
from hpcpot.potential.across_volumes import EnergyCurve
from hpcpot.potential.exact_crystal import ExactCrystal
from hpcpot.potential.terms import BodyTerm
from hpcpot.runner.plan import Work
from hpcpot.tables.layout import Columns, Table
from hpcpot.tables.reader import TableReader

_COST = 500.0  # of a strained site, in triplets


class StrainKeys(Keys):
    """The keys of [strains]. The default balances noise against the sixth order in the strain."""

    max: float = Field(default=0.14, ge=0.01, le=0.2)
    points: int = Field(default=2, ge=1, le=10)


class _Row(NamedTuple):
    volume: float
    lattice: int
    mode: int
    strain: float

    @property
    def crystal(self) -> Crystal:
        name = LATTICES[self.lattice]
        direction = shear_modes(name)[self.mode].direction
        return Crystal.lattice(name).scaled_to(self.volume).strained(self.strain * direction)


class StrainTables:
    def __init__(
        self,
        keys: StrainKeys,
        lattice: str,
        volumes: Sequence[float],
        species: tuple[str, ...],
        solid: Callable[[float], FrozenSolid],
    ) -> None:
        self._solid, job_lattice = solid, LATTICES.index(lattice)
        cells = [(LATTICES.index(name), 0, 0.0) for name in dict.fromkeys([lattice, "fcc", "hcp"])]
        for number, mode in enumerate(shear_modes(lattice)):
            steps = range(1 if mode.even else -keys.points, keys.points + 1)
            cells += [
                (job_lattice, number, keys.max * step / keys.points) for step in steps if step
            ]
        self._rows = [_Row(volume, *cell) for volume in volumes for cell in cells]
        self._each = each = len(cells)
        coordinates = {"volume": "bohr^3"} | dict.fromkeys(_Row._fields[1:], "1")
        starts = np.arange(len(self._rows) + 1)
        table = Table("strains", species, coordinates, {"energy": "hartree"}, starts)
        self.works = [Work(table, self._compute, _COST, cache_group=lambda block: block // each)]

    def estimate_seconds(self) -> float:
        """Return the core-seconds, from a cell on the dense side, where most of the time goes."""
        block = (len(self._rows) // self._each // 3 + 1) * self._each - 1
        self._compute(block - 1)  # makes the tables of the bonds
        start = process_time()
        self._compute(block)
        return (process_time() - start) * (1 - 1.5 / self._each) * len(self._rows)

    def _compute(self, block: int) -> Columns:
        row, first = self._rows[block], block - block % self._each
        # All cells of a volume are screened alike, so that their errors largely cancel.
        closest = min(cell.crystal.closest for cell in self._rows[first : first + self._each])
        densest = min(cell.crystal.closest for cell in self._rows[: self._each])
        solid = self._solid(densest).screened_for(closest)
        values = row._asdict() | {"energy": exact_energy(solid, row.crystal)}
        return {name: np.array([float(value)]) for name, value in values.items()}


def strained_cells(reader: TableReader) -> Iterator[LabelledCell]:
    """Yield the cells of [strains] with their exact energies, for the closure's fit."""
    rows = rows_of(reader.columns("strains"))
    for row in rows:
        cell = _Row(row["volume"], int(row["lattice"]), int(row["mode"]), row["strain"])
        is_reference = cell.lattice == rows[0]["lattice"] and not cell.strain
        role = Role.STRAINED if cell.strain else Role.LATTICE
        parent = "structure" if is_reference else ""
        yield LabelledCell(cell.crystal, role, parent, energy=row["energy"])


def exact_crystal(
    reader: TableReader, lattice: str, replaced_pair: BodyTerm | None
) -> ExactCrystal:
    """Return the exact energy's derivatives by each shear, and hcp less fcc, against volume."""
    columns = reader.columns("strains")
    volumes = np.unique(columns["volume"])
    energies = columns["energy"].reshape(len(volumes), -1)
    lattices, modes, strains = (columns[key][: energies.shape[1]] for key in _Row._fields[1:])

    def perfect(name: str) -> Floats:
        return np.asarray(energies[:, (lattices == LATTICES.index(name)) & (strains == 0)])

    slopes, bends = [], []
    for number, mode in enumerate(shear_modes(lattice)):
        in_mode = (modes == number) & (strains != 0)
        powers = (1 + mode.even) * np.arange(1, in_mode.sum() + 1)
        # Further points then average the noise, and do not chase it.
        powers = powers[powers <= 6]
        gains = (energies[:, in_mode] - perfect(lattice)).T
        fitted = np.linalg.lstsq(strains[in_mode, None] ** powers, gains, rcond=None)[0]
        # A slope is small and is differentiated again, so its noise must be smoothed away.
        whole, x = perfect(lattice)[:, 0], np.cbrt(volumes)
        share = np.polyfit(x, fitted[powers == 1].sum(axis=0) / whole, min(len(x) - 1, 2))
        slopes.append(EnergyCurve(volumes, whole * np.polyval(share, x), steep=True))
        bends.append(EnergyCurve(volumes, 2 * fitted[powers == 2][0], steep=True))
    excess = EnergyCurve(volumes, (perfect("hcp") - perfect("fcc"))[:, 0], steep=True)
    return ExactCrystal(lattice, slopes, bends, excess, replaced_pair)
