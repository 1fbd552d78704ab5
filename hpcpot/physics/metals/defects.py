"""Cells with a vacancy, a stacking fault or two surfaces, and the energies of those defects.

    vacancy   E(N - 1) - (N - 1) e
    fault     (E - N e) / area
    surface   (E - N e) / (2 area)

e is the perfect crystal's energy per atom, at the same `volume` per atom. Lengths are in bohr.
"""

import numpy as np
from ase import Atoms, build

from hpcpot.physics.geometry.crystal import IDEAL_C_OVER_A, lattice_constant

# The densest comes first. It is also the plane of the faults.
FACES = {"fcc": ("111", "100", "110"), "bcc": ("110", "100", "111"), "hcp": ("0001", "10m10")}


def largest_supercell(
    lattice: str, volume: float, most_atoms: int, c_over_a: float = IDEAL_C_OVER_A
) -> Atoms:
    """Return the largest supercell within `most_atoms` that keeps the lattice's symmetry."""
    a, candidates = lattice_constant(lattice, volume, c_over_a), []
    for shape in [{"covera": c_over_a}] if lattice == "hcp" else [{}, {"cubic": True}]:
        unit = build.bulk("X", lattice, a=a, **shape)
        candidates.append(unit.repeat(max(int(np.cbrt(most_atoms / len(unit)) + 1e-9), 1)))
    return max(candidates, key=len)


def slab(
    lattice: str,
    volume: float,
    face: str,
    size: tuple[int, int, int],
    gap: float,
    c_over_a: float = IDEAL_C_OVER_A,
) -> Atoms:
    """Return a slab whose surfaces are `gap` apart. `size` counts in-plane cells, and layers."""
    a = lattice_constant(lattice, volume, c_over_a)
    lengths = {"a": a} | ({"c": c_over_a * a} if lattice == "hcp" else {})
    if face == "10m10":  # its own cell has two rows
        size = size[0], 2 * size[1], size[2]
    return getattr(build, lattice + face)("X", size, **lengths, vacuum=gap / 2, periodic=True)


def stack(
    lattice: str, volume: float, layers: int, slip: float, c_over_a: float = IDEAL_C_OVER_A
) -> Atoms:
    """Return an even number of densest planes that `slip` by a share of one site per cell.

    At 1 that is the intrinsic fault of fcc and hcp, and bcc has slipped by half its Burgers vector.
    """
    atoms = slab(lattice, volume, FACES[lattice][0], (1, 1, layers + 1), 1.0, c_over_a)
    plane, positions = atoms.cell.array[:2], atoms.positions
    period, step = positions[-1] - positions[0], (positions[-1] - positions[-2]) * [1, 1, 0]
    period += slip * (plane[1] / 2 if lattice == "bcc" else step)
    period -= np.rint(np.linalg.solve(plane[:, :2].T, period[:2]) + 1e-6) @ plane
    return Atoms("X" * layers, positions[:-1], cell=[*plane, period], pbc=True)


def area(cell: np.ndarray) -> float:
    """Return the area that the cell's first two vectors span."""
    return float(np.linalg.norm(np.cross(cell[0], cell[1])))
