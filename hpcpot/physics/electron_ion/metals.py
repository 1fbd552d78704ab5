"""A simple metal's ion, and the electron gas about it.

The ion is the atom less its z valence electrons, and k_F = (3 pi^2 z / volume)^(1/3), with the
volume per atom.
"""

import numpy as np
from ase.units import Bohr

from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.physics.atoms.species import Species
from hpcpot.physics.pseudopotentials.models import usual_valence

_FERMI_MOMENTA = (0.05, 5.0)  # 1/bohr: far beyond any metal's on both sides, so it catches units


def metal_ion(name: str) -> Species:
    """Return the core of a metal, as Al3+ for Al. The core's own name serves as well."""
    given = Species.parse(name)
    try:
        ion = Species(given.nuclear_charge, usual_valence(given.element))
    except InputError:
        raise InputError(f"{given.element} is not a simple metal, such as Na, Mg or Al") from None
    if given.charge and given != ion:
        raise InputError(f"the core of {ion.element} is {ion}, not {given}")
    ion.shells()
    return ion


def ambient_volume(element: str) -> float | None:
    """Return the measured bohr^3 per atom from ASE, or None if it has no simple lattice."""
    from ase.build import bulk  # it takes long to load, and a job of closed shells does without

    try:
        crystal = bulk(element)
    except (ValueError, RuntimeError, KeyError):
        return None
    return float(crystal.get_volume() / len(crystal) / Bohr**3)


def volume_limits(ion: Species) -> tuple[float, float]:
    """Return the smallest and the largest volume of a metal, in bohr^3 per atom."""
    largest, smallest = 3 * np.pi**2 * ion.charge / np.array(_FERMI_MOMENTA) ** 3
    return float(smallest), float(largest)


def fermi_momenta(ion: Species, volumes: Floats) -> Floats:
    """Return k_F per bohr at each volume, which is in bohr^3 per atom."""
    return np.cbrt(3 * np.pi**2 * ion.charge / volumes)
