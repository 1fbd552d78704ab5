"""Published measurements, for comparison only: nothing in hpcpot is fitted to them."""

from dataclasses import dataclass

from hpcpot.properties.vinet import Vinet
from hpcpot.units import ANGSTROM


@dataclass(frozen=True)
class Isotherm:
    source: str
    kelvin: float
    pressures: tuple[float, float]  # the measured range, in GPa
    fit: Vinet  # per atom, in bohr^3 and GPa


_FCC_CELL = 4 * ANGSTROM**3
ISOTHERMS = {
    "Ne": Isotherm("Fei et al. (2007)", 300, (4.7, 115), Vinet(88.967 / _FCC_CELL, 1.16, 8.23)),
    "Ar": Isotherm("Dewaele et al. (2021)", 0, (0, 65), Vinet(152.0 / _FCC_CELL, 2.65, 7.423)),
}

# Source, and rows of pressure, C44 and its error, in GPa.
SHEAR_MODULI = {
    "Ar": (
        "Grimsditch et al. (1986), room temperature",
        ((4, 11.6, 1.1), (10, 27.1, 1.1), (15, 41, 2), (20, 54, 2), (25, 68, 2), (30, 80, 2)),
    ),
}

# Source, and frequencies in THz at zero pressure.
PHONONS: dict[tuple[str, str], tuple[str, dict[str, tuple[float, ...]]]] = {
    ("Al", "fcc"): ("Stedman and Nilsson (1966), 80 K", {"X": (5.78, 9.69), "L": (4.19, 9.69)}),
    ("Na", "bcc"): (
        "Woods et al. (1962), 90 K",
        {"H": (3.58,), "P": (2.88,), "N": (0.93, 2.56, 3.82)},
    ),
}
