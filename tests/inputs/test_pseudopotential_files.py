"""Every pseudopotential reader, on files written from a known potential."""

import re

import numpy as np
import pytest

from hpcpot.errors import InputError
from hpcpot.inputs.pseudopotential import functional_warning, read_pseudopotential
from tests.support.pseudopotential_files import (
    LOCAL,
    UP_TO_F,
    WITH_CORE,
    Known,
    abinit_gth,
    assert_same_potential,
    built_in,
    cp2k,
    psp8,
    recpot,
    upf_1,
    upf_2,
    written,
)

ALUMINIUM = built_in("Al")
FORMATS = [upf_1, upf_2, psp8, recpot, cp2k, abinit_gth]


@pytest.fixture
def read(tmp_path):
    return lambda text, element=None: read_pseudopotential(written(tmp_path / "ion", text), element)


def sample(write):
    return write(LOCAL if write is recpot else ALUMINIUM)


@pytest.mark.parametrize(
    ("write", "known"),
    [
        *((write, LOCAL) for write in FORMATS),
        *((write, UP_TO_F) for write in FORMATS if write is not recpot),
        *((write, WITH_CORE) for write in (upf_1, upf_2, psp8)),
    ],
)
def test_a_file_gives_the_potential_that_it_was_written_from(read, write, known):
    found = read(write(known), known.element)
    assert_same_potential(found, known.closed_form(), 1e-7)
    assert functional_warning(found, "ion", "LDA") is None


@pytest.mark.parametrize(
    ("points", "fill"), [(2999, 1), (2998, 2), (10001, 1), (29999, 1), (2999, 0), (3000, 0)]
)
@pytest.mark.parametrize("q_max", [9.0, 30.0], ids=["ends above zero", "ends in true zeros"])
def test_zeros_that_fill_the_last_row_of_a_recpot_are_no_values(read, points, fill, q_max):
    found = read(recpot(LOCAL, points, fill, q_max), "Al")
    q = np.linspace(0, 8.9, 30)
    assert found.short_range(q) == pytest.approx(LOCAL.closed_form().short_range(q), abs=1e-6)
    with pytest.raises(InputError, match="lower the cutoff"):
        found.local(q_max + 0.01)


def with_total_momenta(write, known, js):
    if write is upf_2:
        betas = "".join(f'<PP_RELBETA.{i} index="{i}" jjj="{j}"/>' for i, j in enumerate(js, 1))
        text = write(known).replace('has_so="F"', 'has_so="T"')
        return text.replace("</UPF>", f"<PP_SPIN_ORB>{betas}</PP_SPIN_ORB></UPF>")
    rows = [f"{l} {j}" for (l, _), j in zip(known.betas(np.ones(1)), js, strict=True)]
    lines = ["<PP_ADDINFO>", "3S 1 0 0.00 2.00", *rows, "-7.0 100.0 13.0 0.0125", "</PP_ADDINFO>"]
    return write(known) + "\n".join(lines)


@pytest.mark.parametrize("write", [upf_1, upf_2])
@pytest.mark.parametrize(("known", "count"), [(ALUMINIUM, 3), (UP_TO_F, 5), (LOCAL, 0)])
def test_a_upf_whose_every_j_is_zero_is_scalar(read, write, known, count):
    assert read(with_total_momenta(write, known, [0.0] * count)).digest == read(write(known)).digest


@pytest.mark.parametrize("write", [upf_1, upf_2])
@pytest.mark.parametrize("js", [(0.5, 0.5, 1.5), (0.0, 0.0, 0.5)])
def test_a_upf_with_any_j_is_refused(read, write, js):
    with pytest.raises(InputError, match="spin-orbit"):
        read(with_total_momenta(write, ALUMINIUM, js))


@pytest.mark.parametrize("known", [ALUMINIUM, built_in("Rb"), UP_TO_F, LOCAL])
def test_a_spin_orbit_gth_gives_its_scalar_part(read, known):
    library = cp2k(Known("H", 1, (0.2, (-4.2,))), True) + cp2k(known, True) + cp2k(built_in("K"))
    assert_same_potential(read(library, known.element), known.closed_form(), 1e-12)


def test_another_functional_is_named(read):
    assert "PBE" in functional_warning(read(upf_2(LOCAL, "PBE")), "ion", "LDA")


