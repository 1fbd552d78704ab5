"""The job kind "crystal"."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk

from tests.data.references import frozen_shells
from tests.support.commands import ROOT, assert_same_tables, columns, here, hpcpot, in_process

D = 3.99136
NEON = ROOT / "jobs/neon-crystal.toml"
HELIUM = """\
kind = "crystal"
species = "He"
theory = "frozen"
structure = "hcp"
length_unit = "bohr"
tolerance = 1e-4
volumes = {min = 45, max = 60, points = 2}
cutoffs = {pairs = 2.5, triplets = 1.5, quadruplets = 1.1}
"""


@pytest.fixture(scope="module")
def neon_table(tmp_path_factory):
    """Two volumes of the shipped job: d = 3.99136 and 5.9623 bohr."""
    path = tmp_path_factory.mktemp("crystal") / "neon.h5"
    options = ("--set", f"volumes.min={D**3 / 2**0.5}", "--set", "volumes.points=2")
    path.with_suffix(".toml").write_text(
        'theory = "frozen"\n' + NEON.read_text().partition("[pairs]")[0]
    )
    here("run", path.with_suffix(".toml"), "--output", path, *options)
    return path


def test_the_series_comes_within_0_2_percent_of_the_exact_energy(neon_table):
    crystal, sums = columns(neon_table, "crystal/Ne"), columns(neon_table, "sums/Ne")
    assert crystal["nearest_distance"] == pytest.approx([D, 5.9623])
    series = sums["v2"] + sums["v3"] + sums["v4"]
    assert series[0] == pytest.approx(crystal["energy"][0], rel=2e-3)
    # Uncompressed, higher orders vanish, and the two routes must agree to their tolerance.
    assert series[1] == pytest.approx(crystal["energy"][1], rel=1e-5)


def test_the_two_centre_powers_and_their_models_against_pyscf(neon_table):
    crystal, expected = columns(neon_table, "crystal/Ne"), frozen_shells.stored()["crystal"]
    found = {name: crystal[name][0] for name in expected}
    assert found == pytest.approx(expected, rel=frozen_shells.BASIS_ERROR)


def test_the_third_power_is_the_sum_of_v3_in_an_open_crystal(neon_table):
    """V3 begins with S^3, in W3 and in what a third atom adds to P in W2. S is 0.009 here."""
    crystal, sums = columns(neon_table, "crystal/Ne"), columns(neon_table, "sums/Ne")
    third_power = crystal["E0"] + crystal["W2"] + crystal["W3"] - crystal["model_s2"]
    # The two differ by fourth powers: the energy, times S^2 for each of twelve neighbours.
    fourth_power = 12 * crystal["largest_overlap"] ** 2 * crystal["energy"]
    assert abs(third_power - sums["v3"])[1] < fourth_power[1] < abs(crystal["W3"][1]) / 5
    assert abs(crystal["W6"][1]) < abs(crystal["W5"][1]) < abs(crystal["W4"][1])


def test_every_shape_is_stored_and_the_running_sums_end_at_the_totals(neon_table):
    sums, running = columns(neon_table, "sums/Ne"), columns(neon_table, "running_sums/Ne")
    for order in (2, 3, 4):
        shapes = columns(neon_table, f"shapes{order}/{','.join(['Ne'] * order)}")
        for volume, total in zip(sums["volume"], sums[f"v{order}"], strict=True):
            own = shapes["volume"] == volume
            assert shapes["energy"][own] @ shapes["multiplicity"][own] == pytest.approx(total)
            steps = running["energy"][(running["volume"] == volume) & (running["order"] == order)]
            assert len(steps) >= 2
            assert steps[-1] == pytest.approx(total)
    # The regular tetrahedron comes first; its V4 is from PySCF 2.15 in 28s20p Gaussians.
    assert shapes["multiplicity"][0] == 2
    assert shapes["energy"][0] == pytest.approx(9.3139e-5, rel=1e-3)


def test_the_papers_models(neon_table):
    crystal = columns(neon_table, "crystal/Ne")
    exact, pairs = crystal["energy"], columns(neon_table, "sums/Ne")["v2"]
    assert crystal["model_fit"] / 6 == pytest.approx([4.0e-3, 5.0e-5], rel=0.02)
    # Second order in S misses the pair energy by a share of order S^2.
    assert np.all(np.abs(crystal["model_s2"] / pairs - 1) < 10 * crystal["largest_overlap"] ** 2)
    assert np.all(crystal["model_m2"] < crystal["model_s2"])
    assert np.all(np.abs(crystal["model_m3"] - crystal["model_m2"]) < 0.02 * exact)
    assert np.all(crystal["model_m3"] != crystal["model_m2"])
    # With K = L = 1 the two estimates cancel in third order, where P is S.
    assert np.all(np.abs(crystal["model_estimates"] - crystal["model_m5"]) < 0.2 * crystal["W3"])
    assert np.all(crystal["model_three_body"] < crystal["model_m5"])


@pytest.mark.slow
def test_hcp_over_c_over_a_on_any_rank_count(job):
    job.write_text(HELIUM + "c_over_a = {min = 1.5, max = 1.766, points = 3}\n")
    here("run", job, "--output", "one.h5")
    hpcpot("run", job, ranks=3)
    assert_same_tables("job.h5", "one.h5")
    crystal = columns("job.h5", "crystal/He")
    assert crystal["energy"].reshape(3, 2).argmin(axis=0).tolist() == [1, 1]


@pytest.mark.slow
def test_a_mixed_crystal_with_polar_sites_from_a_file(job):
    cell = bulk("HeNe", "cesiumchloride", a=3.0)
    cell.positions[0, 2] += 0.15
    cell.write("cell.cif")
    volume = "volumes = {min = 13.5, max = 13.5, points = 1}"
    job.write_text(f'kind = "crystal"\nstructure = "cell.cif"\nlength_unit = "angstrom"\n{volume}')
    here("run", job, "--set=theory=frozen", "--set=tolerance=1e-5", "--set=cutoffs.quadruplets=1.3")
    sums, crystal = columns("job.h5", "sums/He,Ne"), columns("job.h5", "crystal/He,Ne")
    assert abs(sums["v3"] / crystal["energy"]) > 1e-2
    assert sums["v2"] + sums["v3"] + sums["v4"] == pytest.approx(crystal["energy"], rel=2e-4)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["structure=fcx"], "neither fcc, hcp, bcc nor a file"),
        (["structure=free.xyz"], "not periodic"),
        (["structure=bcc", "c_over_a={min=1.6, max=1.7, points=2}"], "for hcp only"),
        (["species=Na+"], "neutral atoms only"),
        (["models=fit"], "for neon only"),
        (["models=m4"], "'m4' is not known"),
        (["volumes.max=4"], "reversed"),
        (["volumes.min=0.01"], "raise volumes.min to"),
        (["cutoffs.quadruplets=9"], "cutoffs.quadruplets = 9"),
        (["species=Be", "volumes.min=4"], "nearly singular"),
    ],
)
def test_refusals(job, capsys, overrides, cause):
    job.write_text(HELIUM)
    Atoms("He").write("free.xyz")
    options = [word for override in overrides for word in ("--set", override)]
    assert cause in in_process(capsys, "check", job, *options, code=2)
