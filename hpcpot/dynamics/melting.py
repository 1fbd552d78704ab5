"""The melting point from a run of solid beside liquid at constant enthalpy (Morris et al. 1994).

The temperature settles where the two phases coexist. The error of its mean is

    sqrt(2 tau variance / samples),

where tau sums the autocorrelation over a window of five times itself (Sokal 1997).
"""

from typing import NamedTuple

import numpy as np
from scipy.signal import correlate

from hpcpot.arrays import Floats
from hpcpot.errors import InputError

_SETTLING = 0.15  # the share of the run that is left out
_BOTH_PHASES = 0.15, 0.85  # of the solid; beyond these the two interfaces feel each other
_FEWEST_SAMPLES, _FEWEST_INDEPENDENT, _WINDOW = 50, 8, 5


class MeltingPoint(NamedTuple):
    kelvin: float
    error: float
    pressure: float
    solid_share: float
    warnings: list[str]


def melting_point(kelvin: Floats, pressure: Floats, solid_share: Floats) -> MeltingPoint:
    if len(kelvin) < _FEWEST_SAMPLES:
        raise InputError(
            f"it has {len(kelvin)} samples, and needs {_FEWEST_SAMPLES}; run more steps"
        )
    kept = slice(int(_SETTLING * len(kelvin)), None)
    kelvin, pressure, solid_share = kelvin[kept], pressure[kept], solid_share[kept]
    for share in map(np.mean, np.array_split(solid_share, 5)):
        if not _BOTH_PHASES[0] < share < _BOTH_PHASES[1]:
            change = "lower" if share < 0.5 else "raise"
            raise InputError(
                f"the solid's share reached {share:.2f}, so two phases did not coexist at "
                f"{kelvin.mean():.0f} K; {change} `-var temperature`, or use more cells"
            )
    tau, doubts = _correlation_time(kelvin), []
    error = float(np.sqrt(2 * tau * kelvin.var() / len(kelvin)))
    if (independent := len(kelvin) / (2 * tau)) < _FEWEST_INDEPENDENT:
        doubts.append(
            f"The run holds only {independent:.0f} independent temperatures, so its error may be "
            "several times too small. Run more steps."
        )
    first, second = map(np.mean, np.array_split(kelvin, 2))
    if abs(first - second) > 6 * error:  # three standard errors of that difference
        doubts.append(
            f"The temperature drifts, from {first:.1f} to {second:.1f} K. Run more steps."
        )
    means = float(pressure.mean()), float(solid_share.mean())
    return MeltingPoint(float(kelvin.mean()), error, *means, doubts)


def _correlation_time(series: Floats) -> float:
    """In samples. Blocks hide the fast vibrations, which would end the window too soon."""
    size = max(len(series) // 100, 1)
    blocks = series[: len(series) // size * size].reshape(-1, size).mean(axis=1) - series.mean()
    if not blocks.any():
        raise InputError("its temperature never changes")
    products = correlate(blocks, blocks)[len(blocks) - 1 :]
    taus = np.maximum.accumulate(np.cumsum(products / products[0]) - 0.5)
    ends = np.flatnonzero(np.arange(len(taus)) >= _WINDOW * taus)
    return float(taus[ends[0] if len(ends) else -1] * size * blocks.var() / series.var())
