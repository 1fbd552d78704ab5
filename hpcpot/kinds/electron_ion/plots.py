"""The plots of an electron-ion report. Where a table lacks a value, its nearest one is drawn."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpcpot.arrays import Floats
from hpcpot.kinds.electron_ion.keys import ElectronIonJob, MetalKeys
from hpcpot.kinds.electron_ion.stored import StoredMetal
from hpcpot.report.page import COLOURS, Plot, new_figure

_RYDBERG = 2  # in a hartree
_RADIAL_MOMENTA = (0, 0.5, 1, 2, 3)
_TICKS = (1, 3, 10, 30, 100, 300, 1000)
_POTENTIAL, _DISTANCE = "potential (Ry)", "r (bohr)"
_PANELS = "Left, the core, on scales that compress its inner barriers; right, the well outside it."
_ROUNDING_NOISE = 1e-12


def momentum_plot(
    metal: StoredMetal, name: str, label: str, angle: float, momenta: Sequence[float]
) -> Plot:
    """Plot W against the transfer q, at one angle in degrees and several momenta per bohr."""
    table, figure = metal.columns("momentum"), new_figure()
    (axes,), (angle,) = figure.axes, _nearest(table["angle"], [angle])
    curves = []
    for k in _nearest(table["k"], momenta):
        rows = (table["k"] == k) & (table["angle"] == angle)
        curves.append(_RYDBERG * table["total"][rows])
        axes.plot(table["q"][rows], curves[-1], label=f"k = {k:g}")
    height = max(np.max(curves), np.abs(np.array(curves)[:, -1]).max(), 1)
    axes.set(xlabel="q (1/bohr)", ylabel="$a_2$(k + q, k) (Ry bohr³)")
    _frame(axes, (0, table["q"].max()), (-2 * height, 1.15 * height))
    axes.legend(loc="lower right")
    caption = (
        f"{label}. The non-local potential of {metal.ion} for k and q at {angle:g} degrees, "
        f"{_chemical_potential(metal)}. It falls as -1/q² towards q = 0."
    )
    return Plot(name, caption, figure)


def radial_plot(metal: StoredMetal, name: str, label: str) -> Plot:
    """Plot W against the distance from the nucleus, at several momenta."""
    table, figure = metal.columns("radial"), new_figure(2)
    rows = [table["k"] == k for k in _nearest(table["k"], _RADIAL_MOMENTA)]
    r, curves = table["r"][rows[0]], np.array([_RYDBERG * table["total"][row] for row in rows])
    for axes in figure.axes:
        for row, curve in zip(rows, curves, strict=True):
            axes.plot(r, curve, label=f"k = {table['k'][row][0]:g}")
        axes.plot(r, _RYDBERG * table["hartree"][rows[0]], "k--", label="Hartree")
    _core_and_well(figure, metal, r, curves[0], curves.max())
    caption = f"{label}. The potential of {metal.ion}, {_chemical_potential(metal)}. {_PANELS}"
    return Plot(name, caption, figure)


def comparison_plot(metal: StoredMetal, name: str, label: str) -> Plot:
    """Plot the Fermi average beside model potentials and a norm-conserving one."""
    table, settings, figure = metal.columns("comparison"), metal.settings, new_figure(2)
    r = table["r"]
    average = _RYDBERG * metal.local_form().potential(r)
    curves = {"krasko_gurskii": "Krasko-Gurskii", "ashcroft": "Ashcroft"}
    for axes in figure.axes:
        axes.plot(r, average, linewidth=2.2, label="Fermi average")
        for column, legend in curves.items():
            axes.plot(r, _RYDBERG * table[column], label=legend)
        if "norm_conserving" in table:
            axes.plot(r, _RYDBERG * table["norm_conserving"], label="norm-conserving, averaged")
            local = _RYDBERG * table["norm_conserving_local"]
            axes.plot(r, local, ":", color=COLOURS[3], label="its local channel")
    _core_and_well(
        figure, metal, r, average, max(average.max(), _RYDBERG * table["krasko_gurskii"].max())
    )

    def origin(given: object) -> str:
        return "from the job" if given else "derived from the ion's lowest s level"

    empty_core, a, radius = (
        table[key][0] for key in ("ashcroft_radius", "krasko_gurskii_a", "krasko_gurskii_radius")
    )
    caption = (
        f"{label}. The Fermi average of {metal.ion.element} at {settings.volume:.4g} bohr³ an "
        f"atom, {_chemical_potential(metal)}. Ashcroft's radius is {empty_core:.3f} bohr, "
        f"{origin(settings.ashcroft_radius)}. Krasko and Gurskii's a is {a:.3f} and their radius "
        f"{radius:.3f} bohr, {origin(settings.krasko_gurskii)}. {_norm_conserving(metal)} "
        + _PANELS
    )
    return Plot(name, caption, figure)


def overview_plot(metals: Sequence[StoredMetal]) -> Plot:
    """Plot the Fermi averages of all the metals."""
    figure, r = new_figure(), np.linspace(0.5, 8, 400)
    (axes,), depth = figure.axes, 0.0
    for metal in metals:
        average = _RYDBERG * metal.local_form().potential(r)
        axes.plot(r, average, label=metal.ion.element)
        depth = max(depth, _outer_well(r, average)[1])
    axes.set(xlabel=_DISTANCE, ylabel=_POTENTIAL)
    _frame(axes, (r[0], r[-1]), (-1.1 * depth, 0.7 * depth))
    axes.legend(loc="upper right", ncols=2)
    return Plot(
        "fermi-averages",
        "Each metal's Fermi average, at its own volume, outside the inner shells.",
        figure,
    )


def pair_plot(metals: Sequence[StoredMetal]) -> Plot:
    """Plot the two-ion correction and the core-core energy against the distance."""
    panels = {
        "two_ion": (
            "|$a_2^{(1)}$| (hartree bohr³)",
            "The overlap part of the two-ion correction, the largest among the job's q: exact "
            "(lines) and from its series in the overlap (circles).",
        ),
        "core_v2": (
            "|core-core energy - z²/d| (hartree)",
            "The pair energy of two cores, less that of point charges.",
        ),
    }
    names = [name for name in panels if name in metals[0].tables]
    figure = new_figure(len(names))
    for axes, name in zip(figure.axes, names, strict=True):
        for metal in metals:
            table = metal.columns(name)
            if name == "two_ion":
                d = np.unique(table["d"])
                size, series = (
                    np.abs(table[c]).reshape(len(d), -1).max(axis=1) for c in ("exact", "series")
                )
            else:
                d, size = table["r"], np.abs(table["energy"] - metal.ion.charge**2 / table["r"])
            shown = size > _ROUNDING_NOISE
            (line,) = axes.plot(d[shown], size[shown], label=metal.ion.element)
            if name == "two_ion":
                axes.plot(d[shown], series[shown], "o", color=line.get_color(), fillstyle="none")
        axes.set(xlabel="d (bohr)", ylabel=panels[name][0], yscale="log")
    figure.legend(
        handles=figure.axes[-1].get_legend_handles_labels()[0], loc="outside right center"
    )
    return Plot("two-ions", " ".join(panels[name][1] for name in names), figure)


def _nearest(present: Floats, wanted: Sequence[float]) -> list[float]:
    return sorted({float(present[np.abs(present - value).argmin()]) for value in wanted})


def _outer_well(r: Floats, potential: Floats) -> tuple[float, float]:
    """Return the place and depth of the last minimum, or of the potential near 2 bohr if none."""
    falling = np.flatnonzero(np.diff(potential) < 0)
    index = falling[-1] + 1 if len(falling) else np.searchsorted(r, 2.0)
    return float(r[index]), float(abs(potential[index]))


def _core_and_well(
    figure: Figure, metal: StoredMetal, r: Floats, potential: Floats, highest: float
) -> None:
    core, outside = figure.axes
    well, depth = _outer_well(r, potential)
    height = 2 * max(highest, 5.0)
    core.set(xscale="log", xlabel=_DISTANCE, ylabel=_POTENTIAL)
    core.set_yscale("asinh", linear_width=2.0)
    core.set_yticks([0, *(sign * size for size in _TICKS for sign in (1, -1))])
    core.set_yticks([], minor=True)
    for axis in (core.xaxis, core.yaxis):
        axis.set_major_formatter(lambda x, _: f"{x:g}".replace("-", "\N{MINUS SIGN}"))
    _frame(core, (0.3 / metal.ion.nuclear_charge, 2 * well), (-2 * height, height))
    outside.set(xlabel=_DISTANCE)
    _frame(outside, (well / 4, min(3 * well, r[-1])), (-2.6 * depth, 1.3 * depth))
    outside.legend(loc="lower right", fontsize="small")


def _frame(axes: Axes, across: tuple[float, float], up: tuple[float, float]) -> None:
    axes.set(xlim=across, ylim=up)
    axes.axhline(0, color="k", linewidth=0.5)


def _chemical_potential(metal: StoredMetal) -> str:
    return f"with a chemical potential of {metal.settings.mu:g} hartree"


def _norm_conserving(metal: StoredMetal) -> str:
    if not (peer := metal.settings.norm_conserving):
        return "The job names no norm-conserving potential."
    job = ElectronIonJob.of(metal.reader.header)
    named = job.metals.get(metal.ion.element, MetalKeys()).pseudopotential
    source = f"in {Path(named).name}" if named else "of Hartwigsen, Goedecker and Hutter (1998)"
    return (
        f"The norm-conserving potential is that {source}, with valence {peer.valence:g}: all "
        "its channels under the same average, and its local channel alone."
    )
