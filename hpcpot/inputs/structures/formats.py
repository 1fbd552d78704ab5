"""The formats by name, and which of them a file is in."""

import re
from collections.abc import Callable, Iterator
from io import BytesIO
from pathlib import Path

from ase import Atoms
from ase.io.formats import PEEK_BYTES, UnknownFileTypeError, filetype, get_compression, ioformats

from hpcpot.errors import InputError, naming
from hpcpot.inputs.job_file import choose
from hpcpot.inputs.structures import lammps, mended
from hpcpot.inputs.structures.cif import read_cif
from hpcpot.inputs.structures.opened import OpenedFile
from hpcpot.inputs.structures.options import FileOptions
from hpcpot.inputs.structures.pdb import read_pdb
from hpcpot.inputs.structures.shelx import read_shelx
from hpcpot.inputs.structures.turbomole import read_turbomole
from hpcpot.inputs.structures.unchecked import read_unchecked
from hpcpot.inputs.structures.xyz import is_xyz, read_xyz

Reader = Callable[[OpenedFile], Iterator[Atoms]]  # yields each structure of a file, in angstrom

# By ASE's names. docs/reference/inputs.md says what is honoured and refused in each.
CHECKED: dict[str, Reader] = {
    "aims": mended.read_aims,
    "castep-cell": mended.read_castep,
    "cif": read_cif,
    "cube": mended.read_cube,
    "espresso-in": mended.read_espresso,
    "gaussian-in": mended.read_gaussian,
    "gen": mended.read_gen,
    "gromacs": mended.read_gromacs,
    "json": OpenedFile.named_by_ase,
    "lammps-data": lammps.read_data,
    "lammps-dump-text": lammps.read_dump,
    "proteindatabank": read_pdb,
    "res": read_shelx,
    "traj": OpenedFile.named_by_ase,
    "turbomole": read_turbomole,
    "vasp": mended.read_vasp,
    "xsf": mended.read_xsf,
    "xyz": read_xyz,
}
_OTHER_NAMES = {
    "extxyz": "xyz",
    "mmcif": "cif",
    "pdb": "proteindatabank",
    "shelx": "res",
    "poscar": "vasp",
    "lammps-dump": "lammps-dump-text",
    "gro": "gromacs",
}
_SUFFIXES = {".cube": "cube", ".cub": "cube", ".gro": "gromacs", ".gen": "gen", ".xsf": "xsf"}
# A format is recognised by content if each of its patterns starts a line.
_SIGNATURES = {
    "lammps-dump-text": ["ITEM: TIMESTEP"],
    "lammps-data": [r"\d+[ \t]+atoms\b", r"\d+[ \t]+atom types\b"],
    "cif": ["(?i:data_)", "(?i:(loop_[ \t]+)?_(atom_site|cell)[_.])"],
    "proteindatabank": [r"(ATOM  |HETATM).{24}[ \d-]{4}\.\d"],
    "res": [r"CELL[ \t]+[\d.]", "SFAC"],
    "turbomole": [r"\$coord\b(?!.*file=)"],
    "espresso-in": ["(?i:&system)", "(?i:ATOMIC_POSITIONS)"],
}
_OUTPUT_SUFFIXES = (".out", ".log", ".pwo", ".nwo", ".castep")  # these may quote their input
_NOT_FILES = {"bundletrajectory", "mysql", "postgresql"}
_BINARY = {"abinit-gsr", "db", "gpw", "netcdftrajectory"}


def reader_of(name: str) -> Reader:
    """Return the reader of the format with this name in ASE."""
    if name == "lammps-dump-binary":
        return lammps.read_binary_dump
    return CHECKED.get(name, read_unchecked)


def is_binary(name: str) -> bool:
    return name in _BINARY or (ioformats[name].isbinary and name != "cif")


def chosen_format(options: FileOptions) -> str | None:
    """Return ASE's name of the format that the user chose, or None if there was no choice."""
    if options.format is None:
        return None
    with naming(f"{options.prefix}format"):
        name = choose(options.format, [*_OTHER_NAMES, *sorted(set(ioformats) - _NOT_FILES)])
        name = _OTHER_NAMES.get(name, name)
        if not ioformats[name].can_read:
            raise InputError(f"ASE cannot read {name}")
    return name


def guess_by_ase(path: Path, data: bytes) -> str | None:
    """Return the format that ASE guesses from a file's name and start, if it can read that."""
    stream = BytesIO(data[:PEEK_BYTES])
    stream.name = str(path.absolute())
    try:
        name = filetype(stream)
    except UnknownFileTypeError:
        return None
    name = _OTHER_NAMES.get(name, name)
    is_readable = name in ioformats and name not in _NOT_FILES and ioformats[name].can_read
    return name if is_readable else None


def guess_of_text(path: Path, text: str) -> str | None:
    """Return a text file's format. Its content outranks ASE's guess, which a title can mislead."""
    suffix = Path(get_compression(path.name)[0]).suffix.lower()
    start = text[:PEEK_BYTES]
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    if is_xyz(start):
        return "xyz"
    if suffix not in _OUTPUT_SUFFIXES:
        for name, patterns in _SIGNATURES.items():
            if all(re.search(rf"(?m)^[ \t]*{pattern}", start) for pattern in patterns):
                return name
    if suffix == ".xyz" and start.split(maxsplit=1)[0].isdecimal():
        return "xyz"
    return guess_by_ase(path, start.encode())
