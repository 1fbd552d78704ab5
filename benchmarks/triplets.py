"""A triplet in a table against PySCF, in core time, in one run.

python -m benchmarks.triplets [JOB.toml]...

hpcpot's time is that of the whole `hpcpot run`, start-up, pairs and checks included, divided by
the table's triplets. PySCF's is one trimer alone: its atoms and dimers are not counted.
The shorter runs take turns with PySCF three times, and the quickest of each counts.
"""

import json
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import numpy as np

from benchmarks import pyscf_peer
from benchmarks.timing import FROZEN, JOBS, fill_compile_cache, timed_run
from hpcpot.physics.geometry.triangles import triangle_positions

# Neon's grow about tenfold each. Xenon's is cut to a quarter, which only raises its time a triplet.
TABLES = [
    [JOBS / "neon.toml", FROZEN],
    [JOBS / "neon-dense.toml"],
    [JOBS / "neon-dense.toml", "triplets.step=0.04"],
    [JOBS / "argon-dense.toml"],
    [JOBS / "xenon-dense.toml", "triplets.step=0.2"],
]
SHORT_SECONDS = 30


def peer_seconds(name, triangles):
    pyscf_peer.minimal_basis(name, pyscf_peer.FAST_RATIO)
    start = time.process_time()
    for sides in triangles:
        pyscf_peer.interaction([name] * 3, triangle_positions(*sides), pyscf_peer.FAST_RATIO)
    return (time.process_time() - start) / len(triangles)


def compare(job, settings, output):
    wall, core, megabytes = timed_run(job, output, 2, settings)
    with h5py.File(output) as file:
        (name,) = json.loads(file.attrs["settings"])["species"]
        table = file[f"v3/{name},{name},{name}"]
        sides = np.column_stack([table[column] for column in ("r12", "r13", "r23")])
    samples = {"Kr": 2, "Xe": 2}.get(name, 6)
    triangles = np.random.default_rng(0).choice(sides, samples)
    peer = peer_seconds(name, triangles)
    for _ in range(2 if wall < SHORT_SECONDS else 0):
        wall, core, megabytes = min((wall, core, megabytes), timed_run(job, output, 2, settings))
        peer = min(peer, peer_seconds(name, triangles))
    ours = core / len(sides)
    print(
        f"{' '.join([Path(job).name, *settings]):<35}{len(sides):>9}{wall:>8.1f}{megabytes:>9.0f}"
        f"{1e3 * ours:>13.2f}{1e3 * peer:>11.0f}{peer / ours:>8.0f}",
        flush=True,
    )


def main():
    print(f"{'job':<35} triplets  wall/s  MB/rank  ms/triplet   PySCF/ms   ratio")
    with TemporaryDirectory() as folder:
        output = Path(folder, "table.h5")
        fill_compile_cache(JOBS / "helium.toml")
        for job, *settings in [[job] for job in sys.argv[1:]] or TABLES:
            compare(job, settings, output)


if __name__ == "__main__":
    main()
