"""The spellings of a functional."""

import pytest

from hpcpot.inputs.functionals import functional_name

SPELLINGS = {
    "PBE": "pbe; SLA PW PBX PBC; SLA-PW-PBE-PBE; SLA PW PBE PBE PBE; SLA PW PBX PBC PBE; GGA-PBE; "
    "XC_GGA_X_PBE+XC_GGA_C_PBE; gga_x_pbe gga_c_pbe; -101130; 101 130; Perdew-Burke-Ernzerhof; "
    "XC-000I-000I-101L-130L-000I-000I; XC-001I-004I-003I-004I-000I-000I",
    "LDA": "PZ; SLA PW NOGX NOGC; LDA_X+LDA_C_PZ; XC_LDA_XC_TETER93; Perdew-Zunger; -1012; "
    "XC-001L-009L-000I-000I-000I-000I; XC-001I-001I-000I-000I-000I-000I",
}
OTHERS = (
    "PBESOL; SLA PW PSX PSC; revPBE; PBE0; PW91; SLA PW GGX GGC; GGA; SLA PW PBX NOGC; -116133; "
    "GGA_X_PBE_SOL GGA_C_PBE_SOL; GGA_X_PBE_R GGA_C_PBE; XC-001I-004I-010I-008I-000I-000I"
)


@pytest.mark.parametrize("family", SPELLINGS)
def test_every_spelling_is_understood(family):
    names = SPELLINGS[family].split("; ")
    assert {name: functional_name(name) for name in names} == dict.fromkeys(names, family)


def test_another_functional_keeps_its_name():
    names = OTHERS.split("; ")
    assert list(map(functional_name, names)) == names
    assert functional_name("  ") is None
