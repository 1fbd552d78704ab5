"""The machine that a rank shares with others: how many they are, and how much memory they have."""

import os
from contextlib import suppress
from pathlib import Path

from hpcpot.parallel import Communicator

_MEMBERSHIP, _CONTROL_GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# The file of a group's limit, by its controller: that of version 1, and the nameless of version 2.
_LIMIT_FILES = {"memory": "memory.limit_in_bytes", "": "memory.max"}


def ranks_on_host(comm: Communicator | None) -> int:
    """Return the number of ranks on this rank's host, itself included. It is collective."""
    if comm is None or comm.size == 1:
        return 1
    from mpi4py import MPI

    host = comm.Split_type(MPI.COMM_TYPE_SHARED)
    ranks = host.size
    host.Free()
    return ranks


def memory_per_rank(ranks: int) -> float:
    """Return the bytes that each of a host's ranks can hold, if all hold equally much."""
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    # A group below SLURM's job may hold a single rank, so there its variables tell more.
    return min([physical, *(_slurm_allocation(ranks) or _control_group_limits())]) / ranks


def _slurm_allocation(ranks: int) -> list[int]:
    """Return the bytes that the job has asked for on this node, if it has named any."""
    per_node, per_cpu, cpus = (
        int(value) if (value := os.environ.get(f"SLURM_{name}", "")).isdigit() else 0
        for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE")
    )
    # Under mpirun, the count of CPUs may be that of the step which holds its one daemon.
    mebibytes = per_node or per_cpu * max(cpus, ranks)
    return [mebibytes << 20] if mebibytes else []


def _control_group_limits() -> list[int]:
    """Return the limits in bytes of this process's control groups, as in a container."""
    limits = []
    for line in _MEMBERSHIP.read_text().splitlines() if _MEMBERSHIP.exists() else []:
        _, controller, name = line.split(":", 2)
        if file := _LIMIT_FILES.get(controller):
            group = Path(name.lstrip("/"))
            for level in (group, *group.parents):
                with suppress(OSError, ValueError):  # a level without a limit has "max" or no file
                    limits.append(int((_CONTROL_GROUPS / controller / level / file).read_text()))
    return limits
