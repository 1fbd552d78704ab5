"""Sheared crystals, which hold the local model's shear moduli over all of its volumes.

A modulus weighs the curvature of V2 at each far shell by its many atoms and by r^2, and forces
hardly fix that curvature. The moduli of Kohn-Sham are smooth in the volume. So each shear's stress
is computed at a few volumes, and the fit takes the polynomial through them in V^(-2/3).
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyval

from hpcpot.arrays import Floats
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.physics.geometry.shears import shear_modes
from hpcpot.physics.kohn_sham.result import Result
from hpcpot.physics.metals.defect_samples import sheared_cell
from hpcpot.physics.metals.observables import STRESS, crystal_of, kohn_sham_rows
from hpcpot.physics.metals.samples import Role, Sample

STRAIN, _HELD_VOLUMES = 0.03, 11
_EXPECTED_SHARE = 0.01  # of the stress: the noise of the k-points, and the polynomial's error
# Takes the pressure out of a stress. The perfect lattices hold that.
DEVIATOR = np.eye(6) - np.pad(np.ones((3, 3)), (0, 3)) / 3


def sheared_samples(lattice: str, volumes: Sequence[float], count: int) -> Iterator[Sample]:
    """Each shear at `count` volumes in turn."""
    for mode in shear_modes(lattice):
        for strain in (STRAIN, -STRAIN)[: 2 - mode.even]:
            for volume in np.linspace(volumes[0], volumes[-1], count):
                atoms = sheared_cell(lattice, volume, strain * mode.direction)
                yield Sample(Role.STRAINED, lattice, atoms.cell.array, atoms.positions, False)


def held_shears(cells: Sequence[Result], count: int) -> Iterator[tuple[Crystal, Floats, float]]:
    """Crystals between those cells, each with its shear stress and the expected error of that."""
    for first in range(0, len(cells), count or 1):
        crystals = list(map(crystal_of, own := cells[first : first + count]))
        volumes = np.array([one.volume for one in crystals])
        stresses = np.array([DEVIATOR @ kohn_sham_rows(one)[STRESS] for one in own])
        polynomial = polyfit(volumes ** (-2 / 3), stresses, count - 1)
        error = _EXPECTED_SHARE * float(np.abs(stresses).max(axis=1).mean())
        for volume in np.linspace(volumes[0], volumes[-1], _HELD_VOLUMES).tolist():
            yield crystals[0].scaled_to(volume), polyval(volume ** (-2 / 3), polynomial), error
