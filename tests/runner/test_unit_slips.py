"""A job whose numbers are in another unit than it names."""

import pytest

from hpcpot.kinds.registry import plan_job
from tests.support.commands import ROOT

CRYSTAL = 'kind = "crystal"\nstructure = "fcc"\ncutoffs = {quadruplets = 1}\n'
CELLS = 'kind = "kohn-sham"\nstructures = "fcc"\nk_mesh = [1, 1, 1]\nelement = "Al"\n'


def volumes(low, high):
    return f"volumes = {{min = {low}, max = {high}, points = 4}}"


@pytest.mark.parametrize(
    ("text", "named", "meant"),
    [
        (CRYSTAL + 'species = "Kr"\n' + volumes(17, 47), "bohr", "angstrom"),
        (CRYSTAL + 'species = "Ne"\n' + volumes(45, 150), "angstrom", "bohr"),
        ('species = "Ar"\npairs = {min = 2, max = 8, step = 0.1}', "bohr", "angstrom"),
        ('species = "Xe"\npairs = {min = 0.28, max = 0.9, step = 0.01}', "angstrom", "nm"),
        (CELLS + volumes(15, 18), "bohr", "angstrom"),
        (CELLS + volumes(100, 120), "angstrom", "bohr"),
    ],
)
def test_the_plan_suggests_the_unit_before_any_work(job, capsys, text, named, meant):
    job.write_text(text if "kohn-sham" in text else f'theory = "frozen"\n{text}')
    plan_job(job, [f"length_unit={named}"])
    assert f'did you mean "{meant}"' in capsys.readouterr().err
    plan_job(job, [f"length_unit={meant}"])
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("name", ["helium", "xenon-dense", "argon-crystal", "sodium-from-core"])
def test_shipped_jobs_get_no_such_warning(name, capsys):
    plan_job(ROOT / f"jobs/{name}.toml")
    assert "did you mean" not in capsys.readouterr().err
