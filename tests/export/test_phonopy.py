"""Exported force constants, read by phonopy, against its own from the calculator's forces."""

import subprocess
import sys
from importlib.metadata import version

import numpy as np
import pytest
from ase import Atoms
from ase.io import write

import hpcpot as package
from hpcpot.export.phonopy import phonopy_files
from hpcpot.properties.pure_solid import PureSolid
from hpcpot.units import ELECTRON_MASSES, THZ
from tests.support.commands import HPCPOT, in_process
from tests.support.forces import crystal
from tests.support.reading import read_model


def frequencies(phonons):
    phonons.run_qpoints([[0, 0, 0], [0.5, 0, 0], [0.13, 0.29, 0.41]])
    return phonons.qpoints.frequencies


@pytest.mark.parametrize(
    "mixed", [pytest.param(False, marks=pytest.mark.validate(part="tables")), True]
)
def test_phonopy_reads_them(neon_path, mixture_path, tmp_path, capsys, mixed):
    import phonopy

    path, options = neon_path, ["--volume=70"]
    if mixed:
        atoms = crystal("Ne", 50, "hcp")
        atoms.symbols[0] = "He"
        write(tmp_path / "cell.xyz", atoms)
        path, options = mixture_path, ["--volume=50", "--structure", tmp_path / "cell.xyz"]
    in_process(capsys, "export", path, "--format=phonopy", "--output", tmp_path, *options)
    example = subprocess.run(
        [sys.executable, "phonons.py"], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )
    assert "highest frequency" in example.stdout, example.stderr

    counts = (tmp_path / "phonopy.conf").read_text().partition("DIM =")[2].split()[:3]
    cell = {"unitcell_filename": tmp_path / "POSCAR", "supercell_matrix": list(map(int, counts))}
    cell["primitive_matrix"] = "P"
    read = phonopy.load(**cell, force_constants_filename=str(tmp_path / "FORCE_CONSTANTS"))
    own, calculator = phonopy.load(**cell, produce_fc=False), package.load(path).calculator()
    own.generate_displacements(distance=1e-3, is_plusminus=True)
    own.forces = [
        calculator.get_forces(Atoms(one.symbols, one.positions, cell=one.cell, pbc=True))
        for one in own.supercells_with_displacements
    ]
    own.produce_force_constants(calculate_full_force_constants=False)
    assert np.abs(frequencies(own)).max() > 3
    assert frequencies(read) == pytest.approx(frequencies(own), abs=0.01)


def test_phonopy_s_own_command_gives_hpcpot_s_phonons(unbroken, tmp_path, monkeypatch):
    """`make validate-oldest` repeats this with phonopy 2."""
    import phonopy
    import yaml

    def run(program, *arguments):
        command = [HPCPOT.with_name(program), *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stdout + done.stderr
        return yaml.safe_load((tmp_path / "mesh.yaml").read_text())["phonon"]

    monkeypatch.setattr("hpcpot.export.phonopy._WIDTH", 3.0)  # phonopy is slow on a large supercell
    solid = PureSolid(read_model(unbroken), "He", "hcp")
    solid.mass = ELECTRON_MASSES * np.array([3.016, 4.003])
    for name, text in phonopy_files(solid, 40.0, ["a warning: with [brackets]"]).items():
        (tmp_path / name).write_text(text)
    # The whole of a mesh that fits into the supercell.
    counts = np.diag(yaml.safe_load((tmp_path / "phonopy.yaml").read_text())["supercell_matrix"])
    waves = np.array(list(np.ndindex(*counts))) / counts
    expected = THZ * solid.state(40.0).force_constants.frequencies(waves, solid.mass)

    old = int(version("phonopy").partition(".")[0]) < 4
    for command in (["phonopy-load"], ["phonopy", *["phonopy.conf"] * old]):
        points = run(*command, "--gc", "--mesh", *counts)
        bands = [[band["frequency"] for band in point["band"]] for point in points]
        given = np.repeat(bands, [point["weight"] for point in points], axis=0)
        assert np.sort(given, None) == pytest.approx(np.sort(expected, None), rel=1e-4, abs=0.01)
        # The command has saved the cell that it used. Its isotopes leave 12 of hcp's 24 rotations.
        used = phonopy.load(tmp_path / "phonopy.yaml", produce_fc=False)
        assert len(used.primitive_symmetry.pointgroup_operations) == 12


def test_only_terms_that_enter_the_force_constants_are_named(released, tmp_path, capsys):
    options = "--format=phonopy", "--output", tmp_path / "out"
    printed = in_process(capsys, "export", released("full-theory"), *options)
    for text in (printed, (tmp_path / "out/phonopy.yaml").read_text()):
        assert "closure is computed" in text and "rest is computed" not in text
