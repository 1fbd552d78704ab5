"""All properties of a crystal over a range of volumes. docs/reference/properties.md lists the keys.

A value that does not exist, such as the thermal pressure of an unstable crystal, is NaN or None.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.potential.model import Model
from hpcpot.properties.all_orders import frequency_miss, missing_hcp_excess, with_exact_shear
from hpcpot.properties.budget import error_budget
from hpcpot.properties.choice import Request
from hpcpot.properties.comparison import compare
from hpcpot.properties.compound import Compound
from hpcpot.properties.defects import defect_energies
from hpcpot.properties.elastic import Response
from hpcpot.properties.equilibrium import zero_pressure_volume
from hpcpot.properties.formation import formation
from hpcpot.properties.phonon_path import phonon_dispersion
from hpcpot.properties.pure_solid import PureSolid
from hpcpot.properties.solid import Solid
from hpcpot.properties.stability import (
    beyond_spinodal,
    enthalpy_above,
    lower_lattices,
    melting_kelvin,
    molten,
)
from hpcpot.properties.uncertainty import Assessment, ErrorSource
from hpcpot.properties.vinet import fit_vinet
from hpcpot.properties.virial import has_attraction, virial_coefficients
from hpcpot.units import G_PER_CM3, GPA, KELVIN, Units

Results = dict[str, Any]
_SAME_VOLUME = 0.003
_VIBRATING = {"pressure_gpa", "thermal_pressure_gpa", "free_energy"}
_COMPOUND = (
    "The cell and the sites are relaxed at each volume, within their symmetry. Elastic constants "
    "are the stress-strain (Birch) coefficients of the static crystal, in the axes of its file."
)
_CONVENTION = (
    "Elastic constants are the stress-strain (Birch) coefficients of the static lattice, and the "
    "Cauchy deviation is {} - C44 - 2P with the static pressure."
)
_LATTICE_SUMS = (
    "{} the energy, the pressure and the bulk modulus, and so C11, C12 and the Cauchy deviation, "
    "but not shear moduli, phonons or the hcp enthalpy."
)


def all_results(
    model: Model, request: Request, sources: Sequence[ErrorSource], compared: bool = False
) -> Results:
    """Return the properties of the crystal and the gas. `compared` adds the key "experiment"."""
    solid, volumes, kelvin = request.resolve(model)
    results, assessment = _survey(solid, volumes, kelvin, sources)
    if compared:
        results["experiment"] = compare(solid, assessment, results)
    if has_attraction(model) and not model.stand_ins:
        results["virial"] = virial_coefficients(model, solid, kelvin)
    return results


def _survey(
    solid: Solid, volumes: Sequence[float], kelvin: float, sources: Sequence[ErrorSource]
) -> tuple[Results, Assessment]:
    dynamic = not solid.model.stand_ins
    if kelvin and not dynamic:
        solid.model.for_any_structure()
    rows, by_term, series_rows, misses = [], [], [], []
    for volume in volumes:
        state = solid.state(volume)
        parts, total = with_exact_shear(solid, state)
        by_term.append({name: _term_row(solid, part) for name, part in parts.items()})
        rows.append(_row(solid, volume, total, kelvin / KELVIN if dynamic else None))
        if solid.model.reference.exact:
            series_rows.append(solid.moduli(state.total))
            misses.append(frequency_miss(solid.lattice, state.total, total))
    results: Results = {"element": solid.element, "lattice": solid.lattice, "temperature_k": kelvin}
    results |= _columns(rows)
    has_phonons = ~np.isnan(results["pressure_gpa"])
    unstable = beyond_spinodal(results) if dynamic else ~has_phonons
    for key in results.keys() & _VIBRATING:
        results[key][unstable] = np.nan
    results["terms"] = {
        name: {"computed": term.computed, "source": term.source}
        | _columns([row[name] for row in by_term])
        for name, term in solid.model.by_name.items()
    }
    results["vinet"] = _vinet(results)
    assessment = Assessment(sources, solid, volumes)
    results["uncertainty"] = error_budget(assessment, results)
    results["warnings"] = solid.model.warnings + assessment.warnings
    results["notes"] = notes = list(solid.model.notes)
    notes += solid.notes
    if not dynamic:
        notes.append(
            "The job has no [pairs] and [triplets], so this is the static equation of state alone: "
            "no zero-point pressure, elastic constants or phonons."
        )
        return results, assessment

    notes.append(_CONVENTION.format(f"C1{solid.cauchy_index}") if solid.cauchy_index else _COMPOUND)
    if not has_phonons.all():
        notes.append("Where a phonon is unstable, the vibrations have no free energy or pressure.")
    if unstable.any():
        start = solid.model.units.volume_text(results["volume"][unstable][0])
        notes.append(
            f"From {start} per atom, the pressure would rise with the volume. No crystal can exist "
            f"there at {kelvin:g} K, so it has no free energy or pressure."
        )
    notes += molten(results)
    notes += _on_higher_orders(solid.model)
    if isinstance(solid, PureSolid):
        hcp = np.transpose([enthalpy_above(solid, "hcp", "fcc", volume) for volume in volumes])
        results["hcp_minus_fcc_enthalpy"], results["hcp_c_over_a"] = hcp
        if exact := solid.model.reference.exact:
            results["series"] = _columns(series_rows) | {"phonon_error": np.array(misses)}
            notes += _on_phonons(misses, volumes, solid.model.units)
            missing = np.array([missing_hcp_excess(exact, solid, volume) for volume in volumes])
            results["all_orders"] = {key: results[key] for key in series_rows[0]} | {
                "hcp_minus_fcc_enthalpy": results["hcp_minus_fcc_enthalpy"] + missing
            }
        notes += lower_lattices(solid, results)
    elif isinstance(solid, Compound):
        static = results["volume"], results["energy"], results["static_pressure_gpa"] / GPA
        results |= formation(solid, *static)
        results["structures"] = [_structure(solid, volume) for volume in volumes]
    results["equilibrium"] = _equilibria(solid, results, kelvin / KELVIN, notes)
    notes += _on_vinet(results, solid.model.units)
    relaxed = (results["equilibrium"]["static"] or {}).get("volume", volumes[-1])
    is_local_metal = not (solid.model.from_free_atoms or solid.model.depends_on_volume)
    if is_local_metal and isinstance(solid, PureSolid):
        results["defects"] = defect_energies(solid, relaxed)
    results["phonons"] = [
        phonon_dispersion(solid, volume) for volume in dict.fromkeys([volumes[0], relaxed])
    ]
    return results, assessment


def _row(
    solid: Solid, volume: float, total: Response, temperature: float | None
) -> dict[str, float]:
    state, cell = solid.state(volume), solid.cell_parameters(volume)
    volume = state.crystal.volume
    row = {"volume": volume} | cell
    row |= {"energy": total.energy, "pressure_gpa": GPA * total.pressure}
    row |= {"static_pressure_gpa": GPA * total.pressure, **solid.moduli(total)}
    row["density_g_per_cm3"] = density = G_PER_CM3 * float(np.mean(solid.mass)) / volume
    if not solid.model.stand_ins:
        speeds = np.sqrt(GPA * total.wave_moduli / density)
        row["longitudinal_km_per_s"], row["shear_km_per_s"] = speeds
    if temperature is not None:
        row["melting_estimate_k"] = melting_kelvin(solid, state)
        energies, pressures = solid.vibrations(volume, temperature)
        row["pressure_gpa"] += GPA * pressures.sum()
        row["zero_point_pressure_gpa"], row["thermal_pressure_gpa"] = GPA * pressures
        row |= {"zero_point_energy": energies[0], "free_energy": total.energy + energies.sum()}
    return row


def _structure(compound: Compound, volume: float) -> dict[str, Any]:
    crystal = compound.relaxed(volume)
    atoms = {"species": compound.elements, "masses_u": compound.atoms(crystal).get_masses()}
    return atoms | {"cell": crystal.cell, "positions": crystal.positions}


def _on_higher_orders(model: Model) -> list[str]:
    anywhere = any(term.order > 3 for term in model.body_terms)
    if not model.has_lattice_sums:
        return [] if anywhere else ["V4 is not included."]
    if model.reference.exact:
        return [
            "The frozen-orbital part of the energy, the pressure and the elastic constants has "
            "all body orders, since it is corrected by the exact energies of whole crystals."
        ]
    sums = "The rest of the series enters" if anywhere else "V4 and any rest of the series enter"
    return [_LATTICE_SUMS.format(sums)]


def _on_phonons(misses: Sequence[float], volumes: Sequence[float], units: Units) -> list[str]:
    worst = int(np.argmax(misses))
    return [
        "The phonons lack that correction. To judge by the shear moduli, their frequencies are "
        f"up to about {100 * misses[worst]:.2g}% off, at {units.volume_text(volumes[worst])} "
        "per atom."
    ]


def _term_row(solid: Solid, part: Response) -> dict[str, float]:
    row = {"energy": part.energy, "pressure_gpa": GPA * part.pressure}
    if solid.cauchy_index and not solid.model.stand_ins:
        row["cauchy_gpa"] = GPA * part.cauchy_deviation(solid.cauchy_index == 2)
    return row


def _equilibria(solid: Solid, results: Results, temperature: float, notes: list[str]) -> Results:
    pressures = results["static_pressure_gpa"]
    start = results["volume"][np.argmax(pressures < 0) if pressures.min() < 0 else -1]
    equilibria: Results = {}
    if solid.is_costly and pressures.min() > 0:
        notes.append("The crystal at zero pressure is left out, since all volumes are compressed.")
        return {"static": None, "vibrating": None}
    for name, heat in (("static", None), ("vibrating", temperature)):
        equilibria[name] = None
        for candidate in (solid, solid.for_any_structure()):
            if (volume := zero_pressure_volume(candidate, heat, start)) is not None:
                start, state = volume, candidate.state(volume)
                equilibria[name] = _row(
                    candidate, volume, with_exact_shear(candidate, state)[1], heat
                )
                if solid.model.from_free_atoms:
                    equilibria[name]["cohesive_energy"] = -equilibria[name].get(
                        "free_energy", equilibria[name]["energy"]
                    )
                if candidate is not solid:
                    lost = " and ".join(term.name for term in solid.model.volume_terms)
                    notes.append(
                        f"The {name} crystal at zero pressure lies beyond the job's volumes, so "
                        f"it lacks what is known only at those volumes (the term {lost})."
                    )
                break
            if not candidate.model.has_lattice_sums:
                break
        if equilibria[name] is None:
            subject = "at rest" if heat is None else f"at {results['temperature_k']:g} K"
            notes.append(f"The crystal {subject} has no stable volume at zero pressure.")
    return equilibria


def _vinet(results: Results) -> dict[str, float] | None:
    volumes, pressures = results["volume"], results["pressure_gpa"]
    kept = np.isfinite(pressures)
    if results["temperature_k"] and not (pressures < 0).any():
        # Where vibrations alone hold up the pressure, the crystal has melted.
        kept &= results["static_pressure_gpa"] > pressures / 2
    volumes, pressures = volumes[kept], pressures[kept]
    if not (fit := fit_vinet(volumes, pressures)):
        return None
    misfit = float(np.max(np.abs(fit.pressure(volumes) - pressures)))
    values = fit.volume, fit.bulk_modulus, fit.derivative, misfit, volumes.max()
    keys = "v0", "k0_gpa", "k0_prime", "largest_misfit_gpa", "largest_volume"
    return dict(zip(keys, values, strict=True))


def _on_vinet(results: Results, units: Units) -> list[str]:
    fit, state = results["vinet"], results["equilibrium"]["vibrating"]
    if not fit:
        enough = np.isfinite(results["pressure_gpa"]).sum() > 3
        return ["There is no Vinet fit: this isotherm does not fix its V0."] if enough else []
    if state and abs(fit["v0"] / state["volume"] - 1) < _SAME_VOLUME:
        return []
    equilibrium = f"that is at {units.volume_text(state['volume'])}" if state else "there is none"
    return [
        f"Vinet's V0 of {units.volume_text(fit['v0'])} is a parameter of a fit, and not the "
        f"equilibrium: at {results['temperature_k']:g} K, {equilibrium}. Three parameters cannot "
        "follow the whole isotherm, and least squares in P serve its highest pressures."
    ]


def _columns(rows: Sequence[dict[str, float]]) -> dict[str, Floats]:
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}
