"""The energy of the cluster in a structure file, and its parts by body order."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb
from pathlib import Path

from hpcpot import limits
from hpcpot.errors import InputError
from hpcpot.inputs.free_cluster import FreeCluster
from hpcpot.inputs.orbitals import make_atom, read_orbital_tables
from hpcpot.parallel import Communicator
from hpcpot.physics.closed_shell.finite_energy import FiniteEnergy


@dataclass(frozen=True)
class ClusterEnergy:
    interaction: float
    many_body: dict[int, float]


def structure_energy(
    comm: Communicator,
    cluster: FreeCluster,
    order: int,
    orbitals: Sequence[Path],
    tolerance: float,
) -> ClusterEnergy:
    """Return a cluster's interaction energy and its n-body sums up to `order`, in hartree."""
    path, count = cluster.path, len(cluster.kinds)
    if cluster.has_ions and comb(count, order) > limits.IONIC_SUBSETS:
        raise InputError(
            f"ions interact at any distance, and {path} has {comb(count, order):,} sets of {order} "
            f"atoms, beyond the limit of {limits.IONIC_SUBSETS:,}; lower --order"
        )
    tables = read_orbital_tables(orbitals, cluster.species)
    atoms = [make_atom(species, tables) for species in cluster.species]
    energy = FiniteEnergy(atoms, cluster.kinds, cluster.positions, cluster.closest, tolerance)
    cluster.refuse_touching_images(energy.contact)
    interaction = energy.interaction(comm)
    return ClusterEnergy(interaction, {n: energy.body_sum(comm, n) for n in range(2, order + 1)})
