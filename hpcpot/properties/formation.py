"""A compound's static enthalpy against that of its pure solids at the same pressure.

    H(P) = the least E(V) + P V,   excess = H of the compound - sum of share x H of each element

An element takes the lower of fcc and ideal hcp.
"""

import numpy as np
from scipy.optimize import minimize_scalar

from hpcpot.arrays import Floats
from hpcpot.potential.across_volumes import EnergyCurve
from hpcpot.properties.compound import Compound
from hpcpot.properties.pure_solid import PureSolid

_POINTS = 24


def formation(
    compound: Compound, volumes: Floats, energies: Floats, pressures: Floats
) -> dict[str, Floats]:
    """Return the excess enthalpy and volume per atom, in hartree and bohr^3.

    Both are NaN at a pressure that a pure solid does not reach within its tables.
    """
    excess = np.array([energies + pressures * volumes, volumes])
    shares = np.bincount(compound.form.kinds) / len(compound.form.kinds)
    for element, share in zip(compound.model.species, shares, strict=True):
        fcc, hcp = (
            _enthalpies(PureSolid(compound.model, element, k), pressures) for k in ("fcc", "hcp")
        )
        excess -= share * np.where(hcp[0] < fcc[0], hcp, fcc)
    return {"formation_enthalpy": excess[0], "formation_volume": excess[1]}


def _enthalpies(solid: PureSolid, pressures: Floats) -> Floats:
    """Return the enthalpies at these pressures, and the volumes."""
    low, high = solid.bound_span
    low = max(low, min(solid.served_volume, high / 1.01))
    volumes = np.geomspace(low, high, _POINTS)
    energies = [sum(part.energy for part in solid.unrelaxed(v).sums) for v in volumes]
    curve, rows = EnergyCurve(volumes, np.array(energies)), []
    for pressure in pressures:
        least = minimize_scalar(lambda v, p=pressure: curve(v) + p * v, bounds=(low, high))
        rows.append([least.fun, least.x] if 1.001 * low < least.x < high / 1.001 else [np.nan] * 2)
    return np.transpose(rows)
