"""The jobs of `hpcpot new` for 0 to 100 GPa against experiment, to which nothing is fitted."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

from hpcpot.properties.equilibrium import zero_pressure_volume
from hpcpot.properties.experiment import ISOTHERMS
from hpcpot.properties.pure_solid import PureSolid
from hpcpot.templates.materials import template_for
from hpcpot.templates.template import JobRequest
from hpcpot.units import ANGSTROM, EV, GPA, KELVIN
from tests.support.reading import read_model

pytestmark = pytest.mark.validate(part="experiment")


@pytest.fixture
def solid_of(table_of):
    def solid(gas):
        job = template_for(JobRequest(gas, Path("new.toml"), (0, 100), 0, False, None), print)
        return PureSolid(read_model(table_of(f"{gas}-to-100", job.text, ranks=2)), gas, "fcc")

    return solid


def pressure_by_term(solid, volume, kelvin):
    terms = {name: part.pressure for name, part in solid.state(volume).by_term.items()}
    terms["vibrations"] = solid.vibrations(volume, kelvin / KELVIN)[1].sum()
    print(f"\n{volume:.1f} bohr^3:", {name: round(float(GPA * p), 3) for name, p in terms.items()})
    return GPA * sum(terms.values())


def test_argons_pressure(solid_of):
    solid, fit, errors = solid_of("Ar"), ISOTHERMS["Ar"].fit, {}
    for measured in (10, 14, 25, 40, 50, 65):
        volume = brentq(lambda v, p=measured: fit.pressure(v) - p, 60, 270)
        errors[measured] = round(100 * float(pressure_by_term(solid, volume, 0) / measured - 1), 2)
    print(f"% above Dewaele et al. (2021), by GPa: {errors}")
    assert max(map(abs, errors.values())) < 2.5


def test_neons_pressure_at_room_temperature(solid_of, shared):
    with (shared / "reference/thermal/thermal-eos.csv").open() as file:
        rows = [row for row in csv.reader(file) if row[0] == "Ne" and row[3] == "300"]
    solid, errors = solid_of("Ne"), {}
    for cubic_angstroms in (10, 9, 8, 7, 6.2):
        scales = [float(row[5]) for row in rows if float(row[2]) == cubic_angstroms]
        pressure = pressure_by_term(solid, cubic_angstroms / ANGSTROM**3, 300)
        nearest = np.clip(pressure, min(scales), max(scales))
        errors[round(pressure, 1)] = round(100 * float(pressure / nearest - 1), 2)
    print(f"% outside the published scales, by GPa: {errors}")
    assert max(map(abs, errors.values())) < 2.5


TOO_SMALL = pytest.mark.xfail(raises=AssertionError, reason="the lattice is 0.45% too small")


@pytest.mark.parametrize(
    ("gas", "angstroms", "mev"),
    [("Ar", 5.311, 80), pytest.param("Kr", 5.646, 116, marks=TOO_SMALL)],
)
def test_the_crystal_at_zero_pressure(solid_of, gas, angstroms, mev):
    solid = solid_of(gas)
    volume = zero_pressure_volume(solid, 0.0, (angstroms / ANGSTROM) ** 3 / 4)
    constant = ANGSTROM * np.cbrt(4 * volume)
    cohesion = (
        -1000 * EV * (solid.state(volume).total.energy + solid.vibrations(volume, 0)[0].sum())
    )
    print(f"\n{gas}: a = {constant:.4f} angstrom, and the cohesive energy {cohesion:.2f} meV")
    assert constant == pytest.approx(angstroms, rel=0.003)
    assert cohesion == pytest.approx(mev, rel=0.03)
