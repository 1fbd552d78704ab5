"""Exact values of shapes and cells that no fit has seen."""

import numpy as np
from scipy.spatial.distance import pdist

from hpcpot.physics.atoms.hartree_fock import solve_atom
from hpcpot.physics.closed_shell.crystal import exact_energy
from hpcpot.physics.closed_shell.site_energy import FrozenSolid
from hpcpot.physics.geometry.clusters import crystal_clusters
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.units import ANGSTROM
from tests.support.models import frozen, parse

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
