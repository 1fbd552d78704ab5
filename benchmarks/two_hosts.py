"""The many-rank model's counts, beside those of a real run on two test hosts. It needs root.

python -m benchmarks.two_hosts

Open MPI's monitoring counts the messages between two ranks, and strace the writes to the table.
The ranks share this machine's cores, so the model takes all work to be slower by that much.
"""

import os
import re
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic

from benchmarks.many_ranks.run import time_run
from benchmarks.timing import JOBS, print_table
from tests.support.commands import finish
from tests.support.hosts import two_hosts, unavailable

JOB, RANKS_A_HOST = JOBS / "neon-dense.toml", 4
RANKS = 2 * RANKS_A_HOST
ROWS = {
    "seconds": "seconds",
    "messages": "requests to rank 0, and its answers",
    "blocks": "blocks saved",
    "writes": "writes to the file",
    "bonds": "bonds integrated",
}


def real_counts(folder):
    output, trace, journal = folder / "table.h5", folder / "trace", folder / "journal"
    strace = ["strace", "-f", "--seccomp-bpf", "-qq", "-y", "-o", trace]
    options = {
        "slots": (RANKS_A_HOST,) * 2,
        "fault": {"journal": str(journal)},
        "wrapper": [*strace, "-e", "trace=pwrite64,pwritev,pwritev2"],
        "OMPI_MCA_pml": "ob1,monitoring",
        "OMPI_MCA_pml_monitoring_enable": 2,  # with the messages of collective calls kept apart
        "OMPI_MCA_pml_monitoring_enable_output": 3,
        "OMPI_MCA_pml_monitoring_filename": folder / "sent",
    }
    arguments = "run", JOB, "--output", output
    with two_hosts(folder) as hosts, hosts.started(*arguments, **options) as run:
        start = monotonic()
        finish(run, 0)
        seconds = round(monotonic() - start)
    sent = "".join(path.read_text() for path in folder.glob("sent.*.prof"))
    lines = journal.read_text().splitlines()
    # The model counts the bonds that try a job out as part of the start.
    begun = next(i for i, line in enumerate(lines) if line.startswith("begun"))
    return {
        "seconds": seconds,
        "messages": sum(map(int, re.findall(r"^E\t.*\t(\d+) msgs sent", sent, re.MULTILINE))),
        "blocks": sum(line.startswith("saved") for line in lines),
        "writes": trace.read_text().count(f"<{output}>"),
        "bonds": sum(line.startswith("bond") for line in lines[begun:]),
    }


def main():
    if reason := unavailable() or (not shutil.which("strace") and "strace is not installed"):
        print(f"skipped: {reason}", file=sys.stderr)
        return
    slowness = max(RANKS / len(os.sched_getaffinity(0)), 1)
    with TemporaryDirectory() as name:
        folder = Path(name)
        spent, modelled = time_run(JOB, [], folder / "model.h5").play(RANKS, RANKS_A_HOST, slowness)
        modelled["seconds"] = round(sum(spent.values()) + (slowness - 1) * spent["start"])
        columns = {"model": modelled, "counted": real_counts(folder)}
    print(f"{JOB.name} on two hosts of {RANKS_A_HOST} ranks")
    print_table({k: {ROWS[row]: f"{own[row]:,}" for row in ROWS} for k, own in columns.items()})


if __name__ == "__main__":
    main()
