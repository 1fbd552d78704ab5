"""The closure's fits and their errors: one on top of V2 and V3, and one on top of V4 as well."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.kinds.closed_shell.terms import ClosedShellFile, FrozenQuadruplet, frozen_terms
from hpcpot.kinds.crystal.closure_cells import atom_sizes, stored_cells
from hpcpot.kinds.crystal.closure_in_heat import hot_forces, hot_frames
from hpcpot.kinds.crystal.stored import at_ideal_ratio, stored_crystals, stored_structure
from hpcpot.physics.closure.cells import SHEAR, Origin
from hpcpot.physics.closure.embedding import Embedding, stretches_of
from hpcpot.physics.closure.fit import FORM_SHAPE, LatticePoint, fit_closure, references_of
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.physics.geometry.ranges import BondRange
from hpcpot.potential.across_volumes import EnergyCurve
from hpcpot.potential.model import Model
from hpcpot.potential.terms import BodyTerm, volume_derivatives
from hpcpot.properties.elastic import Response
from hpcpot.properties.lattice_sums import lattice_sums
from hpcpot.report.listing import Listing
from hpcpot.runner.plan import Work
from hpcpot.tables.layout import Columns, Table
from hpcpot.tables.reader import TableReader, open_tables

_OF_DENSITIES = {"max": "bohr", "taper": "bohr", "scale": "1", "rate": "1/bohr"}
_COST = 4000.0  # for each element, in triplets
_FITTED = {"lowest_density": "1", "highest_density": "1"}


def fit_name(order: int) -> str:
    """`order` is the highest that is tabulated."""
    return f"closure_after_v{order}"


def fit_work(output: Path, cells: Table, order: int) -> Work:
    values = _OF_DENSITIES | dict.fromkeys(["coefficients", "series", "error"], "hartree")
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(_OF_DENSITIES, FORM_SHAPE[:1])
    shapes |= {"coefficients": FORM_SHAPE, "series": (cells.points,), "error": (cells.points,)}
    values |= {"size": "1"} if len(cells.species) > 1 else {}
    rows = np.array([0, len(cells.species)])  # one for each element
    table = Table(fit_name(order), cells.species, _FITTED, values, rows, shapes)
    return Work(table, partial(_fit, output, order), _COST)


def stored_stretches(reader: TableReader, order: int) -> Floats:
    return stretches_of(reader.columns(fit_name(order)).get("size", np.ones(1)))


def stored_closure(reader: TableReader, order: int, kind: int) -> Embedding:
    """Of distances over their stretches."""
    row = {name: values[kind] for name, values in reader.columns(fit_name(order)).items()}
    ranges = [
        BondRange(0.0, x, taper, taper) for x, taper in zip(row["max"], row["taper"], strict=True)
    ]
    low, high = (float(row[name]) for name in _FITTED)
    return Embedding(ranges, row["scale"], row["rate"], row["coefficients"], (low, high))


def _stored_fit(reader: TableReader, order: int) -> tuple[list[Embedding], Floats]:
    sizes = stored_stretches(reader, order).diagonal()
    return [stored_closure(reader, order, kind) for kind in range(len(sizes))], sizes


def _fit(output: Path, order: int, _: int) -> Columns:
    with open_tables(output) as reader:
        columns, terms = reader.columns("closure_cells"), frozen_terms(reader)
        surface = list(FrozenQuadruplet.found_in(ClosedShellFile(reader)))
        beside_v4 = _stored_fit(reader, 4) if surface and order == 3 else None
        own, header = at_ideal_ratio(reader.columns("crystal")), reader.header
    cells, exact, species = stored_cells(columns), columns["energy"], header.settings["species"]
    structure = stored_structure(header)
    # The forces of V4 are needed only where the closure stands in for it.
    lattice_name = None if structure else header.settings["structure"]
    model = Model(species, terms + surface * (order == 3), lattice_name, own["volume"].tolist())
    hot = hot_forces(hot_frames(replace(model, structure=structure)), beside_v4)
    terms += surface * (order == 4)
    series = [sum(s.energy for s in lattice_sums(terms, c.crystal, species)) for c in cells]
    curve = EnergyCurve(own["volume"], own["energy"], steep=True)
    crystals = stored_crystals(header.settings["structure"], own)
    if structure:
        crystals = list(map(structure.scaled_to, own["volume"]))
    lattice = [
        LatticePoint(one, volume_derivatives(curve, one.volume)[1:], _slopes(terms, one, species))
        for one in crystals
    ]
    v4 = terms[-1].lengths if order == 4 else None
    sizes = atom_sizes(species, structure)
    forms, sizes = fit_closure(cells, exact, np.array(series), lattice, hot, v4, sizes)
    stretches = stretches_of(sizes)
    error = np.add(series, [_energy(forms, stretches, cell.crystal) for cell in cells]) - exact
    rows = [
        dict(zip(_FITTED, form.fitted, strict=True))
        | {
            "max": [lengths.max for lengths in form.ranges_k],
            "taper": [lengths.taper for lengths in form.ranges_k],
            "scale": form.scales_k,
            "rate": form.rates_k,
            "coefficients": form.coefficients_kp,
            "series": series,
            "error": error,
        }
        for form in forms
    ]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]} | (
        {"size": sizes} if len(sizes) > 1 else {}
    )


def _energy(forms: list[Embedding], stretches: Floats, crystal: Crystal) -> float:
    atoms = zip(crystal.kinds, forms[0].bonds_of(crystal, stretches), strict=True)
    return float(np.mean([forms[kind].atom_energy(bonds) for kind, bonds in atoms]))


def _slopes(terms: list[BodyTerm], crystal: Crystal, species: list[str]) -> Floats:
    parts = map(Response.of_lattice_sum, lattice_sums(terms, crystal, species))
    return np.sum([(-one.pressure, one.bulk_modulus / crystal.volume) for one in parts], axis=0)


def closure_errors(reader: TableReader) -> Listing:
    rows = [
        (f"V2 to V{order}", group, *_errors(reader, order, held_out))
        for order in ((3, 4) if "quadruplets" in reader.header.settings else (3,))
        for group, held_out in (("fitted", False), ("held out", True))
    ]
    above = _above(reader)
    header = "series", "cells", "number", "energy", "with closure", above, "with closure"
    caption = f"Errors in % of the exact energy (largest), and of the energy {above} (rms)"
    return Listing(caption, header, rows)


def held_out_errors(reader: TableReader, order: int) -> str:
    _, _, energy, _, excess = _errors(reader, order, held_out=True)
    return f"held-out cells are up to {energy:g}% off, and {excess:g}% rms {_above(reader)}"


def shear_misses(reader: TableReader, order: int) -> Floats:
    """Rows of a volume, and what the closure lacks there of each shear mode's modulus in fcc."""
    cells = stored_cells(reader.columns("closure_cells"))
    error = reader.columns(fit_name(order))["error"][0]
    misses = 2 * (error[references_of(cells)] - error) / SHEAR**2
    found: dict[float, list[float]] = {}
    for cell, miss in zip(cells, misses, strict=True):
        if cell.origin == Origin.STRAINED:
            found.setdefault(cell.volume, []).append(miss / cell.volume)
    return np.array([[volume, *both] for volume, both in found.items() if len(both) == 2])


def _above(reader: TableReader) -> str:
    return "above the perfect cell" if stored_structure(reader.header) else "above fcc"


def _errors(reader: TableReader, order: int, held_out: bool) -> list[float]:
    """The number of cells; then in energy, and above fcc, each without the closure and with it."""
    columns, fit = reader.columns("closure_cells"), reader.columns(fit_name(order))
    cells, exact = stored_cells(columns), columns["energy"]
    errors, fcc = (fit["series"][0] - exact, fit["error"][0]), references_of(cells)
    own = columns["held_out"] == held_out
    other = own & (fcc != np.arange(len(cells)))
    excess = np.linalg.norm((exact - exact[fcc])[other])
    shares = [np.abs(error / exact)[own].max() for error in errors]
    shares += [np.linalg.norm((error - error[fcc])[other]) / excess for error in errors]
    return [int(own.sum()), *(float(f"{100 * share:.2g}") for share in shares)]
