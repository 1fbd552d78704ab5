"""python -m benchmarks.many_ranks [JOB]...    prints the tables of docs/reference/speed.md"""

import sys
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from ase import Atoms
from ase.units import Bohr

from benchmarks.many_ranks.play import RANKS_A_HOST
from benchmarks.many_ranks.run import time_run
from benchmarks.timing import FROZEN, JOBS, print_table, timed_run
from hpcpot.physics.geometry.crystal import Crystal

RANKS = 64, 1024
ATOMS, VOLUME, RATTLE = 2000, 58.0, 0.03  # the last is the rms shift, in neighbour distances


def neon(folder):
    return time_run(JOBS / "neon-dense.toml", ["triplets.step=0.025"], folder / "table.h5")


def xenon(folder):
    return time_run(JOBS / "xenon-dense.toml", ["triplets.step=0.04"], folder / "table.h5")


def quadruplets(folder):
    """A small job goes first, since only a run compiles the kernels of the fit."""
    timed_run(JOBS / "helium.toml", folder / "table.h5", 1, [FROZEN, "quadruplets.points=200"])
    return time_run(JOBS / "argon.toml", [FROZEN, "quadruplets.points=20000"], folder / "table.h5")


def correlated(folder):
    """Its plan is costed as for PySCF, while the file gets the shipped values."""
    job = folder / "correlated.toml"
    job.write_text((JOBS / "argon.toml").read_text() + "[correlation]\n")
    return time_run(job, [FROZEN], folder / "table.h5", real_tables=True)


def sites(folder):
    fcc = Crystal.lattice("fcc").scaled_to(VOLUME)
    positions = fcc.around(0, (ATOMS * VOLUME / 4) ** (1 / 3) + 4).offsets[:ATOMS]
    positions += np.random.default_rng(0).normal(0, RATTLE * fcc.closest, positions.shape)
    Atoms(f"Ne{ATOMS}", positions * Bohr).write(folder / "atoms.xyz")
    job = folder / "sites.toml"
    job.write_text('kind = "cluster"\nstructure = "atoms.xyz"\nlength_unit = "bohr"\n')
    return time_run(job, ["tolerance=1e-5"], folder / "table.h5")


# Each with the first table of the stage that it is about.
MODELLED = {
    "neon": (neon, "v3_check"),
    "xenon": (xenon, "v3_check"),
    "quadruplets": (quadruplets, "v4_check"),
    "correlated": (correlated, "calculations"),
    "sites": (sites, "site_parts"),
}


def rounded(value):
    return f"{value:.0f}" if value >= 9.95 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"


def duration(seconds):
    units = (7200, 3600, "h"), (600, 60, "min"), (0.5, 1, "s"), (0, 1e-3, "ms")
    size, unit = next((size, unit) for least, size, unit in units if seconds >= least)
    return f"{rounded(seconds / size)} {unit}"


def figures(run, main):
    name = next(name for name in run.stages if name.startswith(main))
    stage, alone, most = run.stages[name], run.wall(1), RANKS[-1]
    rows = {
        "blocks": f"{run.tasks:,}",
        "file": f"{rounded(run.file_bytes / 1e6)} MB",
        "longest task of the main stage": duration(max(one.seconds for one in stage.batches)),
        "extra in a rank's first task": duration(stage.warming) if stage.warming else "",
        "1 rank": duration(alone),
    }
    for ranks in RANKS:
        wall = run.wall(ranks)
        rows[f"{ranks:,} ranks"] = duration(wall)
        rows[f"efficiency on {ranks:,}"] = f"{alone / ranks / wall:.0%}"
    spent, _ = run.play(most)
    return rows | {
        f"on {most:,}: start and exit": duration(spent["start"]),
        "the main stage": duration(spent[name]),
        "all else": duration(wall - spent["start"] - spent[name]),
    }


def bond_figures(run, main):
    stage, alone, most = run.stages[main], run.wall(1), RANKS[-1]
    roomy = replace(stage, bonds=replace(stage.bonds, cached=np.inf))
    least = replace(run, stages=run.stages | {main: roomy}).wall(1)
    return {
        "a triplet": duration(run.triplet),
        "a bond, integrated": duration(stage.bonds.build),
        "a bond, from the shared cache": duration(stage.bonds.fetch),
        f"efficiency on {most:,}, with no shared cache": f"{alone / most / run.wall(most, 1):.0%}",
        "with it, against one rank that kept all its bonds": f"{least / most / run.wall(most):.0%}",
    }


def main():
    print(f"MODEL, from parts timed on this machine, for hosts of {RANKS_A_HOST} ranks")
    print("PySCF's calculations and the cluster's P are costed by their plans' own estimates")
    columns, bonds = {}, {}
    with TemporaryDirectory() as folder, redirect_stdout(sys.stderr):
        for name in sys.argv[1:] or MODELLED:
            timer, stage = MODELLED[name]
            run = timer(Path(folder))
            columns[name] = figures(run, stage)
            if stage == "v3_check":
                bonds[name] = bond_figures(run, stage)
    for table in filter(None, (columns, bonds)):
        print_table(table)


if __name__ == "__main__":
    main()
