"""The melting point from a run of solid beside liquid at constant enthalpy (Morris et al. 1994).

The temperature settles where the two phases coexist. The error of its mean comes from the means
of ten blocks (Flyvbjerg and Petersen 1989), which must each outlast its memory.
"""

from typing import NamedTuple

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.errors import InputError

_SETTLING = 0.15  # the share of the run that is left out
_BOTH_PHASES = 0.2, 0.8  # of the solid; beyond these the two interfaces feel each other
_FEWEST_SAMPLES, _BLOCKS = 50, 10
_SMOOTH = 0.75  # ten independent blocks fall below it once in a hundred runs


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
    blocks = np.array([block.mean() for block in np.array_split(kelvin, _BLOCKS)])
    error, doubts = float(blocks.std(ddof=1) / np.sqrt(_BLOCKS)), []
    # Independent blocks differ from the next by twice their variance (von Neumann 1941).
    if np.mean(np.diff(blocks) ** 2) < _SMOOTH * blocks.var(ddof=1):
        doubts.append(
            f"The temperature drifts slowly, between {blocks.min():.1f} and {blocks.max():.1f} K, "
            "so its error may be several times too small. Run more steps."
        )
    means = float(pressure.mean()), float(solid_share.mean())
    return MeltingPoint(float(kelvin.mean()), error, *means, doubts)
