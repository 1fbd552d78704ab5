"""The report's sections on a metal: its pseudoatom, its body orders and its errors."""

from typing import Any

import numpy as np

from hpcpot.fitting.cells import Role
from hpcpot.kinds.closed_shell.quadruplet_tables import surface_errors
from hpcpot.kinds.metal.checks import metal_checks
from hpcpot.kinds.metal.local.checks import all_cells
from hpcpot.kinds.metal.model import SURFACE
from hpcpot.kinds.metal.settings import MetalSettings
from hpcpot.kinds.metal.stored import cell_columns, fits_in, sums_by_order
from hpcpot.report.crystal import volume_label
from hpcpot.report.page import COLOURS, Plot, Section, new_figure
from hpcpot.tables.reader import TableReader
from hpcpot.units import EV_PER_ANGSTROM, MEV, Units


def sections(reader: TableReader, units: Units) -> list[Section]:
    """Return the report's sections on the pseudoatom and on the errors against Kohn-Sham."""
    text = (
        "The potential against the Kohn-Sham cells of its job. Held-out cells entered no fit. The "
        "error of Kohn-Sham itself, from its functional, pseudopotential and k-points, adds to it."
    )
    texts = [text, *(f"The {line}." for line in surface_errors(reader, SURFACE))]
    return [
        Section("Pseudoatom and body orders", [], [_origin_plot(reader, units)]),
        Section("Error estimates", texts, [_error_plot(reader), *metal_checks(reader)]),
    ]


def _origin_plot(reader: TableReader, units: Units) -> Plot:
    local = MetalSettings.of(reader.header).model == "local"
    figure, atom = new_figure(1 if local else 2), reader.columns("pseudoatom")
    density, orders = figure.axes[0], figure.axes[-1]
    volumes = np.unique(atom["volume"])
    rows = atom["volume"] == volumes[len(volumes) // 2]
    for name in ("screened", "neutral"):
        shell = 4 * np.pi * (atom["r"] ** 2 * atom[name])[rows] / units.per_bohr
        density.plot(units.per_bohr * atom["r"][rows], shell, label=name)
    symbol = units.symbol
    density.set(xlabel=f"distance ({symbol})", ylabel=f"4π r² n (electrons per {symbol})")
    density.legend()
    if local:
        return Plot(
            "pseudoatom", "The pseudoatom at the middle volume, and its neutral form.", figure
        )

    for order, energy in sums_by_order(reader).items():
        shown = units.per_bohr**3 * volumes, 1000 * units.per_hartree * energy
        orders.plot(*shown, "o-", ms=3, label=f"V{order}")
    orders.set(xlabel=volume_label(units), ylabel=f"sum per atom ({units.small_energy})")
    orders.legend()
    caption = (
        "Left: the pseudoatom at the middle volume, and the neutral form in which the local terms "
        "are expanded. Right: each body order summed over the lattice; no property uses V4."
    )
    return Plot("pseudoatom", caption, figure)


def _error_plot(reader: TableReader) -> Plot:
    cells = all_cells(reader) if MetalSettings.of(reader.header).local else cell_columns(reader)
    energies, forces = (figure := new_figure(2)).axes
    excess = MEV * (cells["energy"] - cells["energy"].min())
    moving = (cells["force"] > 1e-9) & (cells["role"] != Role.PHONON)
    for colour, (model, suffix) in zip(COLOURS, fits_in(cells).items(), strict=False):
        for held_out, group in ((1, "held out"), (0, "fitted")):
            rows = cells["held_out"] == held_out
            style: dict[str, Any] = {
                "color": colour,
                "mfc": colour if held_out else "none",
                "ms": 5,
            }
            error = MEV * cells[f"energy_error{suffix}"]
            energies.plot(excess[rows], error[rows], "o", label=f"{model}, {group}", **style)
            size, error = (EV_PER_ANGSTROM * cells[k] for k in ("force", f"force_error{suffix}"))
            forces.plot(size[rows & moving], error[rows & moving], "o", **style)
    energies.set(
        xlabel="energy above the lowest cell (meV per atom)", ylabel="error (meV per atom)"
    )
    forces.set(xlabel="rms force (eV/Å)", ylabel="rms error (eV/Å)", ylim=(0, None))
    energies.legend(fontsize="small")
    return Plot("errors", "The error of each cell's energy and forces.", figure)
