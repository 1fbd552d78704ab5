"""`hpcpot properties`, against the calculator, ASE's phonons, closed forms and experiment."""

import json

import numpy as np
import pytest
from ase import units
from ase.optimize import BFGS
from ase.phonons import Phonons
from scipy.optimize import brentq

import hpcpot as package
from hpcpot.kinds.closed_shell.long_range_choice import LongRange
from hpcpot.kinds.closed_shell.terms import AxilrodTeller, DipoleDipole
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.properties.experiment import ISOTHERMS
from hpcpot.properties.lattice_sums import lattice_sums
from hpcpot.properties.pure_solid import PureSolid
from hpcpot.properties.vinet import Vinet, fit_vinet
from hpcpot.units import EV, GPA, KELVIN
from tests.support.commands import in_process
from tests.support.forces import crystal, moduli_from_stress
from tests.support.reading import read_model


def properties(capsys, path, *options):
    return json.loads(in_process(capsys, "properties", path, "--json", *options))


def neon_solid(path, lattice="fcc", **choice):
    return PureSolid(read_model(path, **choice), "Ne", lattice)


def excess_over_experiment(solid, pressure):
    measured = ISOTHERMS[solid.element]
    volume = brentq(lambda v: measured.fit.pressure(v) - pressure, 30, 250)
    vibrations = solid.vibrations(volume, measured.kelvin / KELVIN)[1].sum()
    return GPA * (solid.state(volume).total.pressure + vibrations) / pressure - 1


@pytest.mark.parametrize("lattice", ["fcc", "bcc", "hcp"])
def test_energy_pressure_and_moduli_are_the_calculators(neon_path, lattice):
    neon = neon_solid(neon_path, lattice)
    state = neon.state(50.0)
    atoms = crystal("Ne", 50.0, lattice, covera=neon.c_over_a(50.0) if lattice == "hcp" else None)
    atoms.calc = package.load(neon_path).calculator()
    assert EV * state.total.energy == pytest.approx(atoms.get_potential_energy() / len(atoms))
    assert -atoms.get_stress()[:3] / units.GPa == pytest.approx(
        GPA * state.total.pressure, rel=3e-4
    )
    expected = moduli_from_stress(atoms, lambda a: BFGS(a, logfile=None).run(fmax=1e-8)) / units.GPa
    for i, j in ((1, 1), (1, 2), (1, 3), (3, 3), (4, 4), (6, 6)):
        assert GPA * state.total.voigt(i, j) == pytest.approx(expected[i - 1, j - 1], rel=2e-4)
    assert lattice != "hcp" or state.total.voigt(6, 6) < 0.95 * state.clamped.voigt(6, 6)


def test_pair_terms_alone_obey_the_cauchy_relation(neon_path, capsys):
    options = "--pair", "published", "--without", "v3", "--without", "axilrod-teller"
    found = properties(capsys, neon_path, *options, "--volumes", 45, 120, 2)
    c12, c44, pressure = (np.array(found[f"{k}_gpa"]) for k in ("c12", "c44", "static_pressure"))
    assert np.abs([c12 - c44 - 2 * pressure, found["cauchy_gpa"]]).max() < 1e-9 * c12.min()
    # The sums above have the relation built in, but differences of the stress do not.
    atoms = crystal("Ne", 45.0, cubic=True)
    atoms.calc = package.load(neon_path, without=["v3"]).calculator()
    moduli = moduli_from_stress(atoms)
    assert moduli[0, 1] - moduli[3, 3] == pytest.approx(-2 * atoms.get_stress()[0], rel=1e-6)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_phonons_and_their_free_energy_are_those_of_ase(neon_path, tmp_path):
    solid, atoms = neon_solid(neon_path), crystal("Ne", 80.0)
    calculator = package.load(neon_path).calculator()
    peer = Phonons(atoms, calculator, supercell=(7, 7, 7), name=str(tmp_path), delta=1e-3)
    peer.run()
    peer.read()
    constants, waves = solid.state(80.0).force_constants, np.array([[0.5, 0, 0.5], [0.1, 0.3, 0.4]])
    ours = waves @ atoms.cell.reciprocal() @ solid.state(80.0).crystal.cell.T * units.Bohr
    expected = peer.band_structure(waves, verbose=False)
    assert EV * constants.frequencies(ours, solid.mass) == pytest.approx(expected, rel=1e-4)

    quanta, heat = peer.band_structure((np.indices((12,) * 3).reshape(3, -1).T + 0.5) / 12), 0.04
    free_energy = 3 * heat * np.log(2 * np.sinh(quanta / (2 * heat))).mean()
    assert EV * solid.vibrations(80.0, heat / EV)[0].sum() == pytest.approx(free_energy, rel=2e-3)


