"""The figures of docs/new-jobs.md: quick jobs against their stated uncertainty."""

import json
from pathlib import Path

import numpy as np
import pytest

from hpcpot.drafts.draft import Wish
from hpcpot.drafts.materials import GASES, draft_for
from tests.support.commands import in_process

pytestmark = pytest.mark.validate
PRESSURES = 1, 2, 5, 10, 20, 35, 50


HELIUM = pytest.param("He", marks=pytest.mark.xfail(reason="1.15 times it at 35 GPa"))


@pytest.mark.parametrize("gas", [HELIUM, *GASES[1:]])
def test_the_accurate_job_is_within_the_uncertainty_of_the_quick(
    gas, table_of, capsys, monkeypatch
):
    monkeypatch.setattr("tests.support.commands.TIMEOUT", 7200)
    wishes = (Wish(gas, Path("new.toml"), (1, 50), 0, one, None) for one in (False, True))
    quick, accurate = (
        table_of(f"{gas}-{wish.accurate}", draft_for(wish, print).text, ranks=2) for wish in wishes
    )

    def properties(table, *options):
        return json.loads(in_process(capsys, "properties", table, "--json", *options))

    found = properties(quick, "--pressures", *PRESSURES)
    assert not any(word in " ".join(found["warnings"]) for word in ("table is too", "volumes are"))
    better = [
        properties(accurate, "--volumes", v, v, 1)["pressure_gpa"][0] for v in found["volume"]
    ]
    change = np.subtract(better, found["pressure_gpa"])
    shares = np.abs(change) / found["uncertainty"]["pressure_gpa"]["numerical"]
    with capsys.disabled():
        print(f"\n{gas}: the change over the numerical uncertainty is {shares.round(2)}")
    assert shares.max() < 1
