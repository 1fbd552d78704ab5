"""Pseudopotential files. The content tells the format, since names do not."""

import re
from pathlib import Path

from ase.data import atomic_numbers

from hpcpot import limits
from hpcpot.errors import InputError, naming
from hpcpot.inputs.abinit_psp import is_abinit, parse_abinit
from hpcpot.inputs.gth_file import is_cp2k, parse_cp2k
from hpcpot.inputs.records import element_symbol
from hpcpot.inputs.recpot import parse_recpot
from hpcpot.inputs.text import plain_numbers, read_text
from hpcpot.inputs.upf import parse_upf
from hpcpot.physics.pseudopotentials.pseudopotential import LDA, Pseudopotential


def read_pseudopotential(path: Path, element: str | None = None) -> Pseudopotential:
    """Return the pseudopotential in a file of any known format, in hartree and bohr.

    `element` is checked against the file, and picks the entry of a file that has several.
    """
    text = plain_numbers(read_text(path, limits.DATA_FILE_BYTES))
    with naming(path):
        element = element_symbol(element) if element else None
        ion = _parse(text, path, element)
        if element and ion.element != element:
            raise InputError(f"it is for {ion.element}, not for {element}")
        if not 0 < ion.valence <= atomic_numbers[ion.element]:
            raise InputError(f"a valence of {ion.valence:g} is impossible for {ion.element}")
    return ion


def functional_warning(ion: Pseudopotential, name: str | Path, used: str) -> str | None:
    """Return a warning if the pseudopotential was made for another functional than `used`."""
    if ion.functional in (None, used):
        return None
    return f"{name} says it was made for the functional {ion.functional}, but it is used with " + (
        "Perdew-Zunger LDA" if used == LDA else used
    )


def _parse(text: str, path: Path, element: str | None) -> Pseudopotential:
    if not text.strip():
        raise InputError("it is empty")
    if re.search(r"<(UPF|PP_INFO|PP_HEADER)\b", text, re.IGNORECASE) and not is_abinit(text):
        return parse_upf(text)
    if re.search(r"<paw_(setup|dataset)\b", text):
        raise InputError("it is a PAW data set; only norm-conserving potentials can be used")
    if re.search(r"END\s+COMMENT", text, re.IGNORECASE):
        if path.suffix.lower() in (".usp", ".uspcc", ".uspso"):
            raise InputError("it is ultrasoft; only norm-conserving potentials can be used")
        return parse_recpot(text, _element_in_name(path) or element)
    if is_abinit(text):
        return parse_abinit(text)
    if is_cp2k(text):
        return parse_cp2k(text, element)
    raise InputError("it is in none of the pseudopotential formats UPF, psp8, recpot and GTH")


def _element_in_name(path: Path) -> str | None:
    """Return the element that starts a name such as Al_lda.recpot or mg.lda.recpot."""
    start = re.match(r"([A-Za-z]{2}|[A-Z])[._-]", path.name)
    symbol = start[1].capitalize() if start else None
    return symbol if atomic_numbers.get(symbol) else None
