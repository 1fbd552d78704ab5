"""The error of a large table's spline, which the ranks measure without holding the table."""

from itertools import combinations, combinations_with_replacement
from unittest.mock import Mock

import numpy as np
import pytest

import hpcpot as package
from hpcpot.kinds.closed_shell import body_tables, interpolation_error, large_table_error
from hpcpot.kinds.closed_shell.body_tables import BodyTables
from hpcpot.kinds.registry import plan_job
from hpcpot.parallel.alone import Alone
from hpcpot.parallel.stopping import StopRequest
from hpcpot.physics.geometry.triangles import scattered_triangles
from hpcpot.runner.run import run_plan
from hpcpot.tables.reader import TableReader
from tests.support.commands import assert_same_tables, columns, hpcpot

SIDES = "r12", "r13", "r23"


def measured_and_true(path, species):
    """The stored errors, and those of the spline that users get."""
    stored = columns(path, f"v3_error/{','.join(species)}")
    found = package.load(path).v3(*(stored[side] for side in SIDES), species=species)
    return stored["error"], found - stored["energy"]


def test_boxes_measure_the_error_of_the_whole_spline(job, monkeypatch):
    def made_up(tables, distances):
        """Not symmetric in unlike atoms."""
        weights = [1 + 0.1 * (a != b) for a, b in combinations(tables.grid.table.species, 2)]
        energy = np.exp(-distances @ weights) * (2 + np.cos(1.5 * distances).prod(axis=1))
        return {**dict(zip(tables.coordinates, distances.T, strict=True)), "energy": energy}

    monkeypatch.setattr(BodyTables, "_columns", made_up)
    monkeypatch.setattr(interpolation_error, "WHOLE_SPLINE_STEPS", 0)
    monkeypatch.setattr(large_table_error, "_ROWS_AT_ONCE", 1000)
    monkeypatch.setattr(body_tables, "scattered_triangles", lambda r, _: scattered_triangles(r, 40))
    settings = ['species=["He", "Ne"]', "triplets.max=6.5", "triplets.step=0.2"]
    plan, read_whole, read = plan_job(job, settings), set(), TableReader.read
    with monkeypatch.context() as watching:
        watching.setattr(plan, "try_out", lambda: None)
        watching.setattr(
            TableReader, "read", lambda self, table: read_whole.add(table.name) or read(self, table)
        )
        assert run_plan(plan, Alone(""), StopRequest(), Mock()) is None
    assert read_whole == {"v2", "v2_check", "v3_check"}
    for species in combinations_with_replacement(["He", "Ne"], 3):
        measured, true = measured_and_true("job.h5", species)
        assert 0 < np.abs(measured - true).max() < 0.02 * np.abs(true).max()


@pytest.mark.slow
def test_any_number_of_ranks_measures_the_same_errors(job):
    arguments, fault = ("run", job, "--set", "triplets.step=0.15"), {"whole": 0}
    hpcpot(*arguments, ranks=3, fault=fault)
    hpcpot(*arguments, "--output", "alone.h5", fault=fault)
    assert_same_tables("job.h5", "alone.h5")
    measured, true = measured_and_true("job.h5", ["He"] * 3)
    assert 0 < np.abs(measured - true).max() < 0.02 * np.abs(true).max()
