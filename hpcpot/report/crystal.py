"""The report's sections on the crystal: equation of state, elasticity and phonons."""

import numpy as np
from matplotlib.axes import Axes

from hpcpot.properties.experiment import ISOTHERMS, PHONONS, SHEAR_MODULI
from hpcpot.properties.survey import Results
from hpcpot.properties.vinet import Vinet
from hpcpot.report.listing import Listing
from hpcpot.report.page import COLOURS, Plot, Section, legend_below, new_figure
from hpcpot.report.property_tables import cauchy_by_term, property_tables
from hpcpot.report.references import credit, credited
from hpcpot.units import Units

_PRESSURE = "static pressure (GPa)"
_PLOTTED = "11", "12", "13", "33", "44"
_WITH_LEGEND = 4.5  # inches


def volume_label(units: Units) -> str:
    return f"volume per atom ({units.symbol}³)"


def crystal_sections(
    results: Results, many_body: list[str], notes: list[str], units: Units
) -> list[Section]:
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
    sections = [Section("Equation of state", [subject, *notes], state)]
    if "phonons" in results:
        elastic = [_elastic_plot(results), *listings("elastic", "series", "sound", "cauchy")]
        sections.append(Section("Elasticity", [], elastic))
    if budget := listings("budget", "bases"):
        sections.append(Section("Uncertainty", [], budget))
    if "phonons" in results:
        sections.append(
            Section("Phonons", [], [_phonon_plot(results, units), *listings("phonons")])
        )
    if defects := listings("defects"):
        sections.append(Section("Defects", [], defects))
    if "virial" in results:
        sections.append(Section("The gas", [], listings("virial_b", "virial_c")))
    return sections


def _state_plot(results: Results, many_body: list[str], units: Units) -> Plot:
    figure, pressure = new_figure(2, height=_WITH_LEGEND), results["pressure_gpa"]
    (curve, second), cube = figure.axes, units.per_bohr**3
    volumes, error = cube * results["volume"], results["uncertainty"]["pressure_gpa"]["total"]
    heat = f"{results['temperature_k']:g} K" if "phonons" in results else "static"
    pairs = pressure - sum(results["terms"][name]["pressure_gpa"] for name in many_body)
    curve.errorbar(volumes, pressure, error, fmt="o", ms=3, label=f"hpcpot, {heat}")
    if own := results["vinet"]:
        fine = np.linspace(results["volume"][0], own["largest_volume"], 100)
        fitted = Vinet(own["v0"], own["k0_gpa"], own["k0_prime"]).pressure(fine)
        curve.plot(cube * fine, fitted, color=COLOURS[0], lw=1, label="Vinet fit to hpcpot")
    curve.set(xlabel=volume_label(units), ylabel="pressure (GPa)")
    curve.set_title(f"{results['lattice']} {results['element']}")
    caption = "Pressure against volume, with its whole uncertainty. Right: the static energy."
    if measured := ISOTHERMS.get(results["element"]):
        fine = np.linspace(results["volume"][0], results["volume"][-1], 100)
        line, fit = measured.fit.pressure(fine), measured.fit.pressure(results["volume"])
        drawn, within = (
            (x > max(measured.pressures[0], 5)) & (x < 1.05 * measured.pressures[1])
            for x in (line, fit)
        )
        label = f"fit to experiment at {measured.kelvin:g} K, {measured.source}"
        curve.plot(cube * fine[drawn], line[drawn], "k", lw=1, label=label)
        excess = 100 * np.array([pressure / fit - 1, error / fit, pairs / fit - 1])[:, within]
        second.errorbar(fit[within], excess[0], excess[1], fmt="o", ms=3)
        if many_body:
            curve.plot(volumes, pairs, "x", color=COLOURS[1], label=_pair_label(results, many_body))
            second.plot(fit[within], excess[2], "x")
        second.axhline(0, color="black", lw=1)
        second.set(xlabel="pressure of that fit (GPa)", ylabel="calculated above it (%)")
        caption = "Pressure with its whole uncertainty, beside the Vinet fit to experiment."
        if measured.kelvin != results["temperature_k"]:
            caption += (
                f" The temperatures differ: use --temperature {measured.kelvin:g} to compare."
            )
    else:
        second.plot(volumes, units.per_hartree * results["energy"], "o-", ms=3)
        second.set(xlabel=volume_label(units), ylabel=f"static energy per atom ({units.energy})")
    legend_below(curve, 1)
    return Plot("equation-of-state", caption, figure)


