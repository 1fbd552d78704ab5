"""Whether the crystal is the phase that one would find: against other lattices, and its melt.

At the pressure of a reference lattice, another of the same volume has the enthalpy

    H - H_reference = E - E_reference - V (P - P_reference)^2 / 2K

A crystal melts when its atoms' harmonic rms displacement is a certain share of their distance
(Lindemann 1910). docs/reference/properties.md says how that share was set.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.physics.geometry.crystal import neighbour_distance
from hpcpot.properties.pure_solid import PureSolid
from hpcpot.properties.solid import Solid, State
from hpcpot.units import KELVIN

_LINDEMANN, _LINDEMANN_OF_BCC = 0.13, 0.17


def enthalpy_above(solid: PureSolid, lattice: str, reference: str, volume: float) -> Floats:
    """Return a lattice's enthalpy above the reference's, in hartree per atom, and its c/a.

    Both are NaN where hcp has no relaxed shape within the tables.
    """
    try:
        rival = solid.on_lattice(lattice)
        other, base = rival.state(volume), solid.on_lattice(reference).state(volume)
    except InputError:
        return np.full(2, np.nan)
    excess = other.clamped.pressure - base.clamped.pressure
    gain = volume * excess**2 / (2 * other.clamped.bulk_modulus)
    return np.array([other.clamped.energy - base.clamped.energy - gain, rival.c_over_a(volume)])


def lower_lattices(solid: PureSolid, results: Mapping[str, Any]) -> Iterator[str]:
    """Yield a note on each lattice that is lower in enthalpy than the solid's.

    For a rare gas, bcc is far above the close-packed lattices, and is not tried.
    """
    hcp = results.get("all_orders", results)["hcp_minus_fcc_enthalpy"]
    above_fcc = {"fcc": np.zeros(len(hcp)), "hcp": hcp}
    if not solid.model.from_free_atoms or solid.lattice == "bcc":
        bcc = [enthalpy_above(solid, "bcc", "fcc", volume)[0] for volume in results["volume"]]
        above_fcc["bcc"] = np.array(bcc)
    units = solid.model.units
    for lattice, enthalpy in above_fcc.items():
        if (lower := (gain := above_fcc[solid.lattice] - enthalpy) > 0).any():
            yield (
                f"Static {lattice} is lower in enthalpy than {solid.lattice} "
                f"{_where(results, lower)}, by up to {units.small_energy_text(gain[lower].max())} "
                "per atom. Vibrations and the model's errors can reverse so small a difference."
            )


def melting_kelvin(solid: Solid, state: State) -> float:
    """Return the melting temperature by Lindemann's rule."""
    spacing = neighbour_distance(state.crystal.volume)
    reach = (_LINDEMANN_OF_BCC * 0.972 if solid.lattice == "bcc" else _LINDEMANN) * spacing
    return float(KELVIN * reach**2 / state.force_constants.compliance)


def molten(results: Mapping[str, Any]) -> Iterator[str]:
    """Yield a note if the temperature is above the estimated melting point at any volume."""
    melting, kelvin = results["melting_estimate_k"], results["temperature_k"]
    if (above := kelvin > melting).any():
        yield (
            f"{kelvin:g} K is above the melting point {_where(results, above)}, where Lindemann's "
            f"rule gives {_span(melting[above], '.0f')} K, to about 30%. The values there are "
            "those of a superheated crystal."
        )


def beyond_spinodal(results: Mapping[str, Any]) -> np.ndarray:
    """Return the volumes from which heat would make a superheated crystal's pressure rise."""
    rises, static_rises = (
        np.diff(results[key], prepend=np.inf) > 0 for key in ("pressure_gpa", "static_pressure_gpa")
    )
    is_molten = results["temperature_k"] > results["melting_estimate_k"]
    return np.logical_or.accumulate(rises & ~static_rises & is_molten)


def _where(results: Mapping[str, Any], chosen: np.ndarray) -> str:
    pressures = results["pressure_gpa"]
    known = np.where(np.isnan(pressures), results["static_pressure_gpa"], pressures)
    order = np.argsort(known)
    edges = np.flatnonzero(np.diff(chosen[order], prepend=False, append=False)).reshape(-1, 2)
    stretches = (known[order[start:stop]].round(3) + 0.0 for start, stop in edges)
    return f"at {' and '.join(_span(stretch, '.3g') for stretch in stretches)} GPa"


def _span(values: Floats, form: str) -> str:
    return " to ".join(dict.fromkeys(format(x, form) for x in (values.min(), values.max())))
