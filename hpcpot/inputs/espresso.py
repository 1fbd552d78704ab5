"""The save folder of a finished pw.x run, from Quantum ESPRESSO 6.2 on.

Its XML is in hartree and bohr, but for the fields of espresso_version.py.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from hpcpot.errors import InputError
from hpcpot.inputs.espresso_density import read_density
from hpcpot.inputs.espresso_refusals import refuse_other_runs
from hpcpot.inputs.espresso_version import Version, electron_slack, smearing_width, writer_version
from hpcpot.inputs.espresso_xml import (
    DATA_FILE,
    attribute,
    child,
    number_at,
    numbers_at,
    vectors_at,
    word_at,
)
from hpcpot.inputs.functionals import functional_name
from hpcpot.inputs.pseudopotential import read_pseudopotential
from hpcpot.inputs.records import whole
from hpcpot.inputs.text import read_text
from hpcpot.physics.kohn_sham.imported import Imported
from hpcpot.physics.kohn_sham.problem import BandModel, Cell
from hpcpot.physics.kohn_sham.result import Energies
from hpcpot.physics.pseudopotentials.pseudopotential import PBE, digest_of

_DATA_FILE_BYTES = 200_000_000
# Cold and Methfessel-Paxton smearing are made so that the free energy needs no extrapolation.
_EXTRAPOLATIONS = {"gaussian": 0.5, "fd": 0.5, "mv": 0.0, "mp": 0.0}


@dataclass(frozen=True, eq=False)
class EspressoRun:
    folder: Path
    model: BandModel
    functional: str
    smearing_kind: str
    pseudopotential_path: Path
    data: Imported
    electrons: float  # that the run was asked for
    electron_slack: float  # by which its occupations may miss them

    @property
    def conditions(self) -> dict[str, Any]:
        """Return the settings that must be equal in runs whose energies are compared."""
        pseudopotential = self.model.pseudopotential
        return {
            "element": pseudopotential.element,
            "pseudopotential": pseudopotential.digest,
            "functional": self.functional,
            "cutoff": self.model.cutoff,
            "smearing": self.model.smearing,
            "smearing_kind": self.smearing_kind,
        }

    @property
    def digest(self) -> str:
        """Return a hash of the run's cell, density, energies, forces and stress."""
        data = self.data
        numbers = [data.cell.lattice, data.cell.positions, data.density_g.view(float)]
        numbers += [part for part in (data.forces, data.stress) if part is not None]
        return digest_of("pw.x", list(vars(data.energies).values()), *numbers)


def read_run(folder: Path) -> EspressoRun:
    """Return the run in PREFIX.save, or in the folder that holds just one such folder."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; give pw.x's PREFIX.save")
    if len(inside := list(folder.glob(f"*.save/{DATA_FILE}"))) == 1:
        folder = inside[0].parent
    if not (folder / DATA_FILE).exists():
        raise InputError(f"{folder} has no {DATA_FILE}; give the PREFIX.save of pw.x 6.2 or later")
    text = read_text(folder / DATA_FILE, _DATA_FILE_BYTES)
    try:
        root = ElementTree.fromstring(text.lstrip())
        version = writer_version(root)
        refuse_other_runs(root, version)
        return _read_output(folder, child(root, "output"), version)
    except ElementTree.ParseError as error:
        raise InputError(f"{folder / DATA_FILE} is cut short or damaged: {error}") from None
    except InputError as error:
        raise InputError(f"the pw.x run {folder}: {error}") from None


def _read_output(folder: Path, output: Element, version: Version) -> EspressoRun:
    structure, bands = child(output, "atomic_structure"), child(output, "band_structure")
    lattice = np.array([numbers_at(structure, f"cell/a{i}", 3) for i in (1, 2, 3)])
    positions = [numbers_at(atom, ".", 3) for atom in structure.findall("atomic_positions/atom")]
    points = bands.findall("ks_energies")
    if not (positions and points):
        raise InputError("it has no atoms or no bands")
    kind = word_at(bands, "smearing")
    if kind not in _EXTRAPOLATIONS:
        raise InputError(f"its smearing {kind!r} is none of {', '.join(_EXTRAPOLATIONS)}")
    count = whole(number_at(bands, "nbnd"), "nbnd", 10_000, 1)
    weights = np.array([attribute(child(point, "k_point"), "weight") for point in points])
    unit = 2 * np.pi / max(attribute(structure, "alat"), 1e-9)
    levels_kb, occupations_kb = (
        np.array([numbers_at(point, name, count) for point in points])
        for name in ("eigenvalues", "occupations")
    )
    stress = vectors_at(output, "stress", 3)
    data = Imported(
        Cell(lattice, np.array(positions), _mesh(bands)),
        _energies(child(output, "total_energy"), _EXTRAPOLATIONS[kind]),
        number_at(bands, "fermi_energy"),
        vectors_at(output, "forces", len(positions)),
        None if stress is None else -stress,  # pw.x counts a pressure as positive
        *read_density(folder),
        unit * np.array([numbers_at(point, "k_point", 3) for point in points]),
        weights[:, None] * occupations_kb,
    )
    path = _pseudopotential_path(folder, child(output, "atomic_species"))
    degauss = attribute(child(bands, "smearing"), "degauss")
    width = smearing_width(version, kind, degauss, levels_kb - data.fermi_level, occupations_kb)
    functional = word_at(output, "dft/functional").upper()
    family, cutoff = str(functional_name(functional)), number_at(output, "basis_set/ecutwfc")
    model = BandModel(read_pseudopotential(path), cutoff, width, family)
    functional = PBE if family == PBE else functional
    if functional == "LDA" or "PZ" in functional:  # pw.x has several names for this one
        functional = "PZ"
    electrons, slack = number_at(bands, "nelec"), electron_slack(version, kind)
    return EspressoRun(folder, model, functional, kind, path, data, electrons, slack)


def _energies(total: Element, extrapolation: float) -> Energies:
    names = "etot", "ehart", "etxc", "ewald", "demet"
    free, hartree, xc, ewald, minus_ts = (number_at(total, name) for name in names)
    one_electron = free - hartree - xc - ewald - minus_ts
    return Energies(one_electron, 0.0, 0.0, hartree, xc, ewald, minus_ts, extrapolation)


def _mesh(bands: Element) -> tuple[int, int, int]:
    """Return the Monkhorst-Pack mesh, or zeros for a list of k-points."""
    mesh = bands.find("starting_k_points/monkhorst_pack")
    a, b, c = (0 if mesh is None else int(attribute(mesh, f"nk{i}")) for i in (1, 2, 3))
    return a, b, c


def _pseudopotential_path(folder: Path, species: Element) -> Path:
    """Return the copy of the pseudopotential that pw.x puts into the save folder."""
    name = Path((child(species, "species/pseudo_file").text or "").strip()).name
    if not (folder / name).is_file():
        raise InputError(f"its pseudopotential {name} is not in the folder; copy it there")
    return folder / name
