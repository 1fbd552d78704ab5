"""A reduced potential against the whole one, and against LAMMPS."""

import csv
import pickle
from unittest.mock import patch

import numpy as np
import pytest
from ase import Atoms, units
from ase.md.velocitydistribution import MaxwellBoltzmannDistribution
from ase.md.verlet import VelocityVerlet
from scipy.spatial.distance import pdist

import hpcpot as package
from benchmarks.lammps_peer import run_lammps, single_point, thermo, variables
from hpcpot.dynamics.reduction import reduce_model
from hpcpot.inputs.coexistence import read_coexistence
from hpcpot.potential.calculator import ManyBodyCalculator
from hpcpot.potential.potential import Potential
from hpcpot.units import ANGSTROM, EV
from tests.support.commands import here, in_process
from tests.support.forces import (
    assert_derivatives_match_differences,
    crystal,
    needs_lammps,
    relative_error,
)
from tests.support.reading import read_model

pytestmark = pytest.mark.slow
OPTIONS = "--format=lammps", "--pair=published", "--tolerance=0.005", "--volumes", 65, 100


@pytest.fixture(scope="module")
def whole(neon_path):
    return package.load(neon_path, pair="published")


def exported(table, folder, *options):
    """What the export prints, and the reduction that it made, which is too dear to repeat."""
    reductions = []

    def recorded(*arguments):
        reductions.append(reduce_model(*arguments))
        return reductions[-1]

    with patch("hpcpot.cli.export.reduce_model", recorded):
        return here("export", table, *options, "--output", folder).stdout, *reductions


@pytest.fixture(scope="module")
def export(neon_path, tmp_path_factory):
    path = tmp_path_factory.mktemp("reduced")
    return path, exported(neon_path, path, *OPTIONS)[1]


@pytest.fixture
def folder(export):
    return export[0]


@pytest.fixture
def reduction(export):
    return export[1]


@pytest.mark.parametrize(("lattice", "volume"), [("fcc", 68), ("fcc", 95), ("hcp", 80)])
def test_it_meets_the_tolerance_in_structures_of_another_origin(whole, reduction, lattice, volume):
    atoms = crystal("Ne", volume, lattice, repeat=4, rattle=0.12)
    full, reduced = whole.calculator(), reduction.calculator()
    assert relative_error(reduced.get_forces(atoms), full.get_forces(atoms)) < 0.005
    assert reduced.get_stress(atoms)[:3].sum() == pytest.approx(
        full.get_stress(atoms)[:3].sum(), 2e-3
    )
    assert abs(reduced.get_potential_energy(atoms) - full.get_potential_energy(atoms)) < 2e-4 * len(
        atoms
    )


def test_its_cutoffs_are_short_and_its_errors_are_of_new_states(neon_path, reduction):
    terms = read_model(neon_path, "published").body_terms
    assert (
        0 < reduction.cutoffs.triplets < 0.8 * min(t.lengths.cutoff for t in terms if t.order == 3)
    )
    fitted = {state.volume for state in reduction.states if not state.held_out}
    assert fitted.isdisjoint(state.volume for state in reduction.errors)
    assert {state.liquid for state in reduction.errors} == {False, True}
    assert 0.001 < max(errors.force for errors in reduction.errors.values()) < 0.005
    assert reduction.warnings == []


def test_its_forces_and_stress_are_derivatives(reduction):
    atoms = crystal("Ne", 75, repeat=2, rattle=0.1)
    atoms.calc = reduction.calculator()
    assert_derivatives_match_differences(atoms)


def test_it_can_be_pickled(reduction):
    atoms = crystal("Ne", 75, repeat=2, rattle=0.1)
    forces = (calculator := reduction.calculator()).get_forces(atoms)
    copy = pickle.loads(pickle.dumps(calculator))
    copy.reset()
    assert copy.get_forces(atoms) == pytest.approx(forces, abs=1e-12)


