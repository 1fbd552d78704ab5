"""The grids of a metal's tables, and what its later stages read from the earlier ones."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, compress
from pathlib import Path

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.fitting.cells import LabelledCell
from hpcpot.kinds.kohn_sham.tables import read_cells
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.physics.geometry.ranges import BondRange
from hpcpot.physics.geometry.shapes import crystal_shapes
from hpcpot.physics.geometry.triangles import TriangleGrid
from hpcpot.physics.kohn_sham.problem import BandModel
from hpcpot.physics.kohn_sham.result import Result
from hpcpot.physics.metals.pseudoatom import Pseudoatom, fit_pseudoatom
from hpcpot.physics.metals.radial import Profile
from hpcpot.runner.plan import Work
from hpcpot.tables.layout import Columns, Table
from hpcpot.tables.reader import open_tables

_ROWS_PER_BLOCK = 500
VOLUME = {"volume": "bohr^3"}
# From the number of a volume, distances or rows of sides, and their place in the table.
Compute = Callable[[int, Floats, slice], Columns]


@dataclass(frozen=True)
class Values:
    """The value columns of a table. Energies are in hartree."""

    energies: Sequence[str]
    others: Mapping[str, str] | None = None
    shapes: Mapping[str, tuple[int, ...]] | None = None

    @property
    def units(self) -> dict[str, str]:
        return dict.fromkeys(self.energies, "hartree") | dict(self.others or {})


@dataclass(frozen=True)
class MetalGrids:
    """The grids of a metal's tables. Each `cost` is in seconds for a row."""

    electrons: BandModel
    lattice: str
    volumes: list[float]
    pairs: BondRange
    triplets: BondRange
    quadruplet_cutoff: float
    samples: list[LabelledCell]
    output: Path

    @property
    def element(self) -> str:
        return self.electrons.pseudopotential.element

    @cached_property
    def cells(self) -> list[Result]:
        """The Kohn-Sham results of the first stage, in the order of `samples`."""
        with open_tables(self.output) as reader:
            return read_cells(reader)

    @cached_property
    def labelled_cells(self) -> list[LabelledCell]:
        return list(map(LabelledCell.with_result, self.samples, self.cells))

    @cached_property
    def pseudoatom(self) -> Pseudoatom:
        """The pseudoatom that fits the densities of the cells that are not held out."""
        ion, largest = self.electrons.pseudopotential, 2 * self.electrons.wave_radius
        fitted = compress(self.cells, (not sample.held_out for sample in self.samples))
        return fit_pseudoatom(ion, largest, list(fitted))

    def read(self, name: str) -> dict[str, Floats]:
        """Return the columns of a table that an earlier stage has finished."""
        with open_tables(self.output) as reader:
            return reader.columns(name)

    def pair_work(self, name: str, values: Values, compute: Compute, cost: float) -> Work:
        """Return a table over the distances of pairs, at each volume."""
        return self._work(name, 2, {"r": self.pairs.distances()}, values, compute, cost)

    def triplet_work(self, name: str, values: Values, compute: Compute, cost: float) -> Work:
        """Return a table over the sides of triangles, at each volume."""
        sides = dict(zip(("r12", "r13", "r23"), self._triangles.T, strict=True))
        return self._work(name, 3, sides, values, compute, cost)

    def volume_work(
        self, name: str, values: Values, compute: Callable[[int], Mapping[str, object]], cost: float
    ) -> Work:
        """Return a table with one row for each volume."""

        def row(number: int) -> Columns:
            columns = {"volume": self.volumes[number], **compute(number)}
            return {key: np.array([value]) for key, value in columns.items()}

        starts = np.arange(len(self.volumes) + 1)
        table = Table(name, (self.element,), VOLUME, values.units, starts, values.shapes or {})
        return Work(table, row, cost, cache_group=lambda number: number)

    def quadruplet_work(self, parts: Callable[[int, Floats], Floats]) -> Work:
        """Return V4 of the lattice's shapes. `parts` takes a volume's number and 4 positions."""
        form = Crystal.lattice(self.lattice).normalised()
        shapes = crystal_shapes(form, 4, self.quadruplet_cutoff)
        names = [f"r{i + 1}{j + 1}" for i, j in combinations(range(4), 2)]

        def block(number: int) -> Columns:
            scale = form.scaled_to(self.volumes[number]).closest
            kinetic, xc = np.transpose([parts(number, scale * shape.positions) for shape in shapes])
            sides = scale * np.transpose([shape.distances for shape in shapes])
            return dict(zip(names, sides, strict=True)) | {
                "volume": np.full(len(shapes), self.volumes[number]),
                "energy": kinetic + xc,
                "kinetic": kinetic,
                "xc": xc,
                "multiplicity": np.array([shape.count for shape in shapes]),
            }

        values = Values(["energy", "kinetic", "xc"], {"multiplicity": "1"}).units
        starts = len(shapes) * np.arange(len(self.volumes) + 1)
        table = Table(
            "v4", (self.element,) * 4, VOLUME | dict.fromkeys(names, "bohr"), values, starts
        )
        return Work(table, block, 0.005, cache_group=lambda number: number)

    def pseudoatom_work(self, profiles: Callable[[int], Sequence[Profile]]) -> Work:
        """Return the table of the screened and the neutral pseudoatom's density at each volume."""
        names = "screened", "neutral"
        r = np.linspace(0, self.pairs.cutoff / 2, 200)

        def compute(number: int, r: Floats, _: slice) -> Columns:
            return {name: profile(r) for name, profile in zip(names, profiles(number), strict=True)}

        values = Values([], dict.fromkeys(names, "1/bohr^3"))
        return self._work("pseudoatom", 1, {"r": r}, values, compute, 0.001)

    @cached_property
    def _triangles(self) -> Floats:
        grid = TriangleGrid(self.triplets, "AAA")
        return np.concatenate([grid.sides(corner) for corner in grid.tiles()[0]])

    def _work(
        self,
        name: str,
        order: int,
        lengths: Columns,
        values: Values,
        compute: Compute,
        cost: float,
    ) -> Work:
        points = np.column_stack(list(lengths.values()))
        firsts = np.arange(0, len(points), _ROWS_PER_BLOCK)

        def block(index: int) -> Columns:
            number, part = divmod(index, len(firsts))
            rows = points[firsts[part] : firsts[part] + _ROWS_PER_BLOCK]
            coordinates = dict(zip(lengths, rows.T, strict=True))
            coordinates["volume"] = np.full(len(rows), self.volumes[number])
            return {
                **coordinates,
                **compute(number, rows if order == 3 else rows[:, 0], table.rows(index)),
            }

        starts = (len(points) * np.arange(len(self.volumes))[:, None] + firsts).ravel()
        table = Table(
            name,
            (self.element,) * order,
            VOLUME | dict.fromkeys(lengths, "bohr"),
            values.units,
            np.append(starts, len(points) * len(self.volumes)),
            values.shapes or {},
        )
        return Work(table, block, cost, cache_group=lambda index: index // len(firsts))
