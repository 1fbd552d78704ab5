"""Plots of V2, V3, V4 and embedding terms."""

from itertools import combinations_with_replacement

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm

from hpcpot.physics.geometry.crystal import LATTICES, Crystal
from hpcpot.physics.geometry.quadruplets import PLAIN_SHAPES
from hpcpot.potential.model import Model
from hpcpot.potential.terms import BodyTerm, EmbeddingTerm
from hpcpot.properties.lattice_sums import lattice_sums
from hpcpot.properties.pure_solid import PureSolid
from hpcpot.report.crystal import volume_label
from hpcpot.report.listing import Listing
from hpcpot.report.page import Plot, Section, legend_below, new_figure
from hpcpot.report.references import credit, credited
from hpcpot.units import Units


def potential_section(model: Model, computed: Model | None, volume: float | None) -> Section:
    """Return the section that lists and plots the terms, at a metal's `volume` in bohr^3.

    `computed` is the model with hpcpot's own pair potential, to plot beside a published one.
    """
    units = model.units
    model.require_at_most(4, "the report")
    rows = [(n, "yes" if t.computed else "no", t.source) for n, t in model.by_name.items()]
    items: list[Plot | Listing] = [
        Listing("Terms of the potential", ("term", "computed by hpcpot", "source"), rows)
    ]
    if model.stand_ins:  # the curves would lack their main part
        return Section("Potentials", list(model.notes), items)
    at = f", at {units.volume_text(volume, 5)} per atom" if volume else ""
    for species in combinations_with_replacement(model.species, 2):
        if terms := model.of(species):
            ours = computed.of(species) if computed and not any(t.computed for t in terms) else []
            items.append(_pair_plot(terms, ours, volume, at, units))
    for name in model.species:
        if terms := model.of([name] * 3):
            items.append(_triplet_maps(terms, volume, at, units))
    for name in model.species:
        if terms := [term for term in model.tabulated(4) if set(term.species) == {name}]:
            items.append(_quadruplet_plot(terms, volume, at, units))
    items += [_embedding_plot(term, model) for term in model.embeddings]
    return Section("Potentials", list(model.notes), items)


