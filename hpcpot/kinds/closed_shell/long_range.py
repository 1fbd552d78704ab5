"""A job's [long_range] section, and the tables that keep its terms apart."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from hpcpot import limits
from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.inputs.job_file import Keys, choose
from hpcpot.inputs.pair_table import read_pair_table
from hpcpot.kinds.closed_shell.long_range_choice import LongRange
from hpcpot.kinds.closed_shell.terms import (
    TERMS,
    FormulaTerm,
    PairDispersion,
    UserPair,
    dispersion_switches,
    pair_part,
)
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.potential.closed_forms import Formula
from hpcpot.potential.terms import BodyTerm
from hpcpot.properties.lattice_sums import lattice_sums
from hpcpot.runner.advice import Dimension
from hpcpot.runner.job_keys import Job, Length, beside
from hpcpot.runner.plan import Work
from hpcpot.tables.layout import Columns, Table
from hpcpot.units import EV, KELVIN

_HARTREE_PER_UNIT = {
    "hartree": 1.0,
    "rydberg": 0.5,
    "ev": 1 / EV,
    "mev": 1e-3 / EV,
    "k": 1 / KELVIN,
}
EnergyUnit = Annotated[str, BeforeValidator(lambda name: choose(name, _HARTREE_PER_UNIT))]


class LongRangeKeys(Keys):
    pair: str = Field(default="published", min_length=1)
    energy_unit: EnergyUnit | None = None
    c6: bool = True
    c8: bool = True
    c10: bool = True
    axilrod_teller: bool = True
    pair_cutoff: Length | None = None
    triplet_cutoff: Length | None = None


class LongRangeTables:
    """The tables of [long_range]. The job needs its terms from the distance `closest` on."""

    def __init__(
        self, keys: LongRangeKeys, job: Job, path: Path, species: Sequence[str], closest: float
    ) -> None:
        self._species, self._adviser = tuple(species), job.adviser
        self._user: tuple[Floats, Floats] | None = None
        try:
            self.choice = self._choose(keys, job, path)
            self.choice.check_species(list(species))
            self._terms = self._make_terms(closest)
        except InputError as error:
            raise InputError(f"{path}: long_range: {error}") from None

    @property
    def shortest(self) -> list[tuple[tuple[str, ...], float]]:
        """The species of each pair term, and the distance from which it holds, in bohr."""
        return [(term.species, term.lengths.min) for term in self._terms if term.order == 2]

    def work(self) -> list[Work]:
        """Return the tables of the untapered terms: pairs on an even grid, triplets by angle."""
        work = []
        if self._user:
            user = dict(zip(("r", "energy"), self._user, strict=True))
            work.append(self._whole(UserPair.name, self._species * 2, ["r"], user))
        formulas = [term for term in self._terms if isinstance(term, FormulaTerm)]
        for species in dict.fromkeys(term.species for term in formulas if term.order == 2):
            pairs = [term for term in formulas if term.species == species]
            r = max((term.lengths for term in pairs), key=lambda lengths: lengths.min).distances()
            columns = {term.name: _untapered(term)(r) for term in pairs}
            work.append(self._whole("long_range_pairs", species, ["r"], {"r": r} | columns))
        for term in (term for term in formulas if term.order == 3):
            bonds = np.linspace(term.lengths.min, term.lengths.cutoff, 40)
            r, angle = (x.ravel() for x in np.meshgrid(bonds, np.radians(np.arange(60, 181, 10))))
            sides = np.column_stack([r, r, 2 * r * np.sin(angle / 2)])
            columns = dict(zip(("r12", "r13", "r23"), sides.T, strict=True))
            energy = {"energy": _untapered(term)(sides)}
            work.append(self._whole(term.name, term.species, list(columns), columns | energy))
        return work

    def sum_work(
        self,
        units: Mapping[str, str],
        points: Sequence[Mapping[str, float]],
        crystals: Sequence[Crystal],
    ) -> Work:
        """Return the table of each term's lattice sum over the crystals, in hartree per atom."""

        def compute(point: int) -> Columns:
            row = {**points[point], **dict.fromkeys(values, 0.0)}
            for lattice_sum in lattice_sums(self._terms, crystals[point], self._species):
                row[lattice_sum.term.name] += lattice_sum.energy
            return {name: np.array([value]) for name, value in row.items()}

        values = {term.name: "hartree" for term in self._terms}
        starts = np.arange(len(points) + 1)
        return Work(Table("long_range_sums", self._species, units, values, starts), compute)

    def summary(self) -> list[str]:
        """Return a line on the origin of each term in use."""
        pair, off = self.choice.pair, set(self.choice.without)
        lines = (
            f"{term.name} is {term.origin}"
            for term in sorted(self._terms, key=lambda term: term.order)
            if off.isdisjoint(term.switches)
            and getattr(term, "pair_part", None) in (None, pair_part(pair, term.species))
        )
        return list(dict.fromkeys(lines))

    def _choose(self, keys: LongRangeKeys, job: Job, path: Path) -> LongRange:
        pair, digest = keys.pair.strip().lower(), None
        if pair not in ("published", "computed"):
            file = beside(path, keys.pair)
            if not (file.suffix or ":" in file.name or file.exists()):
                raise InputError(f"pair: {keys.pair!r} is neither published, computed nor a file")
            if not keys.energy_unit:
                raise InputError(f"give the energy_unit of {file.name}")
            units = job.bohr_per_unit, _HARTREE_PER_UNIT[keys.energy_unit]
            r, energy = read_pair_table(file, self._species[0], units)
            self._user = r * job.bohr_per_unit, energy * _HARTREE_PER_UNIT[keys.energy_unit]
            if not limits.SHORTEST_DISTANCE <= self._user[0][0] < self._user[0][-1] <= limits.REACH:
                span = job.adviser.span(limits.SHORTEST_DISTANCE, limits.REACH, Dimension.LENGTH)
                raise InputError(
                    f"the distances in {file.name} must lie {span}; they are read in the job's "
                    "length_unit, unless the file states one"
                )
            pair, digest = "table", hashlib.sha256(np.array(self._user).tobytes()).hexdigest()[:16]
        off = tuple(key for key, value in keys if value is False)
        if pair != "computed" and dispersion_switches().intersection(off):
            raise InputError('dispersion can be left out only with pair = "computed"')
        given = keys.pair_cutoff, keys.triplet_cutoff
        pairs, triplets = (cutoff and cutoff * job.bohr_per_unit for cutoff in given)
        return LongRange(pair, off, pairs, triplets, digest)

    def _make_terms(self, closest: float) -> list[BodyTerm]:
        """Return the terms in use, and those of dispersion even where they are not used."""
        terms: list[BodyTerm] = []
        computed = replace(self.choice, pair="computed")
        for kind in TERMS.classes:
            if issubclass(kind, FormulaTerm):
                choice = computed if issubclass(kind, PairDispersion) else self.choice
                terms += kind.of_gases(self._species, choice, closest)
        for order, key in ((2, "pair_cutoff"), (3, "triplet_cutoff")):
            if ranges := [term.lengths for term in terms if term.order == order]:
                # The taper begins no nearer than twice the shortest distance.
                cutoff, share = ranges[0].cutoff, ranges[0].max / ranges[0].cutoff
                allowed = 2 * max(lengths.min for lengths in ranges) / share, limits.REACH
                given = f"long_range.{key}", cutoff
                if text := self._adviser.out_of_range(*given, allowed, Dimension.LENGTH):
                    raise InputError(text)
        return terms + ([UserPair(self._species[0], *self._user)] if self._user else [])

    def _whole(
        self, name: str, species: tuple[str, ...], coordinates: list[str], columns: Columns
    ) -> Work:
        values = {key: "hartree" for key in columns if key not in coordinates}
        rows = np.array([0, len(columns[coordinates[0]])])
        units = dict.fromkeys(coordinates, "bohr")
        return Work(Table(name, species, units, values, rows), lambda _: columns, 0.0)


def _untapered(term: BodyTerm) -> Callable[[Floats], Floats]:
    assert isinstance(term.function, Formula)
    return replace(term.function, lengths=replace(term.lengths, max=2 * term.lengths.cutoff))
