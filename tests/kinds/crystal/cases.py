"""Exact values of shapes and cells that no fit has seen."""

import numpy as np
from scipy.spatial.distance import pdist

from hpcpot.physics.atoms.hartree_fock import solve_atom
from hpcpot.physics.closed_shell.crystal import exact_energy
from hpcpot.physics.closed_shell.site_energy import FrozenSolid
from hpcpot.physics.geometry.clusters import crystal_clusters
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.physics.geometry.shears import shear_modes
from hpcpot.potential.across_volumes import EnergyCurve
from hpcpot.potential.terms import volume_derivatives
from hpcpot.properties.pure_solid import PureSolid
from hpcpot.units import ANGSTROM
from tests.support.commands import columns
from tests.support.models import frozen, parse
from tests.support.reading import read_model

FROZEN_ONLY = "dispersion", "axilrod_teller", "relaxation", "correlation"


def fresh_quadruplets(names, low, high, shortest, count, tolerance=1e-6):
    """Sides and V4, from rattled fcc whose neighbours are `low` to `high` apart."""
    random, model = np.random.default_rng(7), frozen(names, shortest, tolerance, crowded=True)
    clusters, shapes = crystal_clusters(Crystal.lattice("fcc").normalised(), 4, 1.1), []
    while len(shapes) < count:
        positions = random.choice(clusters.positions_cnx) + 0.05 * random.normal(size=(4, 3))
        positions *= random.uniform(low, high)
        if pdist(positions).min() > shortest:
            shapes.append(positions)
    energies = [model.many_body(parse(names), positions) for positions in shapes]
    return np.array([pdist(positions) for positions in shapes]), np.array(energies)


def exact_cell(atoms, tolerance):
    """The energy per atom, in hartree."""
    kinds = np.zeros(len(atoms), dtype=int)
    cell = Crystal.of(atoms.cell.array / ANGSTROM, atoms.positions / ANGSTROM, kinds)
    solid = FrozenSolid([solve_atom(*parse([atoms[0].symbol]))], cell.closest, tolerance)
    return exact_energy(solid, cell)


def misses_of_the_calculator(path):
    """The relative errors of P, K and each shear modulus, at and between the job's volumes."""
    model = read_model(path, "computed", FROZEN_ONLY)
    (gas,), exact = model.species, model.reference.exact
    stored, solid = columns(path, f"crystal/{gas}"), PureSolid(model, gas, exact.lattice)
    volumes, rows = stored["volume"], []
    curve, solid = EnergyCurve(volumes, stored["energy"], steep=True), solid.for_any_structure()
    shears = np.array([mode.direction for mode in shear_modes(exact.lattice)])
    for volume in np.linspace(volumes[0], volumes[-1], 2 * len(volumes) - 1):
        response = solid.unrelaxed(volume).clamped
        _, slope, bend = volume_derivatives(curve, volume)
        moduli = np.einsum("mij,ijkl,mkl->m", shears, response.moduli, shears)
        wanted = [-slope, volume * bend, *(shear(volume) / volume for shear in exact.bends)]
        rows.append(np.divide([response.pressure, response.bulk_modulus, *moduli], wanted) - 1)
    return np.array(rows)
