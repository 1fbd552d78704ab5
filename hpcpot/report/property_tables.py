"""Crystal properties as tables, for the terminal and for the report."""

from collections.abc import Mapping

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.properties.compound import CELL_KEYS
from hpcpot.properties.survey import Results
from hpcpot.report.budget_tables import budget_tables, with_uncertainty
from hpcpot.report.listing import Listing
from hpcpot.units import Units

_VOIGT_PAIRS = [f"{i}{j}" for i in range(1, 7) for j in range(i, 7)]
_MODULI = {"bulk_modulus_gpa": "K"} | {f"c{n}_gpa": f"C{n}" for n in _VOIGT_PAIRS}
_STATE = {
    "pressure_gpa": "P",
    "volume": "volume",
    "density_g_per_cm3": "density",
    "lattice_constant": "a",
    "c_over_a": "c/a",
    **{key: key.removesuffix("_degrees") for key in CELL_KEYS},
    "energy": "static energy",
    "static_pressure_gpa": "static P",
    "zero_point_pressure_gpa": "zero-point P",
    "thermal_pressure_gpa": "thermal P",
}
_STATIC = {"volume": "volume", "static_pressure_gpa": "static P"}
_FORMATION = {"static_pressure_gpa": "static P", "formation_enthalpy": "enthalpy"}
_FORMATION |= {"formation_volume": "volume"}
_ELASTIC = _STATIC | _MODULI | {"cauchy_gpa": "Cauchy deviation"}
_SOUND = _STATIC | {"longitudinal_km_per_s": "longitudinal", "shear_km_per_s": "shear"}
_HCP = _STATIC | {"hcp_minus_fcc_enthalpy": "H(hcp) - H(fcc)", "hcp_c_over_a": "c/a of hcp"}


def property_tables(results: Results, units: Units) -> dict[str, Listing]:
    """Return the tables of `results` by name, in the order in which they are printed."""
    terms, shown, cube = results["terms"], _as_shown(results, units), f"{units.length}^3"
    caption = (
        f"Equation of state at {results['temperature_k']:g} K, per atom: in GPa, {units.length}, "
        f"g/cm^3 and {units.energy}"
    )
    tables = {"state": _table_of(caption, shown, _STATE)}
    if "phonons" in results:
        tables |= _elastic_tables(results, shown, units)
    tables |= budget_tables(results)
    if fit := results["vinet"]:
        names = f"V0 ({cube})", "K0 (GPa)", "K0'", "largest misfit (GPa)", f"fitted up to ({cube})"
        row = np.multiply(list(fit.values()), units.per_bohr ** np.array([3, 0, 0, 0, 3]))
        caption = "Fit of the pressure to the equation of state of Vinet et al. (1987)"
        tables["vinet"] = Listing(caption, names, [row.tolist()])
    if states := {name: row for name, row in results.get("equilibrium", {}).items() if row}:
        tables["equilibrium"] = _equilibria(states, units)

    sources = [(name, "yes" if t["computed"] else "no", t["source"]) for name, t in terms.items()]
    header = "term", "computed by hpcpot", "source"
    tables["terms"] = Listing("Terms of the potential", header, sources)
    volume_heading = f"volume ({cube})"
    for key, caption, unit in (
        ("energy", f"energy per atom, in {units.energy}", units.per_hartree),
        ("pressure_gpa", "pressure, in GPa", 1.0),
    ):
        rows = zip(shown["volume"], *(unit * term[key] for term in terms.values()), strict=True)
        tables[key] = Listing(f"Each term's static {caption}", (volume_heading, *terms), list(rows))
    if "phonons" not in results:
        return tables

    if shares := cauchy_by_term(results):
        rows = zip(results["static_pressure_gpa"], *shares.values(), strict=True)
        caption = "Each term's part of the Cauchy deviation, in GPa"
        tables["cauchy"] = Listing(caption, ("static P", *shares), list(rows))
    if defects := results.get("defects"):
        tables["defects"] = _defects(defects, units)
    frequencies = [
        (units.per_bohr**3 * curve["volume"], point, ", ".join(f"{x:.3f}" for x in values))
        for curve in results["phonons"]
        for point, values in curve["points_thz"].items()
    ]
    caption = "Phonons at points of the Brillouin zone; an imaginary frequency is shown as negative"
    header = volume_heading, "point", "frequencies (THz)"
    tables["phonons"] = Listing(caption, header, frequencies)
    return tables | _virial_tables(results["virial"]) if "virial" in results else tables


