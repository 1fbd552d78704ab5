"""Jobs as people write them."""

from pathlib import Path

import pytest
from ase.units import Bohr

from hpcpot.kinds.registry import plan_job
from hpcpot.runner.plan import tables_of
from tests.support.commands import SMALL_JOB, in_process

COMMENTED = "# Ångström, µ\n" + SMALL_JOB


@pytest.mark.parametrize(
    "data",
    [
        COMMENTED.encode("utf-8-sig"),
        COMMENTED.replace("\n", "\r\n").encode(),
        COMMENTED.replace("\n", "\r").encode(),
        COMMENTED.replace("\n", "\r\n").encode("utf-16"),
        COMMENTED.encode("utf-16-be"),
        COMMENTED.encode("cp1252"),
        ("# Гелий\n" + SMALL_JOB).encode("cp1251"),
        (
            'kind = "Closed-SHELL"\n' + SMALL_JOB.replace('"He"', '["HE"]').replace("bohr", "Bohr")
        ).encode(),
        SMALL_JOB.replace(".0\n", "\n").encode(),
    ],
    ids=["BOM", "CRLF", "CR", "UTF-16", "no BOM", "cp1252", "cp1251", "letter case", "integers"],
)
def test_variants_give_the_clean_files_job(job, data):
    clean = plan_job(job).header
    job.write_bytes(data)
    assert plan_job(job).header == clean


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (" = ", "\xa0=\u202f"),
        ("\n", "\u200b\n\ufeff"),
        ('"He"', "\u201cHe\u201d"),
        ('"bohr"', "\u2018bohr\u2019"),
        ('"bohr"', '"bohr\u201d'),
        ("1e-4", "1e\u22124"),
        ("triplets", "trip\xadlets"),
    ],
    ids=ascii,
)
def test_typeset_characters_are_read(job, old, new):
    clean = plan_job(job).header
    job.write_text(SMALL_JOB.replace(old, new))
    assert plan_job(job).header == clean


def test_a_title_and_a_file_keep_their_typeset_characters(job):
    title = "\u201cHe\u2013He\u201d\xa0# 1"
    Path("a\xa0b").write_text("species,orbital,n,zeta,coefficient\nHe,1s,1,1.6875,1\n")
    job.write_text('orbitals = "a\xa0b"\n' + SMALL_JOB.replace("Small", title))
    header = plan_job(job, ["tolerance=1e\u20135"]).header
    assert (header.title, header.settings["tolerance"]) == (title, 1e-5)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("max = 5", "m\u0430x = 5", "line 14 has the character U+0430 CYRILLIC SMALL LETTER A"),
        ("max = 5", "max \uff1d 5", "line 14 has the character U+FF1D FULLWIDTH EQUALS SIGN"),
        ("5.0", "5\u2009000", "line 14 has the character U+2009 THIN SPACE"),
        ('"He"', '"He\u200b"', "species has the character U+200B ZERO WIDTH SPACE, in line 2"),
        ('"He"', '["F\u2212"]', "U+2212 MINUS SIGN, in line 2"),
    ],
    ids=range(5),
)
def test_other_characters_are_named_with_their_line(job, capsys, old, new, cause):
    job.write_text(SMALL_JOB.replace(old, new))
    assert cause in in_process(capsys, "check", job, code=2)


@pytest.mark.parametrize("encoding", ["cp1251", "koi8-r", "shift_jis"])
def test_a_title_in_a_code_page_is_not_garbled(job, capsys, encoding):
    job.write_text(SMALL_JOB.replace("Small", "Гелий"), encoding)
    assert "title is not UTF-8" in in_process(capsys, "check", job, code=2)


def test_units_convert_and_keep_the_grid(job):
    in_bohr = plan_job(job)
    lengths = {"pairs": (3, 6, 0.25), "triplets": (3, 5, 0.25)}
    overrides = [
        f"{section}.{key}={value * Bohr}"
        for section, values in lengths.items()
        for key, value in zip(("min", "max", "step"), values, strict=True)
    ]
    in_angstrom = plan_job(job, ["length_unit=Å", *overrides])
    for section in lengths:
        assert in_angstrom.header.settings[section] == pytest.approx(
            in_bohr.header.settings[section]
        )
    assert [t.points for t in tables_of(in_angstrom)] == [t.points for t in tables_of(in_bohr)]


@pytest.mark.parametrize("value", ['["Ne", "Na+"]', "[Na+, Ne]"])
def test_set_takes_lists_with_or_without_quotes(job, value):
    assert plan_job(job, [f"species={value}"]).header.settings["species"] == ["Ne", "Na+"]


def test_paths_are_relative_to_the_job_file(job):
    Path("inner").mkdir()
    Path("inner/he.csv").write_text("species,orbital,n,zeta,coefficient\nHe,1s,1,1.6875,1\n")
    Path("inner/job.toml").write_text('orbitals = "he.csv"\noutput = "out.h5"\n' + SMALL_JOB)
    plan = plan_job(Path("inner/job.toml"))
    assert plan.output == Path("inner/out.h5")

    Path("inner/he.csv").write_text("species,orbital,n,zeta,coefficient\nHe,1s,1,1.7,1\n")
    assert plan_job(Path("inner/job.toml")).header.fingerprint != plan.header.fingerprint


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("species", "speces", "unknown key 'speces'; the nearest valid one is 'species'"),
        ("[triplets]", "[triplet]", "nearest valid one is 'triplets'"),
        ("max = 5.0", "MAX = 5.0", "nearest valid one is 'triplets.max'"),
        ("max = 5.0", "max = 5.0\ntolerance = 1", "nearest valid one is 'tolerance'"),
        ('length_unit = "bohr"', "", "'length_unit' is missing"),
        ('"bohr"', '"angstrem"', "did you mean 'angstrom'?"),
        ("title", 'kind = "closedshell"\ntitle', "did you mean 'closed-shell'?"),
        ("max = 5.0", "max = nan", "triplets.max = nan"),
        ("max = 5.0", "max = true", "triplets.max = True"),
        ("max = 5.0", "max = 2.0", "triplets: the range is reversed"),
        ("max = 5.0", "max = 5,0", "line 14"),
        ("step = 0.25", "step = 0", "step = 0"),
        ("step = 0.25", "step = 1e-7", "beyond the limit of 100,000"),
        ("max = 5.0", "max = 500", "beyond the limit of 400"),
        ("min = 3.0", "min = 0.1", "must be at least 0.5 bohr"),
        ("1e-4", "1e-12", "tolerance = 1e-12"),
        ('"He"', '"Li"', "open shell"),
        ('"He"', "[]", "species: give one name"),
        ("Small", "Å", "title is not UTF-8"),
        ('"Small"', "[" * 5000 + "]" * 5000, "nested"),
        ("title", "a." * 100_000 + "b", "nested"),
        ("title", "#" * 1_000_000, "larger than the limit"),
        ("title", "\0title", "not a text file"),
    ],
    ids=lambda text: text[:20].encode("unicode_escape").decode(),
)
def test_refusals_name_the_cause(job, capsys, old, new, cause):
    job.write_bytes(SMALL_JOB.replace(old, new).encode("cp1252"))
    assert cause in in_process(capsys, "check", job, code=2)


@pytest.mark.parametrize(
    ("override", "cause"), [("step", "KEY=VALUE"), ("species.name=He", "has no keys")]
)
def test_malformed_overrides(job, capsys, override, cause):
    assert cause in in_process(capsys, "check", job, "--set", override, code=2)
