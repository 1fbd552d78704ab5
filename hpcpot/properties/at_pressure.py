"""The volumes at which a crystal has given pressures, its vibrations included."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import barycentric_interpolate

from hpcpot.errors import InputError
from hpcpot.properties.solid import Solid
from hpcpot.units import GPA, KELVIN

_CLOSE = 2e-5  # of the pressure plus 1 GPa
_MOST_STEPS = 30


def volumes_at(
    solid: Solid, wanted: Sequence[float], kelvin: float, span: Sequence[float]
) -> list[float]:
    """Return the volumes in bohr^3 per atom, in rising order, at the `wanted` pressures in GPa.

    `span` has the volumes that the tables serve.
    """
    known: dict[float, float] = {}

    def pressure(volume: float) -> float:
        static = solid.state(volume).clamped.pressure
        moving = (
            0.0 if solid.model.stand_ins else solid.vibrations(volume, kelvin / KELVIN)[1].sum()
        )
        if np.isfinite(gpa := GPA * (static + moving)):
            known[volume] = gpa
        return float(gpa)

    for inward in (span, span[::-1]):  # the ends may be unstable
        next((volume for volume in inward if np.isfinite(pressure(volume))), None)
    if not known:
        raise InputError("--pressures: this crystal has an unstable phonon at every volume")
    high, low = known[min(known)], known[max(known)]
    if outside := [asked for asked in wanted if not low <= asked <= high]:
        cause = f". {solid.served_text}" if solid.served_volume and outside[0] > high else ""
        raise InputError(
            f"--pressures: {outside[0]:g} GPa is outside this table, whose stable volumes have "
            f"{low:.4g} to {high:.4g} GPa at {kelvin:g} K{cause}"
        )

    def solve(target: float) -> float:
        for _ in range(_MOST_STEPS):
            best = min(known, key=lambda volume: abs(known[volume] - target))
            if abs(known[best] - target) < _CLOSE * (abs(target) + 1):
                return best
            if not np.isfinite(pressure(_next_guess(known, target))):
                break
        raise InputError(f"--pressures: no stable volume has {target:g} GPa; use --volumes")

    return [solve(asked) for asked in sorted(set(wanted), reverse=True)]


def _next_guess(known: dict[float, float], target: float) -> float:
    """Return a volume to try. ln V is nearly straight in asinh P, so near points predict it."""
    volumes, pressures = np.array(sorted(known.items())).T
    first = int(np.argmax(pressures < target))
    near = np.argsort(np.abs(np.arcsinh(pressures) - np.arcsinh(target)))[:4]
    curve = np.arcsinh(pressures[near]), np.log(volumes[near])
    guess = float(np.exp(barycentric_interpolate(*curve, np.arcsinh(target))))
    below, above = volumes[first - 1], volumes[first]
    return guess if below < guess < above else float(np.sqrt(below * above))
