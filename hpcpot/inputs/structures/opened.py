"""A structure file as a format's reader gets it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ase import Atoms
from ase.io import iread
from ase.io.formats import get_compression, ioformats

from hpcpot.errors import blaming_the_file
from hpcpot.inputs.structures.elements import ElementOf, element_of_label, name_elements
from hpcpot.inputs.structures.options import FileOptions


class _NamedText(StringIO):
    """Text with a file's name, by which ASE finds the files beside it, such as a POTCAR."""

    name = ""


def _is_unchanged(path: Path, text: str) -> bool:
    data = text.encode()
    return path.stat().st_size == len(data) and path.read_bytes() == data


def _frames(source: Path | StringIO, **keywords: Any) -> Iterator[Atoms]:
    with blaming_the_file():
        yield from iread(source, **keywords)


@dataclass(frozen=True)
class OpenedFile:
    path: Path
    format: str  # ASE's name
    text: str  # decoded and with plain numbers; empty if the format is binary
    options: FileOptions
    warnings: list[str] = field(default_factory=list)

    def warn(self, text: str) -> None:
        """Record a warning about the file, once."""
        if (warning := f"{self.path}: {text}") not in self.warnings:
            self.warnings.append(warning)

    def elements(self, labels: Sequence[str], stated: ElementOf = element_of_label) -> list[str]:
        """Return each label's element: the user's choice, or else the one that `stated` gives."""
        return name_elements(labels, stated, self.options)

    def by_ase(self, text: str | None = None, **keywords: Any) -> Iterator[Atoms]:
        """Yield the structures that ASE reads from the file, or from `text` in its place."""
        text = self.text if text is None else text
        keywords |= {"format": self.format, "parallel": False, "do_not_split_by_at_sign": True}
        path = self.path.absolute()
        if not text or _is_unchanged(path, text):
            yield from _frames(path, **keywords)
        elif ioformats[self.format].acceptsfd:
            stream = _NamedText(text)
            stream.name = str(path)
            yield from _frames(stream, **keywords)
        else:
            with TemporaryDirectory() as folder:
                copy = Path(folder, get_compression(path.name)[0])
                copy.write_bytes(text.encode("ascii", "replace"))
                yield from _frames(copy, **keywords)

    def named_by_ase(self, text: str | None = None, **keywords: Any) -> Iterator[Atoms]:
        """Yield the structures of `by_ase` with ASE's elements, unless the user names others."""
        for atoms in self.by_ase(text, **keywords):
            if len(atoms):
                with blaming_the_file():
                    symbols = atoms.get_chemical_symbols()
                atoms.symbols = self.elements(symbols)
            yield atoms
