"""Which job a material's name asks for."""

import os
import re
from collections.abc import Callable, Mapping
from io import StringIO
from pathlib import Path

import numpy as np
from ase import Atoms
from ase.spacegroup import crystal

from hpcpot.drafts.draft import Draft, Wish
from hpcpot.drafts.gases import compound_draft, gas_draft, mixture_draft
from hpcpot.drafts.metals import metal_draft
from hpcpot.errors import InputError, print_warning
from hpcpot.inputs.structure import read_periodic
from hpcpot.inputs.understood import announce
from hpcpot.physics.geometry.crystal import IDEAL_C_OVER_A, Crystal
from hpcpot.physics.long_range.dispersion import DISPERSION
from hpcpot.units import ANGSTROM

GASES, METALS = list(DISPERSION), ["Li", "Na", "K", "Rb", "Mg", "Al", "Sr", "Y"]
_NAMES = "helium neon argon krypton xenon lithium sodium potassium rubidium magnesium aluminium "
_SYMBOLS = dict(zip((_NAMES + "strontium yttrium").split(), GASES + METALS, strict=True))
_SYMBOLS |= {"aluminum": "Al"} | {symbol.lower(): symbol for symbol in GASES + METALS}
_WORD = f"({'|'.join(sorted(_SYMBOLS, key=len, reverse=True))})([1-9][0-9]*)?[-+, ]*"
_CHOICES = (
    f"give a rare gas ({', '.join(GASES)}), a mixture such as He-Ne or NeHe2, a structure file of "
    f"them, or one of the metals {', '.join(METALS)}"
)


def draft_for(wish: Wish, tell: Callable[[str], None]) -> Draft:
    if wish.pressures and wish.pressures[0] > wish.pressures[1]:
        raise InputError("--pressure takes the lowest and then the highest, in GPa")
    spelt = wish.material.strip().lower()
    if not re.fullmatch(f"(?:{_WORD})+", spelt):
        if not os.path.lexists(wish.material):
            raise InputError(f"{wish.material!r} is no file and no known material; {_CHOICES}")
        return _from_file(wish, Path(wish.material), tell)
    counts: dict[str, int] = {}
    for name, count in re.findall(_WORD, spelt):
        counts[_SYMBOLS[name]] = counts.get(_SYMBOLS[name], 0) + int(count or 1)
    if len(counts) == 1:
        (element,) = counts
        return (gas_draft if element in GASES else metal_draft)(wish, element)
    gases = _gases_of(wish, counts)
    if not re.search("[0-9]", spelt):
        return mixture_draft(wish, gases)
    if len(gases) > 2 or counts[gases[0]] != 2 * counts[gases[1]]:
        raise InputError(
            f"only the Laves phases, such as NeHe2, have a built-in structure. For {wish.material} "
            f"give a structure file, or ask for the tables of {'-'.join(gases)}"
        )
    return _laves(wish, gases)


def _gases_of(wish: Wish, elements: Mapping[str, int] | list[str]) -> list[str]:
    if others := sorted(set(elements) - set(GASES)):
        raise InputError(f"{wish.material} has {others[0]}; {_CHOICES}")
    if wish.lattice:
        raise InputError("--lattice is for one element by its name")
    return [gas for gas in GASES if gas in elements]


def _from_file(wish: Wish, path: Path, tell: Callable[[str], None]) -> Draft:
    structure = read_periodic(path)
    announce(path, [structure], tell, print_warning)
    gases = _gases_of(wish, list(structure.elements))
    kinds = [gases.index(name) for name in structure.elements]
    form = Crystal.of(structure.translations, structure.positions, np.array(kinds))
    name = Atoms(structure.elements).symbols.formula.reduce()[0].format("abc")
    file = os.path.relpath(path.resolve(), wish.output.resolve().parent)
    return compound_draft(wish, name, file if os.sep in file else f"./{file}", gases, form)


def _laves(wish: Wish, gases: list[str]) -> Draft:
    """The ideal C14 structure, in which NeHe2 was found (Loubeyre et al. 1993)."""
    small, large = gases
    side = 2 * ANGSTROM * DISPERSION[small].well
    sites = [(1 / 3, 2 / 3, 1 / 16), (0, 0, 0), (5 / 6, 2 / 3, 1 / 4)]
    shape = [side, side, IDEAL_C_OVER_A * side, 90, 90, 120]
    built = crystal([large, small, small], sites, spacegroup=194, cellpar=shape)
    atoms, text = Atoms(built.symbols, built.positions, cell=built.cell, pbc=True), StringIO()
    atoms.write(text, "extxyz")
    kinds = np.array([gases.index(name) for name in atoms.symbols])
    form = Crystal.of(atoms.cell.array / ANGSTROM, atoms.positions / ANGSTROM, kinds)
    path = wish.output.with_name(f"{wish.output.stem}-c14.xyz")
    draft = compound_draft(wish, f"{large}{small}2", path.name, gases, form)
    draft.files[path] = text.getvalue()
    return draft
