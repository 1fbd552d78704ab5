"""CIF and mmCIF."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from itertools import repeat
from typing import cast

import gemmi
import numpy as np
from ase import Atoms
from ase.cell import Cell
from ase.io.cif import parse_cif

from hpcpot.errors import InputError, blaming_the_file
from hpcpot.inputs.structures.cells import cell_of, scaled_frame
from hpcpot.inputs.structures.elements import element_of_site
from hpcpot.inputs.structures.occupancy import refuse_alternatives, refuse_partial
from hpcpot.inputs.structures.opened import OpenedFile
from hpcpot.inputs.structures.space_group import StatedSymmetry
from hpcpot.inputs.structures.symmetry import fill_cell, same_atoms
from hpcpot.inputs.text import parse_number

# Lower case, and with mmCIF's dots as underscores. An unknown value is an empty string.
Tags = dict[str, list[str]]

_CELL = [f"cell_length_{x}" for x in "abc"] + [
    f"cell_angle_{x}" for x in ("alpha", "beta", "gamma")
]
_UNQUOTED_OPERATION = re.compile(r"^([ \t]*(?:\d+[ \t]+)?)((?:[-+xyzXYZ\d/. ]+,){2}.*)$", re.M)
_UNSUPPORTED = re.compile(r"space_group_symop_(magn|ssg)|cell_wave_vector")


def read_cif(file: OpenedFile) -> Iterator[Atoms]:
    """Yield each model of each data block, with its cell filled by symmetry."""
    data = file.text.encode("ascii", "replace")
    blocks = [t for t in _blocks(file.text) if {"atom_site_fract_x", "atom_site_cartn_x"} & set(t)]
    plain: list[Atoms] = []
    with suppress(Exception):  # ASE reads only some files
        plain = [block.get_atoms() for block in parse_cif(BytesIO(data)) if block.has_structure()]
    for number, tags in enumerate(blocks):
        for atoms in _models(file, tags):
            # Where ASE is right, its order and rounding hold: tables keep a digest of them.
            is_right = number < len(plain) and atoms.pbc.all() and same_atoms(atoms, plain[number])
            yield Atoms(plain[number], info={}) if is_right else atoms


def _blocks(text: str) -> list[Tags]:
    closed_up = _UNQUOTED_OPERATION.sub(lambda m: m[1] + m[2].replace(" ", ""), text)
    try:
        document = gemmi.cif.read_string(closed_up, check_level=0)
    except (ValueError, RuntimeError) as error:
        try:
            return _lenient_blocks(text)
        except InputError:
            raise InputError(str(error).replace("string:", "line ", 1)) from None
    blocks = []
    for block in document:
        tags: Tags = {}
        for item in block:
            if item.pair:
                tag, value = cast(tuple[str, str], item.pair)
                tags[_key(tag)] = [gemmi.cif.as_string(value).strip()]
            elif loop := item.loop:
                values = [gemmi.cif.as_string(value).strip() for value in loop.values]
                tags |= {_key(tag): values[i :: loop.width()] for i, tag in enumerate(loop.tags)}
        blocks.append(tags)
    return blocks


def _lenient_blocks(text: str) -> list[Tags]:
    """Parse with ASE, which takes unquoted blanks. A row that it would drop is an error."""
    with warnings.catch_warnings(), blaming_the_file():
        warnings.filterwarnings("error", "Wrong number")
        blocks = list(parse_cif(BytesIO(text.encode("ascii", "replace"))))
    return [
        {
            _key(tag): ["" if x in ("?", ".") else str(x) for x in np.array(value, object, ndmin=1)]
            for tag, value in block.items()
        }
        for block in blocks
    ]


def _key(tag: str) -> str:
    return tag.lower().replace(".", "_").removeprefix("_")


def _column(tags: Tags, *keys: str) -> list[str]:
    return next((tags[key] for key in keys if any(tags.get(key, ()))), [])


def _value(tags: Tags, *keys: str) -> str:
    return "".join(_column(tags, *keys)[:1])


def _number(word: str) -> float:
    """Return a number without its uncertainty, such as 4.05 for 4.05(2)."""
    return parse_number(word.partition("(")[0])


def _models(file: OpenedFile, tags: Tags) -> Iterator[Atoms]:
    if any(map(_UNSUPPORTED.match, tags)) or "generate" in tags.get("struct_ncs_oper_code", ()):
        raise InputError("magnetic, modulated and non-crystallographic symmetry are not supported")
    labels = _column(tags, "atom_site_type_symbol", "atom_site_label", "atom_site_label_atom_id")
    if not labels:
        raise InputError("its sites have no _atom_site_type_symbol or _atom_site_label")
    names = _column(tags, "atom_site_label") or labels
    shares = _column(tags, "atom_site_occupancy") or repeat("")
    refuse_partial((name, _number(x)) for name, x in zip(names, shares, strict=False) if x)
    groups = _column(tags, "atom_site_label_alt_id", "atom_site_disorder_group")
    refuse_alternatives(group for group in groups if group not in ("", "0"))
    if "dum" in tags.get("atom_site_calc_flag", ()):
        raise InputError("it has a dummy site, whose position is not known")

    kind = "fract" if _column(tags, "atom_site_fract_x") else "cartn"
    needed = [f"atom_site_{kind}_{axis}" for axis in "xyz"]
    for key in (*needed, *{"atom_site_pdbx_pdb_model_num"} & set(tags)):
        if len(tags.get(key, ())) != len(labels):
            raise InputError(f"it lacks _{key} for some of its {len(labels)} sites")
    points = np.array([[_number(x) for x in tags[key]] for key in needed]).T
    cell = _cell(tags, is_needed=kind == "fract")
    sites = Atoms(file.elements(labels, element_of_site), points, cell=cell, pbc=cell.rank == 3)
    if kind == "fract":
        sites.set_scaled_positions(points)
    elif cell.rank and "atom_sites_fract_transf_matrix[1][1]" in tags:
        rows = [[*(f"matrix[{i}][{j}]" for j in "123"), f"vector[{i}]"] for i in "123"]
        words = [[_value(tags, f"atom_sites_fract_transf_{x}") or "0" for x in row] for row in rows]
        sites = scaled_frame(sites, np.vectorize(_number)(words))
    models = np.array(tags.get("atom_site_pdbx_pdb_model_num", ["1"] * len(sites)))
    for model in dict.fromkeys(models):
        listed = sites[models == model]
        yield fill_cell(file, listed, _symmetry(tags)) if cell.rank else listed


def _cell(tags: Tags, is_needed: bool) -> Cell:
    missing = [key for key in _CELL if not _value(tags, key)]
    if len(missing) == len(_CELL) and not is_needed:
        return Cell.new()
    if missing:
        raise InputError(f"it lacks _{missing[0]}")
    return cell_of([_number(_value(tags, key)) for key in _CELL], is_needed)


def _symmetry(tags: Tags) -> StatedSymmetry:
    name = _value(
        tags,
        "space_group_name_h-m_alt",
        "symmetry_space_group_name_h-m",
        "space_group_name_h-m_full",
        "space_group_name_h-m_ref",
        "space_group_name_h-m",
    )
    return StatedSymmetry(
        _column(tags, "space_group_symop_operation_xyz", "symmetry_equiv_pos_as_xyz"),
        _value(tags, "space_group_name_hall", "symmetry_space_group_name_hall"),
        name,
        _value(tags, "space_group_it_number", "symmetry_int_tables_number"),
        _value(tags, "space_group_it_coordinate_system_code", "symmetry_space_group_setting")[:1],
    )
