"""The energy of the cluster in a structure file, and its parts by body order."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist, pdist

from hpcpot import limits
from hpcpot.atoms.species import Species
from hpcpot.closed_shell.many_body import FrozenAtoms
from hpcpot.errors import InputError
from hpcpot.inputs.orbitals import make_atom, read_orbital_tables
from hpcpot.inputs.structure import Structure, read_structure


@dataclass(frozen=True)
class ClusterEnergy:
    interaction: float
    many_body: dict[int, float]


def structure_energy(
    path: Path, order: int, ions: Sequence[str], orbitals: Sequence[Path], tolerance: float
) -> ClusterEnergy:
    structure = read_structure(path)
    species = _assign_species(structure, ions, path)
    closest = _closest_distance(structure, path)
    tables = read_orbital_tables(orbitals, set(species))
    model = FrozenAtoms([make_atom(one, tables) for one in set(species)], closest, tolerance)
    _refuse_touching_images(structure, species, model.bonds.resolution.contact, path)

    positions = structure.positions - structure.positions.mean(axis=0)
    sums = {}
    for size in range(2, order + 1):
        parts = map(list, combinations(range(len(species)), size))
        sums[size] = sum(model.many_body([species[i] for i in p], positions[p]) for p in parts)
    return ClusterEnergy(
        model.interaction(species, positions), {n: float(v) for n, v in sums.items()}
    )


def _assign_species(structure: Structure, ions: Sequence[str], path: Path) -> list[Species]:
    chosen: dict[str, Species] = {}
    for ion in map(Species.parse, ions):
        if ion.element not in structure.elements:
            raise InputError(f"--ion {ion}: {path} has no {ion.element}")
        if chosen.setdefault(ion.element, ion) != ion:
            raise InputError(f"--ion names both {chosen[ion.element]} and {ion}")
    species = [chosen.get(element) or Species.parse(element) for element in structure.elements]
    for one in dict.fromkeys(species):
        try:
            one.shells()
        except InputError as error:
            raise InputError(f"{path}: {error}; --ion sets an element's charge") from None
    return species


def _closest_distance(structure: Structure, path: Path) -> float:
    count = len(structure.elements)
    if count > limits.CLUSTER_ATOMS:
        raise InputError(f"{path} has {count} atoms, beyond the limit of {limits.CLUSTER_ATOMS}")
    if count == 1:
        return np.inf
    distances = pdist(structure.positions)
    if not distances.max() <= limits.LONGEST_DISTANCE:
        raise InputError(f"{path} has atoms over {limits.LONGEST_DISTANCE:g} bohr apart, the limit")
    if distances.min() < limits.SHORTEST_DISTANCE:
        i, j = list(combinations(range(1, count + 1), 2))[distances.argmin()]
        raise InputError(
            f"{path}: atoms {i} and {j} are coincident or nearly so ({distances.min():.2g} bohr "
            f"apart; the limit is {limits.SHORTEST_DISTANCE})"
        )
    return float(distances.min())


def _refuse_touching_images(
    structure: Structure, species: Sequence[Species], contact: float, path: Path
) -> None:
    """Some formats force a box on a cluster. That is harmless if the images are out of reach."""
    for counts in product(range(-2, 3), repeat=len(structure.translations)):
        if any(counts):
            images = structure.positions + np.dot(counts, structure.translations)
            if (
                any(one.charge for one in species)
                or cdist(structure.positions, images).min() < contact
            ):
                raise InputError(
                    f"{path} is periodic and its images interact, but this command computes free "
                    "clusters; remove the cell"
                )
