"""The figures of docs/reference/accuracy.md: quick jobs against their stated uncertainty."""

import json
from pathlib import Path

import numpy as np
import pytest

from hpcpot.templates.materials import template_for
from hpcpot.templates.names import GASES
from hpcpot.templates.template import JobRequest
from tests.kinds.crystal.cases import misses_of_the_calculator
from tests.support.commands import in_process

PRESSURES = 1, 2, 5, 10, 20, 35, 50


def gases(names):
    """Xenon's two jobs fill a part of their own."""
    xenon = pytest.mark.validate(part="new-xenon")
    others = pytest.mark.validate(part="new-jobs")
    cases = [pytest.param(gas, marks=xenon if gas == "Xe" else others) for gas in names]
    return pytest.mark.parametrize("gas", cases)


def job_text(gas, accurate):
    return template_for(JobRequest(gas, Path("new.toml"), (1, 50), 0, accurate, None), print).text


@pytest.fixture
def quick_properties(gas, table_of, capsys):
    table = table_of(f"{gas}-False", job_text(gas, False), ranks=2)
    return json.loads(in_process(capsys, "properties", table, "--json"))


@gases(GASES)
def test_a_quick_job_has_no_warning(quick_properties):
    print("", *(note for note in quick_properties["notes"] if "Phonons" in note), sep="\n")
    assert quick_properties["warnings"] == []


@gases(GASES)
def test_its_calculator_has_the_exact_moduli(gas, table_of):
    table = table_of(f"{gas}-False", job_text(gas, False), ranks=2)
    assert np.abs(misses_of_the_calculator(table)).max() < 0.03


@gases(["Ne", "Ar", "Kr", "Xe"])
def test_its_phonons_have_no_hump(quick_properties):
    curve = quick_properties["phonons"][0]
    along = np.divide(curve["distance"], curve["label_distance"][1])
    longitudinal = np.max(curve["thz"], axis=1)[along < 1.001]
    sine = np.sin(np.pi / 2 * along[along < 1.001])
    assert longitudinal / longitudinal[-1] == pytest.approx(sine, abs=0.06)


@gases(GASES)
def test_the_accurate_job_is_within_the_uncertainty_of_the_quick(gas, table_of, capsys):
    quick, accurate = (table_of(f"{gas}-{x}", job_text(gas, x), ranks=2) for x in (False, True))

    def properties(table, *options):
        return json.loads(in_process(capsys, "properties", table, "--json", *options))

    found = properties(quick, "--pressures", *PRESSURES)
    assert found["warnings"] == []
    better = [
        properties(accurate, "--volumes", v, v, 1)["pressure_gpa"][0] for v in found["volume"]
    ]
    change = np.subtract(better, found["pressure_gpa"])
    shares = np.abs(change) / found["uncertainty"]["pressure_gpa"]["numerical"]
    with capsys.disabled():
        print(f"\n{gas}: the change over the numerical uncertainty is {shares.round(2)}")
    assert shares.max() < 1