def test_it_is_right_wherever_it_answers_under_compression(whole, reduction):
    full, reduced = whole.calculator(), reduction.calculator()
    with pytest.raises(ValueError, match="too dense for the term embedding"):
        for volume in np.arange(65.0, 50, -0.5):
            atoms = crystal("Ne", volume)
            assert reduced.get_stress(atoms)[0] == pytest.approx(full.get_stress(atoms)[0], 0.01)
    assert volume < 63
    with pytest.raises(ValueError, match="too dense for the reduced potential"):
        reduction.check_density(volume)
    reduction.check_density(volume + 0.5)


def test_its_triplet_kernel_has_the_splines_value(reduction):
    model = reduction.model.keeping(lambda term: len(term.species) == 3)
    atoms = Atoms("Ne3", [[0, 0, 0], [2.2, 0.1, 0], [0.7, 2.3, 0.3]])
    expected = EV * Potential(model).v3(*pdist(atoms.positions) / ANGSTROM)
    assert abs(expected) > 1e-6
    assert ManyBodyCalculator(model).get_potential_energy(atoms) == pytest.approx(expected, 1e-9)


def test_kept_neighbours_follow_moves_strains_and_wrapping(reduction):
    atoms, random = crystal("Ne", 90, repeat=3), np.random.default_rng(1)
    kept, fresh = reduction.calculator(), ManyBodyCalculator(reduction.model)
    drift = 0.02 * random.normal(size=(len(atoms), 3))
    for step in range(12):
        atoms.positions += drift * (step < 6) + 0.1
        atoms.set_cell(atoms.cell * (1 - 0.015 * (step >= 6)), scale_atoms=True)
        if step == 3:
            atoms.wrap()
        assert kept.get_forces(atoms) == pytest.approx(fresh.get_forces(atoms), abs=1e-10)
    del atoms[0]
    assert kept.get_forces(atoms) == pytest.approx(fresh.get_forces(atoms), abs=1e-10)


def test_it_conserves_energy_without_a_search_at_each_step(reduction, monkeypatch):
    from hpcpot.potential import kept_bonds

    searches, search = [], kept_bonds.neighbour_bonds
    monkeypatch.setattr(kept_bonds, "neighbour_bonds", lambda *x: searches.append(0) or search(*x))
    atoms = crystal("Ne", 80, repeat=4)
    atoms.calc = reduction.calculator()
    MaxwellBoltzmannDistribution(atoms, temperature_K=500, rng=np.random.default_rng(0))
    run = VelocityVerlet(atoms, 2 * units.fs)
    energies = [(atoms.get_total_energy(), atoms.get_kinetic_energy()) for _ in run.irun(100)]
    total, kinetic = np.ptp(energies, axis=0)
    assert total < 5e-3 * kinetic
    assert 3 <= len(searches) < 60  # three terms


@needs_lammps
def test_lammps_has_the_same_potential_and_records_its_errors(reduction, folder):
    atoms, own = crystal("Ne", 70, repeat=3, rattle=0.12, cubic=True), reduction.calculator()
    energy, _, forces, pressure = single_point(folder, atoms)
    assert energy == pytest.approx(own.get_potential_energy(atoms), rel=1e-5)
    assert relative_error(forces, own.get_forces(atoms)) < 1e-4
    assert pressure == pytest.approx(-own.get_stress(atoms)[:3].mean() / units.GPa, rel=1e-5)
    with (folder / "errors.csv").open() as file:
        recorded = [float(row["force error (%)"]) for row in csv.DictReader(file)]
    assert recorded == pytest.approx([100 * e.force for e in reduction.errors.values()], abs=1e-3)
    assert (
        "published_pair is taken from the literature" in (folder / "potential.lammps").read_text()
    )


@needs_lammps
def test_the_inputs_refuse_a_pressure_beyond_the_fit(folder):
    with pytest.raises(RuntimeError, match="the pressure must be from"):
        run_lammps(folder, "in.npt", "-var", "pressure", "500")


