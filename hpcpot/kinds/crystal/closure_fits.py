"""The closure's fits: one on top of V2 and V3, and one on top of V4 as well.

A closure has an embedding part and a triplet part, each with its table. The first comes from a fit
of both. The second is then fitted to what the first leaves, so that it also completes a file whose
closure is an embedding alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.fitting.bases.embedding import EmbeddingBasis, embedding_terms
from hpcpot.fitting.bases.terms import FittedEmbedding
from hpcpot.fitting.store import columns_of
from hpcpot.kinds.closed_shell.error_sources import SCREENED
from hpcpot.kinds.closed_shell.terms import ClosedShellFile, FrozenQuadruplet, frozen_terms
from hpcpot.kinds.crystal.closure_cells import CELLS, atom_sizes, stored_closure_cells
from hpcpot.kinds.crystal.closure_objective import ClosureObjective
from hpcpot.kinds.crystal.closure_samples import ClosureKeys
from hpcpot.kinds.crystal.closure_tables import (
    ANGLE_DEGREE,
    embedding_row,
    embedding_table,
    stored_closure,
    triplet_row,
    triplet_table,
)
from hpcpot.kinds.crystal.settings import CrystalSettings
from hpcpot.kinds.crystal.stored import at_ideal_ratio, stored_crystals, stored_structure
from hpcpot.kinds.crystal.strains import strained_cells
from hpcpot.physics.bond_angles import BondAngles
from hpcpot.physics.embedding import stretches_of
from hpcpot.physics.geometry.crystal import neighbour_distance
from hpcpot.physics.geometry.ranges import BondRange
from hpcpot.potential.across_volumes import EnergyCurve
from hpcpot.properties.lattice_sums import LatticeSum, lattice_sums
from hpcpot.runner.plan import Work
from hpcpot.tables.layout import Columns, Table
from hpcpot.tables.reader import TableReader, open_tables

_RATES = np.array([0.25, 0.5, 0.75, 1.0])  # of the densities, over that of the crystal's energy
_EMBEDDED, _POWERS = 2, range(2, 7)  # so many densities, the slowest, have an embedding function
# Atoms' sizes at equal repulsion overstate how their overlaps differ, so a power of them is taken.
_SIZE_POWERS = 0.0, 0.25, 0.5, 0.75, 1.0
_COST = 2000.0  # for each element, in triplets


def fit_stages(output: Path, cells: Sequence[Table], order: int) -> list[list[Work]]:
    """Return the stages that fit the closure to what the series up to `order` leaves of `cells`."""

    def compute(part: Callable[["_Fit"], Columns], _: int) -> Columns:
        with open_tables(output) as reader:
            return part(_Fit(reader, order))

    return [
        [Work(embedding_table(order, cells[0]), partial(compute, _Fit.embedding), _COST)],
        [Work(triplet_table(order, cells), partial(compute, _Fit.triplets), _COST)],
    ]


class _Triangles(NamedTuple):
    """A crystal's distinct triangles of some kinds of atom, with their number per atom."""

    kinds: list[int]
    sides: Floats
    weights: Floats

    @classmethod
    def of(cls, v3: LatticeSum, species: Sequence[str]) -> "_Triangles":
        """They fade out as V3 does, since the triplet part is summed on V3's grid."""
        sides, which = v3.clusters.distinct
        weights = np.bincount(which, v3.clusters.weights_c, len(sides))
        kinds = list(map(species.index, v3.term.species))
        return cls(kinds, sides, weights * v3.term.lengths.two_bonds_on(sides))


