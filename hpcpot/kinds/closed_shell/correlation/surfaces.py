"""Relaxation and correlation at the ab initio points, and on the grids of the dense tables."""

from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.kinds.closed_shell.correlation.calculations import SIDE_NAMES, CalculationTable
from hpcpot.kinds.closed_shell.correlation.keys import PointSet
from hpcpot.physics.atoms.species import Species
from hpcpot.physics.closed_shell.many_body import FrozenAtoms
from hpcpot.physics.correlation.composite import PartSurface, PointValues, at_limit
from hpcpot.physics.correlation.points import farthest_sides
from hpcpot.physics.geometry.ranges import BondRange
from hpcpot.physics.geometry.triangles import TriangleGrid
from hpcpot.runner.plan import Work
from hpcpot.tables.layout import Columns, Table
from hpcpot.tables.reader import TableReader, open_tables

POINTS, GRID = "correlated_points", "correlated_grid"
_ERRORS = "interpolation_error", "basis_error"
_PAIR_STEP = 0.05
_POINT_COST, _NODE_COST = 50.0, 0.1  # in frozen triplets


def point_work(points: PointSet, output: Path, frozen: Callable[[], FrozenAtoms]) -> Work:
    """Return the work that takes the points' relaxation and correlation to the basis limit.

    Quadruplets keep their cheap basis, and are scaled when they are summed.
    """
    recipe, sides, parts = points.recipe, points.sides, points.recipe.parts

    def compute(_: int) -> Columns:
        with open_tables(output) as reader:
            by_level = {k: CalculationTable(points, k).non_additive(reader) for k in recipe.counts}
        atoms, model = list(map(Species.parse, points.species)), frozen()
        frozen_energy = model.of_shapes(atoms, points.positions)
        columns = dict(zip(SIDE_NAMES[points.order], sides.T, strict=True)) | {
            "frozen": frozen_energy
        }
        if points.order == 4:
            scf, mp2, coupled = by_level[recipe.cheap].T
            values = scf - frozen_energy, mp2 if recipe.cheap.method == "mp2" else coupled
            return columns | dict(zip(parts, values, strict=False))
        for part, limit in at_limit(recipe, points.prior, sides, frozen_energy, by_level).items():
            left_out = PartSurface(points.prior, sides, limit).left_out
            columns |= {part: limit.energy, f"{part}_basis_error": limit.basis_error}
            columns[f"{part}_left_out"] = left_out
        return columns

    suffixes = ("",) if points.order == 4 else ("", "_basis_error", "_left_out")
    values = ["frozen", *(part + suffix for part in parts for suffix in suffixes)]
    return Work(_table(POINTS, points, values, [0, len(sides)]), compute, _POINT_COST)


def grid_work(points: PointSet, output: Path, triplets: BondRange | None) -> Work:
    """Return the work that interpolates the points onto the grid of a dense table."""
    if points.order == 2 or not triplets:
        r = pair_range(points).distances()[:, None]
        starts, nodes = [0, len(r)], lambda _: r
    else:
        grid = TriangleGrid(triplets, points.species)
        corners, counts = grid.tiles()
        starts, nodes = np.cumsum([0, *counts]).tolist(), lambda block: grid.sides(corners[block])

    @cache
    def fitted() -> dict[str, PartSurface]:
        with open_tables(output) as reader:
            return corrections(points, stored_points(reader, points))

    def compute(block: int) -> Columns:
        sides = nodes(block)
        columns = dict(zip(SIDE_NAMES[points.order], sides.T, strict=True))
        for part, surface in fitted().items():
            columns[part] = surface.energy(sides)
            columns |= {f"{part}_{error}": getattr(surface, error)(sides) for error in _ERRORS}
        return columns

    parts = points.recipe.parts
    values = [*parts, *(f"{part}_{error}" for part in parts for error in _ERRORS)]
    return Work(_table(GRID, points, values, starts), compute, _NODE_COST)


def pair_range(points: PointSet) -> BondRange:
    """Return a pair's range in bohr. Past its last point it fades into dispersion alone."""
    (shortest,), (farthest,) = points.shortest.tolist(), farthest_sides(points.species).tolist()
    return BondRange(shortest, farthest, _PAIR_STEP, farthest / 2)


def stored_points(reader: TableReader, points: PointSet, name: str = POINTS) -> dict[str, Floats]:
    """Return the columns of the points' table, with all their distances as `sides`."""
    columns = reader.read(reader.tables[f"{name}/{','.join(points.species)}"])
    return columns | {"sides": np.column_stack([columns[k] for k in SIDE_NAMES[points.order]])}


def corrections(points: PointSet, stored: Mapping[str, Floats]) -> dict[str, PartSurface]:
    """Return the surfaces of relaxation and correlation through the stored points."""
    values = {k: PointValues(stored[k], stored[f"{k}_basis_error"]) for k in points.recipe.parts}
    return {
        part: PartSurface(points.prior, stored["sides"], part_values)
        for part, part_values in values.items()
    }


def _table(name: str, points: PointSet, values: list[str], starts: list[int]) -> Table:
    units = dict.fromkeys(SIDE_NAMES[points.order], "bohr")
    return Table(name, points.species, units, dict.fromkeys(values, "hartree"), np.array(starts))
