"""A finished run of pw.x, solved again by hpcpot."""

from dataclasses import replace

from hpcpot.kinds.kohn_sham.runs import read_runs
from hpcpot.physics.kohn_sham.imported import complete
from hpcpot.physics.kohn_sham.scf import solve


def assert_equal_to_own(folder, ion=None, **own_limits):
    (run,) = read_runs([folder])
    theirs = complete(run.model, run.data)
    ours = solve(replace(run.model, pseudopotential=ion or run.model.pseudopotential), theirs.cell)
    atoms = len(ours.forces)
    errors = {
        "density": abs(ours.density_g - theirs.density_g).max() / abs(ours.density_g).max(),
        "energy": abs(ours.energies.free - theirs.energies.free) / atoms,
        "kinetic": abs(ours.energies.kinetic - theirs.energies.kinetic) / atoms,
        "forces": abs(ours.forces - theirs.forces).max(),
        "stress": abs(ours.stress - theirs.stress).max(),
        "fermi": abs(ours.fermi_level - theirs.fermi_level),
    }
    print(run.model.pseudopotential.element, {name: f"{x:.1e}" for name, x in errors.items()})
    limits = {"density": 1e-4, "energy": 1e-6, "forces": 3e-5, "fermi": 1e-5}
    limits |= {"kinetic": 1e-4, "stress": 5e-7} | own_limits
    assert not {name: error for name, error in errors.items() if error > limits[name]}
