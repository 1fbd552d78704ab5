import numpy as np
import pytest

from hpcpot.parallel.shares import Shares
from hpcpot.physics.geometry.ranges import BondRange
from hpcpot.physics.geometry.triangles import TriangleGrid, compact_order, tile_places


@pytest.mark.parametrize("seed", range(40))
def test_every_task_goes_out_once_whoever_asks(seed):
    random = np.random.default_rng(seed)
    count, ranks = random.integers(0, 60), random.integers(1, 12)
    costs = random.choice([0, 1, 1e5], count) * random.random(count) * (seed % 8 > 0)
    shares, taken = Shares(costs, ranks), []
    while tasks := shares.take(random.integers(ranks), random.choice([0, 3, np.inf])):
        taken += tasks
    assert sorted(taken) == list(range(count))
    assert not any(shares.take(rank) for rank in range(ranks))


def test_stretches_have_equal_costs_and_a_free_rank_takes_the_far_half():
    shares = Shares(np.array([6.0, *[1] * 12]), 3)
    assert [shares.stretch(rank) for rank in range(3)] == [range(1), range(1, 7), range(7, 13)]
    assert [shares.take(rank) for rank in (0, 2, 0)] == [range(1), range(7, 8), range(4, 5)]
    assert shares.stretch(1) == range(1, 4)


@pytest.mark.parametrize("tasks", [16, 400])
def test_another_host_is_helped_only_while_it_has_much_left(tasks):
    shares, taken = Shares(np.ones(tasks), 4, hosts=list("aabb")), []
    while own := shares.take(0):
        taken += own
    assert not shares.stretch(1)
    assert 0 < tasks - len(taken) <= 2 * 2
    while own := shares.take(3):
        taken += own
    assert sorted(taken) == list(range(tasks))


def test_short_tasks_go_out_together_but_leave_most_of_a_stretch_to_share():
    shares = Shares(np.ones(1000), 1)
    assert shares.take(0, budget=20) == range(20)
    assert len(shares.take(0, budget=np.inf)) == 980 // 4


def test_a_stretch_of_tiles_draws_on_few_bond_lengths():
    grid = TriangleGrid(BondRange(3.4, 7.5, 0.06, 1), "AAA")
    corners = grid.tiles()[0]

    def lengths_built(order):
        return sum(len(np.unique(corners[part])) for part in np.array_split(order, 64))

    order = compact_order(tile_places(corners))
    assert sorted(order) == list(range(len(corners)))
    assert lengths_built(order) < 0.7 * lengths_built(np.arange(len(corners)))
