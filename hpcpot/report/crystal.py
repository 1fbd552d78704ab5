"""The report's sections on the crystal: equation of state, elasticity and phonons."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpcpot.properties.comparison import ComparedIsotherm
from hpcpot.properties.experiment import PHONONS, SHEAR_MODULI, Phonons
from hpcpot.properties.survey import Results
from hpcpot.properties.vinet import Vinet
from hpcpot.report.listing import Listing
from hpcpot.report.page import COLOURS, Plot, Section, legend_below, new_figure
from hpcpot.report.property_tables import cauchy_by_term, property_tables
from hpcpot.report.references import credit, credited
from hpcpot.units import Units

_PRESSURE = "static pressure (GPa)"
_PLOTTED = "11", "12", "13", "33", "44"
_WITH_LEGEND = 4.5  # the height of a figure, in inches
_UNCORRECTED = "without exact energies"


def volume_label(units: Units) -> str:
    """Return the label of an axis of volumes."""
    return f"volume per atom ({units.symbol}³)"


def crystal_sections(
    results: Results, many_body: list[str], notes: list[str], units: Units
) -> list[Section]:
    """Return the sections on a crystal. `many_body` names the terms beyond pairs."""
    tables = property_tables(results, units)

    def listings(*names: str) -> list[Plot | Listing]:
        return [tables[name] for name in names if name in tables]

    state = [
        _state_plot(results, many_body, units),
        *listings("state", "vinet", "equilibrium", "pressure_gpa", "formation", "hcp"),
    ]
    heat = (
        f"at {results['temperature_k']:g} K, with its zero-point and thermal motion in the "
        "quasi-harmonic approximation. Elastic constants and phonons are of the static lattice"
    )
    heat = heat if "phonons" in results else "as a static lattice"
    subject = f"This is {results['lattice']} {results['element']} {heat}."
    elastic, phonons = [], []
    if "phonons" in results:
        elastic = [_elastic_plot(results), *listings("elastic", "series", "sound", "cauchy")]
        phonons = [_phonon_plot(results, units), *listings("phonons")]
    sections = [
        Section("Equation of state", [subject, *notes], state),
        Section("Elasticity", [], elastic),
        Section("Uncertainty", [], listings("budget", "bases")),
        Section("Phonons", [], phonons),
        Section("Defects", [], listings("defects")),
        Section("Virial coefficients", [], listings("virial_b", "virial_c")),
    ]
    return [section for section in sections if section.items]


def _state_plot(results: Results, many_body: list[str], units: Units) -> Plot:
    figure, pressure = new_figure(2, height=_WITH_LEGEND), results["pressure_gpa"]
    (curve, second), cube = figure.axes, units.per_bohr**3
    volumes, error = cube * results["volume"], results["uncertainty"]["pressure_gpa"]["total"]
    heat = f"{results['temperature_k']:g} K" if "phonons" in results else "static"
    curve.errorbar(volumes, pressure, error, fmt="o", ms=3, label=f"hpcpot, {heat}")
    if vinet := results["vinet"]:
        fine = np.linspace(results["volume"][0], vinet["largest_volume"], 100)
        fitted = Vinet(vinet["v0"], vinet["k0_gpa"], vinet["k0_prime"]).pressure(fine)
        curve.plot(cube * fine, fitted, color=COLOURS[0], lw=1, label="Vinet fit to hpcpot")
    curve.set(xlabel=volume_label(units), ylabel="pressure (GPa)")
    curve.set_title(f"{results['lattice']} {results['element']}")
    if compared := results["experiment"].isotherm:
        caption = _beside_isotherm(figure, results, compared, many_body, cube)
    else:
        caption = "Left: the pressure, with its total uncertainty. Right: the static energy."
        second.plot(volumes, units.per_hartree * results["energy"], "o-", ms=3)
        second.set(xlabel=volume_label(units), ylabel=f"static energy per atom ({units.energy})")
    legend_below(curve, 1)
    return Plot("equation-of-state", f"{caption} {results['experiment'].why_none}".strip(), figure)


def _beside_isotherm(
    figure: Figure, results: Results, compared: ComparedIsotherm, many_body: list[str], cube: float
) -> str:
    """Draw the fit to experiment, and hpcpot's excess at its temperature. Return the caption."""
    (curve, second), (measured, pressure, error) = figure.axes, compared
    volumes, heat, colour = results["volume"], f"{measured.kelvin:g} K", COLOURS[0]
    caption = "Left: the pressure, with its total uncertainty, beside the Vinet fit to experiment. "
    caption += "Right: the relative difference from that fit."
    if measured.kelvin != results["temperature_k"]:
        colour = COLOURS[2]
        curve.plot(cube * volumes, pressure, "s", ms=3, color=colour, label=f"hpcpot, {heat}")
        caption += f" That fit is for {heat}, so on the right the calculation is at {heat} too."
    fine = np.linspace(volumes[0], volumes[-1], 100)
    line, fit = measured.fit.pressure(fine), measured.fit.pressure(volumes)
    drawn, within = (
        (x > max(measured.pressures[0], 5)) & (x < 1.05 * measured.pressures[1])
        for x in (line, fit)
    )
    label = f"fit to experiment at {heat}, {measured.source}"
    curve.plot(cube * fine[drawn], line[drawn], "k", lw=1, label=label)
    pairs = pressure - sum(results["terms"][name]["pressure_gpa"] for name in many_body)
    excess = 100 * np.array([pressure - fit, error, pairs - fit])[:, within] / fit[within]
    second.errorbar(fit[within], excess[0], excess[1], fmt="o", ms=3, color=colour)
    if many_body:
        label = _pair_label(results, many_body, heat)
        curve.plot(cube * volumes, pairs, "x", color=COLOURS[1], label=label)
        second.plot(fit[within], excess[2], "x", color=COLOURS[1])
    second.axhline(0, color="black", lw=1)
    second.set(xlabel="experimental pressure (GPa)", ylabel="calculated - experimental (%)")
    second.set_title(f"both at {heat}")
    return caption


