"""Interpolation between the tables of several volumes."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.potential.quadruplet_surface import QuadrupletSurface
from hpcpot.potential.splines import PairSpline, TripletSpline, decay_rate

Blendable = PairSpline | TripletSpline | QuadrupletSurface


class AcrossVolumes:
    """A spline is linear in its table, so the one at any volume is a blend of the known ones."""

    def __init__(self, volumes: Floats, splines: Sequence[Blendable]) -> None:
        self.lengths = splines[0].lengths
        self._volumes, self._splines = volumes, splines
        self._weights = _through(volumes, np.eye(len(volumes)))
        self.at = lru_cache(maxsize=4)(self._at)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return AcrossVolumes, (self._volumes, self._splines)

    def _at(self, volume: float | None, derivative: int) -> Blendable:
        """Return the function, or its derivative by volume, at a volume in bohr^3 per atom."""
        low, high = self._volumes[0], self._volumes[-1]
        if volume is None:
            raise InputError(f"this table needs volume=, from {low:.6g} to {high:.6g} bohr^3")
        if not low * (1 - 1e-9) <= volume <= high * (1 + 1e-9):
            raise InputError(
                f"the volume {volume:.6g} bohr^3 per atom is outside the table, which covers "
                f"{low:.6g} to {high:.6g}"
            )
        tables = np.array([spline.coefficients for spline in self._splines])
        blend = np.tensordot(self._weights(volume, derivative), tables, 1)
        return self._splines[0].with_coefficients(blend)


class EnergyCurve:
    """An energy against volume. A `steep` one falls exponentially with the distance of atoms."""

    def __init__(
        self, volumes: Floats, energies: Floats, steep: bool = False, fewer_degrees: int = 0
    ) -> None:
        lengths = np.cbrt(volumes)
        self._rate = 0.0
        if steep and abs(energies[0]) > abs(energies[-1]) > 0:
            overall = np.log(abs(energies[0] / energies[-1])) / np.ptp(lengths)
            self._rate = min(overall, decay_rate(lengths, energies))
        self._spline: Callable[[float], Floats] = _through(
            lengths, energies * np.exp(self._rate * lengths), fewer_degrees
        )

    def __call__(self, volume: float) -> float:
        length = volume ** (1 / 3)
        return float(self._spline(length) * np.exp(-self._rate * length))


def _through(x: Floats, y: Floats, fewer_degrees: int = 0) -> BSpline:
    return make_interp_spline(x, y, k=min(5, len(x) - 1) - fewer_degrees)
