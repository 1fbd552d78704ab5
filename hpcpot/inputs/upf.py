"""The Unified Pseudopotential Format of Quantum ESPRESSO, versions 1 and 2, in rydberg.

Neither version is reliably XML, so sections are found by their tags alone.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.inputs.functionals import functional_name
from hpcpot.inputs.records import Records, array_in, element_symbol, number_in, numbers_in, whole
from hpcpot.physics.pseudopotentials.pseudopotential import MAX_L, Pseudopotential
from hpcpot.physics.pseudopotentials.tabulated import RadialProjectors, from_radial_grid

_MOST_POINTS, _MOST_PROJECTORS = 100_000, 24
_HARTREE_PER_RYDBERG = 0.5
_ATTRIBUTE = re.compile(r"""(?<![\w.])(\w+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
# What the lines of a version 1 header hold, by the names of version 2.
_HEADER_LINES = (
    "version element pseudo_type core_correction functional z_valence total_psenergy cutoffs "
    "l_max mesh_size counts"
)


@dataclass(frozen=True)
class _Section:
    name: str
    attributes: dict[str, str]
    body: str

    def get(self, key: str) -> str:
        if not self.attributes.get(key):
            raise InputError(f"{self.name} has no {key}")
        return self.attributes[key]

    def flag(self, key: str) -> bool:
        return self.attributes.get(key, "F").lstrip(".").upper().startswith("T")

    def count(self, key: str, largest: int) -> int:
        return whole(number_in(self.get(key), key), key, largest)


def parse_upf(text: str) -> Pseudopotential:
    """Return the norm-conserving pseudopotential in a UPF file, in hartree and bohr."""
    text = re.split(r"</PP_INFO\s*>", text, flags=re.IGNORECASE)[-1]
    header = _section(text, "PP_HEADER")
    is_version_1 = not header.attributes
    if is_version_1:
        header = _old_header(header.body)
    _refuse_other_kinds(header, text)
    size = header.count("mesh_size", _MOST_POINTS)
    count = header.count("number_of_proj", _MOST_PROJECTORS)

    def radial(name: str) -> Floats:
        return array_in(_section(text, name).body, name, size)

    r, local = radial("PP_R"), radial("PP_LOCAL") * _HARTREE_PER_RYDBERG
    projectors = []
    if count:
        ls, betas, coupling = (_old_projectors if is_version_1 else _projectors)(text, count, size)
        for l in sorted(set(ls)):
            has_l = np.equal(ls, l)
            if coupling[np.ix_(has_l, ~has_l)].any():
                raise InputError("PP_DIJ couples projectors of different angular momentum")
            block = coupling[np.ix_(has_l, has_l)] * _HARTREE_PER_RYDBERG
            projectors.append(RadialProjectors(l, betas[has_l], block))
    ion = from_radial_grid(
        element_symbol(header.get("element")),
        number_in(header.get("z_valence"), "z_valence"),
        r,
        local,
        projectors,
        radial("PP_NLCC") if header.flag("core_correction") else None,
        functional_name(header.attributes.get("functional", "")),
    )
    with suppress(InputError):  # a file is whole without this hint
        hint = number_in(header.get("wfc_cutoff"), "wfc_cutoff")
        return replace(ion, cutoff_hint=hint * _HARTREE_PER_RYDBERG)
    return ion


def _sections(text: str, name: str) -> list[_Section]:
    sections = []
    opening = re.compile(rf"""<{re.escape(name)}(?=[\s>/])((?:"[^"]*"|'[^']*'|[^<>"'])*)>""", re.I)
    closing = re.compile(rf"</{re.escape(name)}\s*>", re.I)
    position = 0
    while start := opening.search(text, position):
        end = start if start[1].endswith("/") else closing.search(text, start.end())
        if not end:
            raise InputError(f"{name} is not closed; the file is cut short")
        attributes = {key.lower(): (a or b).strip() for key, a, b in _ATTRIBUTE.findall(start[1])}
        sections.append(_Section(name, attributes, text[start.end() : end.start()]))
        position = end.end()
    return sections


def _section(text: str, name: str) -> _Section:
    if not (sections := _sections(text, name)):
        raise InputError(f"it has no {name}")
    return sections[0]


def _old_header(body: str) -> _Section:
    records = Records(body)
    lines = {key: records.line(f"the {key} of PP_HEADER") for key in _HEADER_LINES.split()}
    attributes = {key: line.split()[0] for key, line in lines.items()}
    attributes["functional"] = re.split("exchange", lines["functional"], flags=re.IGNORECASE)[0]
    attributes["wfc_cutoff"] = attributes["cutoffs"]
    counts = numbers_in(lines["counts"], "PP_HEADER", 2)
    attributes["number_of_wfc"], attributes["number_of_proj"] = map(str, counts)
    return _Section("PP_HEADER", attributes, "")


def _refuse_other_kinds(header: _Section, text: str) -> None:
    kind = header.get("pseudo_type").upper()
    if kind == "PAW" or header.flag("is_paw"):
        raise InputError("it is a PAW data set; only norm-conserving potentials can be used")
    if kind in ("US", "USPP") or header.flag("is_ultrasoft"):
        raise InputError("it is ultrasoft; only norm-conserving potentials can be used")
    if kind not in ("NC", "SL") or header.flag("is_coulomb"):
        raise InputError(f"it is of the type {kind}; only norm-conserving potentials can be used")
    if _has_spin_orbit(header, text):
        raise InputError("it has spin-orbit coupling; use its scalar-relativistic version")
    if _sections(text, "PP_SEMILOCAL") and not header.count("number_of_proj", _MOST_PROJECTORS):
        raise InputError("it is semilocal and has no projectors; use its separable form")


def _has_spin_orbit(header: _Section, text: str) -> bool:
    """Return whether a projector has j > 0. Old scalar files list every projector with j = 0."""
    count = header.count("number_of_proj", _MOST_PROJECTORS)
    if header.flag("has_so"):
        listed = [beta for i in range(count) for beta in _sections(text, f"PP_RELBETA.{i + 1}")]
        return len(listed) < count or any(number_in(s.get("jjj"), "jjj") for s in listed)
    for section in _sections(text, "PP_ADDINFO"):
        records = Records(section.body)
        for _ in range(header.count("number_of_wfc", _MOST_PROJECTORS)):
            records.line("a wave function of PP_ADDINFO")
        if any(records.numbers("l and j in PP_ADDINFO", 2)[1] for _ in range(count)):
            return True
    return False


def _projectors(text: str, count: int, size: int) -> tuple[list[int], Floats, Floats]:
    sections = [_section(text, f"PP_BETA.{i + 1}") for i in range(count)]
    betas = np.array([numbers_in(s.body, s.name, size) for s in sections])
    if all("cutoff_radius_index" in s.attributes for s in sections):
        betas[:, max(s.count("cutoff_radius_index", _MOST_POINTS) or size for s in sections) :] = 0
    coupling = array_in(_section(text, "PP_DIJ").body, "PP_DIJ", count**2).reshape(count, count)
    return [s.count("angular_momentum", MAX_L) for s in sections], betas, coupling


def _old_projectors(text: str, count: int, size: int) -> tuple[list[int], Floats, Floats]:
    sections = _sections(text, "PP_BETA")
    if len(sections) != count:
        raise InputError(f"it has {len(sections)} PP_BETA, but its header says {count}")
    ls, betas, coupling = [], np.zeros((count, size)), np.zeros((count, count))
    for section, beta in zip(sections, betas, strict=True):
        records = Records(section.body)
        ls.append(whole(records.numbers("PP_BETA", 2)[1], "the l of a PP_BETA", MAX_L))
        length = whole(records.numbers("PP_BETA", 1)[0], "the length of a PP_BETA", size)
        beta[:length] = numbers_in(records.remaining(), "PP_BETA", length)
    records = Records(_section(text, "PP_DIJ").body)
    for _ in range(whole(records.numbers("PP_DIJ", 1)[0], "the length of PP_DIJ", count**2)):
        *indices, value = records.numbers("an entry of PP_DIJ", 3)
        i, j = (whole(index, "an index in PP_DIJ", count, 1) - 1 for index in indices)
        coupling[i, j] = coupling[j, i] = value
    return ls, betas, coupling
