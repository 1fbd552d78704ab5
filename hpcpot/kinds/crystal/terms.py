"""A crystal file's closure, and the terms that it knows only as sums over its own lattice."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from hpcpot.arrays import Floats
from hpcpot.fitting.bases.embedding import embedding_terms
from hpcpot.kinds.closed_shell.terms import (
    FROZEN,
    ClosedShellFile,
    FrozenPair,
    FrozenQuadruplet,
    FrozenTriplet,
)
from hpcpot.kinds.crystal.closure_errors import held_out_errors
from hpcpot.kinds.crystal.closure_tables import stored_closure, stored_triplets
from hpcpot.kinds.crystal.settings import CrystalSettings
from hpcpot.kinds.crystal.stored import at_ideal_ratio, series_columns, stored_crystals
from hpcpot.limits import FEWEST_VOLUMES
from hpcpot.potential.across_volumes import EnergyCurve
from hpcpot.potential.embedding_kernel import EmbeddingKernel
from hpcpot.potential.kernels import TripletSplineKernel
from hpcpot.potential.model import Model
from hpcpot.potential.terms import BodyTerm, Catalogue, EmbeddingTerm, VolumeTerm
from hpcpot.properties.lattice_sums import EmbeddingSum, FarClusters

TERMS = Catalogue()


@dataclass(frozen=True)
class CrystalFile:
    """A crystal file, with the `model` of its terms that hold for any structure."""

    closed_shell: ClosedShellFile
    model: Model

    @cached_property
    def settings(self) -> CrystalSettings:
        return CrystalSettings.of(self.closed_shell.reader.header)

    @property
    def has_tables(self) -> bool:
        return bool(self.settings.pairs)

    @cached_property
    def sums(self) -> dict[str, Floats]:
        """The exact energy and the lattice sums at each volume, in hartree per atom."""
        return at_ideal_ratio(series_columns(self.closed_shell.reader))

    @property
    def surface(self) -> BodyTerm | None:
        """The model's V4 surface, if it has one."""
        return next((t for t in self.model.body_terms if isinstance(t, FrozenQuadruplet)), None)

    @property
    def closures(self) -> list["Closure"]:
        """The model's embedding terms that stand for the higher orders of the exact energy."""
        return [term for term in self.model.embeddings if isinstance(term, Closure)]

    @property
    def last_order(self) -> int:
        """The highest order that the model has a table of."""
        return 4 if self.surface else 3

    @cached_property
    def closure_source(self) -> str:
        errors = held_out_errors(self.closed_shell.reader, self.last_order)
        return f"all orders beyond V{self.last_order}, fitted to exact {FROZEN} energies; {errors}"

    def table(self, kind: type[FrozenPair | FrozenTriplet]) -> BodyTerm:
        """Return the frozen-orbital V2 or V3, even if the user has left it out of the model."""
        chosen = (term for term in self.model.body_terms if isinstance(term, kind))
        return next(chosen, None) or next(kind.found_in(ClosedShellFile(self.closed_shell.reader)))


@TERMS.add
class ClosureTriplet(BodyTerm):
    """The part of the closure that depends on angles. The calculator sums it together with V3."""

    name, switches, kernel = "closure", ("closure", "v3"), TripletSplineKernel
    summed_with, is_effective = FrozenTriplet.name, True

    @classmethod
    def found_in(cls, file: CrystalFile) -> Iterator[BodyTerm]:
        if not file.settings.closure:
            return
        v3 = {t.species: t.function for t in file.model.terms if isinstance(t, FrozenTriplet)}
        for species, spline in stored_triplets(file.closed_shell.reader, file.last_order, v3):
            term = cls(species, spline)
            term.source = file.closure_source
            yield term


@TERMS.add
class Closure(EmbeddingTerm):
    name, switches, kernel = ClosureTriplet.name, ClosureTriplet.switches, EmbeddingKernel
    margin = 1.05  # about 7% in volume, where helium's pressure is still within 0.3%
    holds_when_dilute = True  # the higher orders vanish there, as its powers of the density do

    @classmethod
    def found_in(cls, file: CrystalFile) -> Iterator[BodyTerm]:
        if not file.settings.closure:
            return
        order = file.last_order
        functions, sizes = stored_closure(file.closed_shell.reader, order)
        for term in embedding_terms(cls, file.settings.species, functions, sizes, order + 1):
            term.source = file.closure_source
            yield term


class StoredSum(VolumeTerm):
    """A column of the file, interpolated between its volumes."""

    def __init__(self, file: CrystalFile, more: Floats | float = 0.0) -> None:
        self.volumes, self.column = file.sums["volume"], file.sums[self.name] + more
        self.curve = EnergyCurve(self.volumes, self.column, steep=True)
        super().__init__(self.curve, (self.volumes[0], self.volumes[-1]))
        self.lattice = file.settings.structure
        self.source = f"{FROZEN}, summed over the {self.lattice} lattice at each volume"

    @classmethod
    def found_in(cls, file: CrystalFile) -> Iterator[VolumeTerm]:
        enough = len(file.sums["volume"]) >= FEWEST_VOLUMES
        wanted = not file.has_tables if cls.stands_in else enough
        if wanted and (cls.order > 2 or file.closed_shell.pair == "computed"):
            yield cls(file)


@TERMS.add
class PairSum(StoredSum):
    name, order, stands_in = "v2", 2, True


@TERMS.add
class TripletSum(StoredSum):
    name, order, stands_in, switches = "v3", 3, True, ("v3",)


@TERMS.add
class QuadrupletSum(StoredSum):
    name, order, switches = "v4", 4, ("v4",)

    @classmethod
    def found_in(cls, file: CrystalFile) -> Iterator[VolumeTerm]:
        return iter(()) if file.surface or file.closures else super().found_in(file)


@TERMS.add
class Rest(StoredSum):
    """It makes the frozen-orbital terms add up to the exact energy, whatever the job's cutoffs."""

    name, order, switches = "rest", 5, ("rest", "v4")

    def __init__(self, file: CrystalFile) -> None:
        crystals = stored_crystals(file.settings.structure, file.sums)
        beyond = bool(crystals and (file.surface or file.closures))
        # What a closure leaves is less than the error of a curve through the file's rest, which
        # changes sign. So it is taken from the exact energy, which is far smoother.
        whole = beyond and bool(file.settings.closure)
        more = file.sums["v4"] if beyond else 0.0
        super().__init__(file, file.sums["energy"] - file.sums[self.name] if whole else more)
        less = "its other computed terms" if beyond else "its V2, V3 and V4"
        self.source = f"the exact {FROZEN} energy of the lattice, less {less}"
        cutoffs = file.settings.cutoffs
        # The file's rest holds the clusters beyond the cutoffs, which the tables count as well.
        self._counted = [
            FarClusters(file.table(kind), crystals[0], 0.0 if whole else cutoff)
            for kind, cutoff in ((FrozenPair, cutoffs.pairs), (FrozenTriplet, cutoffs.triplets))
            if file.has_tables and crystals
        ]
        self._counted += [
            FarClusters(term, crystals[0], 0.0)
            for term in file.model.body_terms
            if beyond and isinstance(term, FrozenQuadruplet | ClosureTriplet)
        ]
        self._closures = [(term, form) for term in file.closures for form in crystals[:1]]
        self.energy = self._uncounted

    def _uncounted(self, volume: float) -> float:
        counted = sum(far.energy(volume) for far in self._counted)
        counted += sum(EmbeddingSum(t, form.scaled_to(volume)).energy for t, form in self._closures)
        return self.curve(volume) - counted
