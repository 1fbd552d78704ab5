"""A reduced potential's time for an atom and step, beside Mendelev's aluminium in LAMMPS's eam/fs.

All on one core, in hot crystals at constant energy, with the neighbour lists' upkeep. It times
argon; or, given the table of jobs/aluminium-local.toml, aluminium.
"""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from ase import units
from ase.build import bulk
from ase.md.velocitydistribution import MaxwellBoltzmannDistribution
from ase.md.verlet import VelocityVerlet
from threadpoolctl import threadpool_limits

import hpcpot
from benchmarks.lammps_peer import LAMMPS, run_on
from benchmarks.timing import HPCPOT, JOBS, timed_run

CELLS, STEPS = 6, 200
EAM = next(LAMMPS.parents[1].rglob("Al_mm.eam.fs"), None)
ARGON = "Ar", 4.48, 800  # at 10 GPa: the lattice constant in angstrom, and the temperature
ALUMINIUM = "Al", 4.05, 800


def hot_crystal(element, constant):
    return bulk(element, "fcc", a=constant, cubic=True).repeat(CELLS)


def lammps_microseconds(folder, element, constant, kelvin, steps=STEPS):
    atoms = hot_crystal(element, constant)
    commands = f"velocity all create {2 * kelvin} 1\nfix motion all nve\ntimestep 0.004\n"
    log = run_on(folder, atoms, commands + f"run {steps // 4}\nrun {steps}\n", timeout=900)
    seconds, share = re.findall(r"Loop time of (\S+).*?(\S+)% CPU", log, re.DOTALL)[-1]
    return 1e4 * float(seconds) * float(share) / steps / len(atoms)


def eam_microseconds(folder):
    lines = f"pair_style eam/fs\npair_coeff * * {EAM} Al\nneighbor 1.0 bin\n"
    (folder / "potential.lammps").write_text(lines)
    return lammps_microseconds(folder, "Al", 4.08, 800, 5 * STEPS)


def calculator_microseconds(calculator, element, constant, kelvin):
    atoms = hot_crystal(element, constant)
    atoms.calc = calculator
    MaxwellBoltzmannDistribution(atoms, temperature_K=2 * kelvin, rng=np.random.default_rng(0))
    run = VelocityVerlet(atoms, 4 * units.fs)
    run.run(STEPS // 4)
    start = time.process_time()
    run.run(STEPS)
    return 1e6 * (time.process_time() - start) / STEPS / len(atoms)


def compare(table, folder, state, tolerance, volumes=None):
    export = [HPCPOT, "export", table, "--format=lammps", "--output", folder]
    times = {"eam/fs": eam_microseconds(folder)}
    subprocess.run(export, check=True, capture_output=True)
    times["whole export"] = lammps_microseconds(folder, *state, steps=8)
    export += [f"--tolerance={tolerance}", *(["--volumes", *map(str, volumes)] if volumes else [])]
    subprocess.run(export, check=True, capture_output=True)
    times["reduced export"] = lammps_microseconds(folder, *state)
    calculator = hpcpot.load(table).calculator(tolerance=tolerance, volumes=volumes)
    times["reduced calculator"] = calculator_microseconds(calculator, *state)
    for name, spent in times.items():
        print(f"{name:>20}{spent:10.1f} us{spent / times['eam/fs']:8.1f} times eam/fs", flush=True)


def main():
    with tempfile.TemporaryDirectory() as name, threadpool_limits(1):
        if sys.argv[1:]:
            return compare(Path(sys.argv[1]), Path(name), ALUMINIUM, 0.06, (106, 128))
        table = Path(name, "argon.h5")
        timed_run(JOBS / "argon-melting.toml", table, ranks=2)
        return compare(table, Path(name), ARGON, 0.005)


if __name__ == "__main__":
    main()
