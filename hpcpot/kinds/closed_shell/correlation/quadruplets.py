"""Correlated V4: the table of its sum over fcc, and the term that carries it to any structure."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.fitting.bases.embedding import embedding_terms
from hpcpot.kinds.closed_shell.correlation.calculations import CalculationTable
from hpcpot.kinds.closed_shell.correlation.keys import PointSet
from hpcpot.kinds.closed_shell.correlation.surfaces import stored_points
from hpcpot.kinds.closed_shell.terms import ClosedShellFile
from hpcpot.physics.atoms.species import Species
from hpcpot.physics.closed_shell.many_body import FrozenAtoms
from hpcpot.physics.correlation.four_body import (
    BONDS,
    FccSums,
    embedding_through,
    with_higher_orders,
)
from hpcpot.physics.long_range.dispersion import leading_dispersion
from hpcpot.potential.embedding_kernel import EmbeddingKernel
from hpcpot.potential.terms import BodyTerm, EmbeddingTerm
from hpcpot.runner.plan import Work
from hpcpot.tables.layout import Columns, Table
from hpcpot.tables.reader import TableReader, open_tables

SUMS = "correlated_v4"
_COST = 300.0  # in frozen triplets
_LIKE_BONDS = 1.1, 1.5  # in closest distances: those of the triangles that scale the quadruplets


def sum_work(
    points: PointSet, triplets: PointSet, output: Path, frozen: Callable[[], FrozenAtoms]
) -> Work:
    """Return the work that sums a gas's quadruplets over fcc, at each of many bond lengths."""
    bonds = BONDS * points.prior.closest[0]

    def compute(_: int) -> Columns:
        with open_tables(output) as reader:
            stored, factor = stored_points(reader, points), _basis_factor(reader, triplets)
        sums = FccSums(points.species[0], points.positions, bonds)
        v3 = sums.frozen_v3(partial(frozen().v3_of_many, [*map(Species.parse, triplets.species)]))
        v4, relaxation = sums.frozen_v4(stored["frozen"]), sums.of_shapes(stored["relaxation"])
        cheap = sums.of_shapes(stored.get("correlation", 0 * stored["frozen"]))
        # Only coupled cluster has the dispersion of more than two atoms.
        dispersion = sums.other_dispersion() * (points.recipe.cheap.method == "ccsd(t)")
        parts = {"relaxation": relaxation, "correlation": factor * cheap + dispersion}
        energy, small_basis = (
            with_higher_orders(relaxation + scale * cheap + dispersion, v3, v4)
            for scale in (factor, 1)
        )
        return {"r": bonds, "energy": energy, "basis_shift": energy - small_basis} | parts

    values = dict.fromkeys(["energy", "basis_shift", "relaxation", "correlation"], "hartree")
    table = Table(SUMS, points.species, {"r": "bohr"}, values, np.array([0, len(bonds)]))
    return Work(table, compute, _COST)


def _basis_factor(reader: TableReader, triplets: PointSet) -> float:
    """Return the triangles' correlation energy at the basis limit, over that in the cheap basis."""
    stored, level = stored_points(reader, triplets), triplets.recipe.cheap
    if "correlation" not in stored:
        return 1.0
    sides, energies = stored["sides"], CalculationTable(triplets, level).non_additive(reader)
    cheap, limit = energies[:, 1], stored["correlation"]
    if level.method != "mp2":
        cheap, limit = energies[:, 2], limit + leading_dispersion(triplets.species, sides)
    bonds = np.sort(sides / triplets.prior.closest)[:, :2]
    alike = ((bonds > _LIKE_BONDS[0]) & (bonds < _LIKE_BONDS[1])).all(axis=1)
    # With few points there may be none alike, and then the others count.
    weights = (alike + 1e-6) * cheap / triplets.prior.envelope(sides) ** 2
    return float(weights @ limit / (weights @ cheap))


class CorrelatedQuadruplets(EmbeddingTerm):
    """In a mixture each atom has the energy of its own gas, at an equal compression."""

    name, kernel = "v4_correlation", EmbeddingKernel
    switches = name, "relaxation", "correlation", "v4", "v3"
    source = "relaxation and correlation of the quadruplets of fcc, as an embedding energy"
    beyond_exact = holds_when_dilute = True
    remedy = "A lower correlation.scale reaches further, and --without v4_correlation leaves it out"

    @classmethod
    def found_in(cls, file: ClosedShellFile) -> Iterator[BodyTerm]:
        return cls.of_column(file, "energy")

    @classmethod
    def of_column(cls, file: ClosedShellFile, column: str) -> Iterator[BodyTerm]:
        """Yield each gas's term for a column of its sums, if the file has those of every gas."""
        tables = [columns for _, columns in file.tables(SUMS)]
        if len(tables) == len(file.species):
            tables.sort(key=lambda columns: columns["r"][0])  # as the species are
            sizes: Floats = np.array([columns["r"][0] / BONDS[0] for columns in tables])
            functions = [embedding_through(columns[column]) for columns in tables]
            yield from embedding_terms(cls, file.species, functions, sizes, order=4)
