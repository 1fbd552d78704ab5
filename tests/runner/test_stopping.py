"""Signals and the wall time: every rank saves and exits with 75."""

import json
import signal
import sys
from pathlib import Path

import psutil
import pytest

from hpcpot.cli.arguments import parse_duration
from tests.support.commands import (
    HPCPOT,
    assert_same_tables,
    done_blocks,
    environment,
    finish,
    hpcpot,
    mpirun,
    ranks_of,
    running,
    started,
    wait_until,
)

SLOW = {"slow": 0.4, "journal": "journal"}


def journal(word):
    return [line for line in Path("journal").read_text().splitlines() if line.startswith(word)]


@pytest.mark.parametrize(
    ("ranks", "target", "number"),
    [
        (None, "launcher", signal.SIGINT),
        (None, "launcher", signal.SIGTERM),
        (2, "launcher", signal.SIGUSR1),
        (2, 0, signal.SIGINT),
        (2, 1, signal.SIGUSR1),
        (3, 2, signal.SIGTERM),
    ],
)
def test_a_signal_stops_all_ranks_with_petsc_started(job, ranks, target, number):
    with started("run", job, ranks=ranks, fault=SLOW | {"petsc": True}) as run:
        wait_until(lambda: done_blocks("job.h5"), "a first block")
        processes = {int(p.environ()["OMPI_COMM_WORLD_RANK"]): p for p in ranks_of(run)}
        (processes | {"launcher": run})[target].send_signal(number)
        result = finish(run, 75)
    assert result.stdout.count(f"stopped by {number.name}") == 1
    dropped = len(journal("begun")) - len(done_blocks("job.h5"))
    assert dropped == 0 if number == signal.SIGUSR1 else dropped <= 1
    assert not Path("job.h5.lock").exists()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_ranks_exit_with_75_before_a_terminated_mpirun_kills_them(job, number):
    """mpirun has its own code, so a wrapper notes the ranks', until the first exit ends it."""
    wrapper = (
        "import signal, subprocess, sys;"
        "signal.signal(signal.SIGTERM, lambda *_: None);"
        "code = subprocess.call(sys.argv[1:], close_fds=False);"
        "open('codes', 'a').write(f'{code} ')"
    )
    command = [*mpirun(2), sys.executable, "-c", wrapper, HPCPOT, "run", job]
    with running(command, env=environment({"slow": 600, "journal": "journal"})) as run:
        wait_until(lambda: Path("journal").exists() and len(journal("begun")) == 2, "two blocks")
        ranks = ranks_of(run)
        run.send_signal(number)
        finish(run, None)
    assert not psutil.wait_procs(ranks, timeout=10)[1]
    assert set(Path("codes").read_text().split()) == {"75"}


@pytest.mark.slow
def test_the_wall_time_stops_a_run_that_other_ranks_resume(job, unbroken):
    stopped = hpcpot("run", job, "--walltime", "6", ranks=2, fault={"slow": 1}, code=75)
    assert "stopped by the wall-time limit" in stopped.stdout
    status = json.loads(hpcpot("status", "job.h5", "--json").stdout)
    assert status["complete"] is False

    before = done_blocks("job.h5")
    hpcpot("run", job, ranks=3, fault={"journal": "journal"})
    assert len(journal("begun")) == len(done_blocks("job.h5") - before)
    assert_same_tables("job.h5", unbroken)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("45", 45), ("0.5s", 0.5), ("90m", 5400), ("2H", 7200), ("10:30", 630), ("1-02:00:05", 93605)],
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds
