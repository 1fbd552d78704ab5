"""Structure files, in any format that ASE reads."""

import warnings
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from ase import Atoms
from ase.io import iread
from ase.io.formats import UnknownFileTypeError, filetype, get_compression, ioformats
from ase.units import Bohr

from hpcpot import limits
from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.inputs.text import plain_numbers, printable, read_bytes, read_text


@dataclass(frozen=True)
class Structure:
    elements: list[str]
    positions: Floats
    translations: Floats  # one row for each periodic direction

    @classmethod
    def of(cls, atoms: Atoms, path: Path) -> "Structure":
        """In bohr. `path` is for the message."""
        if not (np.isfinite(atoms.positions).all() and np.isfinite(atoms.cell.array).all()):
            raise InputError(f"{path} has a coordinate that is NaN or infinite")
        translations = atoms.cell.array[atoms.pbc & atoms.cell.array.any(axis=1)]
        return cls(atoms.get_chemical_symbols(), atoms.positions / Bohr, translations / Bohr)


def read_structure(path: Path) -> Structure:
    """The file's only structure, in bohr."""
    if not read_bytes(path, limits.DATA_FILE_BYTES).strip():
        raise InputError(f"{path} is empty")
    if _is_binary(path):
        frames = _first_frames(path, path)
    else:
        # ASE picks its reader by name and content, so it gets a clean copy of the same name.
        text = printable(plain_numbers(read_text(path, limits.DATA_FILE_BYTES)))
        with TemporaryDirectory() as folder:
            copy = Path(folder, path.stem + path.suffix.lower())
            copy.write_bytes(_tidy(text, copy).encode("ascii", "replace"))
            frames = _first_frames(copy, path)
    if len(frames) > 1:
        raise InputError(f"{path} holds several structures; give one")
    if not frames or not len(frames[0]):
        raise InputError(f"{path} holds no atoms")
    return Structure.of(frames[0], path)


def _is_binary(path: Path) -> bool:
    if get_compression(str(path))[1]:
        return True
    try:
        reader = ioformats.get(filetype(str(path.absolute())))
    except UnknownFileTypeError:
        return False
    return reader is not None and (reader.isbinary or reader.name == "db")


def _tidy(text: str, path: Path) -> str:
    """ASE takes a blank line in an XYZ file for its end, and ignores what follows."""
    if path.suffix not in (".xyz", ".extxyz"):
        return text
    lines = text.strip().split("\n")
    atoms = [line for line in lines[2:] if line.strip()]
    return "\n".join([*lines[:2], *atoms, ""])


def _first_frames(path: Path, shown: Path) -> list[Atoms]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            frames = iread(path.absolute(), parallel=False, do_not_split_by_at_sign=True)
            return list(islice(frames, 2))
    except UnknownFileTypeError:
        raise InputError(f"{shown} is in no format that ASE knows by name or content") from None
    except Exception as error:  # ASE's readers raise anything on a malformed file
        cause = f"{type(error).__name__}: {error}"
        if isinstance(error, KeyError):
            cause = f"unknown element or field {error}"
        raise InputError(f"cannot read a structure from {shown} ({cause})") from None
