"""The lines of numbers that Fortran programs write, read with every count and value checked."""

import re

import numpy as np
from ase.data import atomic_numbers, chemical_symbols

from hpcpot.arrays import Floats
from hpcpot.errors import InputError, naming
from hpcpot.inputs.text import parse_number

# Fortran drops the E of an exponent with three digits.
_BARE_EXPONENT = re.compile(r"(?<=\d)([+-]\d{3})\b")
_LARGEST = 1e15


def numbers_in(text: str, what: str, count: int | None = None) -> Floats:
    """Return all numbers of `text`, or its first `count`. `what` names them in an error."""
    words = _BARE_EXPONENT.sub(r"e\1", text).replace(",", " ").split()[:count]
    if count is not None and len(words) < count:
        raise InputError(f"{what} is too short: it has {len(words)} of {count} numbers")
    with naming(what):
        values = np.array([parse_number(word) for word in words])
    if (largest := abs(values).max(initial=0)) > _LARGEST:
        raise InputError(f"{what}: {largest:g} is too large")
    return values


def array_in(text: str, what: str, size: int) -> Floats:
    """Return the numbers of `text`, of which there must be exactly `size`."""
    values = numbers_in(text, what)
    if len(values) != size:
        fault = "short" if len(values) < size else "long"
        raise InputError(f"{what} is too {fault}: it has {len(values)} numbers, not {size}")
    return values


def number_in(text: str, what: str) -> float:
    """Return the first number of `text`."""
    return float(numbers_in(text, what, 1)[0])


def whole(value: float, what: str, largest: int, smallest: int = 0) -> int:
    """Return `value` as an integer, which must be whole and within the bounds."""
    if value != int(value) or not smallest <= value <= largest:
        raise InputError(f"{what} is {value:g}, not a whole number from {smallest} to {largest}")
    return int(value)


def element_symbol(name: str) -> str:
    """Return an element's symbol, given in any letter case, as it is properly written."""
    symbol = name.strip().capitalize()
    if not atomic_numbers.get(symbol):
        raise InputError(f"{name.strip()!r} is not an element")
    return symbol


def element_of_charge(charge: float) -> str:
    """Return the symbol of the element with this nuclear charge."""
    return str(chemical_symbols[whole(charge, "the atomic number", len(chemical_symbols) - 1, 1)])


class Records:
    """A reader of lines. It skips blank ones, and the words that follow a line's numbers."""

    def __init__(self, text: str) -> None:
        self._lines = (line for line in text.split("\n") if line.strip())

    def line(self, what: str) -> str:
        """Return the next line. `what` names it in an error."""
        line = next(self._lines, None)
        if line is None:
            raise InputError(f"it ends before {what}")
        return line

    def numbers(self, what: str, count: int) -> Floats:
        """Return the first `count` numbers of the next line."""
        return numbers_in(self.line(what), what, count)

    def columns(self, what: str, rows: int, count: int) -> Floats:
        """Return `count` columns of a table, after the first, which numbers its rows."""
        table = np.array([self.numbers(f"row {i + 1} of {what}", count + 1) for i in range(rows)])
        if (wrong := np.flatnonzero(table[:, 0] != np.arange(1, rows + 1))).size:
            raise InputError(f"{what} is too short or out of order: row {wrong[0] + 1} is missing")
        return table.T[1:]

    def remaining(self) -> str:
        """Return all lines that have not been read."""
        return "\n".join(self._lines)
