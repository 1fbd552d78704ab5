"""A structure file's masses, on every road to a result."""

import json

import numpy as np
import pytest
from ase.build import bulk
from ase.io import read, write

from hpcpot.inputs.structure import read_periodic
from hpcpot.kinds.crystal.stored import stored_structure
from hpcpot.kinds.registry import plan_job
from hpcpot.properties.choice import Request
from hpcpot.runner.checkpoint import prepare_output
from hpcpot.tables.reader import open_tables
from hpcpot.units import ELECTRON_MASSES
from tests.support.commands import columns, in_process
from tests.support.reading import read_model

LIGHT, HEAVY = 3.016029, 4.002602


def test_helium_3_scales_with_its_mass(released, tmp_path, capsys):
    path, atoms = released("closed-shell"), bulk("He", "fcc", a=2.9)
    atoms.set_masses([LIGHT])
    write(tmp_path / "he3.xyz", atoms)
    command = "properties", path, "--json", "--pair=published", "--volumes", 40, 40, 1
    command += ("--without=closure",)
    heavy = json.loads(in_process(capsys, *command))
    light = json.loads(in_process(capsys, *command, "--structure", tmp_path / "he3.xyz"))
    root = np.sqrt(HEAVY / LIGHT)
    for key, factor in (
        ("static_pressure_gpa", 1),
        ("density_g_per_cm3", LIGHT / HEAVY),
        ("zero_point_pressure_gpa", root),
        ("shear_km_per_s", root),
    ):
        assert light[key][0] == pytest.approx(factor * heavy[key][0], rel=1e-4)
    at_x = [np.array(one["phonons"][0]["points_thz"]["X"]) for one in (light, heavy)]
    assert at_x[0] == pytest.approx(root * at_x[1], rel=1e-5)

    def quantum_part(results, name, unit, atoms):
        parts = (results["virial"][f"{name}{kind}_{unit}"][atoms][0] for kind in ("", "_classical"))
        return np.subtract(*parts)

    for keys in (("b", "cm3_per_mol", "He-He"), ("c", "cm6_per_mol2", "He-He-He")):
        assert quantum_part(light, *keys) == pytest.approx(root**2 * quantum_part(heavy, *keys))
    assert any("He of mass 3.01603 u" in note for note in light["notes"])


def test_two_isotopes_are_different_atoms(released, tmp_path):
    atoms = bulk("He", "fcc", a=2.9, cubic=True).repeat((2, 1, 1))
    atoms.set_masses([LIGHT, HEAVY, HEAVY, HEAVY] * 2)
    write(tmp_path / "both.xyz", atoms)
    request = Request(structure=read_periodic(tmp_path / "both.xyz"))
    compound = request.compound(read_model(released("closed-shell")))
    assert compound.lattice == "Pm-3m (221)"
    assert compound.mass / ELECTRON_MASSES == pytest.approx([LIGHT, HEAVY, HEAVY, HEAVY])
    given = compound.atoms(compound.in_given_cell(compound.relaxed(40)))
    assert given.get_masses() == pytest.approx(atoms.get_masses())


def test_a_released_table_resumes_and_takes_the_masses_of_its_structure_file(released):
    path = released("compound")
    model, atoms, notes = read_model(path), read(path.with_suffix(".xyz")), []
    assert Request().compound(model).has_standard_masses
    energies = columns(path, "crystal/He,Ne")["energy"]
    for helium in (LIGHT, HEAVY):
        atoms.set_masses([None, helium, helium, helium])
        write(path.with_suffix(".xyz"), atoms)
        done = prepare_output(plan_job(path.with_suffix(".toml")), path, False, notes.append)
        assert done["crystal/He,Ne"].all() and "masses" in notes.pop()
        with open_tables(path) as reader:
            model = model.with_reference(structure=stored_structure(reader.header))
        compound = Request().compound(model)
        assert compound.atoms(compound.form).get_masses() == pytest.approx(atoms.get_masses())
        pure = Request("He", "hcp").resolve(model)[0].on_lattice("fcc")
        assert pure.mass == pytest.approx(helium * ELECTRON_MASSES)
    assert (columns(path, "crystal/He,Ne")["energy"] == energies).all()


@pytest.mark.parametrize("name", ["He3", "He-3", "3He"])
def test_an_isotope_is_no_species(released, capsys, name):
    path = released("closed-shell")
    assert "state its mass" in in_process(capsys, "properties", path, "--species", name, code=2)
    job = path.with_suffix(".toml")
    job.write_text(f'species = "{name}"\nlength_unit = "bohr"\n')
    assert "state its mass" in in_process(capsys, "check", job, code=2)
