"""Timing the installed command."""

import os
import subprocess
import sys
import time
from pathlib import Path

HPCPOT = Path(sys.executable).with_name("hpcpot")
JOBS = Path(__file__).parents[1] / "jobs"


def timed_run(job, output, ranks, settings=()):
    """Wall seconds, core seconds of all ranks, and the largest rank's peak in MB."""
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    command = ["mpirun", *as_root, "-n", str(ranks)]
    # Two lone ranks would otherwise both be bound to the first core.
    command += ["--bind-to", "none"] if ranks == 1 else []
    command += [HPCPOT, "run", job, "--output", output]
    command += [word for setting in settings for word in ("--set", setting)]
    start = time.monotonic()
    with subprocess.Popen([*command, "--overwrite"], stdout=subprocess.DEVNULL) as launcher:
        _, status, usage = os.wait4(launcher.pid, 0)
    if status:
        sys.exit(f"{job} failed")
    return time.monotonic() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def fill_compile_cache(job):
    """A user waits for the compiler once, so no benchmark counts it."""
    subprocess.run([HPCPOT, "check", job], check=True, capture_output=True)
