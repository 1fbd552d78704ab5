"""Formats that ASE reads well, but for the one or two statements that are settled here."""

import re
from collections.abc import Iterator
from contextlib import suppress
from io import StringIO

from ase import Atoms
from ase.io import ParseError
from ase.io.espresso import get_atomic_positions, get_atomic_species, read_fortran_namelist
from ase.io.gaussian import GaussianConfiguration
from ase.io.vasp import atomtypes_outpot
from ase.units import Bohr

from hpcpot.errors import InputError, blaming_the_file
from hpcpot.inputs.structures.elements import element_of_label, element_of_site
from hpcpot.inputs.structures.opened import OpenedFile

_CASTEP_UNITS = {"a0": "bohr", "angstrom": "ang"} | {
    unit: unit for unit in ("ang", "bohr", "m", "cm", "nm", "pm")
}
# Gaussian takes a mass number for its isotope's mass. Other rare gases are within 0.11% of theirs.
_ISOTOPES = {("He", 3): 3.016029}


def read_vasp(file: OpenedFile) -> Iterator[Atoms]:
    """Yield the structure of a POSCAR. Before VASP 5 it has no elements; the POTCAR names them."""
    lines = file.text.split("\n")
    labels = re.split("[!#]", "".join(lines[5:6]))[0].split()
    if not labels:
        raise InputError("line 6 must hold the elements, or their numbers of atoms")
    if not labels[0].isdecimal():
        elements = file.elements(labels, lambda label: element_of_label(label.partition("/")[0]))
        yield from file.by_ase("\n".join([*lines[:5], " ".join(elements), *lines[6:]]))
        return
    types, named = [str(n + 1) for n in range(len(labels))], []
    with blaming_the_file(), suppress(ParseError):
        named = atomtypes_outpot(file.path.absolute(), len(types))
    if not named and not file.options.elements:
        with suppress(InputError):
            atoms = next(file.by_ase())
            file.warn(f"its elements, {atoms.symbols}, are a guess from its title")
            yield atoms
            return
    elements = file.elements(types, dict(zip(types, named, strict=False)).get)
    yield from file.by_ase("\n".join([*lines[:5], " ".join(elements), *lines[5:]]))


def read_gaussian(file: OpenedFile) -> Iterator[Atoms]:
    """Yield the geometry of each job in a Gaussian input, honouring its units and isotopes."""
    for number, job in enumerate(re.split(r"(?im)^\s*--link1--.*\n", file.text)):
        match = re.search(r"(?m)^[ \t]*#.*(?:\n[ \t]*\S.*)*", re.sub("!.*", "", job))
        route = match[0].lower() if match else ""
        if number and re.search(r"geom\w*\W+(all)?check", route):
            continue
        stated = re.search(r"\bunits?\s*(?:=?\s*\(([^)]*)\)|[=\s]\s*(\w+))", route)
        units = re.findall(r"\w+", stated[1] or stated[2]) if stated else []
        if unknown := [word for word in units if not re.match("au$|bohr|ang|deg", word)]:
            raise InputError(f"Units={unknown[0]} is not supported")
        for atoms in file.named_by_ase(job):
            parameters = GaussianConfiguration.parse_gaussian_input(StringIO(job)).get_parameters()
            if masses := parameters.get("isolist"):
                stated_atoms = zip(atoms.symbols, masses, strict=False)
                atoms.set_masses([_ISOTOPES.get(atom, atom[1]) for atom in stated_atoms])
            if any(word.startswith(("au", "bohr")) for word in units):
                atoms.set_cell(Bohr * atoms.cell.array)
                atoms.positions *= Bohr
            yield atoms


def read_cube(file: OpenedFile) -> Iterator[Atoms]:
    """Yield the atoms of a cube file, unless its unit of length is ambiguous."""
    if any(line.lstrip().startswith("-") for line in file.text.split("\n", 6)[3:6]):
        raise InputError(
            "a negative count of grid points marks its length unit, which is angstrom to some "
            "programs and bohr to others; write it in bohr, with positive counts"
        )
    return file.named_by_ase(read_data=False)


