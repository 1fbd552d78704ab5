"""The closure's coefficients, by weighted least squares. It minimises the squares of

    the error of fcc / E
    SHAPE (the error of another cell - that of fcc) / (|E - E of fcc| + FLOOR E)
    SLOPES (the errors of dE/dV and d2E/dV2 in the job's own lattice) / their values
    HOT (the rms error of its forces in a hot cell) / the size that they are expected to have
    WAVES (how far its longitudinal waves in fcc depart from those of a short-ranged force)
    RIDGE coefficient / the largest E

where an error is that of series plus closure, E is the exact energy per atom, and fcc is at the
cell's volume. So the lattices fix the equation of state, and the other cells fix what a change of
shape costs. For a structure from a file, each cell's own perfect parent takes the place of fcc,
and parents other than that structure have the weight OTHERS.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hpcpot.arrays import Floats, Integers
from hpcpot.physics.closure.cells import REFERENCES, ExactCell, Origin, longitudinal_wave
from hpcpot.physics.closure.embedding import Embedding, stretches_of
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.physics.geometry.ranges import BondRange

# Each density's rate over that of fcc's energy, and its powers. A high power of a slow density
# falls as steeply as the others, and tells how many atoms are near.
_DENSITIES = {0.5: (2, 3, 4), 0.15: (6, 8, 10), 0.85: (2, 3, 4)}
_WITHOUT_V4 = {0.3: (4, 5, 6), 1.3: (2, 3)}
# What V4 leaves depends mostly on the volume. The last density takes V4's switch, to give back what
# that cuts from a crystal's shells.
_BESIDE_V4 = {0.0: (4, 6, 8), 0.45: (3, 4, 5)}
FORM_SHAPE = 5, 11  # densities and powers; it is also that of a stored column
# In the shortest neighbour distance. A narrower taper shows in the moduli as shells cross it.
_RANGE, _TAPER = 1.0, 2.5
# Each weight is the wanted accuracy of fcc's energy, 0.01%, over that of its own quantity.
# The slopes must outweigh the hot cells, or xenon's bulk modulus is 3% off.
_SHAPE, _SHEAR, _SLOPES = 0.01, 0.03, np.array([0.4, 0.4])
# hcp is so near to fcc that its excess is partly the noise of the exact energies.
_FLOOR = 2e-3
# It keeps the densities from cancelling each other, which they would not do in another structure.
_RIDGE = 3e-4
# A mixture's cells differ more, and must weigh more to be met.
_OTHERS, _SHAPE_IN_MIXTURES = 0.3, 0.03
# Atoms' sizes at equal repulsion overstate how their overlaps differ; the best power is kept.
_SIZE_POWERS = 0.0, 0.25, 0.5, 0.75, 1.0
_VOLUME_STEP = 2e-3
# Densities that cancel in every small cell need not cancel in a longer wave, which then gets a
# false hump in the phonons. The modulus C11 V is about so many times the repulsion.
_WAVES, _WAVE_PLANES, _WAVE_STRAIN, _MODULUS = 0.03, (2, 4, 6), 0.01, 10.0
# Above this share of the energy, as in helium, the higher orders do reach far, and are left freer.
_SMALL_ORDERS = 0.02
# For forces that are only expected to be small, and for those that are known from V4. More weight
# serves hot atoms better, and the moduli of the crystal worse.
_HOT, _HOT_AND_KNOWN, _SMALLEST_SHARE = 6e-4, 0.07, 1e-3


@dataclass(frozen=True)
class LatticePoint:
    """The first two derivatives of the energy by the volume."""

    crystal: Crystal
    exact: Floats
    series: Floats


@dataclass(frozen=True)
class HotForces:
    """Over the rms force. `design` gives them at [component, kind, k, power] for a form."""

    volume: float
    design: Callable[[Embedding, Floats], Floats]
    known: Floats


def closure_form(
    cells: Sequence[ExactCell], exact: Floats, v4: BondRange | None, stretches: Floats
) -> Embedding:
    """With no coefficients yet. Each density is at most 1 in the tightest cell of the ladder."""
    ladder = [n for n, cell in enumerate(cells) if cell.origin == _ladder_origin(cells)]
    distances = np.cbrt([2**0.5 * cells[n].volume for n in ladder])
    rate = -np.polyfit(distances, np.log(exact[ladder]), 1)[0]
    rates, shortest = rate * np.array(list(_densities(bool(v4)))), distances.min()
    usual = BondRange(0.0, _RANGE * shortest, shortest, _TAPER * shortest)
    ranges = [usual] * (len(rates) - 1) + [replace(v4, min=0.0) if v4 else usual]
    form = Embedding(ranges, np.ones(len(rates)), rates, np.zeros(FORM_SHAPE))
    densest = form.bonds_of(cells[ladder[distances.argmin()]].crystal, stretches)
    return replace(form, scales_k=1 / np.max([form.densities(r).sum(axis=1) for r in densest], 0))


def fit_closure(
    cells: Sequence[ExactCell],
    exact: Floats,
    series: Floats,
    lattice: Sequence[LatticePoint],
    hot: Sequence[HotForces],
    v4: BondRange | None,
    sizes: Floats,
) -> tuple[list[Embedding], Floats]:
    """One for each kind of atom, and the kinds' sizes as they are to be used.

    Energies are per atom, one for each cell. `v4` is its range, if the series has it.
    """
    trials = [sizes**power for power in _SIZE_POWERS] if len(sizes) > 1 else [sizes]
    fits = [_solve(cells, exact, series, lattice, hot, v4, stretches_of(one)) for one in trials]
    best = int(np.argmin([misfit for _, misfit in fits]))
    return fits[best][0], trials[best]


def _solve(
    cells: Sequence[ExactCell],
    exact: Floats,
    series: Floats,
    lattice: Sequence[LatticePoint],
    hot: Sequence[HotForces],
    v4: BondRange | None,
    stretches: Floats,
) -> tuple[list[Embedding], float]:
    form, used = closure_form(cells, exact, v4, stretches), np.zeros(FORM_SHAPE, dtype=bool)
    for row, powers in zip(used, _densities(bool(v4)).values(), strict=True):
        row[list(powers)] = True

    def design(crystal: Crystal) -> Floats:
        atoms = [form.powers(r)[used] for r in form.bonds_of(crystal, stretches)]
        return np.ravel(np.eye(len(stretches))[:, crystal.kinds] @ atoms) / len(atoms)

    rows = np.column_stack([[design(cell.crystal) for cell in cells], exact - series])
    parents = references_of(cells)
    other = parents != np.arange(len(cells))
    shape = _SHAPE_IN_MIXTURES if len(stretches) > 1 else _SHAPE
    weights = np.array([_SHEAR if cell.origin == Origin.STRAINED else shape for cell in cells])
    own = [1.0 if cell.origin == _ladder_origin(cells) else _OTHERS for cell in cells]
    excess = np.abs(exact - exact[parents]) + _FLOOR * exact
    rows = (rows - other[:, None] * rows[parents]) / np.where(other, excess / weights, exact / own)[
        :, None
    ]
    parts = [rows[[not cell.held_out for cell in cells]]]
    for point in lattice:
        volume, step = point.crystal.volume, _VOLUME_STEP * point.crystal.volume
        below, here, above = (
            design(point.crystal.scaled_to(volume + n * step)) for n in (-1, 0, 1)
        )
        slopes = (above - below) / (2 * step), (above + below - 2 * here) / step**2
        wanted = np.column_stack([slopes, point.exact - point.series])
        parts.append((_SLOPES / point.exact)[:, None] * wanted)
    if _ladder_origin(cells) == Origin.FCC:
        parts += _wave_rows(design, cells, exact, series)
    for state, weight in zip(hot, _hot_weights(cells, exact, series, hot), strict=True):
        wanted = state.design(form, stretches)[..., used].reshape(len(state.known), -1)
        wanted = np.column_stack([wanted, state.known])
        parts.append(weight / np.sqrt(len(wanted)) * wanted)
    unknowns = len(stretches) * used.sum()
    rows = np.vstack([*parts, _RIDGE / exact.max() * np.eye(unknowns, unknowns + 1)])
    coefficients = np.zeros((len(stretches), *FORM_SHAPE))
    solution = np.linalg.lstsq(rows[:, :-1], rows[:, -1], rcond=None)[0]
    coefficients[:, used] = solution.reshape(len(stretches), -1)
    spans = _fitted_densities(form, cells, stretches)
    forms = [
        replace(form, coefficients_kp=c, fitted=s) for c, s in zip(coefficients, spans, strict=True)
    ]
    return forms, float(np.linalg.norm(rows[:, :-1] @ solution - rows[:, -1]))


def _wave_rows(
    design: Callable[[Crystal], Floats], cells: Sequence[ExactCell], exact: Floats, series: Floats
) -> Iterator[Floats]:
    """A force between neighbouring planes gives all waves of one rms strain the same energy."""
    ladder = [n for n, cell in enumerate(cells) if cell.origin == Origin.FCC]
    weight = _WAVES / max(np.abs(series / exact - 1)[ladder].max() / _SMALL_ORDERS, 1) ** 2
    for n in ladder:
        waves = (longitudinal_wave(cells[n].volume, one, _WAVE_STRAIN) for one in _WAVE_PLANES)
        shortest, *longer = map(design, waves)
        moduli = 2 * np.subtract(longer, shortest) / _WAVE_STRAIN**2
        yield weight / (_MODULUS * exact[n]) * np.pad(moduli, ((0, 0), (0, 1)))


def _hot_weights(
    cells: Sequence[ExactCell], exact: Floats, series: Floats, hot: Sequence[HotForces]
) -> Floats:
    """Higher orders are a share of the forces that falls about as the energy does."""
    parents, fitted = references_of(cells), [not cell.held_out for cell in cells]
    missed, excess = ((one - one[parents])[fitted] for one in (exact - series, exact))
    share = np.linalg.norm(missed) / np.linalg.norm(excess * exact[fitted])
    # A part of the energy that is steeper than the whole is a larger part of the forces.
    share += 2 * np.linalg.norm((exact - series)[fitted]) / np.linalg.norm(exact[fitted] ** 2)
    ladder = sorted(
        (c.volume, e)
        for c, e in zip(cells, exact, strict=True)
        if c.origin == _ladder_origin(cells)
    )
    energies = np.interp([state.volume for state in hot], *np.transpose(ladder))
    known = _HOT_AND_KNOWN / np.maximum(energies / exact.max(), 10 * _SMALLEST_SHARE)
    unknown = _HOT / np.maximum(share * energies, _SMALLEST_SHARE)
    return np.where([state.known.any() for state in hot], known, unknown)


def references_of(cells: Sequence[ExactCell]) -> Integers:
    """For each cell, the number of the perfect one at its volume."""
    numbers = {cell.volume: n for n, cell in enumerate(cells) if cell.origin in REFERENCES}
    return np.array([numbers[cell.volume] for cell in cells])


def _ladder_origin(cells: Sequence[ExactCell]) -> Origin:
    return Origin.OWN if any(cell.origin == Origin.OWN for cell in cells) else Origin.FCC


def _fitted_densities(
    form: Embedding, cells: Sequence[ExactCell], stretches: Floats
) -> list[tuple[float, float]]:
    seen: list[list[float]] = [[] for _ in stretches]
    for crystal in (cell.crystal for cell in cells if not cell.held_out):
        for kind, r in zip(crystal.kinds, form.bonds_of(crystal, stretches), strict=True):
            seen[kind].append(form.densities(r)[0].sum())
    return [(min(own), max(own)) for own in seen]


def _densities(with_v4: bool) -> dict[float, tuple[int, ...]]:
    return {**_DENSITIES, **(_BESIDE_V4 if with_v4 else _WITHOUT_V4)}
