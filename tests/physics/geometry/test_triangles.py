from itertools import permutations, product

import numpy as np
import pytest

from hpcpot.physics.geometry.ranges import BondRange
from hpcpot.physics.geometry.triangles import TriangleGrid, perimetric, scattered_triangles

LENGTHS = BondRange(min=3.0, max=6.0, step=0.4, taper=1.0)


@pytest.mark.parametrize("kinds", ["AAA", "AAB", "ABB", "ABC"])
def test_the_grid_has_every_real_triangle_once(kinds):
    grid = TriangleGrid(LENGTHS, kinds)
    corners, counts = grid.tiles()
    blocks = [grid.sides(corner) for corner in corners]
    assert list(map(len, blocks)) == counts.tolist()

    def shape(x):
        return min(p for p in permutations(zip(kinds, x, strict=True)))

    found = [shape(x) for x in np.rint(perimetric(np.vstack(blocks)) / grid.step).tolist()]
    expected = set()
    for x in product(range(30), repeat=3):
        shortest, middle, _ = sorted(grid.step * (sum(x) - one) for one in x)
        if shortest >= LENGTHS.min - 1e-9 and middle < LENGTHS.cutoff + grid.step:
            expected.add(shape(x))
    assert len(found) == len(expected)
    assert set(found) == expected
    assert grid.step == 3 / 8


@pytest.mark.parametrize("kinds", ["AAA", "AAB", "ABB", "ABC"])
def test_each_node_and_its_images_lead_to_its_row(kinds):
    grid = TriangleGrid(LENGTHS, kinds)
    sides = np.vstack([grid.sides(corner) for corner in grid.tiles()[0]])
    nodes = np.rint(perimetric(sides) / grid.step).astype(int).T
    assert np.hstack(list(grid.distinct_nodes())).T.tolist() == sorted(nodes.T.tolist())
    for order in grid.symmetries:
        assert grid.rows_at(nodes[order]).tolist() == list(range(len(sides)))


def test_the_size_estimate_serves_the_limits():
    grid = TriangleGrid(BondRange(3.4, 7.5, 0.05, 1.0), "AAA")
    assert grid.approximate_size == pytest.approx(grid.tiles()[1].sum(), rel=0.1)


def test_scattered_triangles_are_in_range_off_the_grid_and_of_all_shapes():
    sides = np.sort(scattered_triangles(LENGTHS, 200))
    assert (sides[:, 0] >= LENGTHS.min).all()
    assert (sides[:, 1] <= LENGTHS.max).all()
    steps = perimetric(sides) / TriangleGrid(LENGTHS, "AAA").step
    assert (np.abs(steps - np.rint(steps)).max(axis=1) > 0.02).all()
    cosines = (sides[:, 0] ** 2 + sides[:, 1] ** 2 - sides[:, 2] ** 2) / (2 * sides[:, :2].prod(1))
    assert np.histogram(cosines, [-1, -0.9, -0.5, 0, 0.4, 0.51])[0].min() > 0
