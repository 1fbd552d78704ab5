"""Blocks of a large triplet table are computed together, and that must not show in them."""

from itertools import chain

import numpy as np
import pytest

from hpcpot.kinds.closed_shell import tile_batches
from hpcpot.kinds.registry import plan_job


def test_a_block_is_the_same_in_any_order_and_near_its_lone_value(job, monkeypatch):
    def grid():
        return next(work for work in plan_job(job).stages()[0] if work.table.name == "v3")

    alone = grid()
    monkeypatch.setattr(tile_batches, "FEWEST_BATCHES", 0.1)
    together, blocks = grid(), range(len(alone.batches))
    assert sorted(chain(*together.batches)) == list(blocks)
    in_turn = {block: together.compute(block) for block in chain(*together.batches)}
    for block in blocks[::-3]:
        assert together.compute(block)["energy"].tolist() == in_turn[block]["energy"].tolist()

    def joined(parts, name):
        return np.concatenate([part[name] for part in parts])

    lone = [alone.compute(block) for block in in_turn]
    for side in ("r12", "r13", "r23"):
        assert joined(in_turn.values(), side).tolist() == joined(lone, side).tolist()
    found, expected = joined(in_turn.values(), "energy"), joined(lone, "energy")
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-9)
    assert found.tolist() != expected.tolist()  # so some were indeed computed together
