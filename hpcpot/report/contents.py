"""The sections of a report, in their order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hpcpot.errors import InputError
from hpcpot.inputs.text import printable
from hpcpot.potential.model import Model
from hpcpot.properties.choice import Request, typical_volume
from hpcpot.properties.survey import all_results
from hpcpot.properties.uncertainty import ErrorSource, warnings_for_any_structure
from hpcpot.report.crystal import crystal_sections
from hpcpot.report.page import Section
from hpcpot.report.potentials import potential_section
from hpcpot.report.provenance import provenance_section, stored_section
from hpcpot.report.references import reference_section
from hpcpot.tables.reader import TableReader
from hpcpot.units import Units


@dataclass(frozen=True)
class Contents:
    title: str
    sections: list[Section]
    warnings: list[str]


def contents(
    reader: TableReader,
    model: Model,
    computed: Model | None,
    error_sources: Sequence[ErrorSource],
    request: Request,
    kind_sections: Callable[[TableReader, Units], list[Section]] | None,
    methods: Sequence[str],
) -> Contents:
    """Return the title, sections and warnings of the report on a table file.

    `computed` is the model with hpcpot's own pair potential, to plot beside a published one.
    `kind_sections` gives the sections that only the file's job kind has.
    """
    for table in reader.tables.values():
        reader.require_finished(table)
    name = printable(reader.path.name)
    potential, warnings = (
        _potential(model, computed, error_sources, request) if model.terms else ([], [])
    )
    sections = [Section("Warnings", warnings, [])] if warnings else []
    sections += potential
    sections += kind_sections(reader, model.units) if kind_sections else [stored_section(reader)]
    sections.append(provenance_section(reader, name))
    title = reader.header.title or name
    return Contents(title, [*sections, reference_section(sections, methods)], warnings)


def _potential(
    model: Model, computed: Model | None, error_sources: Sequence[ErrorSource], request: Request
) -> tuple[list[Section], list[str]]:
    volume = typical_volume(model, None) if model.depends_on_volume else None
    curves = potential_section(model, computed, volume)
    try:
        results = all_results(model, request, error_sources, compared=True)
    except InputError as error:
        if request.structure or request != Request():
            raise
        none = Section("Crystal properties", [f"They cannot be computed: {error}."], [])
        return [curves, none], warnings_for_any_structure(error_sources, model)
    many_body = [name for name in results["terms"] if model.by_name[name].order > 2]
    notes = results["notes"][len(model.notes) :]
    crystal = crystal_sections(results, many_body, notes, model.units)
    return [curves, *crystal], results["warnings"]
