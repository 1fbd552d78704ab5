"""The job for a metal. Its cutoff and its volumes are from small Kohn-Sham cells."""

from collections.abc import Callable
from decimal import ROUND_FLOOR, Context
from functools import cache, partial

import numpy as np
from ase.data import atomic_numbers
from scipy.optimize import brentq

from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.fitting.makers import perfect_cell
from hpcpot.inputs.pseudopotential import read_pseudopotential
from hpcpot.kinds.metal.keys import WIDEST_RATIO, measured_lattice
from hpcpot.physics.electron_ion.metals import ambient_volume
from hpcpot.physics.kohn_sham.convergence import Probes, finished
from hpcpot.physics.kohn_sham.problem import BandModel, Cell
from hpcpot.physics.kohn_sham.scf import solve
from hpcpot.physics.metals.birch_murnaghan import BirchMurnaghan
from hpcpot.physics.pseudopotentials.gth_constants import built_in_gth
from hpcpot.physics.pseudopotentials.pseudopotential import LDA, PBE, Pseudopotential
from hpcpot.templates.template import Entries, JobRequest, JobTemplate, in_angstrom, volume_section
from hpcpot.units import ANGSTROM, GPA, KELVIN

# Forces need more than the pressure that is probed, so even the softest ion has the first.
_CUTOFFS = 5.0, 6.0, 7.0, 8.5, 10.0, 12.0, 15.0, 18.0, 22.0, 27.0, 33.0, 40.0
_PROBED = np.geomspace(0.5, 1.15, 6)  # of the measured volume
_SEMICORE_STEPS = 5  # further volumes in that series, down to 0.22
_MARGIN, _NARROWEST = 1.07, 1.3  # in the volume
_EXPANSION = 4.0  # the thermal pressure over kT / V: 3 times Grueneisen's parameter
# Quick, and accurate.
_STRETCHES = 2e-3, 5e-4  # of the lattice constant, by the next cutoffs
_K_SPACINGS = (0.16, 0.09), (0.12, 0.07)  # the smaller of a share of k_F, and a length per bohr
_TRAINING = {"rattled": (20, 40), "strained": (5, 10), "atoms": (4, 8)}
# The electrons of the closed shells that lie below a metal's valence, with 4f after Yb.
_CORES = 2, 10, 18, 28, 36, 46, 54, 68, 78, 86
_MOST_FREE_ELECTRONS = 4  # further ones are in d bands, and do not add to k_F
_OTHER_VOLUMES = {"Ga": 19.6, "U": 20.7, "Np": 19.2}  # measured, in angstrom^3; ASE lacks them


def metal_template(request: JobRequest, element: str) -> JobTemplate:
    """Return the job for a metal, with the request's pseudopotential or the built-in one."""
    ion, keys = _pseudopotential(request, element)
    if not (lattice := request.lattice or measured_lattice(element)):
        raise InputError(f"{element} is not fcc, bcc or hcp; choose one of them with --lattice")
    if not (measured := _OTHER_VOLUMES.get(element, 0) / ANGSTROM**3 or ambient_volume(element)):
        raise InputError(f"hpcpot has no measured volume of {element}; write its job by hand")
    number, level = atomic_numbers[element], int(request.accurate)
    outer = number - max(core for core in _CORES if core < number)
    fermi = float(np.cbrt(3 * np.pi**2 * min(outer, _MOST_FREE_ELECTRONS) / measured))
    smearing = max(round(0.02 * fermi**2 / 0.005) * 0.005, 0.01)

    @cache
    def energy(cutoff: float, volume: float, mesh: int) -> float:
        """Return the energy of fcc in hartree. Its volumes are those of any lattice to 2%."""
        atoms = perfect_cell("fcc", volume)
        cell = Cell(atoms.cell.array, atoms.positions, (mesh,) * 3)
        return solve(BandModel(ion, cutoff, smearing, ion.functional or LDA), cell).energies.sigma0

    def curve(cutoff: float, volumes: Floats, mesh: int) -> BirchMurnaghan:
        energies = [energy(cutoff, round(volume, 9), mesh) for volume in volumes]
        return BirchMurnaghan(volumes, np.array(energies))

    def stretch(cutoff: float, better: float) -> float:
        near = measured * np.array([0.75, 0.85, 0.95, 1.05])
        both = [curve(tried, near, 4) for tried in (cutoff, better)]
        change = both[0].pressure(near[2]) - both[1].pressure(near[2])
        return abs(change / (3 * both[1].bulk_modulus(near[2])))

    steps = zip(_CUTOFFS, _CUTOFFS[2:], strict=False)
    passing = (tried for tried, more in steps if stretch(tried, more) < _STRETCHES[level])
    if request.pseudopotential:  # a hard one's stress converges much later than its energy
        model = BandModel(ion, _CUTOFFS[0], smearing, ion.functional or LDA)
        cutoff = finished(Probes(_PROBED[2] * measured, measured).cutoff(model))
    else:
        cutoff = next(passing, 0.0)
    if not cutoff:
        raise InputError(f"{element} needs a cutoff above {_CUTOFFS[-3]:g} hartree")
    pressures = request.pressures or (0.0, 0.0)
    state_at = partial(curve, cutoff, mesh=8)
    low, high = _volumes(request, element, state_at, measured, ion.valence > outer)

    share, largest = _K_SPACINGS[level]
    keys = {
        "kind": ("metal", ""),
        **keys,
        "structure": (lattice, "" if request.lattice else "as observed"),
        **({"functional": (ion.functional.lower(), "")} if ion.functional else {}),
        "cutoff": (cutoff, "in hartree"),
        "smearing": (smearing, "in hartree"),
        "k_spacing": (in_angstrom(min(share * fermi, largest), -1), "per angstrom"),
    }
    training = {key: (counts[level], "") for key, counts in _TRAINING.items()}
    sections = {
        "volumes": volume_section(low, high, 5 + 2 * level),
        "training": (training, "the Kohn-Sham cells of the fit"),
    }
    title = request.heading(element, *pressures).replace("from 0 to 0 GPa", "near zero pressure")
    return JobTemplate(title, keys, sections)


