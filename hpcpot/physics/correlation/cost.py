"""The time, memory and scratch space of a calculation in PySCF, from its size.

With N basis functions and o correlated orbitals, the integrals number N^4 / 8. CCSD keeps twice as
many over virtual orbitals, and transforms them through a file as large again.
"""

from time import process_time

from hpcpot.physics.correlation.counterpoise import Calculation, Level
from hpcpot.physics.correlation.engine import PROGRAM_MEGABYTES, energies

_FUNCTIONS = {"He": (9, 23, 46, 80), "Ne": (23, 46, 80, 127), "Ar": (27, 50, 84, 131)}
_FUNCTIONS |= {"Kr": (32, 55, 89, 136), "Xe": (32, 55, 92, 139)}
_BOND_FUNCTIONS = 36
# The times of N^4, of o N^4 and of o^3 N^4, where the integrals fit in memory.
_SECONDS = {"scf": (5e-9, 0, 0), "mp2": (6e-9, 0, 0), "ccsd(t)": (1.4e-8, 1.5e-9, 9e-12)}
_SECONDS["ccsdt"] = (3e-8, 0, 8e-8)
_SAMPLE = Calculation(("Ne", "Ne"), (5.0,), Level("ccsd(t)", 2), (0,))
# MP2 holds a ninth of the integrals at once, or this much, however low PySCF's limit is.
_MP2_BUFFER_MEGABYTES = 1900


def size_of(calculation: Calculation) -> tuple[int, int]:
    """Return the numbers N of basis functions and o of correlated orbitals."""
    species, basis = calculation.species, calculation.level.cardinal - 2
    functions = sum(_FUNCTIONS[name][basis] for name in species)
    return functions + _BOND_FUNCTIONS * (len(species) == 2), calculation.correlated_orbitals


def usual_seconds(calculation: Calculation) -> float:
    """Return the CPU seconds on the machine that computed the shipped points."""
    (n, o), (a, b, c) = size_of(calculation), _SECONDS[calculation.level.method]
    return 0.1 + n**4 * (a + b * o + c * o**3)


def slowness(scratch: str) -> float:
    """Return this machine's time for a small sample, over its `usual_seconds`."""
    energies(Calculation(("He", "He"), (5.0,), Level("scf", 2), (0,)), 1000, scratch)  # to load
    start = process_time()
    energies(_SAMPLE, 1000, scratch)
    return (process_time() - start) / usual_seconds(_SAMPLE)


def megabytes(calculation: Calculation) -> tuple[float, float]:
    """Return the least memory, and what is kept in further memory or else in files, in MB."""
    (n, o), method = size_of(calculation), calculation.level.method
    amplitudes = {
        "scf": 0,
        "mp2": o * n**2,
        "ccsd(t)": 30 * (o * n) ** 2,
        "ccsdt": 8 * (o * n) ** 3,
    }
    integrals = n**4 / 8 + (n**4 / 2 + 2 * o * n**3) * method.startswith("cc")
    buffer = min(8e-6 * n**4 / 9, _MP2_BUFFER_MEGABYTES) * (method == "mp2")
    return PROGRAM_MEGABYTES + 8e-6 * amplitudes[method] + buffer, 8e-6 * integrals
