"""What the optional tables of an electron-ion file come to, for the terminal and the report."""

from collections.abc import Iterator, Sequence

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.kinds.electron_ion.stored import StoredMetal
from hpcpot.report.listing import Listing

SIGNIFICANT_ENERGY = 1e-3  # hartree
# How often an ion of fcc meets each term with its nearest neighbours: 24 triangles, in two orders.
_COUNTS = {"two_ion": 12, "three_ion": 48}


def listings(metals: Sequence[StoredMetal]) -> Iterator[Listing]:
    """Yield the summaries of [valence] and [three_ions], if the file has them."""
    if "separable" in metals[0].tables:
        yield from (_polarisation(metals), _separable(metals))
    if "three_ion" in metals[0].tables:
        yield _onsets(metals)


def band_energies(metal: StoredMetal) -> dict[str, tuple[Floats, Floats]]:
    """Return by table fcc's volumes over the metal's own, and their overlap energies in hartree."""
    curves = {}
    for name in (name for name in _COUNTS if name in metal.tables):
        table = metal.columns(name)
        if name == "two_ion":
            d, sizes = table["d"], np.abs(table["exact"])
        else:
            compact = table["angle"] == table["angle"].min()
            d = table["d"][compact]
            sizes = np.hypot(table["overlap"], table["overlap_imaginary"])[compact]
        volumes = np.unique(d) ** 3 / np.sqrt(2)
        largest = sizes.reshape(len(volumes), -1).max(axis=1)
        curves[name] = volumes / metal.settings.volume, _COUNTS[name] * largest / volumes
    return curves


def _onsets(metals: Sequence[StoredMetal]) -> Listing:
    def onset(ratios: Floats, energies: Floats) -> str:
        if not (above := np.flatnonzero(energies > SIGNIFICANT_ENERGY)).size:
            return f"below {ratios[0]:.2g}"
        if (last := above[-1]) == len(ratios) - 1:
            return f"above {ratios[-1]:.2g}"
        pair = [last + 1, last]
        root = np.interp(np.log(SIGNIFICANT_ENERGY), np.log(energies[pair]), np.cbrt(ratios[pair]))
        return f"{root**3:.2g}"

    curves = [band_energies(metal) for metal in metals]
    rows = [
        (metal.ion.element, *(onset(*curve) for curve in by_table.values()))
        for metal, by_table in zip(metals, curves, strict=True)
    ]
    caption = (
        "The volume, over the metal's own, at which the overlap of nearest neighbours in fcc adds "
        f"{SIGNIFICANT_ENERGY:g} hartree to a matrix element"
    )
    return Listing(caption, ("metal", *(name.replace("_", " ") + "s" for name in curves[0])), rows)


def _polarisation(metals: Sequence[StoredMetal]) -> Listing:
    rows = []
    for metal in metals:
        s = {name: column[0] for name, column in metal.columns("level_shifts").items()}
        alphas = metal.columns("polarisation")["polarisability"][0], s["coupled_polarisability"]
        printed = s["direct"] + s["exchange"] + s["exchange_square"]
        values = *alphas, s["plain"], printed, s["with_recoil"]
        rows.append((str(metal.ion), *(float(f"{x:.4g}") for x in values)))
    caption = (
        "The core's polarisability, and what gamma2 adds to the lowest s level. The separable "
        "potential takes the last, and so the uncoupled polarisability"
    )
    header = "ion", "uncoupled", "coupled", "plain waves", "whole gamma2", "with recoil"
    return Listing(caption, header, rows)


def _separable(metals: Sequence[StoredMetal]) -> Listing:
    rows = []
    for metal in metals:
        table = metal.columns("separable")
        misses = np.abs(table["levels"] - table["wanted_levels"]).max(axis=0)
        errors = (f"{x:.0e}" for x in (misses[:, 0].max(), misses[0, 1]))
        rows.append((str(metal.ion), table["radius"][0], round(table["cutoff"][0], 1), *errors))
    caption = "The separable potentials, which have no ghost state, and the errors of their levels"
    return Listing(caption, ("ion", "radius", "cutoff", "lowest s, p, d", "next s"), rows)
