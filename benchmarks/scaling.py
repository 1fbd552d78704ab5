"""Parallel efficiency on two ranks, for a job of each kind.

python -m benchmarks.scaling [JOB.toml]...

The efficiency is the wall time on one rank over twice that on two, start-up included. The one rank
runs twice at the same time, so that the machine is equally loaded in both measurements, and the
faster copy counts. A short job is timed three times, and the quickest times count.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.timing import FROZEN, JOBS, fill_compile_cache, timed_run

# Each is sized to take about a minute on one rank, or less.
KINDS = {
    "neon-dense": [],
    "neon-crystal": [FROZEN, "long_range={}"],
    "neon-cluster": [],
    "neon-troitskaya": [f"distances={[round(3.9 + 0.05 * i, 2) for i in range(40)]}"],
    "electron-ion": ['species=["Li", "Na", "K", "Mg", "Al"]'],
    "aluminium-cells": [],
}
SHORT_SECONDS = 12


def compare(job, settings, folder):
    if job.stem == "neon-crystal":  # its later sections would add half an hour
        text, job = job.read_text(), folder / job.name
        job.write_text(text.partition("[quadruplets]")[0])
    fill_compile_cache(job)
    one = two = float("inf")
    for _ in range(3):
        with ThreadPoolExecutor() as pool:
            copies = pool.map(lambda n: timed_run(job, folder / f"{n}.h5", 1, settings), "ab")
            one = min(one, *(wall for wall, _, _ in copies))
        two = min(two, timed_run(job, folder / "a.h5", 2, settings)[0])
        if two > SHORT_SECONDS:
            break
    print(f"| `{job.name}` | {one:.1f} s | {two:.1f} s | {one / two / 2:.0%} |", flush=True)


def main():
    print("| job | 1 rank | 2 ranks | efficiency |\n" + "| --- " * 4 + "|")
    with TemporaryDirectory() as folder:
        for job in map(Path, sys.argv[1:] or [JOBS / f"{name}.toml" for name in KINDS]):
            compare(job, KINDS.get(job.stem, []), Path(folder))


if __name__ == "__main__":
    main()
