"""A neon quadruplet's V4 against PySCF, in core time, in one run.

hpcpot's time includes the quadruplet's pairs and triplets, and its bonds or their tables.
PySCF's is the tetramer alone. A lone quadruplet has six new lengths, and a call to itself.
"""

from itertools import combinations
from time import process_time

import numpy as np

from benchmarks import pyscf_peer
from hpcpot.physics.atoms.hartree_fock import solve_atom
from hpcpot.physics.atoms.species import Species
from hpcpot.physics.closed_shell.many_body import FrozenAtoms
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.physics.geometry.shapes import crystal_shapes
from hpcpot.physics.integrals.resolution import DEFAULT_TOLERANCE

NEON, DISTANCE = Species.parse("Ne"), 3.99136


def seconds_each(shapes, at_once, tabulated=False):
    """From a model that knows no bond yet."""
    model = FrozenAtoms([solve_atom(NEON)], 0.9 * DISTANCE, DEFAULT_TOLERANCE, True, tabulated)
    start = process_time()
    for first in range(0, len(shapes), at_once):
        model.of_shapes([NEON] * 4, np.array(shapes[first : first + at_once]))
    return (process_time() - start) / len(shapes)


def main():
    fcc = Crystal.lattice("fcc").scaled_to(0.5**0.5)
    in_crystal = [DISTANCE * shape.positions for shape in crystal_shapes(fcc, 4, 1.5)]
    random = np.random.default_rng(0)
    lone = in_crystal * 3 + random.uniform(-0.1, 0.1, (3 * len(in_crystal), 4, 3))
    cluster = DISTANCE * fcc.around(0, 1.1).offsets + random.uniform(-0.1, 0.1, (13, 3))
    in_cluster = [cluster[list(atoms)] for atoms in combinations(range(len(cluster)), 4)]
    seconds_each(in_crystal[:1], 1)  # compiles
    pyscf_peer.minimal_basis("Ne", pyscf_peer.FAST_RATIO)

    start = process_time()
    for positions in in_crystal[::16]:
        pyscf_peer.interaction(["Ne"] * 4, positions, pyscf_peer.FAST_RATIO)
    peer = (process_time() - start) / len(in_crystal[::16])
    print("quadruplets                     ms each   PySCF/ms   ratio")
    for name, shapes, *how in (
        ("of fcc, at one volume", in_crystal, 32),
        ("of 13 rattled atoms", in_cluster, 32),
        ("lone, bonds tabulated", lone, 1, True),
        ("lone, bonds integrated", lone[:8], 1),
    ):
        ours = seconds_each(shapes, *how)
        print(
            f"{len(shapes):>3} {name:<26}{1e3 * ours:>9.1f}{1e3 * peer:>11.0f}{peer / ours:>8.0f}"
        )


if __name__ == "__main__":
    main()
