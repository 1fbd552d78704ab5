"""Results stand beside experiment only under its conditions."""

from dataclasses import replace

import numpy as np
import pytest

from hpcpot.inputs.structure import Structure
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.physics.geometry.ranges import BondRange
from hpcpot.physics.long_range.published_pairs import PUBLISHED_PAIRS
from hpcpot.potential.closed_forms import PairFormula
from hpcpot.properties.choice import Request
from hpcpot.properties.experiment import ISOTHERMS
from hpcpot.properties.survey import all_results
from hpcpot.report.crystal import crystal_sections
from hpcpot.report.page import Plot
from hpcpot.units import ELECTRON_MASSES, Units
from tests.support.commands import in_process
from tests.support.reading import read_model

VOLUMES = {"Ar": (100, 140, 3), "Ne": (50, 70, 3)}


def model_of(released, gas):
    """The published pair potential alone."""
    helium = read_model(released("closed-shell"), "published", ["v3", "axilrod_teller"])
    (term,) = helium.terms
    function = PairFormula(BondRange(3.0, 12.0, 0.1, 1.0), PUBLISHED_PAIRS[gas])
    term = term.with_function(function)
    term.species = gas, gas
    return replace(helium, species=[gas], terms=[term])


def plots(model, **request):
    volumes = {"volumes": VOLUMES.get(model.species[0])}
    results = all_results(model, Request(**volumes | request), [], compared=True)
    items = (item for part in crystal_sections(results, [], [], Units()) for item in part.items)
    return results, {item.name: item for item in items if isinstance(item, Plot)}


@pytest.mark.parametrize(("gas", "asked"), [("Ar", 300), ("Ne", 0)])
def test_the_residual_is_at_the_temperature_of_the_fit(released, gas, asked):
    model, measured = model_of(released, gas), ISOTHERMS[gas]
    alike = all_results(model, Request(volumes=VOLUMES[gas], kelvin=measured.kelvin), [])
    expected = 100 * (alike["pressure_gpa"] / measured.fit.pressure(alike["volume"]) - 1)
    residual = plots(model, kelvin=asked)[1]["equation-of-state"].figure.axes[1]
    assert residual.lines[0].get_ydata().astype(float) == pytest.approx(expected)


def test_a_measured_c44_stands_at_its_own_volume(released):
    model = model_of(released, "Ar")
    at_20 = all_results(model, Request(volumes=VOLUMES["Ar"], kelvin=295, pressures=[20]), [])
    (bars,) = plots(model)[1]["elastic-constants"].figure.axes[0].containers
    pressures, moduli = bars.lines[0].get_data()
    assert pressures[moduli == 54] == pytest.approx(at_20["static_pressure_gpa"], abs=0.05)
    assert at_20["static_pressure_gpa"] < 19.3


def test_another_lattice_or_isotope_is_not_compared(released):
    model, fcc = model_of(released, "Ar"), Crystal.lattice("fcc").scaled_to(120)
    natural = Structure(["Ar"], fcc.positions, fcc.cell)
    light = replace(natural, masses=np.array([35.97 * ELECTRON_MASSES]))
    assert plots(model, structure=natural)[0]["experiment"].isotherm
    for request, cause in (({"lattice": "hcp"}, "of fcc Ar"), ({"structure": light}, "natural Ar")):
        drawn = plots(model, **request)[1]
        assert cause in drawn["equation-of-state"].caption
        assert "static energy" in drawn["equation-of-state"].figure.axes[1].get_ylabel()
        assert not drawn["elastic-constants"].figure.axes[0].containers


def test_measured_phonons_stand_at_the_volume_of_their_temperature(released):
    """Argon's pair potential serves for a crystal that is called aluminium."""
    model = model_of(released, "Ar")
    model.terms[0].species = "Al", "Al"
    results, drawn = plots(replace(model, species=["Al"]), volumes=(230, 240, 2), kelvin=20)
    static, cold = (results["equilibrium"][key]["volume"] for key in ("static", "vibrating"))
    assert static < cold < results["experiment"].phonons["volume"]
    assert [bool(axes.get_legend()) for axes in drawn["phonons"].figure.axes] == [0, 0, 1]


@pytest.mark.parametrize("command", ["properties", "report"])
def test_a_plasmas_temperature_is_refused(released, capsys, command):
    words = command, released("closed-shell"), "--temperature", 9e8
    assert "above the limit of 20,000 K" in in_process(capsys, *words, code=2)
