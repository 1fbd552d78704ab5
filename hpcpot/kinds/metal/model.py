"""The model of a "metal" table, and its terms."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.kinds.closed_shell.quadruplet_tables import stored_surfaces
from hpcpot.kinds.metal.convergence import convergence_caution
from hpcpot.kinds.metal.local.terms import stored_terms
from hpcpot.kinds.metal.settings import MetalSettings
from hpcpot.physics.geometry.ranges import BondRange
from hpcpot.potential.across_volumes import AcrossVolumes, EnergyCurve
from hpcpot.potential.kernels import PairKernel, TripletSplineKernel
from hpcpot.potential.model import Model, ReferenceCrystal
from hpcpot.potential.splines import PairSpline, TripletSpline
from hpcpot.potential.terms import BodyTerm, Catalogue, Term, VolumeTerm
from hpcpot.tables.reader import TableReader

TERMS = Catalogue()
SURFACE = "v4_surface"  # the table v4 has the clusters of the lattice
_SURVEYED_VOLUMES = 11
_Term = TypeVar("_Term", bound=Term)
_METHODS = {
    "transferable": "screened pseudoatoms, with a correction fitted to Kohn-Sham cells",
    "gurskii": "the scheme of Gurskii and Krawczyk (1998), as printed",
}


@dataclass(frozen=True)
class MetalFile:
    """A metal's file. Without `triplets`, E0 and V2 are those that were fitted without V3."""

    reader: TableReader
    triplets: bool = True

    @cached_property
    def settings(self) -> MetalSettings:
        return MetalSettings.of(self.reader.header)

    def energies(self, table: dict[str, Floats]) -> Floats:
        """Return the column of energies that belongs to the chosen fit, in hartree."""
        return table["energy"] if self.triplets else table.get("pairs_only", table["energy"])

    def by_its_method(self, term: _Term) -> _Term:
        """Return the term, with the file's method as its source."""
        term.source = _METHODS[self.settings.model]
        return term


class MetalTable(BodyTerm):
    range_key: str

    @classmethod
    def found_in(cls, file: MetalFile) -> Iterator[BodyTerm]:
        settings, table = file.settings, file.reader.columns(cls.name)
        function = across_volumes(table, file.energies(table), getattr(settings, cls.range_key))
        yield file.by_its_method(cls([settings.element] * cls.kernel.atoms, function))


@TERMS.add
class MetalPair(MetalTable):
    name, range_key, kernel = "v2", "pairs", PairKernel


@TERMS.add
class MetalTriplet(MetalTable):
    name, range_key, switches, kernel = "v3", "triplets", ("v3",), TripletSplineKernel


class MetalQuadruplet(BodyTerm):
    """A metal's V4. It is in no sum, since the fit holds all that V2 and V3 leave."""

    name, source = "v4", "the overlap of four pseudoatoms, as a surface through its table"
    is_summed = False

    @classmethod
    def found_in(cls, file: MetalFile) -> Iterator[BodyTerm]:
        settings = file.settings
        for table in file.reader.tables.values():
            if table.name == f"{SURFACE}_fit" and settings.quadruplets:
                surfaces = stored_surfaces(file.reader, table, settings.quadruplets)
                yield cls(table.species, AcrossVolumes(np.array(settings.volumes), surfaces))


@TERMS.add
class CoreRepulsion(BodyTerm):
    name, switches, kernel = "core", ("core",), PairKernel
    source = "the frozen-orbital repulsion of the Hartree-Fock cores"

    @classmethod
    def found_in(cls, file: MetalFile) -> Iterator[Term]:
        settings = file.settings
        if lengths := settings.core:
            data = file.reader.columns("core_v2")
            yield cls([settings.element] * 2, PairSpline(lengths, data["r"], data["repulsion"]))


@TERMS.add
class GasEnergy(VolumeTerm):
    name = "e0"

    @classmethod
    def found_in(cls, file: MetalFile) -> Iterator[Term]:
        table = file.reader.columns(cls.name)
        volumes = table["volume"]
        curve = EnergyCurve(volumes, file.energies(table))
        yield file.by_its_method(cls(curve, (volumes[0], volumes[-1])))


def read(reader: TableReader, pair: str | None, without: Collection[str]) -> Model:
    """Return the file's model without the named terms."""
    if pair not in (None, "computed"):
        raise InputError("a metal has no other pair part than the computed one")
    file = MetalFile(reader, MetalTriplet.name not in without)
    settings = file.settings
    notes = [] if file.triplets else ["E0 and V2 are those of the model with pair terms only."]
    low, *_, high = settings.volumes
    surveyed = np.linspace(low, high, _SURVEYED_VOLUMES).tolist()
    ensemble = None
    if settings.model != "local":
        terms = TERMS.found_in(file, without)
    elif file.triplets:
        terms, ensemble = stored_terms(reader)
        terms += () if CoreRepulsion.name in without else CoreRepulsion.found_in(file)
    else:
        raise InputError("a local model has no fit without V3; export it with a wide --tolerance")
    if unsummed := list(MetalQuadruplet.found_in(file)):
        notes.append("V4 is tabulated, but in no sum: the other terms' fit holds it already.")
    element, lattice = settings.element, settings.structure
    caution = convergence_caution(reader)
    return Model(
        [element],
        [*terms, *unsummed],
        ReferenceCrystal(lattice, surveyed),
        from_free_atoms=False,
        ensemble=ensemble,
        notes=notes,
        cautions={(element,): caution} if caution else {},
    )


def pairs_and_triplets(reader: TableReader) -> list[BodyTerm]:
    """Return the terms V2 and V3, which can be read before E0 is in the file."""
    file = MetalFile(reader)
    return [*MetalPair.found_in(file), *MetalTriplet.found_in(file)]


def across_volumes(table: dict[str, Floats], energy: Floats, lengths: BondRange) -> AcrossVolumes:
    """Return the splines through a column of V2 or V3, which has one grid at all volumes."""
    volumes = np.unique(table["volume"])
    energies = energy.reshape(len(volumes), -1)
    count = energies.shape[1]
    if "r" in table:
        r = table["r"][:count]
        return AcrossVolumes(volumes, [PairSpline(lengths, r, e, steep=False) for e in energies])
    sides = np.column_stack([table[name][:count] for name in ("r12", "r13", "r23")])
    splines = [TripletSpline(lengths, "AAA", sides, e, steep=False) for e in energies]
    return AcrossVolumes(volumes, splines)
