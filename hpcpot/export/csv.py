"""A table file as CSV: each stored table, and the summed potential term by term."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations_with_replacement

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.export.sources import source_lines, warning_lines
from hpcpot.physics.geometry.quadruplets import PLAIN_SHAPES, SIDES
from hpcpot.potential.density_limit import ATOM_LIMIT
from hpcpot.potential.model import Model
from hpcpot.potential.terms import EmbeddingTerm
from hpcpot.tables.reader import TableReader

_PAIR_STEP, _BONDS, _ANGLES = 0.02, 41, np.arange(60, 181, 5.0)


def stored_tables(reader: TableReader) -> Iterator[tuple[str, str]]:
    """Yield the file name and CSV text of each table. An array's elements get a column each."""
    for table in reader.tables.values():
        columns = {}
        for name, values in reader.read(table).items():
            unit = "" if table.columns[name] == "1" else f" ({table.columns[name]})"
            for index in np.ndindex(values.shape[1:]):
                label = "_".join([name, *map(str, index)])
                columns[label + unit] = values[(slice(None), *index)]
        yield f"{'-'.join([table.name, *table.species])}.csv", _text(columns)


def potential_curves(
    model: Model, volume: float | None, warnings: Sequence[str]
) -> Iterator[tuple[str, str]]:
    """Yield the file names and texts of the terms' sources, and of their tapered curves.

    V2 is on an even grid, V3 of isosceles triangles, and V4 of a few shapes with equal bonds.
    """
    model.require_at_most(4, "the CSV export")
    yield (
        "sources.txt",
        "\n".join([*source_lines(model), *model.notes, *warning_lines(warnings), ""]),
    )
    for order in () if model.stand_ins else (2, 3, 4):
        for species in combinations_with_replacement(model.species, order):
            if not (terms := [term for term in model.tabulated(order) if term.species == species]):
                continue
            start = max(term.lengths.min for term in terms)
            names, sides = _shapes(order, start, max(term.lengths.cutoff for term in terms))
            columns = {f"{name} (bohr)": x for name, x in zip(names, sides.T, strict=True)}
            lengths = sides[:, 0] if order == 2 else sides
            parts = {f"{term.name} (hartree)": term.at(volume)(lengths) for term in terms}
            columns |= {"total (hartree)": np.sum(list(parts.values()), axis=0)} | parts
            yield f"potential-{'-'.join(species)}.csv", _text(columns)
    for term in (term for term in model.body_terms if term.is_effective):
        names, sides = _shapes(term.order, term.lengths.min, term.lengths.cutoff)
        columns = {f"{name} (bohr)": x for name, x in zip(names, sides.T, strict=True)}
        columns[f"{term.name} (hartree)"] = term.at(volume)(sides)
        yield f"potential-{term.name}-{'-'.join(term.species)}.csv", _text(columns)
    for term in model.embeddings:
        yield f"potential-{term.name}-{term.species[0]}.csv", _text(_embedding_columns(term))


def _shapes(order: int, start: float, cutoff: float) -> tuple[Sequence[str], Floats]:
    if order == 2:
        return ["r"], np.arange(start, cutoff + _PAIR_STEP, _PAIR_STEP)[:, None]
    bonds = np.linspace(start, cutoff, _BONDS)
    if order == 4:
        return SIDES, np.vstack([np.outer(bonds, sides) for sides in PLAIN_SHAPES.values()])
    r, angle = (x.ravel() for x in np.meshgrid(bonds, _ANGLES, indexing="ij"))
    return ["r12", "r13", "r23"], np.column_stack([r, r, 2 * r * np.sin(np.radians(angle) / 2)])


def _embedding_columns(term: EmbeddingTerm) -> dict[str, Floats]:
    """Return each density f against the distance, and each energy F against the density."""
    form = term.function
    r = np.arange(0, form.lengths.cutoff + _PAIR_STEP, _PAIR_STEP)
    density = np.linspace(0, ATOM_LIMIT * term.density_limit, len(r))
    columns = {"r (bohr)": r} | {f"f{k}": f for k, f in enumerate(form.densities(r), 1)}
    embedded = enumerate(form.embedded(density[None]), 1)
    return columns | {"density": density} | {f"F{k} (hartree)": f for k, f in embedded}


def _text(columns: Mapping[str, Floats]) -> str:
    rows = np.column_stack(list(columns.values())).tolist()
    return "\n".join([",".join(columns), *(",".join(map(repr, row)) for row in rows), ""])
