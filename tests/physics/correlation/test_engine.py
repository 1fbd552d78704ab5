"""Single calculations in PySCF."""

import os

import numpy as np
import pytest

from hpcpot.errors import HpcpotError
from hpcpot.physics.correlation import cost, engine
from hpcpot.physics.correlation.counterpoise import Calculation, Level, weighted_calculations


def non_additive(species, sides, level, folder, megabytes=2000):
    weights = weighted_calculations(species, sides, level)
    return sum(w * np.array(engine.energies(c, megabytes, str(folder))) for c, w in weights.items())


def test_coupled_cluster_is_exact_for_two_electrons(tmp_path):
    """Helium in aug-cc-pVDZ, by Woon and Dunning (1994). The ghosts are too far to help."""
    calculation = Calculation(("He",) * 3, (80.0, 80.0, 80.0), Level("ccsd(t)", 2), (0,))
    found = engine.energies(calculation, 1000, str(tmp_path))
    assert found.scf == pytest.approx(-2.855705, abs=1e-6)
    assert found.scf + found.coupled_cluster == pytest.approx(-2.889548, abs=1e-6)


@pytest.mark.slow
def test_a_mixed_trimer_is_that_of_a_separate_script(tmp_path):
    """The reference is from a plain PySCF script. Little memory forces scratch files here."""
    scf, mp2, coupled = non_additive(
        ("He", "Ne", "Ne"), (3.7, 3.9, 4.3), Level("ccsd(t)", 2), tmp_path, 100
    )
    expected = -4.2501985e-4, -4.3858416e-4, -4.0221819e-4
    assert (scf, scf + mp2, scf + coupled) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("species", "sides"),
    [(("He", "He", "Ne"), (7.0, 3.5, 3.5)), (("He",) * 4, (3.0, 3.1, 3.2, 3.3, 3.4, 3.5))],
    ids=["on a line", "no symmetry"],
)
def test_shared_integrals_and_our_triples_give_what_pyscf_does(tmp_path, species, sides):
    calculation = Calculation(species, sides, Level("ccsd(t)", 2), (0, 2))
    ours = engine.energies(calculation, 2000, str(tmp_path))
    assert engine._LAST_BASIS
    plain = engine.energies(calculation, engine.PROGRAM_MEGABYTES, str(tmp_path))
    assert not engine._LAST_BASIS
    assert ours == pytest.approx(plain, abs=2e-9)


@pytest.mark.parametrize("method", ["scf", "ccsd(t)"])
def test_no_convergence_is_an_error(tmp_path, monkeypatch, method):
    monkeypatch.setattr(engine, "MOST_ITERATIONS", 2 if method == "scf" else 60)
    monkeypatch.setattr(engine, "_CLUSTER_ENERGY", 0.0)
    calculation = Calculation(("He",) * 3, (3.0, 3.0, 3.0), Level(method, 2), (0, 1, 2))
    with pytest.raises(HpcpotError, match=r"He-He-He at 3\.0.* did not converge"):
        engine.energies(calculation, 1000, str(tmp_path))


@pytest.mark.parametrize("gas", ["He", "Ne", "Ar", "Kr", "Xe"])
def test_the_cost_knows_the_size_of_each_basis(gas):
    for cardinal in (2, 3, 4, 5):
        calculation = Calculation(("He", gas), (6.0,), Level("scf", cardinal), (1,))
        molecule = engine._molecule(calculation)
        assert cost.size_of(calculation)[0] == molecule.nao
        assert molecule.nelectron == {"He": 2, "Ne": 10, "Ar": 18, "Kr": 26, "Xe": 26}[gas]


def test_loading_pyscf_leaves_the_environment_as_it_was(monkeypatch):
    monkeypatch.delenv("OPENBLAS_CORETYPE", raising=False)
    monkeypatch.setattr(engine, "threadpool_info", lambda: [{"architecture": "Zen"}])
    seen = []
    monkeypatch.setattr(engine, "import_module", lambda _: seen.append(dict(os.environ)))
    engine._pyscf.__wrapped__()
    assert seen[0]["OPENBLAS_CORETYPE"] == "Haswell"
    assert "OPENBLAS_CORETYPE" not in os.environ
