"""One calculation in PySCF (Sun et al., 2020): Hartree-Fock, then MP2 and coupled cluster.

Only the outer s and p shells are correlated. The bases are aug-cc-pVXZ (Kendall, Dunning and
Harrison, 1992; Woon and Dunning, 1993, 1994). Krypton and xenon have the relativistic core
potentials and bases of Peterson et al. (2003). A dimer also has 3s3p2d2f functions at its middle,
which hold most of the dispersion that the atoms' own functions miss.

Where memory allows, the fragments of a cluster share their integrals, and (T) is hpcpot's own.
Otherwise PySCF does everything, with scratch files, in about twice the time.
"""

import os
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_info

from hpcpot.arrays import Floats
from hpcpot.errors import HpcpotError, InputError
from hpcpot.physics.correlation.counterpoise import METHODS, Calculation
from hpcpot.physics.correlation.stored_integrals import StoredIntegrals
from hpcpot.physics.correlation.triples import triples_energy

_WITH_CORE_POTENTIAL = "Kr", "Xe"
_BOND_EXPONENTS = (0.9, 0.3, 0.1), (0.9, 0.3, 0.1), (0.6, 0.2), (0.6, 0.2)  # s, p, d, f
# V3 at the well is 1e-7 of a trimer's correlation energy. These leave about 1e-9 hartree.
_ORBITAL_GRADIENT, _CLUSTER_ENERGY, _CLUSTER_AMPLITUDES = 1e-7, 1e-9, 1e-6
MOST_ITERATIONS = 60
PROGRAM_MEGABYTES = 400
_LEAST_BUFFER_MEGABYTES = 200
_LAST_BASIS: dict[object, StoredIntegrals] = {}


class MethodEnergies(NamedTuple):
    """The SCF energy and two correlation energies in hartree, which are zero if not computed."""

    scf: float
    mp2: float = 0.0
    coupled_cluster: float = 0.0


def require_pyscf() -> None:
    if not (find_spec("pyscf") and find_spec("basis_set_exchange")):
        raise InputError(
            "correlated points that are not shipped need PySCF: run `make setup`, or install "
            "hpcpot[correlation]"
        )


def energies(calculation: Calculation, megabytes: float, scratch: str) -> MethodEnergies:
    """Return the calculation's energies. What exceeds `megabytes` goes to the folder `scratch`."""
    pyscf = _pyscf()
    with (
        pyscf.lib.temporary_env(pyscf.lib.param, TMPDIR=scratch),
        # CCSD would take buffers of 2,000 MB, however little is left of its limit.
        pyscf.lib.temporary_env(pyscf.cc.ccsd, MEMORYMIN=_LEAST_BUFFER_MEGABYTES),
    ):
        return _solve(calculation, megabytes)


def _solve(calculation: Calculation, megabytes: float) -> MethodEnergies:
    pyscf, steps = _pyscf(), METHODS.index(calculation.level.method)
    molecule = _molecule(calculation)
    molecule.max_memory = megabytes
    field = pyscf.scf.RHF(molecule).set(chkfile=None, max_cycle=MOST_ITERATIONS)
    stored = _stored_integrals(calculation, molecule, megabytes)
    if stored:
        field._eri = stored.packed
        field.get_veff = lambda _, density, *__, **___: _hartree_fock_field(stored, density)
    _converge(field.set(conv_tol=1e-10, conv_tol_grad=_ORBITAL_GRADIENT), calculation)
    if steps == 0:
        return MethodEnergies(float(field.e_tot))
    correlated = calculation.correlated_orbitals
    core = molecule.nelectron // 2 - correlated
    if steps == 1:
        second_order, _ = pyscf.mp.MP2(field, frozen=core).kernel(with_t2=False)
        return MethodEnergies(float(field.e_tot), float(second_order))
    limits = {"conv_tol": _CLUSTER_ENERGY, "conv_tol_normt": _CLUSTER_AMPLITUDES}
    limits["max_cycle"] = MOST_ITERATIONS
    cluster = pyscf.cc.CCSD(field, frozen=core).set(async_io=False, **limits)
    integrals = _orbital_integrals(cluster, stored) if stored else cluster.ao2mo()
    _converge(cluster, calculation, eris=integrals)
    energy = cluster.e_corr
    if correlated > 1 and steps == 2:  # two electrons have no triple excitations
        energy += _triples(cluster, integrals) if stored else cluster.ccsd_t(eris=integrals)
    elif correlated > 1:
        energy = _converge(pyscf.cc.RCCSDT(field, frozen=core).set(**limits), calculation).e_corr
    return MethodEnergies(float(field.e_tot), float(cluster.emp2), float(energy))