class _Fit:
    def __init__(self, reader: TableReader, order: int) -> None:
        self._reader, self._order = reader, order
        settings = CrystalSettings.of(reader.header)
        assert settings.triplets
        self._structure = stored_structure(reader.header)
        self._species, self._cells = settings.species, stored_closure_cells(reader)
        terms, self._objective = frozen_terms(reader), self._new_objective(settings)
        terms += FrozenQuadruplet.found_in(ClosedShellFile(reader)) if order == 4 else ()
        self._series, self._triangles = np.zeros(len(self._objective.crystals)), []
        for number, crystal in enumerate(self._objective.crystals):
            sums = lattice_sums(terms, crystal, self._species)
            self._series[number] = sum(part.energy for part in sums)
            triplets = (part for part in sums if part.term.order == 3)
            self._triangles.append([_Triangles.of(v3, self._species) for v3 in triplets])

        parent = "structure" if self._structure else "fcc"
        self._ladder = [cell for cell in self._cells if cell.parent == parent]
        distances = [neighbour_distance(cell.crystal.volume) for cell in self._ladder]
        energies = np.array([cell.energy for cell in self._ladder], float)
        rates = -np.polyfit(distances, np.log(energies), 1)[0] * _RATES
        # The widest taper, so that no shell of neighbours shakes the moduli as it crosses.
        fading = BondRange(0.0, 0.0, distances[0], settings.triplets.cutoff)
        self._densities = [(fading, rate, _POWERS) for rate in rates]
        self._embedded = self._densities[:_EMBEDDED]
        if order == 4 and settings.quadruplets:  # it gives back what V4's switch cuts off
            self._embedded.append((replace(settings.quadruplets, min=0.0), rates[1], _POWERS))

    def embedding(self) -> Columns:
        """Return the table of the embedding part, with the likeliest sizes of the species."""
        walls, fits = atom_sizes(self._species, self._structure), []
        for sizes in [walls**power for power in _SIZE_POWERS] if len(walls) > 1 else [walls]:
            basis = self._basis(sizes, self._embedded)
            energies = [basis.columns(crystal)[0] for crystal in self._objective.crystals]
            angles = self._angle_sums(self._angles(sizes))
            design = np.hstack([energies, angles.reshape(len(angles), -1)])
            fits.append((self._objective.fit(design, self._series), design, basis, sizes))
        posterior, design, basis, sizes = max(fits, key=lambda fit: fit[0].log_evidence)
        fitted = [cell.crystal for cell in self._cells if not cell.held_out]
        functions = basis.functions(posterior.coefficients[: basis.size], fitted)
        count = len(self._reader.columns(CELLS)["energy"])
        errors = self._errors(design @ posterior.coefficients, count)
        columns = columns_of([embedding_row(function) | errors for function in functions])
        return columns | ({"size": sizes} if len(sizes) > 1 else {})

    def triplets(self) -> Columns:
        """Return the table of the triplet part."""
        functions, sizes = stored_closure(self._reader, self._order)
        terms = list(embedding_terms(FittedEmbedding, self._species, functions, sizes, 4))
        every = (lattice_sums(terms, cell, self._species) for cell in self._objective.crystals)
        embedded = np.array([sum(part.energy for part in sums) for sums in every])
        sums = self._angle_sums(angles := self._angles(sizes))
        design = sums.reshape(len(sums), -1)
        coefficients = self._objective.fit(design, self._series + embedded).coefficients
        errors = self._errors(embedded + design @ coefficients, len(self._cells))
        by_species = coefficients.reshape(sums.shape[1:])
        return columns_of([triplet_row(angles.form, part) | errors for part in by_species])

    def _new_objective(self, settings: CrystalSettings) -> ClosureObjective:
        assert settings.closure
        groups, sums = [self._cells], at_ideal_ratio(self._reader.columns("crystal"))
        if settings.strains:
            tables = filter(None, (settings.pairs, settings.triplets, settings.quadruplets))
            shortest, cells = max(table.min for table in tables), strained_cells(self._reader)
            groups.append([cell for cell in cells if cell.crystal.closest >= shortest])
        lattice = stored_crystals(settings.structure, sums)
        lattice += map(self._structure.scaled_to, sums["volume"]) if self._structure else ()
        # Below the default, the limit is no longer the noise, but what the functions can follow.
        tolerance = max(settings.tolerance, settings.closure.tolerance, ClosureKeys().tolerance)
        curve = EnergyCurve(sums["volume"], sums["energy"], steep=True)
        return ClosureObjective(groups, lattice, curve, SCREENED * tolerance)

    def _basis(
        self, sizes: Floats, densities: Sequence[tuple[BondRange, float, range]]
    ) -> EmbeddingBasis:
        """Return the basis in which each density is at most 1 in the ladder's densest cell."""
        return EmbeddingBasis(self._species, sizes, densities, [self._ladder[0].crystal])

    def _angles(self, sizes: Floats) -> BondAngles:
        form = self._basis(sizes, self._densities).form
        return BondAngles(form, stretches_of(sizes), ANGLE_DEGREE)

    def _angle_sums(self, angles: BondAngles) -> Floats:
        return np.array([sum(angles.sums(*part) for part in parts) for parts in self._triangles])

    def _errors(self, closure: Floats, count: int) -> dict[str, Floats]:
        """Return the series' energy of the first `count` cells, and its error with the closure."""
        series, exact = self._series[:count], [cell.energy for cell in self._cells[:count]]
        return {"series": series, "error": series + closure[:count] - np.array(exact, float)}
