"""Opening a structure file, and naming what went wrong in it."""

import warnings
import zlib
from itertools import islice
from lzma import LZMAError
from pathlib import Path

from ase import Atoms
from ase.io.formats import get_compression, open_with_compression

from hpcpot import limits
from hpcpot.errors import InputError
from hpcpot.inputs.structures import formats
from hpcpot.inputs.structures.cells import drop_placeholder_cell
from hpcpot.inputs.structures.occupancy import refuse_partial_atoms
from hpcpot.inputs.structures.opened import OpenedFile
from hpcpot.inputs.structures.options import FileOptions
from hpcpot.inputs.text import decode, plain_numbers, read_bytes

_UNPACKED_BYTES = 10 * limits.DATA_FILE_BYTES


def read_atoms(path: Path, options: FileOptions, most: int) -> tuple[OpenedFile, list[Atoms]]:
    """Return the opened file and its first `most` structures, at least one, in angstrom."""
    file = _open(path, options)
    try:
        with warnings.catch_warnings(action="ignore"):
            frames = list(islice(formats.reader_of(file.format)(file), most))
        if not frames or not all(map(len, frames)):
            raise InputError("it holds no atoms")
        for atoms in frames:
            refuse_partial_atoms(atoms)
            drop_placeholder_cell(atoms)
    except InputError as error:
        how = f"as {file.format}"
        if options.format is None:
            how += f" (a guess; {options.prefix}format sets it)"
        cause = " ".join(str(error).split())
        raise InputError(f"cannot read a structure from {path} {how}: {cause}") from None
    return file, frames


def _open(path: Path, options: FileOptions) -> OpenedFile:
    chosen, data = formats.chosen_format(options), _unpacked(path)
    name = chosen or formats.guess_by_ase(path, data)
    if name and formats.is_binary(name) and data:
        return OpenedFile(path, name, "", options)
    text = plain_numbers(decode(data, path)[0])
    if not text.strip():
        raise InputError(f"{path} is empty")
    if not (name := chosen or formats.guess_of_text(path, text)):
        raise InputError(
            f"{path} is in no format that is known by its name or content; "
            f"{options.prefix}format sets one"
        )
    return OpenedFile(path, name, text, options)


def _unpacked(path: Path) -> bytes:
    data = read_bytes(path, limits.DATA_FILE_BYTES)
    if not get_compression(str(path))[1]:
        return data
    try:
        with open_with_compression(str(path), "rb") as file:
            data = file.read(_UNPACKED_BYTES + 1)
    except (OSError, EOFError, LZMAError, zlib.error) as error:
        raise InputError(f"cannot unpack {path}: {error}") from None
    if len(data) > _UNPACKED_BYTES:
        raise InputError(f"{path} unpacks to more than the limit of {_UNPACKED_BYTES / 1e6:g} MB")
    return data