@needs_lammps
@pytest.mark.parametrize(
    ("phase", "kelvin", "cause"), [("solid", 750, "has melted"), ("liquid", 100, "has frozen")]
)
def test_npt_gives_no_volume_of_a_phase_that_is_gone(folder, phase, kelvin, cause):
    state = variables(cells=3, pressure=7, steps=200, phase=phase, temperature=kelvin)
    with pytest.raises(RuntimeError, match=f"ERROR: the .* {cause}") as failure:
        run_lammps(folder, "in.npt", *state)
    assert "mean volume" not in str(failure.value)


@needs_lammps
def test_the_inputs_run(folder):
    """LAMMPS's ranks spin while they wait, so on a busy machine only a short run can have two."""
    small, volumes = variables(cells=3, pressure=7), {}
    run = thermo(run_lammps(folder, "in.lammps", *small, ranks=2))
    assert np.ptp(run["TotEng"]) < 2e-3 * np.ptp(run["PotEng"])
    for phase in ("solid", "liquid"):
        state = variables(steps=1000, phase=phase, temperature=420)
        log = run_lammps(folder, "in.npt", *small, *state)
        volumes[phase] = float(log.rpartition(f"volume of the {phase}:")[2].split()[0])
    assert 1.015 < volumes["liquid"] / volumes["solid"] < 1.07
    # So small a cell may lose a phase; test_argon.py has real melting points.
    run_lammps(folder, "in.coexistence", *small, *variables(steps=1000), timeout=400)
    found = read_coexistence(folder / "coexistence.dat")
    assert found["gpa"].mean() == pytest.approx(7, rel=0.05)
    assert found["atoms"].tolist() == [324] * 50


@needs_lammps
def test_a_mixture(mixture_path, tmp_path, monkeypatch):
    monkeypatch.setattr("hpcpot.dynamics.reduction._VOLUMES", 7)  # half of the hot states
    printed, reduction = exported(mixture_path, tmp_path, "--format=lammps", "--tolerance=0.02")
    assert "He-Ne" in printed
    atoms = crystal("Ne", 70, repeat=2, rattle=0.1, cubic=True)
    atoms.symbols[np.random.default_rng(0).random(32) < 0.3] = "He"
    potential = package.load(mixture_path)
    with patch("hpcpot.dynamics.reduction.reduce_model", return_value=reduction) as reduce:
        forces = potential.calculator(tolerance=0.02).get_forces(atoms)
    model, *request = reduce.call_args.args
    assert (list(model.species), request) == (["He", "Ne"], [0.02, None, None])
    assert relative_error(forces, potential.calculator().get_forces(atoms)) < 0.02
    assert relative_error(single_point(tmp_path, atoms)[2], forces) < 1e-4


def test_bad_requests(neon_path, whole, tmp_path, capsys):
    for options, cause in (
        (["--format=csv", "--tolerance=0.01"], "is for --format lammps"),
        (["--format=lammps", "--tolerance=5"], "must be from"),
        (["--format=lammps", "--tolerance=0"], "must be from"),
        (["--format=lammps", "--volumes", 60, 80], "is for --tolerance"),
        (["--format=lammps", "--tolerance=0.01", "--volumes", 80, 60], "a smallest and a largest"),
        (["--format=lammps", "--tolerance=0.01", "--volumes", 10, 60], "below the V"),
    ):
        assert cause in in_process(
            capsys, "export", neon_path, *options, "--output", tmp_path, code=2
        )
    assert not list(tmp_path.iterdir())
    with pytest.raises(ValueError, match="needs tolerance="):
        whole.calculator(volumes=(60, 80))


def test_a_tolerance_out_of_reach_is_an_error(unbroken):
    with pytest.raises(ValueError, match="no reduced potential meets the tolerance"):
        package.load(unbroken).calculator(tolerance=1e-4, volumes=(40, 44))
