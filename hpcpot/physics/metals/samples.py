"""The cells that a metal job computes: perfect lattices, strained and rattled ones, and phonons.

    strained:  lattice -> lattice exp(e), for a random symmetric e with no trace
    rattled:   a strained supercell, whose atoms move by normal random numbers
    phonon:    the atom at R moves by amplitude cos(qR) along the polarisation

Volumes and widths follow the fractional parts of multiples of an irrational number, so that any
count of cells covers their ranges evenly. The cells are part of a file's settings: a change to any
number here keeps released files from resuming.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from ase import Atoms
from ase.build import bulk
from ase.geometry import minkowski_reduce

from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.physics.geometry.crystal import LATTICES, Crystal
from hpcpot.physics.metals.supercells import commensurate, compact_supercell

Vector = tuple[float, float, float]

HELD_OUT_EVERY = 5  # more held-out cells give surer errors, and leave fewer to fit
# Of d: no two atoms of a rattled cell are nearer. Closer pairs would rule the fit by their forces.
CLOSEST_SHARE = 0.66
_GOLDEN = (5**0.5 - 1) / 2
_TIE_BREAK = np.array([1, 1 + 1e-4 * _GOLDEN, 1 + 1e-4])
# Atoms of successive rattled cells, if the largest has 8. Small cells are cheap, and large ones
# have neighbours that are not each other's images.
_SIZES = (4, 2, 8, 3, 6, 4, 8)
_PHONON_AMPLITUDE = 0.03  # bohr: anharmonicity against the noise of the forces
_STRAINED_REACH = 1.5  # times `strain`, so that the cheap cells bracket the rattled ones' strains

# Wave vectors in units of 2 pi / a, each with its polarisations. hcp has its two optical modes.
PHONONS: dict[str, dict[str, tuple[Vector, dict[str, Vector]]]] = {
    "fcc": {
        "X": ((0, 0, 1), {"T": (1, 1, 0), "L": (0, 0, 1)}),
        "L": ((0.5, 0.5, 0.5), {"T": (1, 1, -2), "L": (1, 1, 1)}),
    },
    "bcc": {
        "H": ((0, 0, 1), {"L": (0, 0, 1)}),
        "P": ((0.5, 0.5, 0.5), {"L": (1, 1, 1)}),
        "N": ((0.5, 0.5, 0), {"T1": (1, -1, 0), "T2": (0, 0, 1), "L": (1, 1, 0)}),
    },
    "hcp": {"Gamma": ((0, 0, 0), {"TO": (1, 0, 0), "LO": (0, 0, 1)})},
}


class Role(IntEnum):
    LATTICE = 0
    STRAINED = 1
    RATTLED = 2
    PHONON = 3
    IMPORTED = 4
    LIQUID = 5
    VACANCY = 6
    FAULT = 7
    SURFACE = 8


@dataclass(frozen=True)
class Sample:
    role: Role
    parent: str
    lattice: Floats
    positions: Floats
    held_out: bool


def perfect_cells(own: str, volumes: Sequence[float], middle: float) -> Iterator[Sample]:
    """The metal's own lattice at every volume, and the other two at the ends.

    All three come once more at `middle`, where they are held out.
    """
    chosen = [(own, volume, False) for volume in volumes]
    chosen += [(name, volumes[i], False) for name in LATTICES if name != own for i in (0, -1)]
    for name, volume, held_out in [*chosen, *((name, middle, True) for name in LATTICES)]:
        yield compact_sample(Role.LATTICE, name, perfect_cell(name, volume), held_out)


def phonon_cells(own: str, volume: float) -> Iterator[tuple[str, Sample, Floats]]:
    """Each frozen zone-boundary mode: its name, its cell and the displacements in it."""
    atoms = perfect_cell(own, volume)
    constant = 2 * np.abs(atoms.cell.array).max()
    for point, (wave, polarisations) in PHONONS[own].items():
        q = 2 * np.pi * np.array(wave) / constant
        cell = atoms if own == "hcp" else commensurate(atoms, q)
        pattern = np.array([1, -1]) if own == "hcp" else np.cos(cell.positions @ q)
        for name, direction in polarisations.items():
            moves = _PHONON_AMPLITUDE * np.outer(pattern, direction) / np.linalg.norm(direction)
            moved = Atoms(positions=cell.positions + moves, cell=cell.cell)
            yield f"{point} {name}", compact_sample(Role.PHONON, own, moved, True), moves


def strained_cells(
    own: str, volumes: Sequence[float], count: int, strain: float, seed: int
) -> Iterator[Sample]:
    random = np.random.RandomState(seed)  # whose numbers no NumPy release will change
    for number in range(count):
        parent = _parent(own, number)
        atoms = perfect_cell(parent, spread_volume(volumes, number))
        _strain(atoms, _STRAINED_REACH * strain * (number + 1) / count, random)
        yield compact_sample(Role.STRAINED, parent, atoms, is_held_out(number))


def rattled_cells(
    own: str,
    volumes: Sequence[float],
    count: int,
    most_atoms: int,
    rattle: float,
    strain: float,
    seed: int,
) -> Iterator[Sample]:
    """`rattle` is the largest rms displacement along an axis, in neighbour distances."""
    random = np.random.RandomState(seed + 1)
    for number in range(count):
        parent, volume = _parent(own, number), spread_volume(volumes, number)
        atoms = perfect_cell(parent, volume)
        size = max(round(_SIZES[number % len(_SIZES)] * most_atoms / max(_SIZES)), 2)
        atoms = compact_supercell(atoms, size // len(atoms), random)
        _strain(atoms, strain * random.uniform(), random)
        distance = (2**0.5 * volume) ** (1 / 3)
        # From a fifth of the largest width, for phonons, to all of it, for the liquid.
        width = rattle * distance * (0.2 + 0.8 * (number * 2**0.5 + 0.9) % 0.8)
        rattle_apart(atoms, width, CLOSEST_SHARE * distance, random)
        yield compact_sample(Role.RATTLED, parent, atoms, is_held_out(number))


def compact_sample(role: Role, parent: str, atoms: Atoms, held_out: bool) -> Sample:
    """A supercell takes its most compact form, whose k-mesh is the most even."""
    lattice = atoms.cell.array
    if len(atoms) == 1 or role == Role.LATTICE:
        return Sample(role, parent, lattice, atoms.positions, held_out)
    # Ties between equally short vectors must not be left to rounding, which differs by machine.
    change = minkowski_reduce((lattice * _TIE_BREAK).round(7))[1]
    return Sample(role, parent, change @ lattice, atoms.positions, held_out)


def is_held_out(number: int) -> bool:
    return number % HELD_OUT_EVERY == 2


def _parent(own: str, number: int) -> str:
    """Two cells in three are of the metal's own lattice."""
    others = [name for name in LATTICES if name != own]
    return others[number // 3 % 2] if number % 3 == 1 else own


def spread_volume(volumes: Sequence[float], number: int) -> float:
    return volumes[0] + (volumes[-1] - volumes[0]) * ((number * _GOLDEN + 0.5) % 1)


def perfect_cell(name: str, volume: float) -> Atoms:
    atoms = bulk("X", name, a=1.0)
    scale = (volume * len(atoms) / atoms.get_volume()) ** (1 / 3)
    atoms.set_cell(scale * atoms.cell.array, scale_atoms=True)
    return atoms


def _strain(atoms: Atoms, size: float, random: np.random.RandomState) -> None:
    """At constant volume. `size` is the largest principal strain."""
    matrix = random.normal(size=(3, 3))
    values, axes = np.linalg.eigh(matrix + matrix.T)
    values -= values.mean()
    stretch = axes * np.exp(size * values / np.abs(values).max()) @ axes.T
    atoms.set_cell(atoms.cell.array @ stretch, scale_atoms=True)


def rattle_apart(atoms: Atoms, width: float, closest: float, random: np.random.RandomState) -> None:
    for _ in range(1000):
        positions = atoms.positions + random.normal(scale=width, size=(len(atoms), 3))
        if Crystal.of(atoms.cell.array, positions).closest >= closest:
            atoms.positions = positions
            return
    raise InputError("training: the rattle and strain are too large to keep the atoms apart")
