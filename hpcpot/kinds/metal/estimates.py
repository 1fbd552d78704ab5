"""The errors of a metal's Kohn-Sham cells themselves, for the budget."""

from collections.abc import Iterator
from dataclasses import dataclass

from hpcpot.kinds.metal.convergence import trials
from hpcpot.physics.electron_ion.metals import ambient_volume
from hpcpot.physics.metals.birch_murnaghan import BirchMurnaghan
from hpcpot.properties.doubts import BULK_MODULUS, PRESSURE, ErrorSource, Part, Sizes, quantities
from hpcpot.properties.solid import Solid, State
from hpcpot.tables.reader import TableReader
from hpcpot.units import EV

_STIFFENING = 4.0  # a modulus changes by so many times the share by which the volume does
# Of the volume: the usual error of a functional, and the least that is believed where the measured
# volume is known, since that has its thermal expansion.
_USUAL_SHIFT, _LEAST_SHIFT = 0.06, 0.03


def estimates(reader: TableReader, exact: BirchMurnaghan) -> Iterator[ErrorSource]:
    settings = reader.header.settings
    low, high = settings["volumes"][0], settings["volumes"][-1]
    for used, *_ in trials(reader):
        if used.key == "cutoff":
            yield CutoffShift(3 * used.other / 100)
        else:
            yield KPoints(used.forces, used.other / (1000 * EV) / (high - low))
    measured = ambient_volume(settings["element"])
    if measured and low <= measured <= high:
        shift = abs(exact.pressure(measured) / exact.bulk_modulus(measured))
        yield Functional(max(shift, _LEAST_SHIFT))
    else:
        yield Functional(_USUAL_SHIFT)


@dataclass(frozen=True)
class VolumeShift(ErrorSource):
    """The whole equation of state is off by this share of the volume."""

    shift: float

    def sizes(self, solid: Solid, state: State) -> Sizes:
        values = quantities(state.clamped)
        moduli = {name: _STIFFENING * self.shift * size for name, size in values.items()}
        return moduli | {PRESSURE: self.shift * values[BULK_MODULUS]}


class CutoffShift(VolumeShift):
    part, measured, basis = Part.CUTOFFS, True, "one cell with higher cutoffs"


class Functional(VolumeShift):
    part = Part.THEORY
    basis = "the error in the volume of the functional and the pseudopotential"


@dataclass(frozen=True)
class KPoints(ErrorSource):
    """The moduli take the share of the forces, and the pressure the energy over the volumes."""

    part, basis = Part.INTEGRALS, "the energy and forces of one cell with finer k-points"
    forces: float
    pressure: float

    def sizes(self, solid: Solid, state: State) -> Sizes:
        moduli = {name: self.forces * size for name, size in quantities(state.clamped).items()}
        return moduli | {PRESSURE: self.pressure}
