"""A rattled cell of four aluminium atoms, by hpcpot and by pw.x, each on one core.

    python -m benchmarks.kohn_sham [STEPS OF THE K-MESH] [FILE.upf]

Both read one UPF file, by default that of the built-in GTH potential, and stop at the same
estimated error. Times are those of the whole program, with its start.
"""

import resource
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

from ase.io import read, write
from ase.units import Bohr

from benchmarks.timing import JOBS, fill_compile_cache, timed_run
from hpcpot.inputs.espresso import read_run
from hpcpot.kinds.kohn_sham.tables import read_cells
from hpcpot.physics.kohn_sham.scf import ACCURACY
from hpcpot.tables.reader import open_tables
from tests.support.espresso import run_pw, write_built_in_as_upf

CUTOFF, SMEARING, ELECTRONS = 15.0, 0.01, 12


def children_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def compare(folder, mesh, upf):
    atoms = read(JOBS / "aluminium-rattled.xyz", index=-1)
    write(folder / "cell.xyz", atoms)
    job = folder / "job.toml"
    job.write_text(
        f'kind = "kohn-sham"\nlength_unit = "bohr"\nstructures = "cell.xyz"\nk_mesh = {mesh}\n'
        'functional = "lda"\n'
        f'pseudopotential = "{upf}"\ncutoff = {CUTOFF}\nsmearing = {SMEARING}\n'
    )
    fill_compile_cache(job)
    _, ours, megabytes = timed_run(job, folder / "out.h5", ranks=1)
    with open_tables(folder / "out.h5") as reader:
        (result,) = read_cells(reader)

    start = children_seconds()
    problem = atoms.cell.array / Bohr, atoms.positions / Bohr, CUTOFF, SMEARING, mesh
    threshold = {"conv_thr": 2 * ELECTRONS * ACCURACY}
    saved = run_pw(folder, "Al", upf, *problem, electrons=threshold, timeout=7200)
    theirs, peer = children_seconds() - start, read_run(saved).data

    print(f"{upf.name}, mesh {mesh}, {len(peer.points_kv)} k-points")
    print(f"hpcpot {ours:.1f} core seconds and {megabytes:.0f} MB, pw.x {theirs:.1f} core seconds")
    print(f"hpcpot takes {ours / theirs:.2f} of the time of pw.x")
    print(
        f"they differ by {abs(result.energies.free - peer.energies.free) / 4:.1e} hartree an atom, "
        f"and by {abs(result.forces - peer.forces).max():.1e} hartree/bohr in the forces"
    )


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "MPI was initialized in ase")
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 8
    with TemporaryDirectory() as scratch:
        default = write_built_in_as_upf(Path(scratch, "Al-gth.upf"), "Al")
        compare(
            Path(scratch), [steps] * 3, Path(sys.argv[2]).absolute() if sys.argv[2:] else default
        )
