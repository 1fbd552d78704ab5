"""Jobs across two hosts, whose ranks reach each other by TCP alone. The file system is shared."""

from pathlib import Path

import psutil
import pytest
from ase.cluster import Icosahedron

from tests.support.commands import (
    assert_same_tables,
    columns,
    done_blocks,
    finish,
    hpcpot,
    kill_all,
    wait_until,
)
from tests.support.hosts import two_hosts, unavailable

pytestmark = pytest.mark.slow
LOCKING = {"OMPI_MCA_fs_ufs_lock_algorithm": 2}


@pytest.fixture
def hosts(job, tmp_path_factory):
    if reason := unavailable():
        pytest.skip(reason)
    with two_hosts(tmp_path_factory.mktemp("hosts")) as made:
        yield made


def journal(word):
    lines = Path("journal").read_text().splitlines() if Path("journal").exists() else []
    return [line.split()[1:] for line in lines if line.startswith(word)]


@pytest.mark.parametrize("variables", [{}, LOCKING], ids=["parallel HDF5", "as on NFS"])
def test_a_table_is_bit_for_bit_that_of_one_host(hosts, job, unbroken, variables):
    assert hosts.call("beta", "ip route").split()[:3] == ["192.0.2.0/30", "dev", "wire"]
    fault = {"journal": "journal", "slow": 0.3}
    with hosts.started("run", job, slots=(1, 2), fault=fault, **variables) as run:
        assert "on 3 ranks" in finish(run, 0).stdout
    assert sorted(journal("host")) == [["0", "alpha"], ["1", "beta"], ["2", "beta"]]
    assert {rank for (rank,) in journal("begun")} == {"0", "1", "2"}
    assert_same_tables("job.h5", unbroken)
    assert sorted(path.name for path in Path().iterdir()) == ["job.h5", "job.toml", "journal"]


def test_a_host_integrates_each_bond_of_its_triplets_once(hosts, job):
    settings = ["--set", 'species=["He", "Ne"]', "--set", "pairs.min=3.1"]
    settings += ["--set", "triplets.step=0.5"]
    fault = {"journal": "journal", "slow": 0.1}
    with hosts.started("run", job, *settings, slots=(1, 3), fault=fault) as run:
        finish(run, 0)
    # Every rank tries out 3 and 6 bohr before the run, and only 7 is a length of the pairs too.
    grid = {str(length / 2) for length in range(7, 25)} - {"6.0", "7.0"}
    bonds = [(*bond, rank) for *bond, rank in journal("bond") if bond[2] in grid]
    on_beta = [bond[:3] for bond in bonds if bond[3] != "0"]
    assert len(on_beta) == len(set(on_beta)) > 20
    assert len({rank for *_, rank in bonds}) > 2
    hpcpot("run", job, *settings, "--output", "alone.h5")
    assert_same_tables("job.h5", "alone.h5")


def test_a_petsc_job_agrees_with_one_process(hosts, job):
    """147 atoms are three blocks of P, so that both hosts hold rows of the matrix."""
    atoms = Icosahedron("He", 4, latticeconstant=3.2)
    atoms.rattle(0.03, seed=1)
    atoms.write("atoms.xyz")
    keys = 'kind = "cluster"\nstructure = "atoms.xyz"\nlength_unit = "angstrom"\n'
    job.write_text(keys + "energies = false\ntolerance = 1e-4\n")
    with hosts.started("run", job, fault={"journal": "journal"}) as run:
        finish(run, 0)
    assert sorted(journal("host")) == [["0", "alpha"], ["1", "beta"]]
    assert {rank for *_, rank in journal("saved")} == {"0", "1"}
    hpcpot("run", job, "--output", "alone.h5")
    shared, alone = (columns(path, "lowdin/He") for path in ("job.h5", "alone.h5"))
    assert abs(alone["p"]).max() > 1e-3
    for name, values in alone.items():
        if name != "block_checksum":
            assert shared[name] == pytest.approx(values, abs=1e-12)


@pytest.mark.parametrize("silent", [False, True], ids=["its processes die", "it falls silent"])
def test_a_job_resumes_on_the_host_that_is_left(hosts, job, unbroken, silent):
    """Beta's rank is in the middle of a write, after its first block."""
    fault = {"journal": "journal", "slow": 1}
    fault |= {"at": "write", "action": "hold", "held": "held", "rank": 1, "after": 6}
    with hosts.started("run", job, fault=fault) as run:
        wait_until(Path("held").exists, "beta's second block")
        if silent:
            hosts.call("beta", "ip link set wire down")
        kill_all(hosts.processes("beta"))
        survivors = hosts.processes("alpha")
        if silent:  # nothing tells MPI, so it falls to the batch system to end the job
            kill_all(survivors)
        assert finish(run, None).returncode not in (0, 75)
        kill_all(psutil.wait_procs(survivors, timeout=30)[1])

    kept = done_blocks("job.h5")
    assert "1" in {rank for *_, rank in journal("saved")}
    assert {(table, int(block)) for table, block, _ in journal("saved")} <= kept
    assert kept < done_blocks(unbroken)
    Path("journal").unlink()
    assert "resuming with" in hpcpot("run", job, fault={"journal": "journal"}).stdout
    assert len(journal("begun")) == len(done_blocks(unbroken) - kept)
    assert_same_tables("job.h5", unbroken)
