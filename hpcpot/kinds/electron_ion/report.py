"""The six figures of Vavrukh and Muliava (1996), redrawn from an electron-ion file."""

from hpcpot.kinds.electron_ion.listings import listings
from hpcpot.kinds.electron_ion.plots import (
    comparison_plot,
    momentum_plot,
    overview_plot,
    pair_plot,
    radial_plot,
)
from hpcpot.kinds.electron_ion.stored import StoredMetal, level_grid, read_metals
from hpcpot.kinds.electron_ion.term_plots import compression_plot, separable_plot, two_electron_plot
from hpcpot.report.page import Listing, Plot, Section
from hpcpot.tables.reader import TableReader
from hpcpot.units import Units

_RADIAL_FIGURES = {"Li": 3, "Na": 4, "K": 5}


def sections(reader: TableReader, _: Units) -> list[Section]:
    """Return the report's sections. They are in the paper's units, whatever the job's are."""
    metals = read_metals(reader)
    first = metals[0]
    in_paper = [metal for metal in metals if metal.ion.element in _RADIAL_FIGURES]
    figures = [
        momentum_plot(first, "figure1", "Figure 1", 0, (0, 0.25, 0.5, 0.75, 1)),
        momentum_plot(first, "figure2", "Figure 2", 90, (0, 0.5, 1, 1.5, 2)),
    ]
    for metal in in_paper:
        number = _RADIAL_FIGURES[metal.ion.element]
        figures.append(radial_plot(metal, f"figure{number}", f"Figure {number}"))
    figures.append(comparison_plot(first, "figure6", "Figure 6"))
    notes = [
        "The numbers of the figures are those of Vavrukh and Muliava (1996). As there, "
        "the figures are in rydberg, which is half a hartree. Tables are in hartree and bohr."
    ]
    if first.ion.element != "Li":
        notes.append(
            "The paper draws figures 1, 2 and 6 for lithium, which this file lacks. They are "
            f"drawn here for {first.ion.element}."
        )
    parts = [Section("The paper's figures", notes, figures), _levels(metals)]
    if more := _other_metals(metals, in_paper):
        parts.append(Section("The same figures for the other metals", [], more))
    if pairs := [metal for metal in metals if {"two_ion", "core_v2"} & set(metal.tables)]:
        parts.append(Section("Terms in two ions", [], [pair_plot(pairs)]))
    plots = [separable_plot(metal) for metal in metals if "separable" in metal.tables]
    plots += [two_electron_plot(metal) for metal in metals if "two_electron" in metal.tables]
    plots += [compression_plot(metals)] if "three_ion" in first.tables else []
    if plots:
        parts.append(Section("Further terms", [], [*listings(metals), *plots]))
    return parts


def _levels(metals: list[StoredMetal]) -> Section:
    core = []
    for metal in metals:
        energies = metal.columns("core_levels")["energy"]
        levels = zip(metal.ion.shells(), energies, strict=True)
        core.append([str(metal.ion), ", ".join(f"{shell}: {x:.5f}" for shell, x in levels)])
    caption = (
        "The lowest s level of one electron outside the core, with the non-local W and with its "
        "Fermi average at this volume per atom; and the core's uncoupled polarisability."
    )
    tables = [
        Listing(caption, *level_grid(metals)),
        Listing("Core levels.", ["ion", "levels"], core),
    ]
    return Section("Fermi averages and levels", [], [overview_plot(metals), *tables])


def _other_metals(metals: list[StoredMetal], in_paper: list[StoredMetal]) -> list[Plot]:
    plots = []
    for metal in metals:
        element = metal.ion.element
        if metal not in in_paper:
            plots.append(radial_plot(metal, f"radial-{element}", "As figures 3 to 5"))
        if metal is not metals[0]:
            plots.append(comparison_plot(metal, f"comparison-{element}", "As figure 6"))
    return plots
