"""A metal's warning about a periodic structure whose atoms fill its cell unevenly.

    n_i = sum_j (1 - r_ij^2 / R^2)^2 / (32 pi R^3 / 105),   over all j within R, and i itself

is the density about atom i, so that it is the cell's mean in a uniform medium. A metal's potential
takes that mean for every atom, and has no meaning where n_i is far from it.
"""

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.physics.geometry.crystal import neighbour_distance
from hpcpot.potential.neighbours import neighbour_bonds

# R, in fcc neighbour distances. A shorter one would feel each vibration, and a longer one would
# miss a small void.
_RADIUS = 2.0
# A vacancy takes 5% from the density of its neighbours, and a surface a quarter.
_LARGEST_DEPARTURE = 0.14


def uneven_density(positions: Floats, cell: Floats) -> list[str]:
    """Return a warning if a periodic structure, given in bohr, has a surface or a void."""
    volume = abs(np.linalg.det(cell)) / len(positions)
    radius = _RADIUS * neighbour_distance(volume)
    densities = np.ones(len(positions))
    for bonds in neighbour_bonds(positions, cell, np.ones(3, bool), radius, once=True):
        weights = (1 - (bonds.lengths / radius) ** 2) ** 2
        for ends in (np.repeat(bonds.centres, np.diff(bonds.starts)), bonds.others):
            densities += np.bincount(ends, weights, len(positions))
    departures = np.abs(volume * densities / (32 * np.pi * radius**3 / 105) - 1)
    if not (count := np.count_nonzero(departures > _LARGEST_DEPARTURE)):
        return []
    return [
        f"This structure has a surface or a void: around {count} of its {len(positions)} atoms the "
        f"density is up to {100 * departures.max():.0f}% from the cell's mean. A metal's potential "
        "takes that mean everywhere, so a surface energy can be ten times too large."
    ]
