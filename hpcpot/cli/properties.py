"""`hpcpot properties` prints a crystal's equation of state, elastic constants and phonons."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace

from hpcpot.cli.json_output import json_text
from hpcpot.errors import print_warning
from hpcpot.inputs.structure import Structure, read_periodic
from hpcpot.inputs.understood import announce
from hpcpot.kinds.reading import TermChoice, error_sources_in, model_in
from hpcpot.potential.model import Model
from hpcpot.properties.choice import Request
from hpcpot.properties.survey import Results, all_results
from hpcpot.report.property_tables import property_tables
from hpcpot.tables.reader import TableReader, open_tables
from hpcpot.units import Units

_DETAILS = {"series", "bases", "energy", "pressure_gpa", "cauchy", "virial_b", "virial_c"}


def execute(arguments: Namespace) -> int:
    request = request_of(arguments)
    with open_tables(arguments.file) as reader:
        model = chosen_model(reader, arguments)
        sources = error_sources_in(reader, model, dynamics=False)
    results = all_results(model, request, sources)
    lines = _lines(results, model.units, arguments.details)
    print(json_text(results) if arguments.json else "\n".join(lines), flush=True)
    for text in results["warnings"]:
        print_warning(text)
    return 0


def request_of(arguments: Namespace) -> Request:
    """Return the crystal and the states that the options ask for."""
    return Request(
        arguments.species,
        arguments.lattice,
        arguments.volumes,
        arguments.temperature,
        given_structure(arguments),
        arguments.pressures,
    )


def term_choice(arguments: Namespace) -> TermChoice:
    return TermChoice.parse(arguments.pair, arguments.without)


def chosen_model(reader: TableReader, arguments: Namespace) -> Model:
    """Return the file's model, with the terms and the units that the options choose."""
    model = model_in(reader, term_choice(arguments))
    return replace(model, units=Units.named(arguments.units)) if arguments.units else model


def given_structure(arguments: Namespace) -> Structure | None:
    """Return the crystal of --structure, if there is one, and print what was read from it."""
    if not arguments.structure:
        return None
    structure = read_periodic(arguments.structure)
    tell = (lambda _: None) if getattr(arguments, "json", False) else print
    announce(arguments.structure, [structure], tell, print_warning)
    return structure


def _lines(results: Results, units: Units, details: bool) -> Iterator[str]:
    yield f"{results['lattice']} {results['element']} at {results['temperature_k']:g} K"
    hidden = set() if details else _DETAILS
    if not all(results["uncertainty"]["parts"].values()):
        hidden = hidden - {"bases"}  # it says which parts the uncertainty leaves out
    for name, listing in property_tables(results, units).items():
        if name not in hidden:
            yield from ("", *listing.lines())
    yield ""
    yield from results["notes"]
    if not details:
        yield (
            "--details adds each term's part, the grounds of the uncertainty, and any virial "
            "coefficients."
        )
