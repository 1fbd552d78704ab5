"""XYZ, plain and extended. ASE's reader trips over titles, labels and blank lines."""

import json
import re
from collections.abc import Iterator

import numpy as np
from ase import Atoms
from ase.data import atomic_numbers
from ase.units import Bohr

from hpcpot.errors import InputError, blaming_the_file
from hpcpot.inputs.structures.elements import element_of_label, element_of_number
from hpcpot.inputs.structures.opened import OpenedFile
from hpcpot.inputs.text import parse_number

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_COUNT = re.compile(r"\s*(\d+)\s*(?:atoms?\s*)?(?:[#!].*)?", re.I)
_ATOM = re.compile(rf"\s*(\S+)(?:\s+{_NUMBER}){{3}}(?!\S)")
_VALUE = r"""\s*=\s*("(?:\\.|[^"\\])*"|'[^']*'|\{[^}]*\}|\[[][\w\s,.+-]*\]|\S+)"""
_PROPERTIES = re.compile(r"[^:]+:[RISL]:\d+(?::[^:]+:[RISL]:\d+)*", re.I)
_LAMMPS_TITLE = re.compile(r"\s*Atoms\. Timestep:")
_ANGSTROMS = {"bohr": Bohr, "bohrs": Bohr, "atomic_unit": Bohr, "nm": 10.0, "pm": 0.01}
_UNIT = re.compile(
    r"(?:^\W*(?:in\s+)?(?=\w+\W*$)|\b(?:length_)?units?\W+|\b(?:coord\w*|positions|geometry|xyz)"
    rf"(?:\s+are)?(?:\s+in)?\W+)({'|'.join(_ANGSTROMS)})\b",
    re.I,
)

Row = tuple[int, list[str]]  # a line's number and words


def is_xyz(text: str) -> bool:
    lines = text.lstrip().split("\n", 3)
    return len(lines) > 2 and bool(_COUNT.fullmatch(lines[0]) and _ATOM.match(lines[2]))


def read_xyz(file: OpenedFile) -> Iterator[Atoms]:
    """Yield each frame of a plain or extended XYZ file."""
    lines = file.text.split("\n")
    filled = [number for number, line in enumerate(lines) if line.strip()]
    place, count = 0, None
    while place < len(filled):
        start = filled[place]
        header = _COUNT.fullmatch(lines[start])
        if count is not None and not (header and int(header[1]) == count):
            stray = next((n for n in filled[place:] if _is_atom(lines[n])), None)
            if stray is None:
                return  # a closing note
            if not header:
                raise InputError(f"line {stray + 1} is an atom beyond the count of {count}")
        if not header:
            raise InputError(f"line {start + 1} must be the number of atoms")
        count, title = int(header[1]), "".join(lines[start + 1 : start + 2])
        place += 2 if title.strip() else 1
        rows = [(n + 1, lines[n].split()) for n in filled[place : place + count]]
        if len(rows) < count:
            raise InputError(
                f"line {start + 1} counts {count} atoms, but {len(rows)} lines follow the title"
            )
        place += count
        atoms = _frame(file, title, rows) if rows else Atoms()
        for axis, n in enumerate(filled[place : place + 3]):
            if (words := lines[n].split())[0] != f"VEC{axis + 1}":
                break
            atoms.cell[axis], atoms.pbc[axis] = _numbers((n + 1, words), 1, 3), True
            place += 1
        if (unit := _length_unit(file, title)) != 1:
            atoms.set_cell(unit * atoms.cell.array)
            atoms.positions *= unit
        yield atoms


def _is_atom(line: str) -> bool:
    match = _ATOM.match(line)
    return bool(match and element_of_number(match[1]))