def _as_shown(results: Results, units: Units) -> Results:
    """Return the results in the user's units, with "+- uncertainty" where that is known."""
    factors = dict.fromkeys(["lattice_constant", *CELL_KEYS[:3]], units.per_bohr)
    factors |= dict.fromkeys(["volume", "formation_volume"], units.per_bohr**3)
    small = "formation_enthalpy", "hcp_minus_fcc_enthalpy", "cohesive_energy"
    factors |= {"energy": units.per_hartree} | dict.fromkeys(small, 1000 * units.per_hartree)
    shown = results | {key: x * results[key] for key, x in factors.items() if key in results}
    uncertain = results.get("uncertainty", {}).keys() & results.keys()
    return shown | {key: with_uncertainty(results, key) for key in uncertain}


def _elastic_tables(results: Results, shown: Results, units: Units) -> dict[str, Listing]:
    least = 1e-4 * np.abs(results["c11_gpa"])
    zeros = {key for key in _MODULI if (np.abs(results.get(key, 0)) < least).all()}
    names = {key: name for key, name in _ELASTIC.items() if key not in zeros}
    exact = _as_shown(results.get("all_orders", {}), units)
    caption = "Static elastic constants in GPa" + ", to all orders" * bool(exact)
    caption += "; constants that vanish are left out" * ("formation_enthalpy" in results)
    tables = {"elastic": _table_of(caption, shown, names)}
    if exact:
        series = {key: shown[key] for key in _STATIC} | results["series"]
        caption = "Elastic constants in GPa, not corrected by exact energies (nor are the phonons)"
        tables["series"] = _table_of(caption, series, _ELASTIC)
    caption = "Speeds of sound in a static polycrystal, in km/s, by the average of Hill (1952)"
    tables["sound"] = _table_of(caption, shown, _SOUND)
    if "formation_enthalpy" in results:
        caption = "Formation of the static compound from its pure solids, per atom: "
        caption += f"in {units.small_energy} and {units.length}^3"
        tables["formation"] = _table_of(caption, shown, _FORMATION)
    else:
        caption = f"The static enthalpy of hcp relative to fcc, in {units.small_energy} per atom"
        caption += ", to all orders" * bool(exact)
        tables["hcp"] = _table_of(caption, shown | exact, _HCP)
    return tables


def _defects(defects: Results, units: Units) -> Listing:
    rows = [("vacancy (eV)", defects["vacancy_ev"])]
    if (fault := defects["stacking_fault_j_per_m2"]) is not None:
        rows.append(("intrinsic stacking fault (J/m^2)", fault))
    rows += [(f"surface ({face}) (J/m^2)", x) for face, x in defects["surfaces_j_per_m2"].items()]
    volume = units.volume_text(defects["volume"], 5)
    caption = f"Energies of relaxed defects in the static crystal at {volume} per atom"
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
    """Return each term's Cauchy deviation in GPa, but for central pair forces, which have none."""
    parts = {name: term.get("cauchy_gpa", 0) for name, term in results["terms"].items()}
    least = 1e-6 * np.abs(results["c11_gpa"]).max()
    return {name: part for name, part in parts.items() if np.abs(part).max() > least}


def _table_of(caption: str, results: Results, names: Mapping[str, str]) -> Listing:
    """Return a table of those keys of `names` that the results have, headed by their names."""
    keys = [key for key in names if key in results]
    return Listing(
        caption, [names[k] for k in keys], list(zip(*map(results.get, keys), strict=True))
    )


def _equilibria(states: Mapping[str, Results], units: Units) -> Listing:
    names = {
        "volume": f"volume ({units.length}^3)",
        "density_g_per_cm3": "density (g/cm^3)",
        "lattice_constant": f"a ({units.length})",
        "c_over_a": "c/a",
        "cohesive_energy": f"cohesive energy ({units.small_energy})",
        **{key: f"{name} (GPa)" for key, name in _MODULI.items()},
    }
    keys = [key for key in names if key in next(iter(states.values()))]
    rows = [(name, *map(_as_shown(state, units).get, keys)) for name, state in states.items()]
    caption = "The crystal at zero pressure, per atom"
    return Listing(caption, ("state", *(names[key] for key in keys)), rows)
