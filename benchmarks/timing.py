"""Timing the installed command."""

import compileall
import os
import subprocess
import sys
import time
from pathlib import Path

HPCPOT = Path(sys.executable).with_name("hpcpot")
JOBS = Path(__file__).parents[1] / "jobs"
FROZEN = "theory=frozen"  # the setting that leaves only the kernels of frozen orbitals


def timed_run(job, output, ranks, settings=()):
    changes = [word for setting in settings for word in ("--set", setting)]
    return timed_command(["run", job, "--output", output, "--overwrite", *changes], ranks)


def timed_command(arguments, ranks):
    """Wall seconds, core seconds of all ranks, and the largest rank's peak in MB."""
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    command = ["mpirun", *as_root, "-n", str(ranks)]
    # Two lone ranks would otherwise both be bound to the first core.
    command += ["--bind-to", "none"] if ranks == 1 else []
    start = time.monotonic()
    with subprocess.Popen([*command, HPCPOT, *arguments], stdout=subprocess.DEVNULL) as launcher:
        _, status, usage = os.wait4(launcher.pid, 0)
    if status:
        sys.exit(f"hpcpot {arguments[0]} {arguments[1]} failed")
    return time.monotonic() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def fill_compile_cache(job):
    """A user waits for the compiler once, so no benchmark counts it."""
    compileall.compile_dir(JOBS.with_name("hpcpot"), quiet=1)  # as `make setup` does
    subprocess.run([HPCPOT, "check", job], check=True, capture_output=True)


def print_table(columns):
    """In Markdown, from each column's cells by the names of their rows."""
    print()
    names = next(iter(columns.values()))
    rows = [["", *columns], ["---"] * (len(columns) + 1)]
    for row in rows + [[name, *(str(own[name]) for own in columns.values())] for name in names]:
        print(f"| {' | '.join(row)} |".replace("|  ", "| "))