def _stored_integrals(
    calculation: Calculation, molecule: Any, megabytes: float
) -> StoredIntegrals | None:
    """Return the integrals of the basis if they fit in memory, and keep them for its next use."""
    basis = calculation.species, calculation.sides, calculation.level.cardinal
    n, o = molecule.nao, calculation.correlated_orbitals
    mirrors = np.sum(~calculation.positions.any(axis=0))
    fits = 1e-6 * (n**4 * (1 + 4 * 0.6**mirrors) + 32 * o * n**3) + PROGRAM_MEGABYTES < megabytes
    if not (fits and basis in _LAST_BASIS):
        _LAST_BASIS.clear()
        if fits:
            _LAST_BASIS[basis] = StoredIntegrals(molecule)
    return _LAST_BASIS.get(basis)


def _hartree_fock_field(stored: StoredIntegrals, density: Floats) -> Floats:
    coulomb, _ = _pyscf().scf.hf.dot_eri_dm(stored.packed, density, hermi=1, with_k=False)
    return np.asarray(coulomb - stored.ladder(np.asarray(density)[None])[0] / 2)


def _orbital_integrals(cluster: Any, stored: StoredIntegrals) -> Any:
    """Return PySCF's integrals with an occupied orbital. The ladder stands for the others."""
    pyscf, o = _pyscf(), cluster.nocc
    integrals = pyscf.cc.ccsd._ChemistsERIs()._common_init_(cluster)
    orbitals = integrals.mo_coeff
    packed = pyscf.ao2mo.incore.general(stored.packed, (orbitals[:, :o], *[orbitals] * 3))
    whole = pyscf.lib.unpack_tril(packed).reshape(o, *[cluster.nmo] * 3)
    spaces = {"o": slice(o), "v": slice(o, None)}
    for name in ("oooo", "ovoo", "oovv", "ovvo", "ovov", "ovvv"):
        setattr(integrals, name, whole[(*map(spaces.get, name),)].copy())
    v = cluster.nmo - o
    integrals.ovvv = pyscf.lib.pack_tril(integrals.ovvv.reshape(-1, v, v)).reshape(o, v, -1)
    integrals._contract_vvvv_t2 = lambda _, amplitudes, *__: stored.ladder(amplitudes)
    cluster.set(direct=True, incore_complete=True)
    return integrals


def _triples(cluster: Any, integrals: Any) -> float:
    blocks = [integrals.get_ovvv(), integrals.ovov, integrals.ovoo]
    irreps = getattr(cluster.mo_coeff, "orbsym", np.zeros(len(cluster.mo_occ), int))
    # The last digit is the irrep in an abelian subgroup.
    irreps = np.asarray(irreps)[cluster.frozen :] % 10
    return triples_energy(cluster.t1, cluster.t2, blocks, integrals.mo_energy, irreps)


def _converge(solver: Any, calculation: Calculation, **arguments: Any) -> Any:
    solver.kernel(**arguments)
    if not solver.converged:
        raise HpcpotError(
            f"{calculation} did not converge in {MOST_ITERATIONS} iterations of "
            f"{type(solver).__name__}, and is not stored"
        )
    return solver


def _molecule(calculation: Calculation) -> Any:
    gto, name_of_basis = _pyscf().gto, calculation.level.basis
    atoms, basis, core_potentials = [], {}, {}
    for i, (name, place) in enumerate(zip(calculation.species, calculation.positions, strict=True)):
        label = name if i in calculation.present else f"ghost-{name}"
        suffix = "-PP" if name in _WITH_CORE_POTENTIAL else ""
        atoms.append((label, place))
        basis[label] = gto.basis.load(name_of_basis + suffix, name)
        if suffix and label == name:
            core_potentials[name] = "cc-pVDZ-PP"
    if len(atoms) == 2:
        atoms.append(("ghost-H", calculation.positions.mean(axis=0)))
        basis["ghost-H"] = [[l, [a, 1.0]] for l, shell in enumerate(_BOND_EXPONENTS) for a in shell]
    return gto.M(
        atom=atoms, basis=basis, ecp=core_potentials, unit="bohr", symmetry=True, verbose=0
    )


@cache
def _pyscf() -> Any:
    """Import PySCF with OpenBLAS's kernels chosen, since its wheel's own choice is half as fast."""
    require_pyscf()
    modern = {"Haswell", "Zen", "SkylakeX", "Cooperlake", "SapphireRapids"}
    kernels = {library.get("architecture") for library in threadpool_info()}
    chosen = bool(kernels & modern) and "OPENBLAS_CORETYPE" not in os.environ
    if chosen:
        os.environ["OPENBLAS_CORETYPE"] = "Haswell"
    try:
        for module in ("gto", "scf", "mp", "cc"):
            import_module(f"pyscf.{module}")
    finally:
        if chosen:  # it would change the last bits of any program that this one starts
            del os.environ["OPENBLAS_CORETYPE"]
    return import_module("pyscf")