def _frame(file: OpenedFile, title: str, rows: list[Row]) -> Atoms:
    columns = _columns(title)
    position = columns.get("pos", columns.get("positions")) if columns else 1
    names = [n for n in ("z", "numbers", "species", "symbols", "element", "type") if n in columns]
    if position is None or (columns and not names):
        raise InputError("its Properties must have the columns species and pos")
    positions = np.array([_numbers(row, position, 3) for row in rows])
    if columns and (short := [n for n, words in rows if len(words) <= columns[names[0]]]):
        raise InputError(f"line {short[0]} has no column {names[0]}")
    labels = [words[columns[names[0]] if columns else 0] for _, words in rows]
    has_numbers = names[0] in ("z", "numbers") if columns else not _LAMMPS_TITLE.match(title)
    if not columns and len(rows) > 1 and all(len(words) > 4 for _, words in rows):
        _refuse_shifted_columns(labels, positions[:, 0].tolist())
    if charged := [label for label in set(labels) if re.search(r"\+|-$", label)]:
        file.warn(f"the label {min(charged)} sets no charge; only --ion, or the key ions, does")
    elements = file.elements(labels, element_of_number if has_numbers else element_of_label)
    atoms = Atoms(numbers=[atomic_numbers[name] for name in elements], positions=positions)
    _set_cell(atoms, title)
    if (mass := columns.get("masses", columns.get("mass"))) is not None:
        atoms.set_masses([_numbers(row, mass, 1)[0] for row in rows])
    for name in {"occupancy", "occupancies"} & set(columns):
        atoms.new_array(name, np.array([_numbers(row, columns[name], 1)[0] for row in rows]))
    if (sites := _value(title, "occupancy")).startswith("_JSON "):
        with blaming_the_file():
            atoms.info["occupancy"] = json.loads(sites.removeprefix("_JSON ").replace("\\", ""))
    return atoms


def _numbers(row: Row, first: int, count: int) -> list[float]:
    line, words = row
    try:
        if len(words) < first + count:
            raise InputError(f"it has {len(words)} columns, and needs {first + count}")
        return [float(word) for word in words[first : first + count]]
    except ValueError as error:
        raise InputError(f"line {line}: {error}") from None


def _refuse_shifted_columns(labels: list[str], second: list[float]) -> None:
    remedy = "each line must start with the element and x, y and z"
    if labels == [str(n + 1) for n in range(len(labels))]:
        raise InputError(f"its first column counts the atoms; {remedy}")
    if second == [atomic_numbers.get(element_of_number(label)) for label in labels]:
        raise InputError(f"its second column is the nuclear charge; {remedy}")


def _value(title: str, key: str) -> str:
    match = re.search(rf"(?<![^\s,;]){key}{_VALUE}", title, re.I)
    return match[1].strip("\"'") if match else ""


def _columns(title: str) -> dict[str, int]:
    """Return the first column of each property of an extended file. A plain file has none."""
    if not _PROPERTIES.fullmatch(text := _value(title, "Properties")):
        if text.count(":") > 1:
            raise InputError(f"Properties={text} is not a list of name:type:columns")
        return {}
    fields = text.lower().split(":")
    starts = np.cumsum([0, *map(int, fields[2::3])]).tolist()
    return dict(zip(fields[::3], starts, strict=False))


def _set_cell(atoms: Atoms, title: str) -> None:
    words = re.findall(r"[^][{}\s,]+", _value(title, "Lattice"))
    if len(words) < 3 or not re.fullmatch(_NUMBER, words[0]):
        if re.search(rf"Lattice\W+(?:{_NUMBER}[\s,]+){{8}}{_NUMBER}", title):
            raise InputError('write its cell as Lattice="nine numbers", in quotes')
        return  # prose, such as lattice=fcc
    if len(words) != 9:
        raise InputError(f"its Lattice has {len(words)} numbers, and needs 9")
    atoms.cell = np.reshape([parse_number(word) for word in words], (3, 3))
    flags = re.findall(r"\w+", _value(title, "pbc").upper()) or ["T"]
    if len(flags) not in (1, 3) or set(flags) - {"T", "F", "TRUE", "FALSE", "1", "0"}:
        raise InputError('its pbc must be three of T and F, such as pbc="T T F"')
    atoms.pbc = [flag[0] in "T1" for flag in flags]


def _length_unit(file: OpenedFile, title: str) -> float:
    """Return the unit of length in angstrom. A title is free text, so only plain words count."""
    if re.search(r"angs|Å|ångs", title, re.I):
        return 1.0
    if stated := _UNIT.search(re.sub(r"(?i)\bin (a\.u\b|atomic units)", "in bohr", title)):
        file.warn(f"lengths are read in {stated[1]}, as its title says")
        return _ANGSTROMS[stated[1].lower()]
    if re.search(r"\bbohrs?\b|atomic units", title, re.I):
        file.warn("lengths are read in angstrom; if they are in bohr, put units=bohr in the title")
    return 1.0