def _pair_label(results: Results, many_body: list[str]) -> str:
    terms = [term for name, term in results["terms"].items() if name not in many_body]
    papers = credit(term["source"] for term in terms if not term["computed"])
    return "pair part alone" + f", from {papers}" * bool(papers)


def _elastic_plot(results: Results) -> Plot:
    figure = new_figure(1 + ("cauchy_gpa" in results), height=_WITH_LEGEND)
    pressure = results["static_pressure_gpa"]
    constants, cauchy = figure.axes[0], figure.axes[-1]
    for name in _PLOTTED:
        if f"c{name}_gpa" in results:
            constants.plot(pressure, results[f"c{name}_gpa"], "o-", ms=3, label=f"C{name}")
    if measured := SHEAR_MODULI.get(results["element"]):
        at, values, errors = np.transpose(measured[1])
        label = f"C44, {measured[0]}"
        constants.errorbar(at, values, errors, fmt="ks", ms=4, mfc="none", label=label)
    constants.set(xlabel=_PRESSURE, ylabel="elastic constant (GPa)")
    if "cauchy_gpa" not in results:
        legend_below(constants, 3)
        return Plot("elastic-constants", "Elastic constants.", figure)
    for name, part in cauchy_by_term(results).items():
        term = results["terms"][name]
        cauchy.plot(pressure, part, lw=1.1, label=credited(name, term["computed"], term["source"]))
    if series := results.get("series"):
        for key in sorted(series.keys() & {f"c{name}_gpa" for name in _PLOTTED}):
            (marks,) = constants.plot(pressure, series[key], "kx")
        marks.set_label("the series alone")
        cauchy.plot(pressure, series["cauchy_gpa"], "kx", ms=8, label="the series alone")
    cauchy.plot(pressure, results["cauchy_gpa"], "ko-", ms=3, label="total")
    first = "C13" if results["lattice"] == "hcp" else "C12"
    cauchy.set(xlabel=_PRESSURE, ylabel=f"{first} - C44 - 2P (GPa)")
    legend_below(constants)
    legend_below(cauchy)
    caption = "Elastic constants, and the Cauchy deviation by term. Central pair forces give none."
    return Plot("elastic-constants", caption, figure)


def _phonon_plot(results: Results, units: Units) -> Plot:
    figure = new_figure(len(results["phonons"]))
    for axes, curve in zip(figure.axes, results["phonons"], strict=True):
        axes.plot(curve["distance"], curve["thz"], color="#0072b2", lw=1.2)
        labels = [label.replace("G", "Γ") for label in curve["labels"]]
        axes.set_xticks(curve["label_distance"], labels)
        axes.set(xlim=curve["label_distance"][[0, -1]], ylabel="frequency (THz)")
        axes.set_title(f"{units.volume_number(curve['volume'], 5)} {units.symbol}³ per atom")
    if results["equilibrium"]["static"]:
        _measured_phonons(figure.axes[-1], results)
    caption = (
        "Harmonic phonons at the smallest volume, and at the static equilibrium or the largest."
    )
    return Plot("phonons", caption, figure)


def _measured_phonons(axes: Axes, results: Results) -> None:
    if measured := PHONONS.get((results["element"], results["lattice"])):
        curve = results["phonons"][-1]
        places = dict(zip(curve["labels"], curve["label_distance"], strict=True))
        points = [(places[k], value) for k, values in measured[1].items() for value in values]
        axes.plot(*np.transpose(points), "ks", mfc="none", clip_on=False, label=measured[0])
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), frameon=False)
