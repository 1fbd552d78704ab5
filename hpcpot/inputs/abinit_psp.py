"""ABINIT's pseudopotential formats 8 (psp8, on an even grid) and 10 (GTH)."""

import numpy as np

from hpcpot.errors import InputError
from hpcpot.inputs.functionals import libxc_functional
from hpcpot.inputs.gth_file import read_gaussians
from hpcpot.inputs.records import Records, element_of_charge, numbers_in, whole
from hpcpot.physics.pseudopotentials.gth import gth
from hpcpot.physics.pseudopotentials.pseudopotential import LDA, MAX_L, Pseudopotential
from hpcpot.physics.pseudopotentials.tabulated import RadialProjectors, from_radial_grid

_MOST_POINTS, _MOST_PROJECTORS = 100_000, 6
_FUNCTIONALS = {11: "PBE", 14: "revPBE", 15: "RPBE", 18: "BLYP", -116133: "PBEsol"}


def is_abinit(text: str) -> bool:
    try:
        _header(Records(text[:2000]))
    except InputError:
        return False
    return True


def parse_abinit(text: str) -> Pseudopotential:
    """Return the pseudopotential in a psp8 or GTH file of ABINIT."""
    records = Records(text)
    charge, valence, code, xc, l_max, l_local, size = _header(records)
    element, functional = element_of_charge(charge), _functional(int(xc))
    if code == 10:
        return gth(element, valence, *read_gaussians(records, always_spin_orbit=True), functional)
    if code in (7, 17):
        raise InputError("it is a PAW data set; only norm-conserving potentials can be used")
    if code != 8:
        raise InputError(f"it is in ABINIT's format {code:g}; only 8 (psp8) and 10 (GTH) are read")

    l_max, size = whole(l_max, "lmax", MAX_L + 1), whole(size, "mmax", _MOST_POINTS, 1)
    has_core = records.numbers("the line of rchrg and fchrg", 2)[1] > 0
    counts = [whole(n, "nproj", _MOST_PROJECTORS) for n in records.numbers("nproj", l_max + 1)]
    if records.numbers("extension_switch", 1)[0] in (2, 3):
        raise InputError("it has spin-orbit coupling; use its scalar-relativistic version")

    # The local part takes the place of its own l, which may lie beyond the last projector's.
    l_local = whole(l_local, "lloc", 9)
    projectors, grids = [], []
    for l in sorted({l for l, count in enumerate(counts) if count} | {l_local}):
        what = "the local potential" if l == l_local else f"the projectors with l = {l}"
        label, *energies = records.numbers(what, 1 if l == l_local else 1 + counts[l])
        if label != l:
            raise InputError(f"the block of {what} is headed {label:g}, not {l}")
        r, *functions = records.columns(what, size, 1 + max(len(energies), 1))
        grids.append(r)
        if l == l_local:
            local = functions[0]
        else:
            projectors.append(RadialProjectors(l, np.array(functions), np.diag(energies)))
    core = None
    if has_core:
        r, four_pi_core = records.columns("the core density", size, 2)
        core = four_pi_core / (4 * np.pi)
    if not np.allclose(grids, r):
        raise InputError("its blocks have different radial grids")
    return from_radial_grid(element, valence, r, local, projectors, core, functional)


def _header(records: Records) -> list[float]:
    """Return zatom, zion, pspcod, pspxc, lmax, lloc and mmax."""
    records.line("the title")
    charges, codes = records.line("zatom"), records.line("pspcod")
    return [*numbers_in(charges, "zatom", 3)[:2].tolist(), *numbers_in(codes, "pspcod", 5).tolist()]


def _functional(code: int) -> str:
    """Return the functional of a pspxc. A negative one holds two of libxc's three-digit codes."""
    if 1 <= code <= 7:
        return LDA
    if code < 0 and (family := libxc_functional(-code)):
        return family
    return _FUNCTIONALS.get(code, f"with ABINIT's code {code}")
