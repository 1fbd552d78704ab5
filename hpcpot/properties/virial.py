"""Second and third virial coefficients of a gas, to first order in hbar^2.

    W = exp(-U / kT) [1 - sum_i |grad_i U|^2 / (24 m_i (kT)^3)]       (Wigner 1932; Kirkwood 1933)
    B = -1/2 int (W12 - 1) 4 pi r^2 dr
    C = -1/3 int (W123 - W12 W13 - W12 W23 - W13 W23 + W12 + W13 + W23 - 1) 8 pi^2 abc da db dc

a, b and c are the triangle's sides. Terms with a formula count far past their cutoffs. Nothing
beyond V3 enters. A value is NaN where atoms would come closer than the tables reach, or where the
first quantum correction is too large to be the only one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations, combinations_with_replacement, permutations
from typing import Any

import numpy as np
from ase.units import mol

from hpcpot.arrays import Floats
from hpcpot.physics.atoms.radial_grid import Panels
from hpcpot.potential.closed_forms import Formula
from hpcpot.potential.model import Model
from hpcpot.potential.terms import Function
from hpcpot.properties.solid import Solid, atomic_mass
from hpcpot.units import ANGSTROM, KELVIN

TEMPERATURES = 100.0, 150.0, 200.0, 273.15, 300.0, 500.0, 700.0, 1000.0
_CM3_PER_MOL = mol * (1e-8 * ANGSTROM) ** 3
_WALL = 10.0  # kT at the tables' start; the atoms that pass it change B by under 1e-5
_QUANTUM_SHARE = 0.2  # of the hard core's B. The next order is then about 1% of it
_FAR = 1000.0  # bohr
# Panels of Gauss's rule, in the tables' shortest distance. Ten nodes move C by about 0.1%.
_PANELS, _NODES = (1, 1.3, 1.6, 2, 2.5, 3.2, 4.5, 7, 12), 7
_STEP = 1e-5
_LARGEST_EXPONENT = 100.0  # no overflow in a gas so cold that its coefficients are NaN anyway
Masses = Mapping[str, float] | None  # in electron masses, in place of the standard weights


def has_attraction(model: Model) -> bool:
    """Return whether a model describes a gas. A metal's does not, nor do frozen orbitals alone."""
    pairs = [term for term in model.body_terms if term.order == 2]
    return model.from_free_atoms and not all(term.computed for term in pairs)


def virial_coefficients(model: Model, solid: Solid, kelvin: float) -> dict[str, Any]:
    """Return B and C of each tuple of species that has one of the solid's, with its masses.

    The keys name the units.
    """
    elements, inverses = np.array(solid.elements), 1 / np.atleast_1d(solid.mass)
    # The correction is linear in 1/m, so a mixture of isotopes has their harmonic mean.
    masses = {name: 1 / inverses[elements == name].mean() for name in solid.elements}
    temperatures = np.array(sorted({*TEMPERATURES, kelvin} - {0.0}))
    results: dict[str, Any] = {"temperature_k": temperatures}
    for order, name, unit in ((2, "b", "cm3_per_mol"), (3, "c", "cm6_per_mol2")):
        classical, total = results[f"{name}_classical_{unit}"], results[f"{name}_{unit}"] = {}, {}
        for species in combinations_with_replacement(model.species, order):
            if set(species) & set(masses):
                integral = second_virial if order == 2 else third_virial
                parts = _CM3_PER_MOL ** (order - 1) * integral(
                    model, species, KELVIN / temperatures, masses
                )
                classical["-".join(species)], total["-".join(species)] = parts[0], parts.sum(axis=0)
    return results


def second_virial(
    model: Model, pair: tuple[str, ...], beta: Floats, masses: Masses = None
) -> Floats:
    """Return B in bohr^3, at [classical or its correction, temperature]. `beta` is 1 / kT."""
    start = max(term.lengths.min for term in model.of(pair))
    r, weights = _gauss(np.geomspace(start, _FAR, 60), 8)
    energy, slope = _pair_energy(model, pair, r)
    boltzmann, measure = _boltzmann(np.outer(beta, energy)), 2 * np.pi * r**2 * weights
    core = 2 * np.pi / 3 * start**3
    quantum = beta**3 / 24 * (boltzmann @ (measure * slope**2)) * _mobilities(pair, masses).sum()
    hard = core + (1 - boltzmann) @ (measure * (energy > 0))
    valid = (beta * energy[0] > _WALL) & (quantum < _QUANTUM_SHARE * hard)
    return np.where(valid, [core + (1 - boltzmann) @ measure, quantum], np.nan)


