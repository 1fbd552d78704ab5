"""`hpcpot melting` prints the melting point of a coexistence run of LAMMPS."""

from argparse import Namespace

from hpcpot.cli.json_output import json_text
from hpcpot.dynamics.melting import melting_point
from hpcpot.errors import naming, print_warning
from hpcpot.inputs.coexistence import read_coexistence


def execute(arguments: Namespace) -> int:
    path = arguments.file / "coexistence.dat" if arguments.file.is_dir() else arguments.file
    run = read_coexistence(path)
    atoms = int(run["atoms"].max(initial=0))
    with naming(path):
        point = melting_point(run["kelvin"], run["gpa"], run["solid_share"], atoms)
    result = {
        "temperature_k": point.kelvin,
        "error_k": point.error,
        "pressure_gpa": point.pressure,
        "solid_share": point.solid_share,
        "atoms": atoms,
        "warnings": point.warnings,
    }
    text = (
        f"melting point: {point.kelvin:.1f} +- {point.error:.1f} K at {point.pressure:.3f} GPa\n"
        f"{atoms} atoms, {point.solid_share:.0%} of them solid. The error is statistical (one "
        "standard deviation) and falls with more steps. It leaves out the effect of the box's "
        "size; to see that, repeat the run with more cells."
    )
    print(json_text(result) if arguments.json else text, flush=True)
    for warning in point.warnings:
        print_warning(warning)
    return 0