def _pseudopotential(request: JobRequest, element: str) -> tuple[Pseudopotential, Entries]:
    """Return the metal's pseudopotential, and the keys that name it."""
    if not (path := request.pseudopotential):
        keys = {"element": (element, "with its built-in pseudopotential")}
        return built_in_gth(element, PBE), keys
    ion = read_pseudopotential(path, element)
    if ion.functional not in (None, LDA, PBE):
        raise InputError(
            f"{path} was made for the functional {ion.functional}, and hpcpot has only LDA and PBE"
        )
    return ion, {"element": (element, ""), "pseudopotential": (request.name_in_job(path), "")}


def _volumes(
    request: JobRequest,
    element: str,
    state_at: Callable[[Floats], BirchMurnaghan],
    measured: float,
    has_semicore: bool,
) -> tuple[float, float]:
    """Return the job's smallest and largest volume in bohr^3. `state_at` fits probed volumes."""
    (lowest, highest), heat = request.pressures or (0.0, 0.0), request.kelvin / KELVIN
    probed = measured * _PROBED
    state = state_at(probed)

    def pressure(volume: float, heat: float = 0.0) -> float:
        return GPA * (state.pressure(volume) + _EXPANSION * heat / volume)

    def at(wanted: float, heat: float) -> float:
        if pressure(largest, heat) >= wanted:
            return largest
        return float(brentq(lambda volume: pressure(volume, heat) - wanted, smallest, largest))

    # One Birch-Murnaghan curve holds over a short range only, so the probes follow the pressure.
    for _ in range(_SEMICORE_STEPS * has_semicore):
        if pressure(probed[-2], heat) > lowest:
            break
        probed = probed * _PROBED[0] / _PROBED[1]
        state = state_at(probed)
    smallest, largest = probed[0], probed[-1] * _MARGIN
    hottest = KELVIN * (highest - pressure(largest)) / GPA * largest / _EXPANSION
    if request.kelvin > max(hottest, 0):
        raise InputError(
            f"--temperature: above about {max(hottest, 0):.0f} K, {element} at {highest:g} "
            f"GPa expands beyond the {largest / measured:.2f} times its measured volume that are "
            "probed; lower it, or raise --pressure"
        )

    high = _MARGIN * (at(lowest, heat) if lowest < pressure(smallest, heat) else smallest)
    densest = max(_MARGIN * high / (0.99 * WIDEST_RATIO), smallest)
    if highest > pressure(densest):
        reach = float(Context(3, ROUND_FLOOR).create_decimal(float(pressure(densest))))
        cause = (
            f"a job that starts at {lowest:g} GPa takes {element} to at most {reach:g} GPa, since "
            f"its volumes span at most a factor of {WIDEST_RATIO:g}. Another job can start higher"
            if densest > smallest
            else f"this pseudopotential takes {element} to at most {reach:g} GPa, at "
            f"{smallest / measured:.2f} of its measured volume"
        )
        advice = ". With --pseudopotential, a file with semicore states reaches higher pressures"
        raise InputError(f"--pressure: {cause}{'' if has_semicore else advice}")
    low = at(highest, 0) / _MARGIN
    more = max(_NARROWEST * low / high, 1) ** 0.5
    return low / more, high * more
