"""Pseudopotential files that other programs wrote."""

import re

import numpy as np
import pytest
from ase.build import bulk
from ase.units import Bohr

from hpcpot.errors import InputError
from hpcpot.inputs.pseudopotential import functional_warning, read_pseudopotential
from hpcpot.physics.kohn_sham.problem import BandModel, Cell
from hpcpot.physics.kohn_sham.scf import solve
from hpcpot.physics.pseudopotentials.gth_constants import ELEMENTS, built_in_gth
from hpcpot.units import GPA

LIBRARY = "GTH_PADE_simple_metals.txt"
# The valence, the l of each projector, whether there is a core correction, and the functional.
LOADED = {
    "Al-q3.abinit.hgh": (3, "001", False, "LDA"),
    "Al-q3.gth": (3, "001", False, "LDA"),
    "Al.dojo-lda.psp8": (3, "001122", True, "LDA"),
    "Al.pz-vbc.UPF": (3, "01", False, "LDA"),
    "Al_ONCV_PBE_sr.dojo.upf": (3, "001122", True, "PBE"),
    "Al_lda.oe01.recpot": (3, "", False, None),
    "Mg.pz-n-vbc.UPF": (2, "01", True, "LDA"),
    "Mg.pz-n-vbc.v1.UPF": (2, "01", True, "LDA"),
    "Mg_OEPP_PZ.UPF": (2, "", False, "LDA"),
    "Mg_lda.oe01.recpot": (2, "", False, None),
    "Na_ONCV_PBE_sr.sg15.upf": (9, "0011", False, "PBE"),
    "al.lda.lps": (3, "", False, "LDA"),
    "al.lda.recpot": (3, "", False, None),
    "al.lda.upf": (3, "", False, "PBE"),
    "li.lda.lps": (1, "", False, "LDA"),
    "li.lda.recpot": (1, "", False, None),
    "mg.lda.lps": (2, "", False, "LDA"),
    "mg.lda.recpot": (2, "", False, None),
}
REFUSED = {
    "Li.pbesol-s-kjpaw_psl.0.2.1.UPF": "PAW",
    "Li.pbesol-s-rrkjus_psl.0.2.1.UPF": "ultrasoft",
    LIBRARY: "name the element",
    "LICENSE-BLPS.md": "none of the pseudopotential formats",
    "SOURCES.md": "none of the pseudopotential formats",
}


@pytest.fixture
def samples(shared):
    return shared / "samples/pseudopotentials"


def test_every_sample_loads_or_is_refused_by_name(samples):
    assert {path.name for path in samples.iterdir()} == {*LOADED, *REFUSED}
    for name, expected in LOADED.items():
        ion = read_pseudopotential(samples / name)
        ls = "".join(str(channel.l) * len(channel.projectors) for channel in ion.channels)
        assert (ion.valence, ls, bool(ion.core_density), ion.functional) == expected, name
        assert ion.element == name[:2].capitalize()
        assert bool(functional_warning(ion, name, "LDA")) == (ion.functional == "PBE")
    for name, cause in REFUSED.items():
        with pytest.raises(InputError, match=f"{re.escape(name)}: .*{cause}"):
            read_pseudopotential(samples / name)


def energy(ion, volume):
    atoms = bulk("X", "bcc", a=np.cbrt(2 * volume))
    cell = Cell(atoms.cell.array, atoms.positions, (4, 4, 4))
    return solve(BandModel(ion, 15.0, 0.01), cell).energies.free


@pytest.mark.parametrize(
    ("names", "volume", "tolerance"),
    [
        (["al.lda.upf", "al.lda.lps", "al.lda.recpot"], 106, 1e-6),
        (["mg.lda.lps", "mg.lda.recpot"], 146, 1e-6),
        (["Mg.pz-n-vbc.UPF", "Mg.pz-n-vbc.v1.UPF"], 146, 1e-6),
        (["Al-q3.gth", "Al-q3.abinit.hgh"], 106, 1e-6),
        # These two files differ by 0.0027 hartree bohr^3 at q = 0, or 2e-5 hartree at this volume.
        (["li.lda.lps", "li.lda.recpot"], 130, 3e-5),
    ],
)
def test_formats_of_one_potential_give_one_energy(samples, names, volume, tolerance):
    energies = [energy(read_pseudopotential(samples / name), volume) for name in names]
    print(f"{names} differ by {np.ptp(energies):.1e}")
    assert np.ptp(energies) < tolerance


@pytest.mark.slow
def test_a_psp8_with_projectors_and_core_gives_the_all_electron_lattice(samples):
    """That of LDA is 3.984 angstrom, and 0.5 GPa would move it by 0.2%."""
    atoms = bulk("Al", a=3.984 / Bohr)
    model = BandModel(read_pseudopotential(samples / "Al.dojo-lda.psp8"), 20.0, 0.02)
    stress = solve(model, Cell(atoms.cell.array, atoms.positions, (12, 12, 12))).stress
    assert abs(stress[0, 0]) * GPA < 0.5


@pytest.mark.parametrize("element", ELEMENTS)
def test_built_in_constants_are_those_of_cp2k(samples, element):
    ours, theirs = built_in_gth(element), read_pseudopotential(samples / LIBRARY, element)
    q = np.linspace(0, 8, 9)
    assert ours.valence == theirs.valence
    assert ours.local(q) == pytest.approx(theirs.local(q), abs=1e-12)
    for one, other in zip(ours.channels, theirs.channels, strict=True):
        assert one.coupling_ij == pytest.approx(other.coupling_ij, abs=1e-8)
        assert one.projectors[-1](q) == pytest.approx(other.projectors[-1](q), abs=1e-12)


def test_a_recpot_in_real_space_is_its_real_space_file(samples):
    r = np.array([0.0, 0.5, 2.0, 5.0, 12.0, 50.0])
    one, other = (read_pseudopotential(samples / f"al.lda.{end}") for end in ("recpot", "lps"))
    assert one.local_potential(r) == pytest.approx(other.local_potential(r), abs=1e-4)
