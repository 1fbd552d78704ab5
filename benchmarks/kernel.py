"""The arithmetic rate of the hottest triplet kernel, beside a large matrix product."""

from time import process_time
from unittest import mock

import numpy as np

from hpcpot.lanes import LANES
from hpcpot.physics.atoms.hartree_fock import solve_atom
from hpcpot.physics.atoms.species import Species
from hpcpot.physics.closed_shell.many_body import FrozenAtoms
from hpcpot.physics.integrals import vertex_sources
from hpcpot.physics.integrals.resolution import DEFAULT_TOLERANCE

CLOSEST = {"Ne": 3.0, "Ar": 3.6, "Xe": 4.8}
KERNEL = vertex_sources._integrals


def matmul_rate():
    matrix, seconds = np.ones((1500, 1500)), []
    for _ in range(5):
        start = process_time()
        matrix @ matrix
        seconds.append(process_time() - start)
    return 2 * len(matrix) ** 3 / np.median(seconds)


def operations(first, second, one, two, l_q, potentials, weights, rows, *others):
    """Those of the kernel's radial integrals, of their bands, and of the angles' sums."""
    *_, tilts, window = others
    extents, groups = vertex_sources._extents(one, two, window, potentials, weights)
    total = 0
    for l, own, count in zip(l_q, extents, groups, strict=True):
        total += (2 * len(first) * (l + 1) + 1) * int(own[:count, 1].sum())
        total += np.diff(rows.starts_l)[l] * count * (2 * (l + 1) + 4 * len(tilts))
    return LANES * len(second) * total


def measure(name):
    """The kernel's share of the time of a tile of triangles, and its operations a second."""
    species = [Species.parse(name)] * 3
    model = FrozenAtoms([solve_atom(species[0])], CLOSEST[name], DEFAULT_TOLERANCE)
    steps = np.array([step for step in np.ndindex(6, 6, 6) if sum(step) % 2 == 0])
    sides = CLOSEST[name] * np.array([1.6, 2.1, 2.6]) + 0.1 * steps
    with mock.patch.object(vertex_sources, "_integrals", wraps=KERNEL) as spy:
        model.v3_of_many(species, sides)
    calls = [call.args for call in spy.call_args_list]

    start = process_time()
    for _ in range(repeats := 3 if name == "Xe" else 30):
        model.v3_of_many(species, sides)
    middle = process_time()
    for arguments in calls * repeats:
        KERNEL(*arguments)
    seconds = process_time() - middle
    return seconds / (middle - start), repeats * sum(operations(*one) for one in calls) / seconds


def main():
    print("species  share of a triplet's time  GFLOP/s  matrix product  share of its rate")
    for name in CLOSEST:
        (share, rate), peak = measure(name), matmul_rate()
        print(f"{name:<7}{share:>27.0%}{rate / 1e9:>9.1f}{peak / 1e9:>16.1f}{rate / peak:>19.0%}")


if __name__ == "__main__":
    main()