def _pair_plot(
    terms: list[BodyTerm],
    computed_terms: list[BodyTerm],
    volume: float | None,
    at: str,
    units: Units,
) -> Plot:
    """Return the plot of V2. If `terms` are not hpcpot's, `computed_terms` stand beside them."""
    start = max(term.lengths.min for term in (*terms, *computed_terms))
    unit = 1000 * units.per_hartree
    r = np.linspace(start, max(term.lengths.max for term in terms), 600)
    parts = {credited(t.name, t.computed, t.source): unit * t.at(volume)(r) for t in terms}
    total, x = np.sum(list(parts.values()), axis=0), units.per_bohr * r
    figure = new_figure(2, height=4.5)
    for axes in figure.axes:
        for name, values in parts.items() if len(parts) > 1 else ():
            axes.plot(x, values, lw=1.1, label=name)
        alone = credited("V2", terms[0].computed, terms[0].source)
        axes.plot(x, total, color="black", label="V2, their sum" if len(parts) > 1 else alone)
        if computed_terms:
            papers = credit(term.source for term in computed_terms if not term.computed)
            label = "hpcpot's V2" + f", with the dispersion of {papers}" * bool(papers)
            axes.plot(
                x, unit * sum(term.at(volume)(r) for term in computed_terms), "--", label=label
            )
        axes.set(xlabel=f"distance ({units.symbol})", ylabel=f"V2 ({units.small_energy})")
    whole, near_zero = figure.axes
    whole.set_yscale("asinh", linear_width=1.0)
    decades = 10.0 ** np.arange(0, 7)
    whole.set_yticks([y for y in (0, *decades, *-decades) if 1.5 * total.min() <= y <= total.max()])
    whole.minorticks_off()
    legend_below(whole, 1)
    size = max(-total.min(), np.abs(total[len(r) // 3 :]).max())
    near_zero.set(ylim=(-1.4 * size, 1.4 * size), xlim=(x[0], min(x[-1], 6 * x[0])))
    near_zero.axhline(0, color="grey", lw=0.6)
    atoms = "-".join(terms[0].species)
    caption = (
        f"V2 of {atoms}{at}. Left: on a scale that is logarithmic beyond 1 {units.small_energy}. "
        "Right: enlarged around zero energy."
    )
    return Plot(f"pair-{atoms}", caption, figure)


def _triplet_maps(terms: list[BodyTerm], volume: float | None, at: str, units: Units) -> Plot:
    figure, scale, symbol = new_figure(2), units.per_bohr, units.symbol
    start = max(term.lengths.min for term in terms)
    bonds = np.linspace(start, min(term.lengths.max for term in terms), 90)
    r, angle = np.meshgrid(bonds, np.linspace(40, 180, 90))
    sides = np.stack([r, r, 2 * r * np.sin(np.radians(angle) / 2)], axis=-1)
    _map(figure.axes[0], scale * r, angle, sides, terms, volume, units)
    figure.axes[0].set(xlabel=f"r12 = r13 ({symbol})", ylabel="angle between them (degrees)")

    bond = start + (bonds[-1] - start) / 4
    reach = bonds[-1] + bond / 2
    x, y = np.meshgrid(np.linspace(-reach, reach, 200), np.linspace(0, 1.4 * reach, 140))
    sides = np.stack([bond + 0 * x, np.hypot(x + bond / 2, y), np.hypot(x - bond / 2, y)], axis=-1)
    _map(figure.axes[1], scale * x, scale * y, sides, terms, volume, units)
    figure.axes[1].plot(scale * bond * np.array([-0.5, 0.5]), [0, 0], "ko", clip_on=False)
    figure.axes[1].set(
        xlabel=f"x of the third atom ({symbol})", ylabel=f"y ({symbol})", aspect="equal"
    )
    names = " + ".join(credited(term.name, term.computed, term.source) for term in terms)
    caption = (
        f"V3 of {terms[0].species[0]} ({names}){at}. Left: isosceles triangles. Right: a third "
        f"atom near two that are {scale * bond:.3g} {symbol} apart. Grey marks triangles with a "
        "side shorter than the table's shortest distance."
    )
    return Plot(f"triplet-{terms[0].species[0]}", caption, figure)


def _quadruplet_plot(terms: list[BodyTerm], volume: float | None, at: str, units: Units) -> Plot:
    figure, name = new_figure(), terms[0].species[0]
    (axes,) = figure.axes
    bonds = np.linspace(
        max(t.lengths.min for t in terms), max(t.lengths.cutoff for t in terms), 200
    )
    largest, unit = 1e-12, 1000 * units.per_hartree
    for shape, sides in PLAIN_SHAPES.items():
        energy = unit * np.sum([term.at(volume)(np.outer(bonds, sides)) for term in terms], axis=0)
        axes.plot(units.per_bohr * bonds, energy, label=shape)
        largest = max(largest, np.abs(energy).max())
    axes.set_yscale("asinh", linear_width=largest / 1000)
    axes.set(xlabel=f"bond length ({units.symbol})", ylabel=f"V4 ({units.small_energy})")
    axes.legend()
    return Plot(f"quadruplet-{name}", f"V4 of {name} in four shapes with equal bonds{at}.", figure)


def _embedding_plot(term: EmbeddingTerm, model: Model) -> Plot:
    span = model.reference.volumes or PureSolid(model, term.species[0], "fcc").bound_span
    units = model.units
    parts = [t for t in model.body_terms if (t.name, *{*t.species}) == (term.name, *term.species)]
    figure, volumes = new_figure(), np.geomspace(span[0], span[-1], 30)
    (axes,) = figure.axes
    for lattice in LATTICES:
        crystals = map(Crystal.lattice(lattice).scaled_to, volumes)
        energies = np.array([sum(s.energy for s in lattice_sums(parts, cell)) for cell in crystals])
        axes.plot(units.per_bohr**3 * volumes, 1000 * units.per_hartree * energies, label=lattice)
    axes.set(xlabel=volume_label(units), ylabel=f"{term.name} per atom ({units.small_energy})")
    axes.legend()
    name = f"{term.name}-{term.species[0]}" if len(term.stretches) > 1 else term.name
    return Plot(name, f"The term {term.name} in three lattices of {term.species[0]}.", figure)


def _map(
    axes: Axes,
    x: np.ndarray,
    y: np.ndarray,
    sides: np.ndarray,
    terms: list[BodyTerm],
    volume: float | None,
    units: Units,
) -> None:
    valid = sides.min(axis=-1) >= max(term.lengths.min for term in terms)
    energy = np.full(x.shape, np.nan)
    energy[valid] = np.sum([term.at(volume)(sides[valid]) for term in terms], axis=0)
    energy *= 1000 * units.per_hartree
    size = 10 ** np.ceil(np.log10(max(np.nanmax(np.abs(energy)), 1e-12)))
    norm = SymLogNorm(size / (100 if volume else 10_000), vmin=-size, vmax=size)
    axes.grid(False)
    axes.set_facecolor("#bbbbbb")
    mesh = axes.pcolormesh(x, y, energy, norm=norm, cmap="RdBu_r", rasterized=True)
    axes.figure.colorbar(mesh, label=f"V3 ({units.small_energy})", shrink=0.85)
