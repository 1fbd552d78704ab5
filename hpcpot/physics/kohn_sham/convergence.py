"""The cutoff, k-spacing and smearing that hold a metal's forces, stress and energy differences.

Three small cells stand for a job's: fcc at its smallest volume, a stretched bcc at its largest, and
bcc with one of its two atoms moved. Their symmetry keeps them cheap. A value is converged if better
ones change no result x by more than

    absolute + relative |x|

The errors of the three settings are nearly independent, so each is tested with cheap values of the
others. That of the smearing grows as its square, and so equals the change by sqrt(2) times more.
"""

from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.parallel import Communicator
from hpcpot.physics.kohn_sham.problem import BandModel, Cell
from hpcpot.physics.kohn_sham.scf import iterate
from hpcpot.units import EV_PER_ANGSTROM, GPA, MEV

_Value = TypeVar("_Value")
# It yields after each iteration of a cell, so that its caller can stop.
Search = Generator[None, None, _Value]

ENERGY_MEV, STRESS_GPA, FORCE_EV_PER_A = 2.0, 0.1, 0.01  # the absolute tolerances
_ABSOLUTE = np.repeat(
    [ENERGY_MEV / MEV, STRESS_GPA / GPA, FORCE_EV_PER_A / EV_PER_ANGSTROM], [3, 6, 1]
)
_RELATIVE = 0.005
_CUTOFFS = 6.0, 8.0, 10.0, 12.5, 16.0, 20.0, 25.0, 32.0, 40.0, 50.0, 64.0, 80.0, 100.0, 128.0, 160.0
_CUTOFFS_BEYOND = 200.0, 250.0  # only to compare with
_SPACINGS = 0.17, 0.13, 0.1, 0.077, 0.059, 0.045, 0.035  # per bohr
_SMEARINGS = 0.02, 0.014, 0.01, 0.007, 0.005, 0.0035, 0.0025
_COARSE_MESH, _COARSE_SMEARING = 3, 0.03  # for the test of the cutoff
_CHEAP_SHARE, _CHEAP_CUTOFF = 0.5, 6.0  # for the other tests, the larger of these
_STRETCH, _MOVE = 1.1, 0.08  # c / a, and in units of a


class Probes:
    """The three cells, between two volumes in bohr^3 per atom. All ranks of `comm` share each."""

    def __init__(self, smallest: float, largest: float, comm: Communicator | None = None) -> None:
        fcc, bcc = 1 - np.eye(3), (1 - 2 * np.eye(3)) * [1, 1, _STRETCH]
        shapes = (
            (fcc, [[0, 0, 0]], smallest),
            (bcc, [[0, 0, 0]], largest),
            (np.eye(3), [[0, 0, 0], [0.5, 0.5, 0.5 + _MOVE]], smallest),
        )
        self._cells, self._comm = [], comm
        for lattice, positions, volume in shapes:
            scale = np.cbrt(len(positions) * volume / abs(np.linalg.det(lattice)))
            self._cells.append((scale * lattice, scale * np.array(positions)))
        self._known: dict[tuple[float, ...], Floats] = {}

    def cutoff(self, model: BandModel) -> Search[float]:
        """Return the lowest cutoff, from the file's hint on, that the next two confirm."""
        hint, coarse = model.pseudopotential.cutoff_hint, replace(model, smearing=_COARSE_SMEARING)
        start = min(int(np.searchsorted(_CUTOFFS, hint)), len(_CUTOFFS) - 1)
        tried = _CUTOFFS[start:] + _CUTOFFS_BEYOND
        return (
            yield from _first_converged(
                "cutoff", tried, 2, lambda cutoff: self._results(replace(coarse, cutoff=cutoff))
            )
        )

    def k_spacing(self, model: BandModel) -> Search[float]:
        """Return the widest spacing per bohr that the next confirms, at the model's smearing."""
        return (
            yield from _first_converged(
                "k_spacing", _SPACINGS, 1, lambda spacing: self._results(_cheap(model), spacing)
            )
        )

    def smearing(self, model: BandModel) -> Search[float]:
        """Return the widest converged smearing in hartree, judged with converged k-points."""
        for smearing in _SMEARINGS:
            narrow, wide = (replace(model, smearing=x * smearing) for x in (1, 2**0.5))
            spacing = yield from self.k_spacing(narrow)
            better = yield from self._results(_cheap(narrow), spacing)
            if _agree((yield from self._results(_cheap(wide), spacing)), better):
                return smearing
        raise _unconverged("smearing")

    def _results(self, model: BandModel, spacing: float = 0.0) -> Search[Floats]:
        """Return the energies per atom less the first, the stresses xx and zz, and the force."""
        if (key := (model.cutoff, model.smearing, spacing)) in self._known:
            return self._known[key]
        energies, stresses = [], []
        for lattice, positions in self._cells:
            cell = Cell(lattice, positions, (_COARSE_MESH,) * 3)
            cell = Cell.with_spacing(lattice, positions, spacing) if spacing else cell
            for result in iterate(model, cell, self._comm):
                if not result:
                    yield
            assert result and result.stress is not None and result.forces is not None
            energies.append(result.energies.sigma0 / len(positions))
            stresses += [result.stress[0, 0], result.stress[2, 2]]
            force = result.forces[-1, 2]
        self._known[key] = np.array([*np.subtract(energies, energies[0]), *stresses, force])
        return self._known[key]


def finished(search: Search[float]) -> float:
    """Return the result of a search that nothing stops."""
    try:
        while True:
            next(search)
    except StopIteration as end:
        return float(end.value)


def _first_converged(
    key: str, values: Sequence[float], ahead: int, results_at: Callable[[float], Search[Floats]]
) -> Search[float]:
    """Return the first value whose results agree with those of the `ahead` next ones."""
    for number, value in enumerate(values[:-ahead], 1):
        results = yield from results_at(value)
        for better in values[number : number + ahead]:
            if not _agree(results, (yield from results_at(better))):
                break
        else:
            return value
    raise _unconverged(key)


def _agree(results: Floats, better: Floats) -> bool:
    return bool(np.all(abs(results - better) <= _ABSOLUTE + _RELATIVE * abs(better)))


def _cheap(model: BandModel) -> BandModel:
    return replace(model, cutoff=min(model.cutoff, max(_CHEAP_SHARE * model.cutoff, _CHEAP_CUTOFF)))


def _unconverged(key: str) -> InputError:
    return InputError(f"no {key} within the limits converges the forces, stress and energies")
