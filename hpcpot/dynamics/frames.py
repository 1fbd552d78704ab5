"""Hot solids and liquids over a model's volumes, with its forces, energy and pressure in each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from ase.build import bulk
from numpy.random import RandomState

from hpcpot.dynamics.pair_forces import PairForces
from hpcpot.errors import InputError
from hpcpot.fitting.cells import STRESS, LabelledCell, Role, values_of
from hpcpot.fitting.sampling import Langevin
from hpcpot.fitting.validate import rms_force
from hpcpot.physics.geometry.crystal import Crystal, neighbour_distance
from hpcpot.potential.calculator import ManyBodyCalculator
from hpcpot.potential.model import Model
from hpcpot.properties.choice import default_volumes
from hpcpot.properties.compound import Compound
from hpcpot.properties.pure_solid import PureSolid
from hpcpot.properties.solid import Solid

_WIDTH = 4.2  # of the cell, in neighbour distances: 108 atoms of fcc
# See fitting/sampling.py. One lies a little below most melting points, and the other above.
SOLID_SHARE, _LIQUID_SHARE = 0.002, 0.003
_MELTING_HEAT, _COLDEST = 3.0, 1e-5  # a factor on the solid's kT, and the least kT
_STIFFENINGS = 1, 4, 16, 64  # of the wall, in turn, while atoms are below the tables
_ROUNDS, _STEPS = 4, 15  # from frame to frame; each round adapts the time step
_MOLTEN = 0.35  # the rms displacement over the neighbour distance, which a solid keeps below 0.2
_RANDOM_ROOM = 1.2  # in volume, for large atoms that meet in a random mixture


@dataclass(frozen=True, eq=False)
class HotState:
    composition: str
    liquid: bool
    volume: float
    temperature: float  # kT
    held_out: bool
    frames: list[LabelledCell]  # their stresses lack the kinetic part
    up_to_triplets: list[LabelledCell]  # the same, labelled without the terms of higher order

    @cached_property
    def pressure(self) -> float:
        virial = -np.mean([frame.values[STRESS][:3] for frame in self.frames])
        return float(virial + self.temperature / self.volume)

    @cached_property
    def force(self) -> float:
        """The rms component of the forces, in hartree per bohr."""
        return rms_force(self.frames)


class Composition(NamedTuple):
    name: str
    unit: Crystal  # a cell to repeat; its kinds count the model's species
    volumes: tuple[float, float]
    random: bool = False  # its sites take all species in equal parts


def compositions(
    model: Model, compound: Compound | None, wanted: Sequence[float] | None = None
) -> list[Composition]:
    """Return a compound; or else each element, and first a mixture of them all."""

    def span(solid: Solid) -> tuple[float, float]:
        volumes = wanted or default_volumes(solid)
        for volume in wanted or ():
            solid.check_covers(volume)
        solid.check_served(volumes[0])
        return volumes[0], volumes[-1]

    if wanted and not (len(wanted) == 2 and 0 < 1.02 * wanted[0] <= wanted[1] <= 20 * wanted[0]):
        raise InputError("the volumes are a smallest and a largest, 1.02 to 20 times apart")
    if compound:
        return [Composition(compound.element, compound.given, span(compound))]
    if wanted and len(model.species) > 1:
        raise InputError("a range of volumes needs one species, or a structure")
    lattice, every = model.reference.pure_lattice, []
    atoms = bulk("X", lattice, a=1.0, **{"orthorhombic" if lattice == "hcp" else "cubic": True})
    for kind, name in enumerate(model.species):
        unit = Crystal(atoms.cell.array, atoms.positions, np.full(len(atoms), kind))
        every.append(Composition(name, unit, span(PureSolid(model, name, lattice))))
    if len(every) > 1:
        low, high = np.mean([element.volumes for element in every], axis=0).tolist()
        mixed = _RANDOM_ROOM * low, max(high, _RANDOM_ROOM**2 * low)
        every.insert(0, Composition("-".join(model.species), every[0].unit, mixed, random=True))
    return every


def hot_states(
    model: Model,
    every: Sequence[Composition],
    volumes: int,
    frames: int,
    guide: Model | None = None,
) -> list[HotState]:
    """Return the states at so many `volumes` of each composition. Every second is held out.

    The atoms move under the pair part of `guide`, or else of the model.
    """
    model, states = replace(model, ensemble=None), []
    lower = ManyBodyCalculator(model.keeping(lambda term: term.order <= 3), extrapolate=True)
    higher = ManyBodyCalculator(model.keeping(lambda term: term.order > 3), extrapolate=True)

    def labelled(cell: LabelledCell) -> tuple[LabelledCell, LabelledCell]:
        first, second = (values_of(part, cell.crystal, model.species) for part in (lower, higher))
        return cell.with_values(first + second), cell.with_values(first)

    for composition in every:
        # A metal's calculator takes no volume beyond its range, even by rounding.
        low, high = composition.volumes[0] * (1 + 1e-7), composition.volumes[1] * (1 - 1e-7)
        for number, volume in enumerate(np.geomspace(low, high, volumes).tolist()):
            cell = supercell(composition, len(model.species)).scaled_to(volume)
            for liquid, heat, crystals in _sampled(guide or model, cell, frames):
                role, held_out = Role.LIQUID if liquid else Role.RATTLED, number % 2 == 1
                if crystals:
                    cells = (LabelledCell(crystal, role, "", held_out) for crystal in crystals)
                    both = map(list, zip(*map(labelled, cells), strict=True))
                    states.append(HotState(composition.name, liquid, volume, heat, held_out, *both))
    return states


def supercell(composition: Composition, species: int) -> Crystal:
    unit = composition.unit
    counts = np.ceil(_WIDTH * neighbour_distance(unit.volume) / unit.heights - 0.2).astype(int)
    shifts = np.indices(tuple(counts)).reshape(3, -1).T @ unit.cell
    kinds = np.tile(unit.kinds, len(shifts))
    if composition.random:
        kinds = RandomState(0).permutation(len(kinds)) % species
    positions = (shifts[:, None] + unit.positions).reshape(-1, 3)
    return Crystal(counts[:, None] * unit.cell, positions, kinds)


def _sampled(
    model: Model, cell: Crystal, count: int
) -> Iterator[tuple[bool, float, list[Crystal]]]:
    """Yield whether a state is liquid, its kT and its cells: the solid, and any melt of it."""
    pairs, distance = PairForces(model, cell), neighbour_distance(cell.volume)
    atoms = Langevin(cell.positions, RandomState(0))

    def lindemann(share: float) -> float:
        return share * distance**2 * max(pairs.spring(atoms.positions), 0)

    def run(temperature: float, rounds: int = _ROUNDS, stiffening: float = 1.0) -> None:
        # A lattice under tension has no curvature, until its atoms meet.
        softest = temperature / (_MELTING_HEAT * SOLID_SHARE * distance**2)
        for _ in range(rounds):
            spring = stiffening * max(pairs.spring(atoms.positions), softest)
            atoms.run(pairs.with_wall(spring), spring, temperature, _STEPS)

    temperature = max(lindemann(SOLID_SHARE), _COLDEST)
    for share in (SOLID_SHARE, _LIQUID_SHARE):
        if liquid := share == _LIQUID_SHARE:
            run(_MELTING_HEAT * temperature, 6 * _ROUNDS)
        for _ in range(3):
            run(temperature)
            temperature = max(np.sqrt(temperature * lindemann(share)), _COLDEST)
        moved = np.sqrt((atoms.positions - cell.positions).var(axis=0).sum()) / distance
        cells = []
        for _ in range(count):
            for stiffening in _STIFFENINGS:
                run(temperature, stiffening=stiffening)
                if pairs.within_tables(atoms.positions):
                    cells.append(replace(cell, positions=atoms.positions))
                    break
        if not liquid or moved > _MOLTEN:
            yield bool(moved > _MOLTEN), float(temperature), cells
