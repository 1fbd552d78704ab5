"""Reading a finished electron-ion file, one metal at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.kinds.electron_ion.settings import ElectronIonSettings, IonSettings
from hpcpot.physics.atoms.species import Species
from hpcpot.physics.electron_ion.local_form import LocalForm
from hpcpot.physics.electron_ion.metals import metal_ion
from hpcpot.tables.layout import Table
from hpcpot.tables.reader import TableReader

_ROUNDING = 1e-6


@dataclass(frozen=True)
class StoredMetal:
    reader: TableReader
    ion: Species
    tables: dict[str, Table]  # by name

    @property
    def settings(self) -> IonSettings:
        return ElectronIonSettings.of(self.reader.header).metals[self.ion.element]

    def columns(self, name: str) -> dict[str, Floats]:
        return self.reader.read(self.tables[name])

    def local_form(self, volume: float | None = None) -> LocalForm:
        """Return the Fermi average at a volume per atom in bohr^3, by default the metal's own."""
        volume = self.settings.volume if volume is None else volume
        volumes = np.array(self.settings.volumes)
        if not volumes[0] * (1 - _ROUNDING) <= volume <= volumes[-1] * (1 + _ROUNDING):
            raise InputError(
                f"the volume {volume:.7g} bohr^3 is outside {self.reader.path}, which has "
                f"{volumes[0]:.7g} to {volumes[-1]:.7g} for {self.ion.element}"
            )
        columns = self.columns("fermi_average")
        total_rv = columns["total"].reshape(-1, len(volumes))
        # The average is a power series in k_F^2.
        spline = make_interp_spline(-(volumes ** (-2 / 3)), total_rv, k=5, axis=1)
        return LocalForm(self.ion, columns["r"][:: len(volumes)], spline(-(volume ** (-2 / 3))))


def read_metals(reader: TableReader, only: str | None = None) -> list[StoredMetal]:
    """Return the file's metals from the lightest on, or `only` the named one."""
    ions = [Species.parse(name) for name in ElectronIonSettings.of(reader.header).species]
    if only is not None:
        if (wanted := metal_ion(only)) not in ions:
            present = ", ".join(ion.element for ion in ions)
            raise InputError(f"{reader.path} has no {wanted.element}; it has {present}")
        ions = [wanted]
    tables = reader.tables.values()
    return [
        StoredMetal(reader, ion, {t.name: t for t in tables if ion.element in t.species})
        for ion in ions
    ]


def level_grid(metals: Sequence[StoredMetal]) -> tuple[list[str], list[list[Any]]]:
    """Return a heading, and each metal's lowest s level with W and with its Fermi average."""
    rows = [
        [
            str(metal.ion),
            metal.settings.volume,
            float(metal.columns("valence_levels")["energy"][0]),
            metal.local_form().lowest_levels()[0],
            float(metal.columns("polarisation")["polarisability"][0]),
        ]
        for metal in metals
    ]
    return ["ion", "volume", "s level of W", "of its average", "polarisability"], rows