def test_lattice_sums_of_dispersion_are_the_known_ones():
    """Of Lennard-Jones and Ingham (1925) for 1/r^6, and Schwerdtfeger et al. for three atoms."""
    kinds = DipoleDipole, AxilrodTeller
    terms, d = [next(k.of_gases(["Ar"], LongRange("computed"), 5.0)) for k in kinds], 30.0
    for lattice, pairs, triplets in (("fcc", 14.45392, 19.179), ("hcp", 14.45490, 19.184)):
        cell = Crystal.lattice(lattice).scaled_to(d**3 / 2**0.5)
        c6, c9 = lattice_sums(terms, cell)
        assert -2 * c6.energy * d**6 / 64.30 == pytest.approx(pairs, rel=1e-5)
        assert c9.energy * d**9 / 518.0 == pytest.approx(triplets, rel=1e-2)


def test_the_command(neon_path, capsys):
    options = "--pair", "published", "--temperature", 10, "--volumes", 128, 134, 5
    found = properties(capsys, neon_path, *options)
    step = found["volume"][1] - found["volume"][0]
    for energy, pressure in (("energy", "static_pressure_gpa"), ("free_energy", "pressure_gpa")):
        slope = np.dot([1, -8, 0, 8, -1], found[energy]) / (12 * step)
        assert -GPA * slope == pytest.approx(found[pressure][2], abs=3e-4)
    by_term = np.sum([term["pressure_gpa"] for term in found["terms"].values()], axis=0)
    assert by_term == pytest.approx(found["static_pressure_gpa"])
    assert [name for name, term in found["terms"].items() if term["computed"]] == ["v3"]
    assert "V4 is not included." in found["notes"]
    assert found["hcp_c_over_a"] == pytest.approx([1.633] * 5, abs=1e-3)
    # Measured: 4.464 angstrom and 20.0 meV, near 0 K.
    relaxed = found["equilibrium"]["vibrating"]
    assert units.Bohr * relaxed["lattice_constant"] == pytest.approx(4.464, rel=0.01)
    assert 1000 * EV * relaxed["cohesive_energy"] == pytest.approx(20.0, rel=0.05)


def test_neon_follows_feis_isotherm_only_with_v3(neon_path):
    solid = neon_solid(neon_path, pair="published")
    assert max(abs(excess_over_experiment(solid, p)) for p in (15, 40, 115)) < 0.06
    pairs = neon_solid(neon_path, pair="published", without=["v3"])
    assert excess_over_experiment(pairs, 115) > 0.1


def test_what_does_not_exist_is_null_and_explained(neon_path, capsys):
    found = properties(capsys, neon_path, "--lattice", "bcc", "--volumes", 60, 60, 1)
    assert found["pressure_gpa"] == [None]
    assert found["c11_gpa"] < found["c12_gpa"]
    assert (found["vinet"], found["equilibrium"]["static"]) == (None, None)
    text = in_process(capsys, "properties", neon_path, "--lattice", "bcc", "--volumes", 60, 60, 1)
    assert all(part in text for part in ("no dispersion", "is unstable", "at rest has no stable"))


def test_the_vinet_fit_recovers_its_curve():
    curve, volumes = Vinet(150.0, 1.2, 8.2), np.linspace(42, 90, 9)
    assert vars(fit_vinet(volumes, curve.pressure(volumes))) == pytest.approx(vars(curve), rel=1e-5)
    assert -150 * curve.pressure(np.array(150.001)) / 0.001 == pytest.approx(1.2, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--volumes", 10, 50, 3], "below the V2 table"),
        (["--volumes", 50, 40, 3], "--volumes takes"),
        (["--volumes", 40, 50, 2.5], "--volumes takes"),
        (["--temperature", "nan"], "not a number from 0"),
        (["--without", "v9"], "not known"),
        (["--pair", "table"], "named no file"),
        (["--pair", "published", "--without", "c8"], "only with the computed pair"),
        (["--species", "Ar"], "has no Ar"),
    ],
)
def test_refusals(neon_path, capsys, options, cause):
    assert cause in in_process(capsys, "properties", neon_path, *options, code=2)


def test_a_superheated_crystal_has_no_pressure_that_rises_with_the_volume(neon_path, capsys):
    options = "--json", "--pair=published", "--temperature", 2000, "--volumes", 90, 150, 5
    results = json.loads(in_process(capsys, "properties", neon_path, *options))
    known = [pressure for pressure in results["pressure_gpa"] if pressure is not None]
    assert 2 <= len(known) < 5
    assert (np.diff(known) < 0).all()
    assert "No crystal can exist there at 2000 K" in " ".join(results["notes"])
