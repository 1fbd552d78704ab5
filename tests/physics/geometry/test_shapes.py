from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist, squareform

from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.physics.geometry.shapes import crystal_shapes, merge_shapes, shapes_of_atom


def unit_lattice(name):
    crystal = Crystal.lattice(name)
    return crystal.normalised()


@pytest.mark.parametrize(
    ("lattice", "counts"), [("fcc", [6, 50, 475]), ("hcp", [6, 50, 475]), ("bcc", [4, 28, 216])]
)
def test_counts_are_the_lattice_animals(lattice, counts):
    """The numbers of connected site clusters per atom, known from percolation series."""
    found = [crystal_shapes(unit_lattice(lattice), order, 1.01) for order in (2, 3, 4)]
    assert [sum(shape.count for shape in shapes) for shapes in found] == pytest.approx(counts)


def test_fccs_nearest_neighbour_triplets():
    shapes = crystal_shapes(unit_lattice("fcc"), 3, 1.01)
    found = {round(shape.distances.max() ** 2): shape.count for shape in shapes}
    assert found == pytest.approx({1: 8, 2: 12, 3: 24, 4: 6})


@pytest.mark.parametrize("order", [2, 3, 4])
def test_a_mixed_cluster_against_brute_force(order):
    positions = unit_lattice("hcp").around(0, 1.5).offsets
    kinds = np.random.default_rng(1).integers(2, size=len(positions))

    def signature(kinds, points):
        ends = [tuple(sorted(pair)) for pair in combinations(kinds, 2)]
        return tuple(sorted(zip(ends, pdist(points).round(5), strict=True)))

    expected = Counter(
        signature(kinds[part], positions[part])
        for part in map(list, combinations(range(len(positions)), order))
        if connected_components(squareform(pdist(positions[part]) < 1.01))[0] == 1
    )
    firsts = (np.roll(np.arange(len(kinds)), -atom) for atom in range(len(kinds)))
    found = Counter()
    for shape in merge_shapes(
        shapes_of_atom(positions[i], kinds[i], order, 1.01) for i in firsts
    ).each():
        found[signature(shape.kinds, shape.positions)] += shape.count
    assert found == pytest.approx(dict(expected))
