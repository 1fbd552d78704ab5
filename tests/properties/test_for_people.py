"""Units, given pressures, the error budget, and the notes on melting and other lattices."""

import json
import re

import numpy as np
import pytest
from ase import Atoms, units

from hpcpot.properties.elastic import Response
from hpcpot.properties.pure_solid import PureSolid
from hpcpot.properties.stability import melting_kelvin
from tests.support.commands import in_process
from tests.support.pages import Page
from tests.support.reading import read_model

NEON = """\
theory = "frozen"
species = "Ne"
length_unit = "angstrom"
tolerance = {0}
pairs = {{min = 1.6, max = 5.5, step = 0.1}}
triplets = {{min = 1.8, max = {1}, step = {2}}}
long_range = {{}}
"""


@pytest.fixture
def coarse(table_of):
    return table_of("coarse-neon-in-angstrom", NEON.format(1e-4, 2.8, 0.2))


def results(capsys, path, *options):
    return json.loads(in_process(capsys, "properties", path, "--json", *options))


def test_given_pressures_and_the_notes_on_them(coarse, capsys):
    found = results(capsys, coarse, "--pressures", 3, 30, "--temperature", 300)
    assert found["pressure_gpa"] == pytest.approx([30, 3], rel=1e-4)
    mass = Atoms("Ne").get_masses()[0] / units.mol / (1e-8 * units.Bohr) ** 3
    assert np.multiply(found["density_g_per_cm3"], found["volume"]) == pytest.approx(mass)
    # At 300 K, neon freezes at 4.7 GPa.
    assert "300 K is above the melting point at 3 GPa" in " ".join(found["notes"])
    lower = min(found["hcp_minus_fcc_enthalpy"]) < 0
    assert ("hcp is lower in enthalpy than fcc" in " ".join(found["notes"])) == lower
    assert "outside this table" in in_process(
        capsys, "properties", coarse, "--pressures", 5000, code=2
    )


def test_tables_follow_the_job_s_unit_or_the_flag(coarse, capsys):
    def first_row(*options):
        text = in_process(capsys, "properties", coarse, "--volumes", 60, 60, 1, *options)
        caption, _, row = text.splitlines()[2:5]
        _, _, volume, _, _, energy, *_ = map(float, row.replace("+-", "").split())
        return caption, volume, energy

    caption, volume, energy = first_row()
    assert "angstrom" in caption and volume == pytest.approx(60 * units.Bohr**3, rel=1e-4)
    caption, volume, in_hartree = first_row("--units=atomic")
    assert "hartree" in caption and volume == 60
    assert energy == pytest.approx(units.Hartree * in_hartree, rel=1e-4)


@pytest.mark.slow
def test_the_budget_covers_the_change_to_a_better_table(coarse, neon_path, capsys):
    options = "--volumes", 45, 75, 3, "--pair=published"
    rough, fine = (results(capsys, path, *options) for path in (coarse, neon_path))
    for key in ("pressure_gpa", "bulk_modulus_gpa", "c11_gpa", "c12_gpa", "c44_gpa"):
        change, stated = np.abs(np.subtract(rough[key], fine[key])), rough["uncertainty"][key]
        assert (change < stated["numerical"]).all()
        assert max(change / stated["numerical"]) > 0.03, key
        assert stated["total"] == pytest.approx(np.add(stated["numerical"], stated["theory"]))
    assert not any(one["measured"] for one in rough["uncertainty"]["parts"]["higher_orders"])


def test_a_part_that_is_not_assessed_is_not_zero(neon_path, capsys):
    options = "properties", neon_path, "--volumes", 60, 60, 1
    assert re.search("theory +not assessed", in_process(capsys, *options))
    assert results(capsys, *options[1:])["uncertainty"]["pressure_gpa"]["theory"] == [None]


def test_details_only_add_tables(released, capsys):
    options = "properties", released("metal"), "--volumes", 220, 220, 1
    short, whole = in_process(capsys, *options), in_process(capsys, *options, "--details")
    *results, hint = short.splitlines()
    assert hint.startswith("--details") and set(results) < set(whole.splitlines())
    assert "Terms of the potential" in short
    assert "Each term's static pressure" in whole and "Each term's" not in short


def test_a_metal_s_budget_has_its_own_cells(released, capsys):
    budget = results(capsys, released("metal"), "--volumes", 215, 225, 2)["uncertainty"]
    assert budget["parts"]["interpolation"][0]["measured"]
    assert min(budget["pressure_gpa"]["theory"]) > 0.1  # 3% of sodium's bulk modulus


@pytest.mark.parametrize(("volume", "gpa"), [(75, 10.6), (54, 45)])
def test_neon_s_melting_point(coarse, volume, gpa):
    solid = PureSolid(read_model(coarse), "Ne", "fcc")
    measured = ((10 * gpa + 1.478) / 0.012062) ** (1 / 1.4587)  # Vos et al. (1991, unconfirmed)
    assert melting_kelvin(solid, solid.state(volume)) == pytest.approx(measured, rel=0.2)


def test_hill_s_average_of_a_cubic_crystal():
    c11, c12, c44, one = 168.0, 121.0, 75.0, np.eye(3)
    moduli = c12 * np.multiply.outer(one, one)
    moduli += c44 * (np.einsum("ik,jl->ijkl", one, one) + np.einsum("il,jk->ijkl", one, one))
    moduli += (c11 - c12 - 2 * c44) * np.einsum("ij,jk,kl->ijkl", one, one, one)
    reuss = 5 * (c11 - c12) * c44 / (4 * c44 + 3 * (c11 - c12))
    shear = ((c11 - c12 + 3 * c44) / 5 + reuss) / 2
    expected = (c11 + 2 * c12) / 3 + 4 * shear / 3, shear
    assert Response(0, 0, moduli).wave_moduli == pytest.approx(expected)


@pytest.mark.slow
def test_the_report_credits_what_it_borrows(coarse, capsys, tmp_path):
    page = tmp_path / "neon.html"
    in_process(capsys, "report", coarse, "--output", page, "--pressures", 5, 10, 20, 40, 80)
    legend = (tmp_path / "neon-plots/pair-Ne-Ne.svg").read_text()
    assert all(words in legend for words in ("from Bich et al.", "hpcpot's V2", "distance (Å)"))
    text, _, cited = Page(page).text.rpartition("References")
    assert all(words in text for words in ("fcc Ne at 0 K", "Vinet's V0", "How each part"))
    assert all(name in cited for name in ("Bich, E.", "Fei, Y.", "Löwdin", "Axilrod", "Vinet"))
    assert "Aziz" not in cited