def third_virial(
    model: Model, species: tuple[str, ...], beta: Floats, masses: Masses = None
) -> Floats:
    """Return C in bohr^6, with the axes of `second_virial`."""
    pairs = list(combinations(species, 2))
    starts = np.array([model.shortest(pair) for pair in pairs])
    ascending, measure = _triangles(starts.min())
    total = np.zeros((2, len(beta)))
    # The sides ascend, so each way to put the atoms on the corners is summed in turn.
    corners = {tuple(species[i] for i in order): order for order in permutations(range(3))}
    for order in corners.values():
        sides = ascending[:, [2 - order.index(atom) for atom in (2, 1, 0)]]
        total += 6 / len(corners) * _ursell(model, species, sides, starts, beta, masses) @ measure
    valid = np.isfinite([second_virial(model, pair, beta, masses)[0] for pair in pairs]).all(axis=0)
    for pair, start in zip(pairs, starts, strict=True):
        valid &= beta * _pair_energy(model, pair, np.array([start]))[0] > _WALL
    return np.where(valid, -8 * np.pi**2 / 3 * total, np.nan)


def _ursell(
    model: Model,
    species: tuple[str, ...],
    sides: Floats,
    starts: Floats,
    beta: Floats,
    masses: Masses,
) -> Floats:
    """Return the bracket in C, at [classical or its correction, temperature, triangle]."""
    pairs, beta = list(combinations(species, 2)), beta[:, None]
    inside = sides < starts
    energies, slopes = np.stack(
        [
            _pair_energy(model, *side)
            for side in zip(pairs, np.maximum(sides, starts).T, strict=True)
        ],
        1,
    )
    w = _boltzmann(beta * energies[:, None]) * ~inside.T[:, None]
    mobilities = np.array([_mobilities(pair, masses).sum() for pair in pairs])
    q = beta**3 / 24 * (mobilities[:, None] * slopes**2)[:, None]
    others = w.sum(axis=0) - w
    lower = [(w * (1 - others / 2)).sum(axis=0) - 1, -(q * w * (1 - others)).sum(axis=0)]

    apart, three = ~inside.any(axis=1), np.zeros((4, len(sides)))
    for function in (_uncut(term.at(None)) for term in model.of(species)):
        values = [
            function(sides[apart] + step) for step in np.vstack([[0, 0, 0], _STEP * np.eye(3)])
        ]
        three[:, apart] += np.array(
            [values[0], *((moved - values[0]) / _STEP for moved in values[1:])]
        )
    whole, pulls, squares = w.prod(axis=0) * _boltzmann(beta * three[0]), slopes + three[1:], 0.0
    for mobility, (a, b, c) in zip(
        _mobilities(species, masses), ((0, 1, 2), (0, 2, 1), (1, 2, 0)), strict=True
    ):
        x, y, z = sides[:, [a, b, c]].T
        across = pulls[a] * pulls[b] * (x**2 + y**2 - z**2) / (x * y)
        squares += mobility * (pulls[a] ** 2 + pulls[b] ** 2 + across)
    return np.array([whole + lower[0], lower[1] - beta**3 / 24 * squares * whole])


def _triangles(start: float) -> tuple[Floats, Floats]:
    """Return sides a < b < c, with their weights for abc da db dc."""
    edges, rows = start * np.array([0, *_PANELS]), []
    for b, b_weight in zip(*_gauss(edges, _NODES), strict=True):
        for a, a_weight in zip(*_gauss([*edges[edges < b], b], _NODES), strict=True):
            c, weights = _gauss([b, *edges[(edges > b) & (edges < a + b)], a + b], _NODES)
            rows.append(np.broadcast_arrays(a, b, c, a * b * c * a_weight * b_weight * weights))
    *sides, measure = np.concatenate(rows, axis=1)
    return np.transpose(sides), measure


def _gauss(edges: Sequence[float] | Floats, count: int) -> tuple[Floats, Floats]:
    rule = Panels(np.asarray(edges), count)
    return rule.nodes, rule.weights


def _pair_energy(model: Model, pair: tuple[str, ...], r: Floats) -> Floats:
    """Return V2 and its slope."""
    functions = [_uncut(term.at(None)) for term in model.of(pair)]
    here, beside = (np.sum([function(x) for function in functions], axis=0) for x in (r, r + _STEP))
    return np.array([here, (beside - here) / _STEP])


def _uncut(function: Function) -> Function:
    if isinstance(function, Formula):
        return replace(function, lengths=replace(function.lengths, max=_FAR))
    return function


def _boltzmann(energy_over_kt: Floats) -> Floats:
    return np.exp(np.minimum(-energy_over_kt, _LARGEST_EXPONENT))


def _mobilities(species: Sequence[str], masses: Masses) -> Floats:
    return 1 / np.array([(masses or {}).get(name) or atomic_mass(name) for name in species])
