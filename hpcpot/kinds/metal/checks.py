"""A metal's potential beside Kohn-Sham, as tables for the terminal and for the report."""

import numpy as np
from numpy.polynomial import Polynomial

from hpcpot.arrays import Floats
from hpcpot.fitting.cells import Role
from hpcpot.kinds.metal.convergence import convergence_listing
from hpcpot.kinds.metal.local.checks import class_errors, local_checks
from hpcpot.kinds.metal.samples import PHONONS
from hpcpot.kinds.metal.settings import MetalSettings
from hpcpot.kinds.metal.stored import (
    FITS,
    cell_columns,
    cell_energies,
    disordered,
    equations_of_state,
    fits_in,
    quadruplet_sums,
    rms_errors,
    rounded,
    weighted_rms,
)
from hpcpot.physics.geometry.crystal import LATTICES, lattice_constant
from hpcpot.report.listing import Listing
from hpcpot.tables.reader import TableReader
from hpcpot.units import ANGSTROM, EV_PER_ANGSTROM, GPA, MEV, THZ


def metal_checks(reader: TableReader) -> list[Listing]:
    """Return the tables that compare a metal's potential with Kohn-Sham, and its convergence."""
    settings, cells = MetalSettings.of(reader.header), cell_columns(reader)
    if settings.model == "local":
        listings = [class_errors(reader), _crystal(reader, cells), local_checks(reader)]
    else:
        last = _sum_rule(reader) if settings.model == "gurskii" else _left_out(reader, cells)
        listings = [_errors(cells), _crystal(reader, cells), last]
    return listings + convergence_listing(reader)


def _errors(cells: dict[str, Floats]) -> Listing:
    rows = []
    for group, held_out in (("held out", 1), ("fitted", 0)):
        chosen = disordered(cells, held_out)
        for model, suffix in FITS.items() if chosen.any() else ():
            energy, *others = rms_errors(cells, chosen, suffix)
            worst = rounded(MEV * np.abs(cells[f"energy_error{suffix}"][chosen]).max())
            rows.append((f"{chosen.sum()} {group}, {model}", energy, *worst, *others))
    header = "cells", "energy", "worst energy", "force error", "rms force", "stress"
    caption = "Errors on strained and rattled cells: rms, in meV per atom, eV/angstrom and GPa"
    return Listing(caption, header, rows)


def _crystal(reader: TableReader, cells: dict[str, Floats]) -> Listing:
    lattice = MetalSettings.of(reader.header).structure
    energies, curves = cell_energies(cells), equations_of_state(cells, lattice)
    perfect, held_out = cells["role"] == Role.LATTICE, cells["held_out"] == 1
    rows: list[tuple[object, ...]] = [
        (
            f"a of {lattice} (angstrom)",
            *(ANGSTROM * lattice_constant(lattice, c.minimum) for c in curves),
        ),
        ("bulk modulus (GPa)", *rounded(*(GPA * c.bulk_modulus(c.minimum) for c in curves))),
    ]
    at_check = dict(zip(LATTICES, energies[:, perfect & held_out].T, strict=True))
    for name in (name for name in LATTICES if name != lattice):
        rows.append(
            (f"{name} above {lattice} (meV)", *rounded(*MEV * (at_check[name] - at_check[lattice])))
        )
    quanta = reader.columns("phonon_checks")
    modes = [f"{point} {name}" for point, (_, names) in PHONONS[lattice].items() for name in names]
    columns = [quanta[name] for name in ("kohn_sham", "model", "pairs_only") if name in quanta]
    for mode, *values in zip(modes, *columns, strict=True):
        rows.append((f"phonon {mode} (THz)", *rounded(*THZ * np.array(values))))
    volume = cells["volume"][perfect & held_out][0]
    caption = (
        f"The crystal. Other lattices and phonons are held out, at {volume:.5g} bohr^3 per atom"
    )
    return Listing(caption, ("", "Kohn-Sham", *fits_in(cells)), rows)


def _sum_rule(reader: TableReader) -> Listing:
    table = reader.columns("sum_rule")
    missing = table["by_order"].sum(axis=2).cumsum(axis=1) - table["kohn_sham"].sum(axis=1)[:, None]
    summed = (table["all_orders"] - table["kohn_sham"]).sum(axis=1)
    ratios = table["largest_ratio"], table["mean_ratio"]
    columns = zip(
        table["volume"], table["factor"], MEV * missing, MEV * summed, *ratios, strict=True
    )
    rows = [(volume, c, *rounded(*orders, *last)) for volume, c, orders, *last in columns]
    header = "volume", "C", "one atom", "+ V2", "+ V3", "+ V4", "all", "largest ratio", "mean ratio"
    caption = (
        "The sum rule: the series less the Kohn-Sham T + Exc, in meV per atom; and the ratio of "
        "the neighbours' density to the atom's own, which should be below 1"
    )
    return Listing(caption, header, rows)


def _left_out(reader: TableReader, cells: dict[str, Floats]) -> Listing:
    tail, sums = reader.columns("friedel_tail"), quadruplet_sums(reader)
    # What depends on the volume alone goes into E0.
    structural = tail["energy"] - Polynomial.fit(cells["volume"], tail["energy"], 1)(
        cells["volume"]
    )
    moving = (cells["atoms"] - 1) * (cells["role"] == Role.RATTLED)
    rows = [
        ("Friedel tail beyond the taper: energy, rms over the cells (meV)", MEV * structural.std()),
        (
            "Friedel tail: force, rms (eV/angstrom)",
            EV_PER_ANGSTROM * weighted_rms(tail["force"], moving),
        ),
        ("V4 over the lattice, at the smallest volume (meV)", MEV * sums[0]),
    ]
    caption = "These terms are in no sum. The fit absorbs as much of them as it can"
    return Listing(caption, ("", "size"), [(name, *rounded(value)) for name, value in rows])
