"""Crystal properties as tables, for the terminal and for the report."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.properties.compound import CELL_KEYS
from hpcpot.properties.survey import Results
from hpcpot.report.listing import Listing
from hpcpot.units import ANGSTROM, EV

_STATE = {
    "volume": "volume",
    "lattice_constant": "a",
    "c_over_a": "c/a",
    **{key: key.removesuffix("_degrees") for key in CELL_KEYS},
    "energy": "static energy",
    "pressure_gpa": "P",
    "static_pressure_gpa": "static P",
    "zero_point_pressure_gpa": "zero-point P",
    "thermal_pressure_gpa": "thermal P",
}
_VOIGT_PAIRS = [f"{i}{j}" for i in range(1, 7) for j in range(i, 7)]
_FORMATION = {"static_pressure_gpa": "static P", "formation_enthalpy": "enthalpy"}
_FORMATION |= {"formation_volume": "volume"}
_MODULI = {"bulk_modulus_gpa": "K"} | {f"c{n}_gpa": f"C{n}" for n in _VOIGT_PAIRS}
_ELASTIC = {"volume": "volume", "static_pressure_gpa": "static P", **_MODULI}
_ELASTIC |= {"cauchy_gpa": "Cauchy deviation"}
_ELASTIC |= {"hcp_minus_fcc_enthalpy": "H(hcp) - H(fcc)", "hcp_c_over_a": "c/a of hcp"}


def property_tables(results: Results) -> dict[str, Listing]:
    terms = results["terms"]
    sources = [(name, "yes" if t["computed"] else "no", t["source"]) for name, t in terms.items()]
    tables = {
        "terms": Listing("Terms", ("term", "computed", "source"), sources),
        "state": _picked("Equation of state, per atom in bohr, hartree and GPa", results, _STATE),
    }
    for key, caption in (("energy", "energy, in hartree"), ("pressure_gpa", "pressure, in GPa")):
        rows = zip(results["volume"], *(term[key] for term in terms.values()), strict=True)
        tables[key] = Listing(f"Each term's static {caption}", ("volume", *terms), list(rows))
    if fit := results["vinet"]:
        header = "V0 (bohr^3)", "K0 (GPa)", "K0'", "largest misfit (GPa)", "fitted up to (bohr^3)"
        tables["vinet"] = Listing("Vinet fit to P", header, [list(fit.values())])
    if "phonons" not in results:
        return tables

    caption = "Elastic constants in GPa, and the static enthalpy of hcp in hartree per atom"
    if "formation_enthalpy" in results:
        caption = "The compound less its pure solids, static and per atom, in hartree and bohr^3"
        tables["formation"] = _picked(caption, results, _FORMATION)
        caption = "Elastic constants in GPa, without those that vanish"
    least = 1e-4 * np.abs(results["c11_gpa"])
    zeros = {key for key in _MODULI if (np.abs(results.get(key, 0)) < least).all()}
    tables["elastic"] = _picked(
        caption, results, {k: _ELASTIC[k] for k in _ELASTIC if k not in zeros}
    )
    if exact := results.get("all_orders"):
        columns = {key: results[key] for key in ("volume", "static_pressure_gpa")} | exact
        caption = "The same to all orders, from exact energies of strained cells"
        tables["all_orders"] = _picked(caption, columns, _ELASTIC)
    if shares := cauchy_by_term(results):
        rows = zip(results["static_pressure_gpa"], *shares.values(), strict=True)
        caption = "Each term's part of the Cauchy deviation, in GPa"
        tables["cauchy"] = Listing(caption, ("static P", *shares), list(rows))
    if states := {name: row for name, row in results["equilibrium"].items() if row}:
        tables["equilibrium"] = _equilibria(states)
    if defects := results.get("defects"):
        tables["defects"] = _defects(defects)
    frequencies = [
        (curve["volume"], point, ", ".join(f"{value:.3f}" for value in values))
        for curve in results["phonons"]
        for point, values in curve["points_thz"].items()
    ]
    caption = "Phonons; an unstable one is negative"
    tables["phonons"] = Listing(caption, ("volume", "point", "THz"), frequencies)
    return tables | _virial_tables(results["virial"]) if "virial" in results else tables


def _defects(defects: Results) -> Listing:
    rows = [("vacancy (eV)", defects["vacancy_ev"])]
    if (fault := defects["stacking_fault_j_per_m2"]) is not None:
        rows.append(("intrinsic stacking fault (J/m^2)", fault))
    rows += [(f"surface ({face}) (J/m^2)", x) for face, x in defects["surfaces_j_per_m2"].items()]
    caption = f"Relaxed defects of the static crystal at {defects['volume']:.5g} bohr^3 per atom"
    return Listing(caption, ("defect", "energy"), rows)


def _virial_tables(virial: Results) -> dict[str, Listing]:
    tables = {}
    for name, unit, text in (("b", "cm3_per_mol", "cm^3/mol"), ("c", "cm6_per_mol2", "cm^6/mol^2")):
        columns = {"T (K)": virial["temperature_k"]}
        for atoms, values in virial[f"{name}_{unit}"].items():
            columns |= {
                atoms: values,
                f"{atoms}, classical": virial[f"{name}_classical_{unit}"][atoms],
            }
        caption = f"Virial coefficient {name.upper()} in {text}, with the first quantum correction"
        tables[f"virial_{name}"] = Listing(
            caption, list(columns), list(zip(*columns.values(), strict=True))
        )
    return tables


def cauchy_by_term(results: Results) -> dict[str, Floats]:
    """Without the central pair forces, which have none."""
    parts = {name: term.get("cauchy_gpa", 0) for name, term in results["terms"].items()}
    least = 1e-6 * np.abs(results["c11_gpa"]).max()
    return {name: part for name, part in parts.items() if np.abs(part).max() > least}


def _picked(caption: str, results: Results, names: Mapping[str, str]) -> Listing:
    keys = [key for key in names if key in results]
    return Listing(
        caption, [names[k] for k in keys], list(zip(*map(results.get, keys), strict=True))
    )


def _equilibria(states: Mapping[str, Mapping[str, Any]]) -> Listing:
    columns = [
        ("volume", "volume (bohr^3)", 1.0),
        ("lattice_constant", "a (angstrom)", ANGSTROM),
        ("c_over_a", "c/a", 1.0),
        ("cohesive_energy", "cohesive energy (meV)", 1000 * EV),
        *((key, f"{name} (GPa)", 1.0) for key, name in _MODULI.items()),
    ]
    columns = [column for column in columns if column[0] in next(iter(states.values()))]
    rows = [(name, *(unit * s[key] for key, _, unit in columns)) for name, s in states.items()]
    return Listing("At zero pressure", ("lattice", *(name for _, name, _ in columns)), rows)
