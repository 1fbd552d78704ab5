"""Guessing and setting the format, and what is printed about a file."""

import gzip
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from ase.io import read as read_by_ase
from ase.units import Bohr

from hpcpot.inputs.frames import read_frames
from hpcpot.inputs.structure import Structure, read_structure
from hpcpot.inputs.structures.formats import CHECKED
from hpcpot.inputs.structures.options import FileOptions
from hpcpot.inputs.understood import Understood
from hpcpot.kinds.registry import plan_job
from tests.inputs.structures.samples import TRIMER, assert_trimer, cif, data, dump, pdb, rows
from tests.support.commands import ROOT, in_process

UNCHECKED = [
    "abinit-in",
    "cfg",
    "db",
    "dlp4",
    "dmol-car",
    "eon",
    "gromos",
    "magres",
    "v-sim",
    "xsd",
]
WRITING = {
    "espresso-in": {"pseudopotentials": {"Ne": "ne.upf", "Ar": "ar.upf"}},
    "lammps-data": {"masses": True},
}
pytestmark = pytest.mark.usefixtures("read")


@pytest.mark.parametrize("name", [*sorted(set(CHECKED) - {"lammps-dump-text"}), *UNCHECKED])
def test_what_ase_reads_rightly_is_kept_to_the_last_bit(name):
    """A table's settings hold a digest of the positions, and a released table must resume."""
    atoms = bulk("Ne", "hcp", a=3.1).repeat((2, 1, 1))
    atoms.symbols[2:] = "Ar"
    atoms.rattle(0.2, seed=1)
    name = {"xyz": "extxyz"}.get(name, name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        atoms.write("file.db" if name == "db" else "file", name, **WRITING.get(name, {}))
        (path,) = Path().glob("file*")
        expected = read_by_ase(path, format=name)
    structure = read_structure(path, FileOptions(name))
    assert structure.elements == ["Ne", "Ne", "Ar", "Ar"]
    assert structure.positions.tobytes() == (expected.positions / Bohr).tobytes()
    assert np.array_equal(structure.translations, expected.cell.array[expected.pbc] / Bohr)


def test_so_is_a_cif_file_with_symmetry(read):
    text = cif("_space_group_IT_number 194", "Ne .3333 .6667 .06", (3, 3, 9, 90, 90, 120))
    positions = read("a.cif", text).positions
    assert positions.tobytes() == (read_by_ase("a.cif").positions / Bohr).tobytes()


def test_the_docs_name_each_checked_format():
    page = (ROOT / "docs/reference/inputs.md").read_text()
    assert [name for name in CHECKED if f"| `{name}`" not in page] == []


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.data", data(), "lammps-data"),
        ("data.krypton", data(), "lammps-data"),
        ("a.xyz", dump("id element x y z", "{n} Kr {xyz}"), "lammps-dump-text"),
        ("CONFIG.txt", pdb("REMARK made by GAMESS\n"), "proteindatabank"),
        ("a.in", "3\n\n" + rows("Kr {xyz}"), "xyz"),
    ],
    ids=range(5),
)
def test_content_comes_before_the_name(read, name, text, expected):
    structure = read(name, text)
    assert_trimer(structure)
    assert structure.format == expected


def test_a_guess_is_named_and_can_be_replaced(read, refusal):
    text = "x\n1\n9 0 0\n0 9 0\n0 0 9\nKr\n3\nCartesian\n" + rows("{xyz}")
    assert "as aims (a guess; --format sets it): it holds no atoms" in refusal("a.in", text)
    assert "--format sets one" in refusal("a.txt", text)
    assert "a.in as cif: " in refusal("a.in", text, format="cif")
    assert "did you mean 'vasp'" in refusal("a.in", text, format="vsap")
    assert "cannot read png" in refusal("a.in", text, format="png")
    assert_trimer(read("a.in", text, format="VASP"))


def test_a_name_in_capitals_still_shows_its_format(read):
    cell = "".join(f"{row} 0 0 0\n" for row in ("50 0 0", "0 50 0", "0 0 50"))
    assert_trimer(read("a.XV", f"{cell}3\n" + rows("1 36 {xyz} 0 0 0", Bohr)))


@pytest.mark.parametrize("name", ["geometry.in", "a.xyz", "a.cif", "POSCAR", "a.pdb", "a.gen"])
def test_a_wide_encoding_under_a_compression(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        Atoms("Kr3", TRIMER, cell=[10, 10, 10], pbc=True).write(name)
    Path(name + ".gz").write_bytes(gzip.compress(Path(name).read_text().encode("utf-16")))
    assert_trimer(read_structure(Path(name + ".gz")))


@pytest.mark.parametrize(
    "text", [dump(row="{n} 1 {xyz}") * 2, pdb("MODEL\n").replace("END", "ENDMDL") * 2 + "END"]
)
def test_every_frame_of_a_trajectory(text):
    Path("a").write_text(text)
    first, second = read_frames(Path("a"), 2, FileOptions(elements=("Kr",)))
    assert_trimer(first)
    assert_trimer(second)


def test_the_shortest_distance_of_a_skewed_cell():
    atoms = bulk("Ne", "hcp", a=6.0, c=9.0)
    cell = np.array([[1, 0, 0], [7, 1, 0], [-5, 9, 1]]) @ atoms.cell.array
    atoms.positions[1] += cell[2]
    found = Understood.of(Structure(["Ne", "Ne"], atoms.positions, cell))
    assert found.shortest_distance == pytest.approx(np.hypot(6 / 3**0.5, 4.5))
    assert found.volume_per_atom == pytest.approx(atoms.get_volume() / 2)


def test_energy_takes_the_options_and_says_what_it_read(capsys):
    Atoms("He2", [(0, 0, 0), (0, 0, 4 * Bohr)]).write("a.sdf")
    first = in_process(capsys, "energy", "a.sdf").splitlines()[0]
    assert first == "a.sdf: format sdf (unchecked), He2, shortest distance 4 bohr (2.117 angstrom)"

    Path("b").write_text(dump())
    options = ["--format", "lammps-dump", "--elements", "He", "--order", 2, "--json"]
    assert json.loads(in_process(capsys, "energy", "b", *options))["structure"] == {
        "format": "lammps-dump-text",
        "checked": True,
        "formula": "He3",
        "volume_per_atom": None,
        "shortest_distance": pytest.approx(2.5 / Bohr),
    }


@pytest.mark.parametrize(
    "keys",
    [
        'kind = "cluster"\nstructure = "a.txt"',
        'kind = "crystal"\nstructure = "a.txt"\nvolumes = {min = 90, max = 90, points = 1}',
        'kind = "kohn-sham"\nstructures = "a.txt"\ncutoff = 2\nsmearing = 0.01\nk_mesh = [1, 1, 1]',
    ],
    ids=["cluster", "crystal", "kohn-sham"],
)
def test_jobs_take_the_keys_and_say_what_they_read(capsys, keys):
    Path("a.txt").write_text("x\n4\n1 0 0\n0 1 0\n0 0 1\n2\nDirect\n0 0 0\n.5 .5 .5\n")
    job = Path("job.toml")
    job.write_text(f'length_unit = "bohr"\n{keys}\n')
    assert "the key format sets one" in in_process(capsys, "check", job, code=2)
    assert "the key elements" in in_process(capsys, "check", job, "--set", "format=vasp", code=2)
    plan_job(job, ["format=vasp", "elements=Mg"])
    assert capsys.readouterr().out == (
        "a.txt: format vasp, Mg2, volume per atom 215.95 bohr^3, "
        "shortest distance 6.546 bohr (3.464 angstrom)\n"
    )
