"""The energies of a vacancy, a stacking fault and low-index surfaces, with relaxed atoms."""

import warnings
from typing import Any

import numpy as np
from ase import Atoms, units
from scipy.optimize import minimize

from hpcpot.arrays import Floats
from hpcpot.errors import DoubtfulResult, InputError
from hpcpot.physics.metals.defects import FACES, area, largest_supercell, slab, stack
from hpcpot.potential.calculator import ManyBodyCalculator
from hpcpot.properties.pure_solid import PureSolid
from hpcpot.units import ANGSTROM, EV

# Twice as many change aluminium's energies by under 1%.
_SITES, _LAYERS = 128, 18
_RELAXED, _MOST_STEPS, _FIRST_STEP = 1e-3, 300, 0.02  # in eV and angstrom
J_PER_M2 = EV / ANGSTROM**2 * units.m**2 / units.J  # in a hartree per square bohr


def defect_energies(solid: PureSolid, volume: float) -> dict[str, Any]:
    """Return the defects' energies at a fixed cell, in the units that their keys name.

    A defect that does not relax within the tables has the energy NaN.
    """
    calculator, lattice = ManyBodyCalculator(solid.model), solid.lattice
    state = solid.state(volume)
    ratio = solid.c_over_a(volume)
    gap = max(term.lengths.cutoff for term in solid.model.body_terms) + 2

    def excess(cell: Atoms) -> float:
        try:
            _, energy = relaxed(calculator, solid.element, cell)
        except InputError:
            return float("nan")
        return energy - len(cell) * state.total.energy

    def per_area(cell: Atoms) -> float:
        return J_PER_M2 * excess(cell) / area(cell.cell.array)

    faulted = stack(lattice, volume, _LAYERS, 1.0, ratio)
    slabs = {
        face: slab(lattice, volume, face, (1, 1, _LAYERS), gap, ratio) for face in FACES[lattice]
    }
    return {
        "volume": volume,
        "vacancy_ev": EV * excess(largest_supercell(lattice, volume, _SITES, ratio)[1:]),
        "stacking_fault_j_per_m2": None if lattice == "bcc" else per_area(faulted),
        "surfaces_j_per_m2": {
            face.replace("m", "-"): per_area(cell) / 2 for face, cell in slabs.items()
        },
    }


def relaxed(calculator: ManyBodyCalculator, element: str, cell: Atoms) -> tuple[Atoms, float]:
    """Return a cell with its atoms relaxed, and its energy in hartree. Cells are in bohr."""
    lattice = cell.cell.array
    atoms = Atoms(
        [element] * len(cell), ANGSTROM * cell.positions, cell=ANGSTROM * lattice, pbc=True
    )
    start = atoms.positions.copy()

    def energy_and_slopes(steps: Floats) -> tuple[float, Floats]:
        atoms.positions = start + _FIRST_STEP * steps.reshape(-1, 3)
        slopes = -_FIRST_STEP * calculator.get_forces(atoms).ravel()
        return calculator.results["energy"], slopes

    # ASE's optimisers would talk to the other ranks of a run.
    limits = {"gtol": _FIRST_STEP * _RELAXED, "ftol": 0.0, "maxiter": _MOST_STEPS}
    # The calculator's warnings are about a user's structures, and these cells are ours.
    with warnings.catch_warnings(action="ignore", category=DoubtfulResult):
        minimum = minimize(
            energy_and_slopes, 0 * start.ravel(), method="L-BFGS-B", jac=True, options=limits
        )
    if np.abs(minimum.jac).max() > 10 * limits["gtol"]:
        raise InputError(f"a cell of {len(cell)} atoms does not relax in {_MOST_STEPS} steps")
    positions = (start + _FIRST_STEP * minimum.x.reshape(-1, 3)) / ANGSTROM
    return Atoms(positions=positions, cell=lattice, pbc=True), minimum.fun / EV
