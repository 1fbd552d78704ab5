"""The file that an export's in.coexistence writes, also if LAMMPS was restarted or cut off."""

import re
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hpcpot import limits
from hpcpot.arrays import Floats
from hpcpot.errors import InputError, naming
from hpcpot.inputs.text import as_typed, read_text

COLUMNS = ["step", "kelvin", "gpa", "solid_share", "atoms"]
_HEADER = re.compile(r"[#\s]*" + r"([\s,;])\s*".join(COLUMNS) + r"[\s,;]*", re.I)
_LARGEST, _COLDEST = 1e15, 1e-3  # of any number, and in kelvin
# The barostat holds the mean pressure. A jump in it counts if it exceeds both of these.
_JUMP_IN_ERRORS, _RELATIVE_JUMP = 8, 0.002
_FEWEST_AT_ONE_PRESSURE = 10  # samples


def read_coexistence(path: Path) -> dict[str, Floats]:
    """Return the columns of one run. Of a step that a restart repeats, the last sample counts."""
    text = as_typed(read_text(path, limits.COEXISTENCE_FILE_BYTES))
    with naming(path):
        numbers = array("d")
        for row in _rows(text):
            numbers.extend(row)
        del text
        table = np.frombuffer(numbers).reshape(-1, 1 + len(COLUMNS))
        lines, samples = table[:, 0], table[:, 1:]
        _refuse_impossible_samples(lines, samples)
        if changes := list(_changes_of_run(samples)):
            start, sign = min(changes)
            raise InputError(
                f"a second run starts at line {lines[start]:.0f}, where {sign}; "
                "give each run a file of its own"
            )
    latest = np.unique(samples[::-1, 0], return_index=True)[1]
    return dict(zip(COLUMNS, samples[::-1][latest].T, strict=True))


def _rows(text: str) -> Iterator[list[float]]:
    """Yield each line's number and values, but for a line that LAMMPS did not finish.

    Such a line is the last of the file, or the last before a restart.
    """
    separator, atoms, step, unfinished = "", "", 0.0, 0
    for number, match in enumerate(re.finditer("(?m)^.*", text), 1):
        line = match[0]
        if header := _HEADER.fullmatch(line):
            separator, unfinished = header[1], 0
            continue
        if not separator:
            if re.match(r"[\s,;]*(?:[-+.\de]+[\s,;]+){4}", line):
                break  # a title may precede the header, but no sample
            continue
        if not (words := line.partition("#")[0].replace(separator, " ").split()):
            continue
        is_short = len(words) < len(COLUMNS)
        if not unfinished and (is_short or (words[4] != atoms and atoms.startswith(words[4]))):
            unfinished = number
            continue
        try:
            values = list(map(float, words))
        except ValueError:
            values = []
        if unfinished and not (values and values[0] <= step):
            raise InputError(f"line {unfinished} is cut short, but the run goes on")
        if len(values) != len(COLUMNS):
            raise InputError(f"line {number} is not {len(COLUMNS)} numbers")
        atoms, step, unfinished = words[4], values[0], 0
        yield [number, *values]
    if not separator:
        raise InputError(f"it is not from in.coexistence: its columns must be {' '.join(COLUMNS)}")


def _refuse_impossible_samples(lines: Floats, samples: Floats) -> None:
    _, kelvin, _, _, atoms = samples.T
    faults = {
        "a number that is not finite, or far too large": ~(abs(samples) < _LARGEST).all(axis=1),
        "no atoms": atoms < 1,
        f"a temperature below {_COLDEST} K": kelvin < _COLDEST,
    }
    for fault, is_faulty in faults.items():
        if is_faulty.any():
            raise InputError(f"line {lines[is_faulty.argmax()]:.0f} has {fault}")


def _changes_of_run(samples: Floats) -> Iterator[tuple[int, str]]:
    """Yield the samples that cannot continue the run before them, each with the reason."""
    if len(samples) < 2:
        return
    step, _, gpa, _, atoms = samples.T
    if (other := (atoms != atoms[0]).argmax()) > 0:
        yield int(other), f"{atoms[0]:.0f} atoms become {atoms[other]:.0f}"

    # A restart goes back some steps. Back at the start, only a copy of the samples is the same run.
    returns = np.flatnonzero(np.diff(step) <= 0) + 1
    if (beginnings := returns[step[returns] <= step[:2].max()]).size:
        _, first, place = np.unique(step, return_index=True, return_inverse=True)
        differs = np.flatnonzero((samples != samples[first[place]]).any(axis=1))
        if (differs := differs[differs >= beginnings[0]]).size:
            yield int(beginnings[beginnings <= differs[0]][-1]), "the steps begin anew"
            return

    if start := _pressure_jump(gpa):
        yield start, f"{gpa[:start].mean():.3f} GPa become {gpa[start:].mean():.3f}"


def _pressure_jump(gpa: Floats) -> int:
    """Return the sample that best splits the pressures into two levels, or 0 if they have one."""
    count, deviations = len(gpa), gpa - gpa.mean()
    before = np.arange(_FEWEST_AT_ONE_PRESSURE, count - _FEWEST_AT_ONE_PRESSURE + 1)
    if not before.size:
        return 0
    # The sum of squares that each split explains, and Student's t of the best.
    explained = count * np.cumsum(deviations)[before - 1] ** 2 / before / (count - before)
    start = before[explained.argmax()]
    variance = (deviations @ deviations - explained.max()) / count
    is_significant = explained.max() > _JUMP_IN_ERRORS**2 * variance
    is_large = abs(gpa[:start].mean() - gpa[start:].mean()) > _RELATIVE_JUMP * abs(gpa).mean()
    return int(start) if is_significant and is_large else 0
