"""The spellings of LDA and PBE: by name, by libxc's names and numbers, and by those of pw.x."""

import re

from hpcpot.physics.pseudopotentials.pseudopotential import LDA, PBE

_LIBXC_LDA, _LIBXC_PBE = {1, 7, 8, 9, 10, 11, 12, 13, 20}, {101, 130}
# pw.x's own numbers for local exchange and correlation, and then their gradient corrections.
_ESPRESSO = {(1, 1): LDA, (1, 2): LDA, (1, 4): LDA, (1, 4, 3, 4): PBE}
_LDA_WORDS = {"LDA", "SLA", "SLATER", "PZ", "PZ81", "PW", "PW92", "VWN", "VWN5", "CA", "PADE"}
_LDA_WORDS |= {"TETER", "TETER93", "MOD", "PERDEW", "ZUNGER", "CEPERLEY", "ALDER", "NOGX", "NOGC"}
_PBE_WORDS = {"PBE"}, {"PBE96"}, {"PBX", "PBC"}, {"PBX", "PBC", "PBE"}
_FILLERS = {"XC", "X", "C", "LIBXC", "NONE", "NONLC"}


def functional_name(name: str) -> str | None:
    """Return LDA or PBE for any of their spellings, another name as it is, or None for none."""
    spelt = re.sub(r"PERDEW\W+BURKE\W+ERNZERHOF", PBE, name.upper())
    if not (words := [word for word in re.findall("[A-Z0-9]+", spelt) if word not in _FILLERS]):
        return None
    if all(re.fullmatch("[0-9]{1,6}[IL]?", word) for word in words):
        family = _numbered(words)
    elif set(words) - {"SLA", "PW", "GGA"} in _PBE_WORDS:
        family = PBE
    else:
        family = LDA if _LDA_WORDS.issuperset(words) else None
    return family or " ".join(name.split())


def libxc_functional(*codes: int) -> str | None:
    """Return LDA, PBE or None for libxc's numbers. Six digits hold two, as ABINIT writes them."""
    parts = {part for code in codes for part in divmod(code, 1000) if part}
    return PBE if parts == _LIBXC_PBE else LDA if parts and parts <= _LIBXC_LDA else None


def _numbered(words: list[str]) -> str | None:
    """Return the functional of numbers as in XC-000I-000I-101L-130L, where I marks pw.x's own."""
    internal = tuple(filter(None, (int(word[:-1]) for word in words if word.endswith("I"))))
    libxc = [int(word.rstrip("L")) for word in words if not word.endswith("I")]
    if internal:
        return None if any(libxc) else _ESPRESSO.get(internal)
    return libxc_functional(*libxc)
