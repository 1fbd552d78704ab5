"""Structure files that may hold many structures, such as a trajectory."""

import warnings
from io import StringIO
from itertools import islice
from pathlib import Path

from ase import Atoms
from ase.io import iread, read

from hpcpot import limits
from hpcpot.errors import InputError
from hpcpot.inputs.structure import Structure, read_structure
from hpcpot.inputs.text import plain_numbers, printable, read_bytes, read_text


def read_frames(path: Path, most: int) -> list[Structure]:
    """In bohr."""
    read_bytes(path, limits.DATA_FILE_BYTES)
    is_xyz = path.suffix.lower() in (".xyz", ".extxyz")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        frames = _xyz_frames(path, most + 1) if is_xyz else _other_frames(path, most + 1)
    if not frames:
        return [read_structure(path)]  # which cleans the file up, or explains what is wrong
    if len(frames) > most:
        raise InputError(f"{path} holds more structures than the limit of {most}")
    return [Structure.of(atoms, path) for atoms in frames]


def _xyz_frames(path: Path, most: int) -> list[Atoms]:
    """One by one, since ASE takes a blank line for the end and ignores what follows."""
    text = printable(plain_numbers(read_text(path, limits.DATA_FILE_BYTES)))
    lines = iter(text.split("\n"))
    filled, frames = filter(str.strip, lines), list[Atoms]()
    for count in islice(filled, most):
        try:
            frame = [count, next(lines, ""), *islice(filled, int(count))]
            frames.append(read(StringIO("\n".join(frame) + "\n"), format="extxyz", parallel=False))
        except Exception as error:  # ASE's readers raise anything on a malformed file
            raise InputError(
                f"cannot read structure {len(frames) + 1} of {path} "
                f"({type(error).__name__}: {error})"
            ) from None
    return frames


def _other_frames(path: Path, most: int) -> list[Atoms]:
    """None unless there are several."""
    try:
        found = iread(path.absolute(), parallel=False, do_not_split_by_at_sign=True)
        frames = list(islice(found, most))
    except Exception:
        return []
    return frames if len(frames) > 1 else []