def _pair_label(results: Results, many_body: list[str], heat: str) -> str:
    terms = [term for name, term in results["terms"].items() if name not in many_body]
    papers = credit(term["source"] for term in terms if not term["computed"])
    return f"pair part alone, {heat}" + f", from {papers}" * bool(papers)


def _elastic_plot(results: Results) -> Plot:
    figure = new_figure(1 + ("cauchy_gpa" in results), height=_WITH_LEGEND)
    pressure = results["static_pressure_gpa"]
    constants, cauchy = figure.axes[0], figure.axes[-1]
    for name in _PLOTTED:
        if f"c{name}_gpa" in results:
            constants.plot(pressure, results[f"c{name}_gpa"], "o-", ms=3, label=f"C{name}")
    beside = ""
    if (rows := results["experiment"].shear_moduli) is not None:
        measured = SHEAR_MODULI[results["element"]]
        label = f"C44, {measured.source}, {measured.kelvin:g} K"
        at, values, errors = rows.T
        constants.errorbar(at, values, errors, fmt="ks", ms=4, mfc="none", label=label)
        beside = (
            f" Each measured C44 stands at the volume that has its pressure at {measured.kelvin:g} "
            "K. The calculated constants lack the direct effect of vibrations."
        )
    constants.set(xlabel=_PRESSURE, ylabel="elastic constant (GPa)")
    if "cauchy_gpa" not in results:
        legend_below(constants, 3)
        return Plot("elastic-constants", "Elastic constants." + beside, figure)
    for name, part in cauchy_by_term(results).items():
        term = results["terms"][name]
        cauchy.plot(pressure, part, lw=1.1, label=credited(name, term["computed"], term["source"]))
    if series := results.get("series"):
        for key in sorted(series.keys() & {f"c{name}_gpa" for name in _PLOTTED}):
            (marks,) = constants.plot(pressure, series[key], "kx")
        marks.set_label(_UNCORRECTED)
        cauchy.plot(pressure, series["cauchy_gpa"], "kx", ms=8, label=_UNCORRECTED)
    cauchy.plot(pressure, results["cauchy_gpa"], "ko-", ms=3, label="total")
    first = "C13" if results["lattice"] == "hcp" else "C12"
    cauchy.set(xlabel=_PRESSURE, ylabel=f"{first} - C44 - 2P (GPa)")
    legend_below(constants)
    legend_below(cauchy)
    caption = "Left: the elastic constants. Right: the Cauchy deviation by term, "
    caption += "which is zero for central pair forces."
    return Plot("elastic-constants", caption + beside, figure)


def _phonon_plot(results: Results, units: Units) -> Plot:
    beside_experiment = results["experiment"].phonons
    curves = results["phonons"] + [beside_experiment] * bool(beside_experiment)
    figure = new_figure(len(curves))
    for axes, curve in zip(figure.axes, curves, strict=True):
        axes.plot(curve["distance"], curve["thz"], color="#0072b2", lw=1.2)
        labels = [label.replace("G", "Γ") for label in curve["labels"]]
        axes.set_xticks(curve["label_distance"], labels)
        axes.set(xlim=curve["label_distance"][[0, -1]], ylabel="frequency (THz)")
        axes.set_title(f"{units.volume_number(curve['volume'], 5)} {units.symbol}³ per atom")
    caption = (
        "Harmonic phonons at the smallest volume, and at the static equilibrium "
        "(or at the largest volume, if no equilibrium is known)."
    )
    if beside_experiment:
        measured = PHONONS[results["element"]]
        _measured_phonons(figure.axes[-1], beside_experiment, measured)
        caption += f" Right: compared with experiment, at zero pressure and {measured.kelvin:g} K."
    return Plot("phonons", caption, figure)


def _measured_phonons(axes: Axes, curve: Results, measured: Phonons) -> None:
    places = dict(zip(curve["labels"], curve["label_distance"], strict=True))
    points = [(places[k], value) for k, values in measured.points_thz.items() for value in values]
    label = f"{measured.source}, {measured.kelvin:g} K"
    axes.plot(*np.transpose(points), "ks", mfc="none", clip_on=False, label=label)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), frameon=False, fontsize="small")
