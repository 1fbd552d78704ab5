"""The repulsion of a metal's cores, from the closed-shell engine, beyond their Coulomb energy."""

from functools import cached_property

from hpcpot.errors import InputError, naming
from hpcpot.physics.atoms.hartree_fock import solve_atom
from hpcpot.physics.atoms.species import Species
from hpcpot.physics.closed_shell.many_body import FrozenAtoms
from hpcpot.physics.geometry.ranges import BondRange
from hpcpot.physics.integrals.resolution import DEFAULT_TOLERANCE
from hpcpot.physics.pseudopotentials.pseudopotential import Pseudopotential
from hpcpot.runner.plan import Work
from hpcpot.tables.layout import Columns, Table, even_blocks

_REACH, _TAPER, _STEP = 3.0, 0.5, 0.05  # in units of the shortest distance
_ROWS_PER_BLOCK = 8


class CoreTable:
    def __init__(self, ion: Pseudopotential, shortest: float) -> None:
        if ion.valence != round(ion.valence):
            raise InputError(f"core_repulsion needs a whole valence, not {ion.valence:g}")
        self._core = Species(Species.parse(ion.element).nuclear_charge, round(ion.valence))
        with naming("core_repulsion"):
            self._core.shells()
        self.lengths = BondRange(*(shortest * share for share in (1, _REACH, _STEP, _TAPER)))

    def work(self) -> Work:
        """Return the table of the pair energy of two cores, less that of point charges."""
        r, core = self.lengths.distances(), self._core
        starts = even_blocks(len(r), _ROWS_PER_BLOCK)
        table = Table(
            "core_v2", (core.element,) * 2, {"r": "bohr"}, {"repulsion": "hartree"}, starts
        )

        def compute(block: int) -> Columns:
            distances = r[table.rows(block)]
            energies = self._atoms.v2_of_many(core, core, distances)
            return {"r": distances, "repulsion": energies - core.charge**2 / distances}

        return Work(table, compute, 0.05)

    @cached_property
    def _atoms(self) -> FrozenAtoms:
        return FrozenAtoms([solve_atom(self._core)], self.lengths.min, DEFAULT_TOLERANCE)