def swap(old, new):
    return lambda text: re.sub(old, new, text, count=1, flags=re.DOTALL)


def without_line(number):
    return lambda text: "\n".join(np.delete(text.split("\n"), number))


def halved(text):
    return text[: len(text) // 2]


def first_value(tag, new):
    return swap(rf"(<{tag}>\s*)\S+", rf"\g<1>{new}")


@pytest.mark.parametrize(
    ("write", "damage", "cause"),
    [
        (upf_2, first_value("PP_LOCAL", "NaN"), "PP_LOCAL.*not a finite"),
        (upf_2, first_value("PP_LOCAL", "*****"), "PP_LOCAL.*not a number"),
        (upf_2, first_value("PP_LOCAL", ""), "PP_LOCAL is too short"),
        (upf_2, first_value("PP_R", "0.05"), "radii must rise"),
        (upf_2, swap('mesh_size="1201"', 'mesh_size="1200"'), "too long"),
        (upf_2, swap('mesh_size="1201"', 'mesh_size="1e12"'), "mesh_size"),
        (upf_2, swap('z_valence="3', 'z_valence="4'), "its valence is 4"),
        (upf_2, swap('has_so="F"', 'has_so="T"'), "spin-orbit"),
        (upf_2, swap('is_paw="F"', 'is_paw=".true."'), "PAW"),
        (upf_2, swap('number_of_proj="3"', 'number_of_proj="4"'), "PP_BETA.4"),
        (upf_2, swap('number_of_proj="3"', 'number_of_proj="2"'), "too long"),
        (upf_2, swap('core_correction="F"', 'core_correction="T"'), "PP_NLCC"),
        (upf_2, halved, "cut short"),
        (upf_2, lambda _: "\n", "empty"),
        (upf_1, swap("   NC  ", "   US  "), "ultrasoft"),
        (upf_1, first_value("PP_LOCAL", "Infinity"), "not a finite"),
        (upf_1, swap("\n941\n", "\n950\n"), "PP_BETA is too short"),
        (upf_1, lambda text: text + "<PP_ADDINFO>\n3S 1 0 0 2\n</PP_ADDINFO>", "ends before"),
        (psp8, without_line(1700), "l = 1 is too short"),
        (psp8, swap("1.00000000000000D-02", "nan"), "not a finite"),
        (psp8, swap("0  extension", "2  extension"), "spin-orbit"),
        (psp8, halved, "too short|ends before"),
        (recpot, halved, "cut short"),
        (recpot, without_line(500), "no whole number"),
        (recpot, swap(r"-\S+E\+06", "inf"), "not a finite"),
        (recpot, lambda text: text + "0\n1.0 2.0\n", "non-local"),
        (cp2k, without_line(7), "ends before the channel l = 1"),
        (cp2k, swap(r"-1.0378\S+", ""), "too short"),
        (cp2k, swap("0.45", "-0.45"), "radius"),
        (cp2k, swap(r"5.0883\S+", "1e300"), "too large"),
        (cp2k, swap("\n2 \n", "\n2 SOC\n"), "ends before the spin-orbit part"),
        (cp2k, swap("\n2 \n", "\nNLCC 1\n0.5 1 2.0\n2\n"), "core correction"),
        (cp2k, lambda text: text + text, "several potentials"),
        (abinit_gth, swap("\n10 2", "\n3 2"), "format 3"),
    ],
)
def test_damaged_files_are_refused_by_cause(read, write, damage, cause):
    with pytest.raises(InputError, match=f"ion: .*({cause})"):
        read(damage(sample(write)), "Al")


@pytest.mark.parametrize("write", FORMATS)
def test_the_file_of_another_element_is_refused(tmp_path, write):
    with pytest.raises(InputError, match="it is for Al, not for Mg"):
        read_pseudopotential(written(tmp_path / "al.lda", sample(write)), "Mg")


@pytest.mark.parametrize("write", FORMATS)
def test_the_encoding_does_not_matter(read, tmp_path, write):
    (tmp_path / "wide").write_text(sample(write), encoding="utf-16", newline="\r\n")
    assert read_pseudopotential(tmp_path / "wide", "al").digest == read(sample(write), "Al").digest
