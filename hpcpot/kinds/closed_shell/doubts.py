"""What can be wrong in a crystal made from closed-shell tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hpcpot.kinds.closed_shell.correlation.doubts import correlation_doubts
from hpcpot.kinds.closed_shell.estimates import estimates
from hpcpot.kinds.closed_shell.terms import ClosedShellFile, FrozenPair, FrozenTriplet
from hpcpot.physics.atoms.species import Species
from hpcpot.potential.closed_forms import Formula
from hpcpot.potential.model import Model
from hpcpot.potential.splines import PairSpline, TripletSpline
from hpcpot.potential.terms import BodyTerm
from hpcpot.properties.doubts import (
    PRESSURE,
    Doubt,
    ErrorSource,
    Part,
    Sizes,
    of_volume_alone,
    quantities,
)
from hpcpot.properties.lattice_sums import share_of
from hpcpot.properties.notable import NOTABLE
from hpcpot.properties.solid import Solid, State
from hpcpot.properties.table_errors import TableErrors
from hpcpot.runner.job_keys import in_job_unit
from hpcpot.tables.layout import Header
from hpcpot.tables.reader import TableReader

_SECTIONS = {2: "pairs", 3: "triplets"}
# From exact crystals of the rare gases; docs/warnings.md has the comparison.
_HIGHER_ORDERS = 1.5
# The spline of V3 fails at the table's edge with fewer steps than these in its shortest side.
_FEWEST_STEPS = 12


def doubts(reader: TableReader, model: Model, dynamics: bool) -> list[ErrorSource]:
    return [*table_doubts(reader, model, dynamics), *higher_orders(reader, model)]


def table_doubts(reader: TableReader, model: Model, dynamics: bool) -> Iterator[ErrorSource]:
    yield from estimates(reader, model)
    cutoffs = reader.header.settings.get("long_range", {})
    for term in model.body_terms:
        if len(set(term.species)) > 1 or Species.parse(term.species[0]).charge:
            continue  # it makes no crystal on its own
        if isinstance(term, FrozenPair | FrozenTriplet):
            errors = _table_errors(reader, term)
            yield from (CoarseStep(errors, reader.header), ShortRange(errors, reader.header))
    yield from correlation_doubts(reader, model)
    for order, key in ((2, "pair_cutoff"), (3, "triplet_cutoff")):
        if dynamics and cutoffs.get(key):
            yield ShortCutoff(order, key)


def higher_orders(reader: TableReader, model: Model) -> Iterator[Doubt]:
    last = max(len(term.species) for term in model.body_terms) if model.body_terms else 0
    for term in model.body_terms:
        if isinstance(term, FrozenTriplet) and len(set(term.species)) == 1:
            yield UnknownOrders(list(FrozenPair.found_in(ClosedShellFile(reader))), term, last)


@dataclass(frozen=True)
class CoarseStep(Doubt):
    part, basis = Part.INTERPOLATION, "the splines' misses off their grids"
    errors: TableErrors
    header: Header

    def sizes(self, solid: Solid, state: State) -> Sizes:
        if not (own := [one for one in state.sums if one.term is self.errors.term]):
            return {}
        pressure, modulus = self.errors.of_step(own[0], state.crystal.closest)
        return dict.fromkeys(quantities(state.clamped), modulus) | {PRESSURE: pressure}

    def explain(self, share: float) -> tuple[str, str]:
        order = self.errors.term.order
        # The error of a quintic falls about as the step's fifth power. Aim at half the threshold.
        enough = self.errors.step * (NOTABLE / 2 / share) ** (1 / 5)
        step = in_job_unit(self.header, min(enough, self.errors.term.lengths.min / _FEWEST_STEPS))
        cause = f"The V{order} table is too coarse: its spline misses exact values off the grid"
        return cause, f"Lower {_SECTIONS[order]}.step to {step} or less"


@dataclass(frozen=True)
class ShortRange(Doubt):
    part, basis = Part.CUTOFFS, "the decay of the tables beyond their ends"
    errors: TableErrors
    header: Header

    def sizes(self, solid: Solid, state: State) -> Sizes:
        if self.errors.term not in solid.model.terms:
            return {}
        kind = solid.model.species.index(self.errors.term.species[0])
        return quantities(self.errors.of_range(state.crystal.sublattice(kind)))

    def explain(self, share: float) -> tuple[str, str]:
        order, end = self.errors.term.order, in_job_unit(self.header, self.errors.term.lengths.max)
        cause = f"The V{order} table is too short: its taper cuts off clusters that the lattice has"
        return cause, f"Raise {_SECTIONS[order]}.max, which is {end}"


@dataclass(frozen=True)
class ShortCutoff(Doubt):
    """`hpcpot properties` sums a formula to infinity, and so has no such error."""

    part, basis = Part.CUTOFFS, "a uniform medium beyond the cutoff"
    order: int
    key: str

    def sizes(self, solid: Solid, state: State) -> Sizes:
        volume, power = state.crystal.volume, self.order - 1
        lost = sum(
            share_of(term, state.crystal, solid.model.species)
            * term.function.left_out()
            / volume**power
            for term in solid.model.body_terms
            if term.order == self.order and isinstance(term.function, Formula)
        )
        slopes = -power * lost / volume, power * (power + 1) * lost / volume**2
        return of_volume_alone(volume, [lost, *slopes])

    def explain(self, share: float) -> tuple[str, str]:
        cause = f"The calculator and the exports cut the long-range part of V{self.order} short"
        return cause, f"Raise long_range.{self.key}"


@dataclass(frozen=True)
class UnknownOrders(Doubt):
    """All orders past V3 are about `_HIGHER_ORDERS` V3 (V3 / V2)^2, and those past V4 no more."""

    part, basis = Part.ORDERS, "the ratio of V3 to V2"
    pairs: Sequence[BodyTerm]
    triplet: BodyTerm
    last: int

    def sizes(self, solid: Solid, state: State) -> Sizes:
        if self.triplet not in solid.model.terms:
            return {}
        pairs = state.response_of(self.pairs)
        if not (pairs and (second := pairs.pressure)):
            return {}
        third = state.by_term[self.triplet.name]
        ratio = _HIGHER_ORDERS * (third.pressure / second) ** 2
        return {name: ratio * size for name, size in quantities(third, shear=False).items()}

    def explain(self, share: float) -> tuple[str, str]:
        cause = (
            f"The series ends at V{self.last}; what follows is estimated from the ratio of V3 to V2"
        )
        return cause, 'A job of the kind "crystal" over these volumes gives the exact pressure'


def _table_errors(reader: TableReader, term: BodyTerm) -> TableErrors:
    """From the points off the grid, and from a crystal's shapes."""
    names = f"v{term.order}_check", f"shapes{term.order}"
    tables = [t for t in reader.tables.values() if t.name in names and t.species == term.species]
    columns = list(map(reader.read, tables))
    sides = [np.column_stack([c[name] for name in c if name.startswith("r")]) for c in columns]
    assert isinstance(term.function, PairSpline | TripletSpline)
    energies = np.concatenate([c["energy"] for c in columns])
    return TableErrors(term, term.function, np.concatenate(sides), energies)
