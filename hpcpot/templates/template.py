"""What a user asks for, and the job that is written for it."""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from hpcpot.errors import InputError
from hpcpot.units import ANGSTROM

Value = str | float | list[str] | list[float]
# By key: a value, and why it was chosen.
Entries = Mapping[str, tuple[Value, str]]
_COMMENT_COLUMN = 20


@dataclass(frozen=True)
class JobRequest:
    """The material, conditions and quality that the user asks `hpcpot new` for."""

    material: str
    output: Path
    pressures: tuple[float, float] | None  # in GPa
    kelvin: float
    accurate: bool
    lattice: str | None
    pseudopotential: Path | None = None

    def name_in_job(self, path: Path) -> str:
        """Return the name by which the job finds a file."""
        file = os.path.relpath(path.resolve(), self.output.resolve().parent)
        if not is_text(file):
            raise InputError(f"a job is UTF-8 text, and so cannot name {file!r}; rename that file")
        return file if os.sep in file else f"./{file}"

    def heading(self, name: str, low: float, high: float) -> str:
        """Return the job's title. `low` and `high` are pressures in GPa."""
        heat = f" at up to {self.kelvin:g} K" if self.kelvin else ""
        return f"{name} from {low:g} to {high:g} GPa{heat}, {('quick', 'accurate')[self.accurate]}"


@dataclass
class JobTemplate:
    """The keys and sections of a new job, each with the reason for its value."""

    title: str
    keys: Entries
    sections: dict[str, tuple[Entries, str]]
    notes: list[str] = field(default_factory=list)
    files: dict[Path, str] = field(default_factory=dict)  # that the job names
    options: str = ""  # that `hpcpot properties` will need

    @property
    def text(self) -> str:
        """Return the job as TOML, with the reasons as comments."""
        lines = ["# Written by `hpcpot new`. The manual's page on jobs explains every key."]
        lines += [f"# {note}" for note in self.notes]
        lines += _lines({"title": (self.title, ""), **self.keys, "length_unit": ("angstrom", "")})
        for name, (entries, why) in self.sections.items():
            lines += ["", _commented(f"[{name}]", why), *_lines(entries)]
        return "\n".join(lines) + "\n"


def is_text(file_name: str) -> bool:
    """Return False if the name has bytes that are not UTF-8."""
    return os.fsencode(file_name).decode(errors="replace") == file_name


def in_angstrom(value: float, power: int = 1) -> float:
    """Return a value, given in bohr^power, in angstrom^power and to three figures."""
    return float(f"{value * ANGSTROM**power:.3g}")


def volume_section(low: float, high: float, points: int) -> tuple[Entries, str]:
    """Return the entries and the comment of [volumes], for volumes in bohr^3 per atom."""
    ends = {"min": (in_angstrom(low, 3), ""), "max": (in_angstrom(high, 3), "")}
    return ends | {"points": (points, "")}, "per atom, a little beyond those pressures"


def _lines(entries: Entries) -> Iterator[str]:
    for key, (value, why) in entries.items():
        yield _commented(f"{key} = {json.dumps(value, ensure_ascii=False)}", why)


def _commented(text: str, why: str) -> str:
    return f"{text + ' ':<{_COMMENT_COLUMN}}# {why}" if why else text
