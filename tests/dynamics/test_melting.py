"""`hpcpot melting`, on series whose mean and error are known."""

import json

import numpy as np
import pytest
from scipy.signal import lfilter

from hpcpot.dynamics.melting import melting_point
from tests.support.commands import in_process

HEAD = "# From in.coexistence, for hpcpot melting\n# step kelvin gpa solid_share atoms\n"


def wandering(seed, count=2000, memory=0.9):
    return 500 + lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=count))


def text(kelvin, share=0.5):
    return HEAD + "".join(f"{20 * n} {t:.4f} 2.0 {share} 1000\n" for n, t in enumerate(kelvin))


def test_the_error_is_the_scatter_of_independent_runs():
    runs = [melting_point(wandering(n), np.ones(2000), np.full(2000, 0.5)) for n in range(300)]
    assert np.mean([one.kelvin for one in runs]) == pytest.approx(500, abs=0.05)
    scatter = np.std([one.kelvin for one in runs])
    assert np.mean([one.error for one in runs]) == pytest.approx(scatter, rel=0.12)
    assert np.mean([bool(one.warnings) for one in runs]) < 0.05


def test_it_reads_a_run_that_is_still_going_and_warns_of_a_drift(tmp_path, capsys):
    (tmp_path / "coexistence.dat").write_text(
        text(wandering(0) + np.arange(2000) / 100) + "40000 51"
    )
    found = json.loads(in_process(capsys, "melting", tmp_path, "--json"))
    assert found["temperature_k"] == pytest.approx(511.5, abs=1)
    assert (found["atoms"], found["pressure_gpa"]) == (1000, 2.0)
    assert "drifts" in found["warnings"][0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text(wandering(0), share=0.95), "raise `-var temperature`"),
        (text(wandering(0), share=0.05), "lower `-var temperature`"),
        (text(wandering(0, 20)), "20 samples"),
        (text([500]) + "20 x 2 0.5 1000\n", "line 4"),
        (text([np.nan]), "not finite"),
        ("LAMMPS (22 Jul 2025)\n", "is not from in.coexistence"),
    ],
    ids=range(6),
)
def test_no_melting_point_without_two_phases(tmp_path, capsys, content, cause):
    (tmp_path / "run.dat").write_text(content)
    assert cause in in_process(capsys, "melting", tmp_path / "run.dat", code=2)
