"""The ASE calculator."""

import pickle
from itertools import combinations

import numpy as np
import pytest
from ase import Atoms
from ase.io import read
from ase.neighborlist import neighbor_list

import hpcpot as package
from hpcpot.potential.neighbours import neighbour_bonds
from hpcpot.units import ANGSTROM, EV
from tests.support.commands import SMALL_JOB
from tests.support.forces import assert_derivatives_match_differences, crystal


def skewed(atoms):
    atoms.set_cell(atoms.cell @ [[1, 0.04, 0], [0, 0.98, 0.03], [0.02, 0, 1]], scale_atoms=True)
    return atoms


def sum_over_clusters(potential, atoms, names):
    r = atoms.get_all_distances() / ANGSTROM
    pairs = (
        potential.v2(r[i, j], species=[names[i], names[j]])
        for i, j in combinations(range(len(r)), 2)
    )
    triplets = (
        potential.v3(r[i, j], r[i, k], r[j, k], species=[names[i], names[j], names[k]])
        for i, j, k in combinations(range(len(r)), 3)
    )
    return EV * (sum(pairs) + sum(triplets))


@pytest.mark.parametrize("pair", [None, "published", "computed"])
def test_a_free_cluster_has_the_sum_of_v2_and_v3(neon_path, pair):
    potential = package.load(neon_path, pair=pair)
    atoms = crystal("Ne", 55, repeat=(3, 2, 2), rattle=0.08)
    atoms.pbc, atoms.calc = False, potential.calculator()
    expected = sum_over_clusters(potential, atoms, atoms.symbols)
    assert atoms.get_potential_energy() == pytest.approx(expected, rel=1e-12)
    assert atoms.get_potential_energies().sum() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("pair", [None, "published"])
@pytest.mark.parametrize("pbc", [True, (True, False, True)])
def test_derivatives_in_a_cell_smaller_than_the_cutoff(neon_path, pair, pbc):
    atoms = skewed(crystal("Ne", 55, repeat=(3, 1, 1), rattle=0.08))
    atoms.pbc, atoms.calc = pbc, package.load(neon_path, pair=pair).calculator()
    assert_derivatives_match_differences(atoms)


def test_every_cell_of_one_crystal_has_the_same_energy_and_stress(neon_path):
    calculator = package.load(neon_path, pair="published").calculator()
    primitive = skewed(crystal("Ne", 60))
    sheared, large = primitive.copy(), primitive.repeat((4, 3, 5))
    sheared.set_cell([[1, 7, -3], [0, 1, 12], [0, 0, 1]] @ primitive.cell.array)
    large.positions[::2] += [40, -7, 3] @ large.cell.array
    energy, stress = calculator.get_potential_energy(primitive), calculator.get_stress(primitive)
    for atoms in (sheared, large):
        assert calculator.get_potential_energy(atoms) / len(atoms) == pytest.approx(
            energy, rel=1e-9
        )
        assert calculator.get_stress(atoms) == pytest.approx(stress, abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_neighbours_are_those_of_ase(seed):
    random = np.random.default_rng(seed)
    cell = np.diag(random.uniform(3, 14, 3)) + random.uniform(-1, 1, (3, 3))
    atoms = Atoms("H30", random.uniform(-9, 20, (30, 3)), cell=cell, pbc=random.random(3) < 0.7)
    expected = np.sort(neighbor_list("d", atoms, 7.0))
    for once, lengths in ((False, expected), (True, expected[::2])):
        batches = neighbour_bonds(atoms.positions, cell, atoms.pbc, 7.0, once)
        assert np.sort(np.concatenate([b.lengths for b in batches])) == pytest.approx(lengths)


def test_a_mixture(mixture_path):
    potential = package.load(mixture_path)
    atoms = skewed(crystal("Ne", 40, repeat=2, rattle=0.05))
    atoms.symbols[[0, 3, 4, 6]] = "He"
    atoms.calc = potential.calculator()
    assert_derivatives_match_differences(atoms)
    atoms.pbc = False
    expected = sum_over_clusters(potential, atoms, atoms.symbols)
    assert atoms.get_potential_energy() == pytest.approx(expected, rel=1e-9)


def test_ions_keep_their_coulomb_energy_in_a_free_cluster(table_of):
    potential = package.load(table_of("ions", SMALL_JOB.replace('"He"', '"Li+"')))
    atoms = Atoms("Li4", [[0, 0, 0], [1.9, 0, 0], [0.5, 2, 0], [0, 3, 30]], cell=[9, 9, 9])
    atoms.calc = potential.calculator()
    expected = sum_over_clusters(potential, atoms, ["Li+"] * 4)
    assert atoms.get_potential_energy() == pytest.approx(expected, rel=1e-10)
    assert_derivatives_match_differences(atoms)
    atoms.pbc = True
    with pytest.raises(ValueError, match="no Ewald sum"):
        atoms.get_forces()


def test_it_serves_ases_files_and_odd_structures(neon_path, tmp_path):
    potential = pickle.loads(pickle.dumps(package.load(neon_path, pair="computed")))
    atoms = Atoms("Ne3", [[0, 0, 0], [3, 0, 0], [1e7, 1e7, 1e7]], calculator=potential.calculator())
    assert atoms.get_potential_energy() == pytest.approx(EV * potential.v2(3 / ANGSTROM))
    atoms.write(tmp_path / "atoms.traj")
    assert read(tmp_path / "atoms.traj").calc.parameters["sources"] == potential.sources
    assert [atoms.calc.get_potential_energy(one) for one in (Atoms(), Atoms("Ne"))] == [0, 0]


@pytest.mark.parametrize(
    ("atoms", "cause"),
    [
        (Atoms("Ne2", [[0, 0, 0], [0, 0, 0]]), "below the V2 table"),
        (Atoms("Ne3", [[0, 0, 0], [1.7, 0, 0], [0, 3, 0]]), "below the V3 table"),
        (Atoms("NeAr", [[0, 0, 0], [3, 0, 0]]), "no potential for Ar"),
        (Atoms("Ne2", [[0, 0, 0], [np.nan, 0, 0]]), "not finite"),
        (Atoms("Ne", pbc=True), "flat or missing"),
        (Atoms("Ne", cell=[1e-3, 3, 3], pbc=True), "bohr thick"),
    ],
)
def test_refusals(neon_path, atoms, cause):
    with pytest.raises(ValueError, match=cause):
        package.load(neon_path).calculator().get_forces(atoms)
