"""Which job a material's name asks for."""

import os
import re
from collections.abc import Callable, Mapping
from io import StringIO
from pathlib import Path

import numpy as np
from ase import Atoms
from ase.spacegroup import crystal

from hpcpot.errors import InputError, print_warning
from hpcpot.inputs.structure import read_periodic
from hpcpot.inputs.structures.masses import masses_text
from hpcpot.inputs.understood import announce
from hpcpot.physics.atoms.species import ISOTOPE_ADVICE
from hpcpot.physics.geometry.crystal import IDEAL_C_OVER_A, Crystal
from hpcpot.physics.long_range.dispersion import DISPERSION
from hpcpot.templates.gases import compound_template, gas_template, mixture_template
from hpcpot.templates.metals import metal_template
from hpcpot.templates.names import CHOICES, GASES, counts_in, metal_named, refusal_of
from hpcpot.templates.template import JobRequest, JobTemplate, is_text
from hpcpot.units import ANGSTROM


def template_for(request: JobRequest, tell: Callable[[str], None]) -> JobTemplate:
    """Return the job for a material's name or structure file. `tell` prints what was read."""
    if request.pressures and request.pressures[0] > request.pressures[1]:
        raise InputError("--pressure takes the lowest and then the highest, in GPa")
    if request.pseudopotential:
        return metal_template(request, metal_named(request.material))
    if not (counts := counts_in(request.material)):
        if not os.path.lexists(request.material):
            raise InputError(refusal_of(request.material))
        return _from_file(request, Path(request.material), tell)
    if len(counts) == 1:
        (element,) = counts
        return (gas_template if element in GASES else metal_template)(request, element)
    gases = _gases_of(request, counts)
    if not re.search("[0-9]", request.material):
        return mixture_template(request, gases)
    if len(gases) > 2 or counts[gases[0]] != 2 * counts[gases[1]]:
        raise InputError(
            "only the Laves phases, such as NeHe2, have a built-in structure. For "
            f"{request.material} give a structure file, or ask for the tables of "
            f"{'-'.join(gases)}. {ISOTOPE_ADVICE}"
        )
    return _laves(request, gases)


def _gases_of(request: JobRequest, elements: Mapping[str, int] | list[str]) -> list[str]:
    if others := sorted(set(elements) - set(GASES)):
        raise InputError(f"{request.material} has {others[0]}; {CHOICES}")
    if request.lattice:
        raise InputError("--lattice is for one element by its name")
    return [gas for gas in GASES if gas in elements]


def _from_file(request: JobRequest, path: Path, tell: Callable[[str], None]) -> JobTemplate:
    file = request.name_in_job(path)
    structure = read_periodic(path)
    announce(path, [structure], tell, print_warning)
    gases = _gases_of(request, list(structure.elements))
    kinds = [gases.index(name) for name in structure.elements]
    form = structure.crystal(np.array(kinds))
    name = Atoms(structure.elements).symbols.formula.reduce()[0].format("abc")
    if structure.masses is not None:
        atoms = masses_text(structure.elements, structure.masses)
        name = f"{name} with {atoms}" if len(gases) > 1 else atoms
    return compound_template(request, name, file, gases, form)


def _laves(request: JobRequest, gases: list[str]) -> JobTemplate:
    """Return the job for the ideal C14 structure, in which NeHe2 was found."""
    small, large = gases
    side = 2 * ANGSTROM * DISPERSION[small].well
    sites = [(1 / 3, 2 / 3, 1 / 16), (0, 0, 0), (5 / 6, 2 / 3, 1 / 4)]
    shape = [side, side, IDEAL_C_OVER_A * side, 90, 90, 120]
    built = crystal([large, small, small], sites, spacegroup=194, cellpar=shape)
    atoms, text = Atoms(built.symbols, built.positions, cell=built.cell, pbc=True), StringIO()
    atoms.write(text, "extxyz")
    kinds = np.array([gases.index(name) for name in atoms.symbols])
    form = Crystal.of(atoms.cell.array / ANGSTROM, atoms.positions / ANGSTROM, kinds)
    name = f"{large}{small}2"
    stem = request.output.stem if is_text(request.output.stem) else name
    path = request.output.with_name(f"{stem}-c14.xyz")
    template = compound_template(request, name, path.name, gases, form)
    template.files[path] = text.getvalue()
    return template
