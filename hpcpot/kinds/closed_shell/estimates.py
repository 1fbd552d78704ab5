"""The errors of closed shells that give no warning, for the budget: integrals and theory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hpcpot.kinds.closed_shell.correlation.terms import CorrelatedTerm
from hpcpot.kinds.closed_shell.long_range_choice import are_rare_gases
from hpcpot.kinds.closed_shell.terms import (
    ClosedShellFile,
    FrozenPair,
    FrozenTriplet,
    PublishedPair,
)
from hpcpot.potential.model import Model
from hpcpot.potential.terms import BodyTerm
from hpcpot.properties.doubts import ErrorSource, Part, Sizes, quantities
from hpcpot.properties.elastic import Response
from hpcpot.properties.solid import Solid, State
from hpcpot.tables.reader import TableReader

SCREENED = 10  # times the tolerance: the error of a sum over many clusters
# Shares of a term's own part; docs/uncertainty.md has their grounds.
_PUBLISHED_PAIR, _FROZEN_PAIR, _LIGHT_TRIPLET, _HEAVY_TRIPLET = 0.01, 0.1, 0.05, 0.25


def estimates(reader: TableReader, model: Model) -> Iterator[ErrorSource]:
    if pairs := list(FrozenPair.found_in(ClosedShellFile(reader))):
        yield Integrals(pairs, reader.header.settings["tolerance"])
    if are_rare_gases(model.species) and not all(term.computed for term in model.terms):
        yield FrozenOrbitals()


@dataclass(frozen=True)
class Integrals(ErrorSource):
    part, basis = Part.INTEGRALS, f"{SCREENED} times the tolerance, of the pair repulsion"
    pairs: Sequence[BodyTerm]
    tolerance: float

    def sizes(self, solid: Solid, state: State) -> Sizes:
        whole = quantities(found) if (found := state.response_of(self.pairs)) else {}
        return {name: SCREENED * self.tolerance * size for name, size in whole.items()}


class FrozenOrbitals(ErrorSource):
    """Clusters with correlated points have the errors of those."""

    part = Part.THEORY
    basis = "the usual size of relaxation and correlation where they are missing"

    def sizes(self, solid: Solid, state: State) -> Sizes:
        model, found = solid.model, dict.fromkeys(quantities(state.clamped), 0.0)
        correlated = {t.species for t in model.body_terms if isinstance(t, CorrelatedTerm)}
        parts = [(s.term.name, s.term.species, Response.of_lattice_sum(s)) for s in state.sums]
        parts += [
            (term.name, (solid.element,) * term.order, state.by_term[term.name])
            for term in model.volume_terms
        ]
        for name, species, response in parts:
            triplet = _LIGHT_TRIPLET if set(species) <= {"He", "Ne"} else _HEAVY_TRIPLET
            shares = {FrozenPair.name: _FROZEN_PAIR, FrozenTriplet.name: triplet}
            share = 0.0 if species in correlated else shares.get(name, 0.0)
            share = _PUBLISHED_PAIR if name == PublishedPair.name else share
            for quantity, size in quantities(response).items():
                found[quantity] += share * max(abs(size), 0.1 * abs(response.bulk_modulus))
        return found
