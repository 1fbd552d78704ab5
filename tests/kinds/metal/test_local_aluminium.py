"""The figures of docs/local-metals.md."""

import numpy as np
import pytest
from ase import Atoms, units
from ase.calculators.eam import EAM as EmbeddedAtoms

import hpcpot as package
from benchmarks.dynamics import EAM
from benchmarks.lammps_peer import single_point
from hpcpot.kinds.kohn_sham.tables import read_cells
from hpcpot.kinds.metal.local.checks import checked_quantities
from hpcpot.kinds.metal.stored import cell_columns
from hpcpot.physics.metals.samples import Role
from hpcpot.tables.reader import open_tables
from hpcpot.units import ANGSTROM, EV
from tests.kinds.metal.cases import equilibrium
from tests.support.commands import ROOT, columns, in_process
from tests.support.forces import crystal, needs_lammps

pytestmark = pytest.mark.validate
STAGES = "", "_defects", "_liquid1", "_liquid2"


@pytest.fixture
def table(table_of, monkeypatch):
    monkeypatch.setattr("tests.support.commands.TIMEOUT", 7200)
    return table_of("aluminium-local", (ROOT / "jobs/aluminium-local.toml").read_text(), ranks=2)


def test_against_its_own_band_structure(table):
    (volume, modulus), fitted = equilibrium(table, "Al")
    assert np.cbrt(fitted[0] / volume) == pytest.approx(1, abs=3e-3)
    assert fitted[1] == pytest.approx(modulus, rel=0.07)
    quanta = columns(table, "phonon_checks/Al")
    assert quanta["model"] == pytest.approx(quanta["kohn_sham"], rel=0.07)


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        pytest.param("C11", {"rel": 0.07}, marks=pytest.mark.xfail(strict=True, reason="+10%")),
        pytest.param("C44", {"rel": 0.07}, marks=pytest.mark.xfail(strict=True, reason="+12%")),
        ("vacancy", {"abs": 0.1}),
        ("surface", {"rel": 0.15}),
        ("intrinsic", {"rel": 0.25}),
    ],
)
def test_the_held_out_checks(table, name, limit):
    with open_tables(table) as reader:
        found = checked_quantities(reader)
    exact, model = next(both for key, both in found.items() if key.startswith(name))
    assert model == pytest.approx(exact, **limit)


@needs_lammps
def test_held_out_cells_beside_mendelev(table):
    models = package.load(table).calculator(), EmbeddedAtoms(potential=str(EAM), form="fs")
    misses = {}
    with open_tables(table) as reader:
        for stage in STAGES:
            cells = cell_columns(reader, stage)
            rows = zip(read_cells(reader, stage), cells["role"], cells["held_out"], strict=True)
            for one, role, _ in (row for row in rows if row[2] and row[1] != Role.PHONON):
                atoms = Atoms(["Al"] * len(one.forces), ANGSTROM * one.cell.positions, pbc=True)
                atoms.cell = ANGSTROM * one.cell.lattice
                both = [model.get_forces(atoms) - EV / ANGSTROM * one.forces for model in models]
                misses.setdefault(Role(role), []).append(both)
    for role in (Role.RATTLED, Role.VACANCY, Role.FAULT, Role.SURFACE, Role.LIQUID):
        own, theirs = np.sqrt(np.mean(np.concatenate(misses[role], axis=1) ** 2, axis=(1, 2)))
        print(f"{role.name}: {own:.3f} eV/A, and Mendelev's {theirs:.3f}")
        assert own < min(0.08, theirs)


@needs_lammps
def test_the_pressure_of_lammps(table, tmp_path, capsys):
    in_process(capsys, "export", table, "--format=lammps", "--output", tmp_path)
    for volume in (100.0, 110.0, 128.0):
        atoms = crystal("Al", volume, repeat=3, rattle=0.15, cubic=True)[1:]
        own = -package.load(table).calculator().get_stress(atoms)[:3].mean() / units.GPa
        miss = single_point(tmp_path, atoms)[3] - own
        with capsys.disabled():
            print(f"\n{own:.3f} GPa, and LAMMPS has {miss:.1e} more")
        assert abs(miss) < 0.05
