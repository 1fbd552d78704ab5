"""Structure files and orbital tables as people bring them."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from ase import Atoms
from ase.units import Bohr

from hpcpot.inputs.orbitals import read_orbital_tables
from hpcpot.inputs.structure import read_structure
from hpcpot.physics.atoms.hartree_fock import solve_atom
from hpcpot.physics.atoms.species import Species
from tests.support.commands import in_process

XYZ = "2\nÅngström\nHe 0 0 0\nNe 0 0.5 2.25\n"
CSV = "species,orbital,n,zeta,coefficient\nHe,1s,1,1.6875,1.0\n"
KOGA = """\
      HELIUM   1S(2), 1S
        S                    1S
  BASIS/ORB.ENERGY       -0.9
  1S        1.6875      1.0
"""


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "data",
    [
        XYZ.encode(),
        XYZ.encode("utf-8-sig"),
        XYZ.replace("\n", "\r\n").encode("utf-16"),
        XYZ.encode("latin-1"),
        XYZ.replace("He", "HE").replace("Ne", "ne").encode(),
        XYZ.replace("2.25", "0.225D+01").replace("0.5", "5.d-1").encode(),
        ("\n" + XYZ.replace("\nNe", "\n\nNe") + "\n\n").encode(),
    ],
    ids=["clean", "BOM", "UTF-16", "Latin-1", "letter case", "Fortran", "blank lines"],
)
def test_xyz_variants(data):
    Path("a@1.XYZ").write_bytes(data)
    structure = read_structure(Path("a@1.XYZ"))
    assert structure.elements == ["He", "Ne"]
    assert structure.positions[1] == pytest.approx(np.array([0, 0.5, 2.25]) / Bohr)


@pytest.mark.parametrize("name", ["POSCAR", "a.traj", "a.xyz.gz", "a.cif", "a.json", "a.db"])
def test_other_formats_with_a_box_that_does_not_matter(name, capsys):
    pair = Atoms("He2", [(1, 1, 1), (1, 1, 3)])
    pair.write("free.xyz")
    pair.cell, pair.pbc = [20, 20, 20], True
    pair.write(name)
    free, boxed = (
        json.loads(in_process(capsys, "energy", f, "--json")) for f in ("free.xyz", name)
    )
    assert boxed["interaction"] == pytest.approx(free["interaction"], rel=1e-9)


def test_a_single_atom_has_no_interaction(capsys):
    Path("a.xyz").write_text("1\n\nHe 0 0 0\n")
    result = json.loads(in_process(capsys, "energy", "a.xyz", "--json"))
    assert result.pop("structure")["shortest_distance"] is None
    assert result == {"interaction": 0, "many_body": {"2": 0, "3": 0}}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        (XYZ.replace("2.25", "nan"), "NaN"),
        (XYZ.replace("0.5 2.25", "0 0"), "atoms 1 and 2 are coincident"),
        (XYZ.replace("2.25", "1e9"), "bohr apart"),
        (XYZ.replace("2.25", "2,25"), "2,25"),
        (XYZ.replace("Ne", "Na"), "--ion sets"),
        (XYZ.replace("Ne", "Qq"), "Qq"),
        (XYZ.replace("2\n", "3\n", 1), "cannot read a structure"),
        (XYZ.replace("2\n", "1\n", 1), "cannot read a structure"),
        (XYZ + XYZ, "several structures"),
        (XYZ.replace("Ångström", 'Lattice="4 0 0 0 4 0 0 0 4"'), "periodic"),
        ("3\n\nBe 0 0 0\nBe 0 0 0.6\nBe 0 0 1.2\n", "nearly singular"),
        ("200001\n\n" + "".join(f"He 0 0 {2 * i}\n" for i in range(200_001)), "beyond the limit"),
    ],
    ids=range(13),
)
def test_structure_refusals(text, cause, capsys):
    Path("a.xyz").write_text(text)
    assert cause in in_process(capsys, "energy", "a.xyz", code=2)


@pytest.mark.parametrize(
    "data",
    [
        CSV.encode(),
        CSV.upper().replace("\n", "\r\n").encode("utf-16"),
        ("# Å\n" + CSV.replace(",", ";").replace(".", ",") + ";;;;\n").encode("cp1252"),
        CSV.replace("1.6875", " 0.16875D+01").encode("utf-8-sig"),
        KOGA.encode(),
        KOGA.lower().replace("1.6875", "16.875d-1").replace("\n", "\r\n").encode("utf-16"),
    ],
    ids=["CSV", "UTF-16", "semicolons", "Fortran", "Koga", "Koga retyped"],
)
def test_orbital_table_variants(data, capsys):
    Path("table").write_bytes(data)
    atom = json.loads(in_process(capsys, "atom", "He", "--orbitals", "table", "--json"))
    assert atom["energy"] == pytest.approx(-((27 / 16) ** 2), abs=1e-9)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CSV.replace("1.0", "0.9"), "not orthonormal"),
        (CSV.replace("1.0", "nan"), "line 2: 'nan' is not a finite number"),
        (CSV.replace("1.6875", "1,6875"), "line 2: 6 cells"),
        (CSV.replace("1.6875", "-1"), "exponent -1"),
        (CSV.replace("He", "Li+"), "no orbitals for He in table; found Li+"),
        (CSV.replace("1s,1", "2s,1"), "has the shells 1s, but the table gives 2s"),
        (CSV.replace(",n,", ",N_q,"), "lacks the columns n"),
        (KOGA.replace("      1.0", ""), "line 4: expected an exponent and 1 coefficients"),
        ("prose", "holds no orbitals"),
    ],
    ids=range(9),
)
def test_orbital_table_refusals(text, cause, capsys):
    Path("table").write_text(text)
    assert cause in in_process(capsys, "atom", "He", "--orbitals", "table", code=2)


def test_both_formats_give_an_atom_of_several_shells_its_known_energy(capsys):
    """Neon in a minimal Slater basis has -127.81218 hartree (Clementi and Raimondi 1963)."""
    inner, outer = 9.6421, 2.8792
    overlap = (2 * inner) ** 1.5 * (2 * outer) ** 2.5 * 6 / 48**0.5 / (inner + outer) ** 4
    first, second = np.array([-overlap, 1]) / (1 - overlap**2) ** 0.5
    Path("koga").write_text(
        "NEON   1S(2)2S(2)2P(6), 1S\n  E = -127.8\n"
        f"  S   1S   2S\n  BASIS/ORB.ENERGY -32.7 -1.7\n  CUSP 1.0 1.0\n  1S {inner} 1.0 {first}\n"
        f"  2S {outer} 0.0 {second}\n  P   2P\n  BASIS/ORB.ENERGY -0.6\n  2P {outer} 1.0\n"
    )
    Path("csv").write_text(
        f"{CSV}Ne,1s,1,{inner},1\nNe,2s,1,{inner},{first}\nNe,2s,2,{outer},{second}\n"
        f"Ne,2p,2,{outer},1\n"
    )
    for name in ("koga", "csv"):
        atom = json.loads(in_process(capsys, "atom", "Ne", "--orbitals", name, "--json"))
        assert atom["energy"] == pytest.approx(-127.81218, abs=1e-5)


@pytest.mark.parametrize(
    ("title", "name", "charge"), [("LITHIUM+", "Li+", 3), ("HYDROGEN-", "H-", 1)]
)
def test_kogas_titles_of_ions(capsys, title, name, charge):
    """One exponent Z - 5/16 gives two electrons the energy -(Z - 5/16)^2."""
    zeta = charge - 5 / 16
    Path("table").write_text(KOGA.replace("HELIUM", title).replace("1.6875", str(zeta)))
    atom = json.loads(in_process(capsys, "atom", name, "--orbitals", "table", "--json"))
    assert atom["energy"] == pytest.approx(-(zeta**2), abs=1e-9)


def test_a_comment_does_not_decide_the_format(capsys):
    Path("table").write_text("# orbital exponents zeta\n" + KOGA)
    atom = json.loads(in_process(capsys, "atom", "He", "--orbitals", "table", "--json"))
    assert atom["energy"] == pytest.approx(-(1.6875**2), abs=1e-9)


def test_kogas_files_give_the_energies_they_print(shared, capsys):
    folder = shared / "samples/slater"
    files = [path for path in folder.iterdir() if path.suffix in ("", ".cat", ".an")]
    assert len(files) == 11
    for path in files:
        name = path.stem + {"": "", ".cat": "+", ".an": "-"}[path.suffix]
        printed = float(re.search(r"E = *(\S+)", path.read_text())[1])
        atom = json.loads(in_process(capsys, "atom", name, "--orbitals", path, "--json"))
        assert atom["energy"] == pytest.approx(printed, abs=1e-7), name


def test_clementi_and_roettis_atoms_lie_just_above_the_limit(shared, capsys):
    path = shared / "samples/slater/clementi-roetti.csv"
    names = {line.split(",")[0] for line in path.read_text().splitlines()[1:]}
    assert len(read_orbital_tables([path], map(Species.parse, names))) == 12
    for name in names:
        atom = json.loads(in_process(capsys, "atom", name, "--orbitals", path, "--json"))
        assert 0 < atom["energy"] - solve_atom(Species.parse(name)).energy < 1e-3, name
