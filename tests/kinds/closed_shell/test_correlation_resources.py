"""PySCF's memory and scratch space, which all ranks of a host share."""

import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from hpcpot.errors import InputError
from hpcpot.kinds.closed_shell.correlation import resources, tables
from hpcpot.kinds.registry import plan_job
from hpcpot.parallel import host
from hpcpot.physics.correlation import engine
from tests.support.commands import ROOT, SMALL_JOB, refusal


@pytest.fixture
def xenon(job, monkeypatch):
    """Plans xenon's default points on a large host. They need 2,303 MB, and 4,568 of scratch."""
    text = SMALL_JOB.replace('"He"', '"Xe"').replace('"bohr"', '"angstrom"')
    job.write_text(f'{text}\n[correlation]\nscratch = "."\nshipped = false\n')
    monkeypatch.setattr(host.os, "sysconf", lambda _: 1 << 20)
    monkeypatch.delenv("SLURM_MEM_PER_NODE", raising=False)

    def plan(ranks, per_cpu=4000, free_mb=1e6, in_memory=False):
        monkeypatch.setenv("SLURM_MEM_PER_CPU", str(per_cpu))
        monkeypatch.setenv("SLURM_CPUS_ON_NODE", str(ranks))
        monkeypatch.setattr(tables, "ranks_on_host", lambda _: ranks)
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1e6 * free_mb))
        monkeypatch.setattr(resources, "is_in_memory", lambda _: in_memory)
        return plan_job(job)._correlation

    return plan


def compute_first(correlation):
    return correlation.stages()[0][0].compute(0)


def test_pyscf_fits_into_what_the_slurm_scripts_ask_for(xenon, monkeypatch):
    scripts = [path.read_text() for path in ROOT.glob("slurm/*.sbatch")]
    (per_cpu,) = {int(re.search(r"--mem-per-cpu=(\d+)M", text)[1]) for text in scripts}
    correlation, limits = xenon(16, per_cpu), []
    correlation.try_out()
    monkeypatch.setattr(engine, "energies", lambda _, mb, __: limits.append(mb) or (0, 0, 0))
    compute_first(correlation)
    assert 2303 < limits[0] < per_cpu


def test_ccsd_takes_no_buffer_beyond_its_limit(monkeypatch, tmp_path):
    """By itself PySCF takes 2,000 MB, and a xenon triplet then held 2,942 at a limit of 1,678."""
    ccsd = engine._pyscf().cc.ccsd
    usual = ccsd.MEMORYMIN
    monkeypatch.setattr(engine, "_solve", lambda *_: ccsd.MEMORYMIN)
    assert engine.energies(None, 500, str(tmp_path)) < 500 < usual == ccsd.MEMORYMIN


def test_too_little_memory_is_refused_with_advice_that_works(xenon):
    with pytest.raises(InputError, match="with 16 on this host a rank can use 859") as refused:
        xenon(16, per_cpu=1024).try_out()
    xenon(16, per_cpu=int(re.search(r"ask for (\d+) MB", str(refused.value))[1])).try_out()


def test_scratch_space_is_for_all_ranks_of_a_host(xenon):
    xenon(2, free_mb=10_000).try_out()
    with pytest.raises(InputError, match=r"with 3 at a time .* has room for 10000"):
        xenon(3, free_mb=10_000).try_out()


def test_scratch_in_memory_counts_as_memory(xenon):
    xenon(4, per_cpu=9000, in_memory=True).try_out()
    with pytest.raises(InputError, match="kept in memory"):
        xenon(4, per_cpu=4000, in_memory=True).try_out()


def test_a_resumed_job_is_checked_too(xenon):
    with pytest.raises(InputError, match="a rank can use"):
        compute_first(xenon(16, per_cpu=400))


def test_what_a_killed_run_left_counts_as_room(xenon, monkeypatch):
    def killed(calculation, megabytes, folder):
        with Path(folder, "integrals").open("wb") as file:
            file.truncate(2_000_000)
        raise KeyboardInterrupt

    monkeypatch.setattr(engine, "energies", killed)
    monkeypatch.setattr(shutil, "rmtree", lambda *_, **__: None)
    with pytest.raises(InputError, match="room for 4567"):
        xenon(1, free_mb=4567).try_out()
    with pytest.raises(KeyboardInterrupt):
        compute_first(xenon(1))
    xenon(1, free_mb=4567).try_out()


def test_real_ranks_are_counted(job):
    job.write_text(f"{SMALL_JOB}\n[correlation]\nshipped = false\n")
    message = refusal("run", job, ranks=2, SLURM_MEM_PER_NODE=1000)
    assert "with 2 on this host a rank can use 419" in message
    assert not job.with_suffix(".h5").exists()
