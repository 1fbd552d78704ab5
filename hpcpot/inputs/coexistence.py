"""The file that an export's in.coexistence writes."""

from pathlib import Path

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.inputs.text import read_text

COLUMNS = ["step", "kelvin", "gpa", "solid_share", "atoms"]
_MOST_BYTES = 500_000_000


def read_coexistence(path: Path) -> dict[str, Floats]:
    """A run that is still going may have left its last line unfinished."""
    *lines, last = read_text(path, _MOST_BYTES).split("\n")
    if COLUMNS not in (line.lstrip("# ").split() for line in lines[:3]):
        raise InputError(
            f"{path} is not from in.coexistence: its columns must be {' '.join(COLUMNS)}"
        )
    rows = []
    for number, line in enumerate(lines + [last] * (len(last.split()) == len(COLUMNS)), 1):
        if words := line.partition("#")[0].split():
            try:
                rows.append(np.array(words, float).reshape(len(COLUMNS)))
            except ValueError:
                raise InputError(f"{path}: line {number} is not {len(COLUMNS)} numbers") from None
            if not np.isfinite(rows[-1]).all():
                raise InputError(f"{path}: line {number} has a number that is not finite")
            if rows[-1][-1] < 1:
                raise InputError(f"{path}: line {number} has no atoms")
    return dict(zip(COLUMNS, np.reshape(rows, (-1, len(COLUMNS))).T, strict=True))
