"""The ASE calculator's time per atom with V4 and without it, on one core.

python -m benchmarks.four_body [argon-crystal.h5]

Without a file it computes only the tables of that job.
"""

import sys
import tempfile
import warnings
from pathlib import Path

from ase.build import bulk
from threadpoolctl import threadpool_limits

import hpcpot
from benchmarks.calculator import calculator_seconds
from benchmarks.timing import FROZEN, JOBS, timed_run

CELLS = (3, 5, 8)  # 108 to 2,048 atoms
LATTICE_CONSTANTS = {10: 4.4, 50: 3.91, 100: 3.68}  # in angstrom, by the pressure in GPa


def compare(table):
    warnings.simplefilter("ignore")
    whole, bare = (hpcpot.load(table, without=["closure", *off]) for off in ([], ["v4"]))
    print(f"{'GPa':>5}{'atoms':>8}{'with V4':>10}{'without':>10}{'ratio':>8}  (us an atom)")
    for pressure, constant in LATTICE_CONSTANTS.items():
        for cells in CELLS if pressure == 50 else CELLS[:1]:
            atoms = bulk("Ar", "fcc", a=constant, cubic=True).repeat(cells)
            atoms.rattle(0.07 if pressure < 100 else 0.05, seed=1)
            ours, peer = (
                1e6 * calculator_seconds(p, atoms, 500) / len(atoms) for p in (whole, bare)
            )
            print(
                f"{pressure:5}{len(atoms):8}{ours:10.0f}{peer:10.0f}{ours / peer:8.2f}", flush=True
            )


def main():
    with tempfile.TemporaryDirectory() as name, threadpool_limits(1):
        table = Path(sys.argv[1]) if sys.argv[1:] else Path(name, "argon.h5")
        if not sys.argv[1:]:
            job = Path(name, "argon.toml")
            job.write_text((JOBS / "argon-crystal.toml").read_text().partition("[closure]")[0])
            timed_run(job, table, 2, [FROZEN, "long_range={}"])
        compare(table)


if __name__ == "__main__":
    main()
