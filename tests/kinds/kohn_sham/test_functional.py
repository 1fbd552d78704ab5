"""The functional of a job that names none."""

import pytest

from hpcpot.errors import InputError
from hpcpot.kinds.kohn_sham.keys import BandSettings
from hpcpot.kinds.reading import methods_of
from hpcpot.kinds.registry import plan_job
from hpcpot.tables.reader import open_tables
from tests.support.commands import in_process
from tests.support.pseudopotential_files import LOCAL, upf_2, written


def functional(table, *keys, overwrite=True):
    plan = plan_job(table.with_suffix(".toml"), keys, table, overwrite=overwrite)
    return BandSettings.of(plan.header).functional


def with_file(table, statement):
    return (
        "element=Al",
        f"pseudopotential={written(table.parent / 'a.upf', upf_2(LOCAL, statement))}",
    )


@pytest.mark.parametrize("kind", ["kohn-sham", "metal"])
def test_a_new_file_has_pbe_and_a_begun_one_keeps_lda(released, capsys, kind):
    assert functional(released(kind)) == "PBE"
    assert functional(released(kind), overwrite=False) == "LDA"
    assert "keeps the functional LDA" in capsys.readouterr().out


def test_the_printed_model_has_lda(released):
    assert functional(released("metal"), "model=gurskii") == "LDA"


@pytest.mark.parametrize(("statement", "used"), [("GGA_X_PBE GGA_C_PBE", "PBE"), ("PZ", "LDA")])
def test_the_pseudopotential_file_decides(released, capsys, statement, used):
    table = released("kohn-sham")
    assert functional(table, *with_file(table, statement)) == used
    assert "functional" not in capsys.readouterr().err


def test_a_functional_that_hpcpot_lacks_needs_the_key(released, capsys):
    table = released("kohn-sham")
    with pytest.raises(InputError, match="made for the functional PBESOL"):
        functional(table, *with_file(table, "PBESOL"))
    assert functional(table, *with_file(table, "PBESOL"), "functional=pbe") == "PBE"
    assert functional(table, *with_file(table, "")) == "LDA"
    assert "does not state its functional" in capsys.readouterr().err


def test_the_report_cites_the_default(released, capsys):
    table = released("kohn-sham")
    keys = "--overwrite", "--set=smearing=0.01"
    in_process(capsys, "run", table.with_suffix(".toml"), "--output", table, *keys)
    with open_tables(table) as reader:
        assert "Perdew et al. (1996)" in methods_of(reader)
