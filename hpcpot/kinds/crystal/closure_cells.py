"""A crystal job's [closure]: its keys, and the exact energies of its cells."""

from collections.abc import Callable, Mapping, Sequence
from time import process_time
from typing import Any

import numpy as np
from pydantic import Field

from hpcpot.arrays import Floats
from hpcpot.inputs.job_file import Keys
from hpcpot.physics.closed_shell.crystal import exact_energy
from hpcpot.physics.closed_shell.site_energy import FrozenSolid
from hpcpot.physics.closure.cells import ExactCell, Origin, closure_cells
from hpcpot.physics.closure.compound_cells import compound_cells
from hpcpot.physics.closure.fit import references_of
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.physics.long_range.dispersion import DISPERSION
from hpcpot.runner.job_keys import Tolerance
from hpcpot.runner.plan import Work
from hpcpot.tables.layout import Columns, Table

_COST = 800.0  # of an average cell, in triplets
# A site's time by its symmetry, as a share of that of a site with none.
_SITE_TIMES = {Origin.STRAINED: 0.3, Origin.RATTLED: 1.0}
_PERFECT_SITE_TIME = 0.12


class ClosureKeys(Keys):
    volumes: int = Field(default=6, ge=3, le=50)
    rattled: int = Field(default=20, ge=4, le=2000)
    atoms: int = Field(default=3, ge=2, le=4)
    rattle: float = Field(default=0.06, gt=0, le=0.15)
    tolerance: Tolerance = 1e-5


class ClosureCells:
    """`solid` takes the closest distance and the tolerance. `form` is a structure from a file."""

    def __init__(
        self,
        keys: ClosureKeys,
        volumes: Sequence[float],
        shortest: float,
        species: tuple[str, ...],
        solid: Callable[[float, float], FrozenSolid],
        form: Crystal | None = None,
    ) -> None:
        self.settings: dict[str, Any] = {"closure": keys.model_dump()}
        self._keys, self._solid = keys, solid
        ladder = np.geomspace(volumes[0], volumes[-1], 2 * keys.volumes - 1).tolist()
        self._atoms = max(keys.atoms, len(form.kinds) if form else 0)
        values = {"cell": "bohr", "positions": "bohr", "energy": "hartree"}
        shapes: dict[str, tuple[int, ...]] = {"cell": (3, 3), "positions": (self._atoms, 3)}
        if form:
            counts, sizes = (keys.rattled, keys.atoms), atom_sizes(species, form)
            cells = compound_cells(form, sizes, ladder, counts, keys.rattle, shortest)
            values["kinds"], shapes["kinds"] = "1", (self._atoms,)
        else:
            cells = closure_cells(ladder, keys.rattled, keys.atoms, keys.rattle, shortest)
        self._cells = sorted(cells, key=lambda cell: cell.volume)
        self._closest = min(cell.crystal.closest for cell in cells)
        table = Table(
            "closure_cells",
            species,
            {"volume": "bohr^3", "form": "1", "held_out": "1", "atoms": "1"},
            values,
            np.arange(len(cells) + 1),
            shapes,
        )
        self.work = Work(table, self._compute, _COST)

    def estimate_seconds(self) -> float:
        """From one strained cell on the dense side, where most of the time goes."""
        strained = [n for n, cell in enumerate(self._cells) if cell.origin == Origin.STRAINED]
        block = strained[len(strained) // 3] if strained else 0
        self._compute(max(block - 1, 0))  # makes the tables of the bonds
        start = process_time()
        self._compute(block)
        site = (process_time() - start) / len(self._cells[block].crystal.kinds)
        times = (
            _SITE_TIMES.get(cell.origin, _PERFECT_SITE_TIME) * len(cell.crystal.kinds)
            for cell in self._cells
        )
        return site / _SITE_TIMES[Origin.STRAINED] * sum(times)

    def _compute(self, block: int) -> Columns:
        cell = self._cells[block]
        crystal, atoms = cell.crystal, len(cell.crystal.kinds)
        # Cells of one volume are screened nearly alike, so that their errors largely cancel.
        usual = 0.94 * self._cells[references_of(self._cells)[block]].crystal.closest
        solid = self._solid(self._closest, self._keys.tolerance)
        solid = solid.screened_for(max(min(usual, crystal.closest), self._closest))
        row = {
            "volume": cell.volume,
            "form": cell.origin,
            "held_out": cell.held_out,
            "atoms": atoms,
            "cell": crystal.cell,
            "positions": np.pad(crystal.positions, ((0, self._atoms - atoms), (0, 0))),
            "kinds": np.pad(crystal.kinds, (0, self._atoms - atoms)),
            "energy": exact_energy(solid, crystal),
        }
        return {name: np.array([row[name]], float) for name in self.work.table.columns}


def atom_sizes(species: Sequence[str], form: Crystal | None) -> Floats:
    """Their cubes have the mean 1 in the job's structure."""
    if not form or len(species) == 1:
        return np.ones(1)
    walls = np.array([DISPERSION[gas].wall for gas in species])
    return np.asarray(walls / np.cbrt(np.mean(walls[form.kinds] ** 3)))


def stored_cells(columns: Mapping[str, Floats]) -> list[ExactCell]:
    kinds = columns.get("kinds", np.zeros(columns["positions"].shape[:2])).astype(int)
    keys = "form", "cell", "positions", "atoms", "volume", "held_out"
    return [
        ExactCell(Origin(int(form)), Crystal(cell, at[: int(n)], own[: int(n)]), volume, bool(out))
        for own, form, cell, at, n, volume, out in zip(
            kinds, *(columns[k] for k in keys), strict=True
        )
    ]
