"""What a job may leave out, and how its errors come."""

import pytest

from hpcpot.errors import InputError
from hpcpot.kinds.registry import plan_job


@pytest.fixture
def settings(tmp_path):
    def of(text, unit="bohr"):
        (tmp_path / "job.toml").write_text(f'length_unit = "{unit}"\n{text}')
        return plan_job(tmp_path / "job.toml").header.settings

    return of


def test_a_crystal_needs_only_its_species(settings, capsys):
    text = 'kind = "crystal"\nspecies = "Kr"'
    bohr, angstrom = settings(text), settings(text, "angstrom")
    assert bohr["structure"] == "fcc"
    for key in ("volumes", "pairs", "triplets"):
        assert angstrom[key] == pytest.approx(bohr[key], rel=0.01)
    assert bohr["triplets"]["min"] < (2**0.5 * bohr["volumes"]["min"]) ** (1 / 3)
    assert capsys.readouterr().err == ""


def test_given_keys_stay_and_the_others_follow(settings):
    usual = settings('species = "Ne"')["triplets"]
    assert settings('species = "Ne"\ntriplets.min = 3.6')["triplets"] == usual | {"min": 3.6}
    assert settings('species = "Na+"\npairs.min = 3')["pairs"]["max"] == 12
    volumes = settings('kind = "metal"\nelement = "al"')["volumes"]
    assert volumes[0] < 112 < volumes[-1]


@pytest.mark.parametrize(
    ("text", "causes"),
    [
        (
            'species = "Na+"\ntolerance = 1\ntriplets = {min = 3, stepp = 1}',
            ["unknown key 'triplets.stepp'", "tolerance = 1"],
        ),
        ('species = "Na+"', ["'pairs.min' is missing"]),
        ('specis = "Ne"\npairs.min = 3', ["nearest valid one is 'species'"]),
        (
            'kind = "crystal"\nspecies = "Ne"\nvolumes = {min = 40, max = 60, points = 2}\n'
            "pairs.min = 5\ntriplets.min = 4.5\n[closure]",
            ["pairs: min is 5 bohr", "triplets: min is 4.5 bohr", "[closure] needs"],
        ),
    ],
)
def test_all_errors_come_at_once(settings, text, causes):
    with pytest.raises(InputError) as raised:
        settings(text)
    lines = str(raised.value).splitlines()
    assert [cause in line for cause, line in zip(causes, lines, strict=True)] == [True] * len(
        causes
    )
