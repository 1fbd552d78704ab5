"""The pw.x runs that cannot stand for one of hpcpot's own Kohn-Sham cells."""

from xml.etree.ElementTree import Element

from hpcpot.errors import InputError
from hpcpot.inputs.espresso_version import ALL_IN_HARTREE, Version, hartree_per_unit
from hpcpot.inputs.espresso_xml import child, number_at, word_at
from hpcpot.inputs.functionals import functional_name
from hpcpot.physics.pseudopotentials.pseudopotential import LDA, PBE

_LARGEST_SCF_ERROR = 1e-5  # hartree an atom
_REFUSED_FLAGS = {
    "band_structure/lsda": "is spin-polarised",
    "band_structure/noncolin": "is spin-polarised (non-collinear)",
    "algorithmic_info/paw": "uses a PAW data set",
    "algorithmic_info/uspp": "uses an ultrasoft pseudopotential",
}
_REFUSED_PARTS = {
    "dft/hybrid": "exact exchange",
    "dft/dftU": "a Hubbard correction",
    "total_energy/vdW_term": "a van der Waals correction",
    "electric_field": "an electric field",
}
# These are refused unless they say "none". Old versions name a correction, but give no vdW_term.
_REFUSED_CHOICES = {
    "dft/vdW/vdw_corr": "a van der Waals correction",
    "boundary_conditions/assume_isolated": "the boundary of an isolated system",
}


def refuse_other_runs(root: Element, version: Version) -> None:
    """Refuse a run unless it is a converged, smeared, norm-conserving one in plain LDA or PBE."""
    output = child(root, "output")
    calculation = word_at(root, "input/control_variables/calculation")
    if calculation in ("nscf", "bands"):
        raise InputError(f"it is a calculation '{calculation}', which has no total energy")
    if calculation in ("md", "vc-md"):
        raise InputError("it is molecular dynamics, whose saved atoms are a step past its energy")
    for path, cause in _REFUSED_FLAGS.items():
        if word_at(output, path) == "true":
            raise InputError(f"it {cause}")
    _refuse_unconverged(root, version)
    for path, cause in _REFUSED_PARTS.items():
        if output.find(path) is not None:
            raise InputError(f"it has {cause}")
    for path, cause in _REFUSED_CHOICES.items():
        if word_at(output, path) not in ("", "none"):
            raise InputError(f"it has {cause}")
    if functional_name(functional := word_at(output, "dft/functional")) not in (LDA, PBE):
        raise InputError(f"its functional is {functional.upper()}, and LDA or PBE is needed")
    if len(output.findall("atomic_species/species")) != 1:
        raise InputError("it has several species, and one is needed")
    if (kind := word_at(output, "band_structure/occupations_kind")) != "smearing":
        raise InputError(f"its occupations are '{kind}', and a metal needs 'smearing'")


def _refuse_unconverged(root: Element, version: Version) -> None:
    """Judge the SCF error too, since with scf_must_converge off pw.x always reports success."""
    scf = child(root, "output/convergence_info/scf_conv")
    status = word_at(root, "status") or word_at(root, "exit_status") or "0"
    failed = word_at(scf, "convergence_achieved") == "false"
    if failed and version < ALL_IN_HARTREE:  # the flag is then whatever the memory held
        threshold = number_at(root, "input/electron_control/conv_thr")
        failed = not 0 < number_at(scf, "scf_error") <= threshold
    if failed or status != "0":
        raise InputError(f"it has not converged (pw.x ended with status {status})")
    error = number_at(scf, "scf_error") * hartree_per_unit(version)
    atoms = len(root.findall("output//atomic_positions/atom"))
    if error > _LARGEST_SCF_ERROR * atoms:
        raise InputError(
            f"it has not converged: its estimated error is {error:.1e} hartree, and the limit "
            f"is {_LARGEST_SCF_ERROR:g} an atom"
        )
