"""One metal of an electron-ion job, and its tables of W."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import cache, lru_cache
from math import prod

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.kinds.electron_ion.keys import ElectronIonJob, MetalKeys, Momenta
from hpcpot.physics.atoms.atom import Atom
from hpcpot.physics.atoms.species import Species
from hpcpot.physics.electron_ion.metals import ambient_volume, fermi_momenta, volume_limits
from hpcpot.physics.electron_ion.momentum import MomentumPotential
from hpcpot.physics.electron_ion.parts import Parts
from hpcpot.physics.electron_ion.real_space import at_momenta, fermi_average, radii
from hpcpot.runner.advice import Dimension
from hpcpot.runner.plan import Work
from hpcpot.tables.layout import Columns, Table, even_blocks

_Units = Mapping[str, str]  # by column
_MOMENTUM_ROWS = 4000
_RADII_PER_BLOCK = 64
_ENERGIES = ("total", "hartree", "exchange", "orthogonalisation")

# A rank meets the metals one after the other.
_momentum_potential = lru_cache(maxsize=1)(MomentumPotential)


def _check_volumes(job: ElectronIonJob, ion: Species, volume: float, is_given: bool) -> None:
    """Refuse volumes beyond the limits. The message blames a given volume, or else the ratios."""
    (smallest, largest), ratios = volume_limits(ion), job.volume_ratios
    allowed = smallest / ratios.min, largest / ratios.max
    if is_given and allowed[0] < allowed[1]:
        key = f"metals.{ion.element}.volume"
        texts = [job.adviser.out_of_range(key, volume, allowed, Dimension.VOLUME)]
    else:
        allowed = smallest / volume, largest / volume
        texts = [
            job.adviser.out_of_range(f"volume_ratios.{key}", ratio, allowed, Dimension.NUMBER)
            for key, ratio in (("min", ratios.min), ("max", ratios.max))
        ]
    if any(texts):
        raise InputError(". And ".join(filter(None, texts)))


class Metal:
    """One metal of a job. `solve` is called late, so that planning a job solves no atom."""

    def __init__(self, job: ElectronIonJob, ion: Species, solve: Callable[[], Atom]) -> None:
        self.ion, self.atom = ion, cache(solve)
        keys = self.keys = job.metals.get(ion.element, MetalKeys())
        self.mu = job.mu if keys.mu is None else keys.mu
        volume = keys.volume * job.bohr_per_unit**3 if keys.volume else ambient_volume(ion.element)
        if volume is None:
            raise InputError(
                f"metals.{ion.element}.volume is needed, since no measured one is known"
            )
        _check_volumes(job, ion, volume, is_given=bool(keys.volume))
        self.volumes = np.array(job.volume_ratios.values(volume))
        self.fermi_momenta = fermi_momenta(ion, self.volumes)
        self.usual = int(np.abs(self.volumes - volume).argmin())
        self.r = radii(ion.nuclear_charge)

    def table(
        self, name: str, coordinates: _Units, values: _Units, rows: int, block_rows: int = 0
    ) -> Table:
        """Return a table of this metal with so many `rows`, in blocks of `block_rows` or in one."""
        starts = even_blocks(rows, block_rows or rows)
        return Table(name, (self.ion.element,), coordinates, values, starts)

    def work(self, table: Table, compute: Callable[[slice], Columns], seconds: float) -> Work:
        """Return a table's work. `compute` takes rows; `seconds` is the cost for one shell."""
        cost = seconds * len(self.ion.shells()) / table.points
        return Work(table, lambda block: compute(table.rows(block)), cost)

    def potential_work(self, momenta: Momenta) -> list[Work]:
        """Return the tables of W in momentum space and in real space, and of its Fermi average."""
        k, volumes = momenta.axes()[0], {"volume": self.volumes, "k_fermi": self.fermi_momenta}
        return [
            self._in_momentum(momenta),
            self._in_space("radial", {"k": k}, lambda r: at_momenta(self.atom(), r, k)),
            self._in_space(
                "fermi_average",
                volumes,
                lambda r: fermi_average(self.atom(), r, self.fermi_momenta),
            ),
        ]

    def _in_momentum(self, momenta: Momenta) -> Work:
        axes = momenta.axes()
        shape, slow = tuple(map(len, axes)), float(axes[0][-1])

        def compute(rows: slice) -> Columns:
            places = np.unravel_index(np.arange(rows.start, rows.stop), shape)
            k, q, angle = (axis[place] for axis, place in zip(axes, places, strict=True))
            incoming = np.outer(k, [0, 0, 1])
            transfer = np.array([np.sin(np.radians(angle)), 0 * q, np.cos(np.radians(angle))]) * q
            potential = _momentum_potential(self.atom(), slow, slow + float(axes[1][-1]))
            parts = potential.between(incoming + transfer.T, incoming)
            return {"k": k, "q": q, "angle": angle, **self._columns(parts)}

        coordinates = {"k": "1/bohr", "q": "1/bohr", "angle": "degree"}
        values = dict.fromkeys(_ENERGIES, "hartree bohr^3") | {"projector": "bohr^3"}
        table = self.table("momentum", coordinates, values, prod(shape), _MOMENTUM_ROWS)
        return self.work(table, compute, 0.2 + 2e-6 * table.points)

    def _in_space(
        self, name: str, inner: Mapping[str, Floats], parts_at: Callable[[Floats], Parts]
    ) -> Work:
        """Return a table in which each radius has a row for every element of the arrays `inner`."""
        width = len(next(iter(inner.values())))

        def compute(rows: slice) -> Columns:
            r = self.r[rows.start // width : rows.stop // width]
            tiled = {key: np.tile(values, len(r)) for key, values in inner.items()}
            return {"r": r.repeat(width), **tiled, **self._columns(parts_at(r))}

        coordinates = {"r": "bohr"} | {
            key: "bohr^3" if key == "volume" else "1/bohr" for key in inner
        }
        values = dict.fromkeys(_ENERGIES, "hartree") | {"projector": "1"}
        table = self.table(name, coordinates, values, len(self.r) * width, _RADII_PER_BLOCK * width)
        return self.work(table, compute, 0.15)

    def _columns(self, parts: Parts) -> Columns:
        columns = asdict(parts) | {"total": parts.total(self.mu)}
        return {name: values.ravel() for name, values in columns.items()}