def read_castep(file: OpenedFile) -> Iterator[Atoms]:
    """Yield the structure of a CASTEP cell file, unless it has a mixture or an unknown unit."""

    def known_unit(match: re.Match[str]) -> str:
        if match[2].lower() not in _CASTEP_UNITS:
            raise InputError(f"the length unit {match[2]!r} is not supported")
        return match[1] + _CASTEP_UNITS[match[2].lower()]

    text = re.sub("[#!;].*", "", file.text)
    if re.search(r"\bmixture\b", text, re.I):
        raise InputError("a MIXTURE is a partial occupancy; give one ordered arrangement")
    unit_line = r"(?im)(%block\s+(?:lattice_\w+|positions_abs)\s+)([a-z]\S*)(?=[ \t]*$)"
    return file.named_by_ase(re.sub(unit_line, known_unit, text))


def read_espresso(file: OpenedFile) -> Iterator[Atoms]:
    """Yield the structure of a pw.x input with its masses, which ASE drops.

    The cards' comments are removed, since ASE would look for a unit in them too.
    """
    if re.search(r"(?im)^[^!#\n]*\bspace_group\s*=\s*[1-9]", file.text):
        raise InputError("space_group is not supported; list all the atoms, with ibrav = 0")
    card = r"(?im)^[ \t]*(ATOMIC_POSITIONS|CELL_PARAMETERS)([^!#\n]*).*"
    text = re.sub(card, lambda match: match[1].upper() + match[2], file.text)
    for atoms in file.named_by_ase(text):
        namelists, cards = read_fortran_namelist(StringIO(text))
        species = get_atomic_species(cards, namelists["system"]["ntyp"])
        masses = {label.lower(): mass for label, mass, _ in species}
        sites = get_atomic_positions(cards, len(atoms), atoms.cell, alat=1.0)
        atoms.set_masses([masses.get(label.lower()) for label, *_ in sites])
        yield atoms


def read_aims(file: OpenedFile) -> Iterator[Atoms]:
    """Yield the structure of an FHI-aims geometry, whose fractional positions need a cell."""
    vectors = re.findall(r"(?m)^\s*lattice_vector\b", file.text)
    if re.search(r"(?m)^\s*atom_frac\b", file.text) and len(vectors) != 3:
        raise InputError("atom_frac needs three lines of lattice_vector")
    return file.named_by_ase()


def read_gen(file: OpenedFile) -> Iterator[Atoms]:
    """Yield the structure of a DFTB+ gen file, whose lines must match its count of atoms."""
    lines = [line for line in re.sub("#.*", "", file.text).split("\n") if line.strip()]
    if len(lines) < 3:
        raise InputError("it needs a count of atoms, a line of elements, and the atoms")
    elements = " ".join(file.elements(lines[1].split()))
    atoms = next(file.by_ase("\n".join([lines[0].upper(), elements, *lines[2:]])))
    if len(lines) != 2 + int(lines[0].split()[0]) + 4 * atoms.pbc.any():
        raise InputError("its lines do not match the count of atoms in its first")
    yield atoms


def read_xsf(file: OpenedFile) -> Iterator[Atoms]:
    """Yield the structures of an XSF file, which may have the keyword MOLECULE."""
    return file.named_by_ase(re.sub(r"(?m)^\s*MOLECULE\s*$", "", file.text))


def read_gromacs(file: OpenedFile) -> Iterator[Atoms]:
    """Yield each frame of a gro file. ASE alone takes NE for nitrogen, and miscuts wide fields."""
    lines = file.text.rstrip().split("\n")
    while lines:
        if not "".join(lines[1:2]).strip().isdecimal():
            raise InputError("the line after its title must be the number of atoms")
        count = int(lines[1])
        frame, lines = lines[: count + 3], lines[count + 3 :]
        frame += ["0 0 0"] * (len(frame) == count + 2)  # ASE leaves a cluster's box blank
        if len(frame) < count + 3 or any(row[24:41:8] != "..." for row in frame[2:-1]):
            raise InputError(f"it needs {count} atoms with positions in fields of 8")
        atoms = next(file.by_ase("\n".join(frame)))
        atoms.symbols = file.elements([row[10:15].strip() for row in frame[2:-1]], element_of_site)
        yield atoms
