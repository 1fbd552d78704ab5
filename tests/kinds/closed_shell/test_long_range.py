"""Terms from the literature and the user's pair table, in jobs and in their files."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import hpcpot as package
from hpcpot.inputs.job_file import read_job
from hpcpot.inputs.pair_table import read_pair_table
from hpcpot.physics.long_range.dispersion import DISPERSION, axilrod_teller, damped_power
from hpcpot.physics.long_range.published_pairs import PUBLISHED_PAIRS
from hpcpot.properties.pure_solid import PureSolid
from hpcpot.units import ANGSTROM, GPA, KELVIN
from tests.support.commands import SMALL_JOB, columns, contents, here, in_process
from tests.support.reading import read_model

HELIUM_CRYSTAL = """\
kind = "crystal"
theory = "frozen"
long_range = {}
species = "He"
structure = "fcc"
length_unit = "bohr"
volumes = {min = 40, max = 52, points = 5}
cutoffs = {pairs = 3.1, triplets = 2.1, quadruplets = 1.1}
"""


def well_of(function):
    found = minimize_scalar(function, bounds=(4.5, 10), options={"xatol": 1e-8})
    return ANGSTROM * found.x, -KELVIN * found.fun


@pytest.mark.parametrize(
    ("element", "angstrom", "kelvin"), [("Ar", 3.76182, 143.123), ("Kr", 4.015802, 200.8753)]
)
def test_published_pairs_have_their_authors_wells(element, angstrom, kelvin):
    assert well_of(PUBLISHED_PAIRS[element]) == pytest.approx((angstrom, kelvin), rel=4e-6)


def test_published_pairs_are_the_reference_fits(shared):
    for name, fit in read_job(shared / "reference/pair-potentials.toml", [])["mtt"].items():
        ours, unit = PUBLISHED_PAIRS[name[:2]], {"nm": 10, "angstrom": 1}[fit["unit"]]
        numbers = ours.unit, ours.size, *ours.exponents, ours.damping, *ours.powers
        assert numbers == pytest.approx((unit, fit["A"], *fit["a"], fit["b"], *fit["C"]), rel=1e-14)
        # Off the well, these values differ from the fits by up to 7e-4, as fitted points would.
        r, kelvin = np.transpose(fit["check"])
        assert KELVIN * ours(r * unit / ANGSTROM) == pytest.approx(kelvin, rel=1e-3)


def test_heliums_well():
    assert well_of(PUBLISHED_PAIRS["He"]) == pytest.approx((2.9683, 10.956), rel=1e-5)


@pytest.mark.parametrize(
    ("element", "wall"), [("He", 41.96), ("Ne", 199.5), ("Ar", 748.3), ("Kr", 832.4), ("Xe", 951.8)]
)
def test_dispersion_with_tang_and_toennies_wall_has_the_ab_initio_well(element, wall):
    gas = DISPERSION[element]

    def potential(r):
        powers = ((6, gas.c6), (8, gas.c8), (10, gas.c10))
        tail = sum(damped_power(n, c, gas.damping, r) for n, c in powers)
        return wall * np.exp(-gas.damping * r) + tail

    assert well_of(potential) == pytest.approx(well_of(PUBLISHED_PAIRS[element]), rel=0.01)


def test_axilrod_teller_of_regular_and_straight_triplets():
    sides = np.array([[20.0, 20, 20], [20, 20, 40]])
    assert axilrod_teller(1.0, 2.0, sides) * 20**9 == pytest.approx([11 / 8, -2 / 8])
    assert 0 < axilrod_teller(1.0, 2.0, sides / 1e4)[0] < 1e-6


def test_terms_are_switched_stored_apart_and_added_to_a_finished_file(job, unbroken):
    shutil.copy(unbroken, "job.h5")
    job.write_text(SMALL_JOB + '[long_range]\npair = "computed"\nc10 = false\n')
    assert "c6 is taken from the literature" in here("run", job).stdout
    before, after = contents(unbroken), contents("job.h5")
    del before["verdict"]
    assert all(after[name] == data for name, data in before.items() if "checksum" not in name)

    stored, frozen = columns("job.h5", "long_range_pairs/He,He"), package.load(unbroken)
    rows = (stored["r"] > 3) & (stored["r"] < 15)
    expected = frozen.v2(stored["r"][rows]) + (stored["c6"] + stored["c8"])[rows]
    potential = package.load("job.h5")
    assert potential.v2(stored["r"][rows]) == pytest.approx(expected, rel=1e-12)
    assert list(potential.sources) == ["v2", "c6", "c8", "v3", "axilrod_teller"]
    triple = axilrod_teller(1.479, 2.523, np.array([[4.0, 5, 6]]))[0]
    assert potential.v3(4, 5, 6) - frozen.v3(4, 5, 6) == pytest.approx(triple)
    bare = package.load("job.h5", without=["dispersion", "axilrod_teller"])
    assert (bare.v2(4), bare.v3(4, 5, 6)) == (frozen.v2(4), frozen.v3(4, 5, 6))
    assert "different job" in here("run", job, "--set", "long_range.c10=true", code=2).stderr


def test_the_users_table_travels_in_the_file(job, unbroken):
    shutil.copy(unbroken, "job.h5")
    r = np.geomspace(2.5, 14, 90)
    rows = np.column_stack([r, KELVIN * PUBLISHED_PAIRS["He"](r)])
    np.savetxt("pair.csv", rows, delimiter=",", header="r,V")
    job.write_text(SMALL_JOB + '[long_range]\npair = "pair.csv"\nenergy_unit = "K"\n')
    here("run", job)
    Path("pair.csv").unlink()
    x = np.linspace(2.6, 12, 30)
    assert package.load("job.h5").v2(x) == pytest.approx(PUBLISHED_PAIRS["He"](x), abs=1e-9)
    assert "user's" in package.load("job.h5").sources["user_pair"]


@pytest.mark.parametrize("row", ["{},{}", "{} \t{}", '"{}";"{}"', "{}, {} # note"])
def test_ways_to_write_a_pair_table(tmp_path, row):
    lines = [row.format(f"{n}.5", f"{n}.25D-1") for n in range(8, 2, -1)]
    text = "\r\n".join(["Helium", "r V", *lines, ""])
    (tmp_path / "pair").write_text(text.replace(".", ",") if ";" in row else text, "utf-16")
    r, energy = read_pair_table(tmp_path / "pair")
    assert (r[0], energy[0], len(r)) == (3.5, 0.325, 6)


@pytest.mark.parametrize(
    ("keys", "table", "cause"),
    [
        (["pair=publshed"], "", "neither published, computed nor a file"),
        (["c6=false"], "", 'only with pair = "computed"'),
        (["pair_cutoff=3"], "", "raise long_range.pair_cutoff to"),
        (["pair=t.csv"], "", "energy_unit"),
        (["pair=t.csv", "energy_unit=eV"], "3 1\n4 nan", "line 2: 'nan' is not a finite"),
        (["pair=t.csv", "energy_unit=eV"], "#DIV/0!,1", "line 1"),
        (["pair=t.csv", "energy_unit=eV"], "3 1 0", "found 3 values"),
        (["pair=t.csv", "energy_unit=eV"], "3 1\n4 0", "has 2 rows"),
        (["pair=t.csv", "energy_unit=eV"], "3 1\n" * 6, "distance 3 twice"),
    ],
)
def test_refusals(job, capsys, keys, table, cause):
    Path("t.csv").write_text(table)
    options = [word for key in keys for word in ("--set", f"long_range.{key}")]
    assert cause in in_process(capsys, "check", job, *options, code=2)


def test_only_rare_gases_have_published_terms(job, capsys):
    options = "--set", "species=[He,Be]", "--set", "long_range.pair=computed"
    assert "not for He with Be" in in_process(capsys, "check", job, *options, code=2)


def test_a_crystal_has_the_published_terms_and_gains_its_tables_later(job, capsys):
    job.write_text(HELIUM_CRYSTAL)
    here("run", job)
    static = json.loads(in_process(capsys, "properties", "job.h5", "--json"))
    assert list(static["terms"]) == ["published_pair", "axilrod_teller", "v3", "v4", "rest"]
    stored = columns("job.h5", "long_range_sums/He")
    assert static["terms"]["published_pair"]["energy"] == pytest.approx(stored["published_pair"])
    assert "c11_gpa" not in static
    assert "[triplets]" in in_process(capsys, "properties", "job.h5", "--temperature=9", code=2)

    options = "--json", "--pair=computed", "--without=dispersion", "--without=axilrod_teller"
    frozen = json.loads(in_process(capsys, "properties", "job.h5", *options))
    exact = columns("job.h5", "crystal/He")["energy"]
    assert frozen["energy"] == pytest.approx(exact, rel=1e-10)
    slope = np.dot([1, -8, 0, 8, -1], exact) / 36
    assert frozen["pressure_gpa"][2] == pytest.approx(-GPA * slope, rel=2e-3)

    job.write_text(HELIUM_CRYSTAL + SMALL_JOB.partition("1e-4")[2].replace("5.0", "7.0"))
    assert "finished blocks are kept" in here("run", job).stdout
    solid = PureSolid(read_model(Path("job.h5")), "He", "fcc")
    full = [GPA * solid.state(volume).total.pressure for volume in static["volume"]]
    assert full == pytest.approx(static["pressure_gpa"], rel=1e-3)
    assert solid.vibrations(46.0, 0.0)[1][0] > 0
    assert "v4" not in package.load("job.h5").sources
    assert "outside the table" in in_process(
        capsys, "properties", "job.h5", "--volumes", 45, 60, 2, code=2
    )
