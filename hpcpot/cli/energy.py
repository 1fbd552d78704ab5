"""`hpcpot energy` prints the interaction energy of a cluster, and its many-body parts."""

from argparse import Namespace
from dataclasses import asdict
from functools import partial

from hpcpot.cli.json_output import json_text
from hpcpot.errors import InputError, print_warning
from hpcpot.inputs.free_cluster import FreeCluster
from hpcpot.inputs.structures.options import FileOptions
from hpcpot.inputs.understood import Understood, announce
from hpcpot.kinds.cluster.structure_energy import structure_energy
from hpcpot.parallel import Communicator
from hpcpot.parallel.stopping import StopRequest
from hpcpot.physics.integrals.resolution import (
    DEFAULT_TOLERANCE,
    LOOSEST_TOLERANCE,
    TIGHTEST_TOLERANCE,
)


def execute(arguments: Namespace, comm: Communicator, stop: StopRequest) -> int:
    tolerance = DEFAULT_TOLERANCE if arguments.tolerance is None else arguments.tolerance
    if not TIGHTEST_TOLERANCE <= tolerance <= LOOSEST_TOLERANCE:
        raise InputError(
            f"--tolerance must be from {TIGHTEST_TOLERANCE:g} to {LOOSEST_TOLERANCE:g}"
        )
    options = FileOptions(arguments.format, tuple(arguments.elements))
    cluster = FreeCluster.read(arguments.file, arguments.ion, "--ion", options)
    if not comm.rank:
        tell = (lambda _: None) if arguments.json else partial(print, flush=True)
        announce(cluster.path, [cluster.structure], tell, print_warning)
    energy = structure_energy(comm, cluster, arguments.order, arguments.orbitals, tolerance)
    if comm.rank:
        return 0
    if arguments.json:
        print(json_text(asdict(energy) | {"structure": asdict(Understood.of(cluster.structure))}))
        return 0
    print(f"{'interaction':<14}{energy.interaction:17.9e} hartree")
    for order, total in energy.many_body.items():
        print(f"{f'sum of V{order}':<14}{total:17.9e} hartree")
    return 0
