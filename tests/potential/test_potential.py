"""`hpcpot.load`, on the shipped neon job and on a mixture with ions."""

import re
from itertools import combinations_with_replacement, permutations

import h5py
import numpy as np
import pytest

import hpcpot as package
from hpcpot.kinds.registry import plan_job
from hpcpot.runner.plan import tables_of
from tests.support.commands import ROOT, SMALL_JOB, hpcpot
from tests.support.models import frozen, parse


@pytest.fixture(scope="module")
def neon(neon_path):
    return package.load(neon_path)


def v3_misses(potential, name, low, high, lengths):
    """Errors over all triangles of some random lengths, as shares of 0.3% + 1e-7 hartree."""
    random = np.random.default_rng(7)
    # Both edges of the table are included: the shortest bonds, and straight triplets.
    short = [low, low + 0.07, *random.uniform(low, high, lengths)]
    third = [2 * low, 2 * low + 0.14, *random.uniform(high, 2 * high, lengths // 2)]
    triples = combinations_with_replacement(sorted(short + third), 3)
    sides = np.array([t for t in triples if t[1] <= high and t[2] <= t[0] + t[1]])
    model, species = frozen([name], low), parse([name] * 3)
    exact = np.array([model.v3(species, row) for row in sides.tolist()])
    return np.abs(potential.v3(*sides.T) - exact) / (3e-3 * np.abs(exact) + 1e-7)


def test_v3_off_the_grid(neon):
    misses = v3_misses(neon, "Ne", 3.4, 7.5, 14)
    assert len(misses) > 1000
    assert misses.max() < 1


@pytest.mark.validate(part="tables")
@pytest.mark.parametrize("name", ["helium", "neon", "neon-dense", "argon", "krypton", "xenon"])
def test_v3_off_the_grid_in_every_shipped_job(name, tmp_path):
    job, path = ROOT / f"jobs/{name}.toml", tmp_path / "table.h5"
    hpcpot("run", job, "--output", path, "--set", "theory=frozen", ranks=2)
    settings = plan_job(job).header.settings
    low, high = settings["triplets"]["min"], settings["triplets"]["max"]
    misses = v3_misses(package.load(path), *settings["species"], low, high, 8)
    print(f"\n{name}: {misses.max():.2f} of 0.3% + 1e-7 hartree at {len(misses)} points")
    assert misses.max() < 1


def test_v2_off_the_grid(neon):
    r, model = np.array([3.01, 3.33, 4.567, 6.01, 8.88]), frozen(["Ne"], 3.0)
    assert neon.v2(r) == pytest.approx([model.v2(*parse(["Ne"] * 2), x) for x in r], rel=1e-6)


def test_the_stored_and_printed_error_is_the_splines(neon, neon_path):
    path, printed = neon_path, neon_path.with_suffix(".log").read_text()
    with h5py.File(path) as file:
        table = {name: column[:] for name, column in file["v3_error/Ne,Ne,Ne"].items()}
        # This also shows that a table loads while its caller has the file open.
        spline = package.load(path).v3(table["r12"], table["r13"], table["r23"])
    assert spline - table["energy"] == pytest.approx(table["error"], abs=1e-11)
    largest = float(re.search(r"V3.* at most (\S+) hartree", printed)[1])
    assert largest == pytest.approx(np.abs(table["error"]).max(), rel=0.05)


def test_the_spline_passes_through_the_table(neon, neon_path):
    with h5py.File(neon_path) as file:
        *sides, energy = (file["v3/Ne,Ne,Ne"][name][:] for name in ("r12", "r13", "r23", "energy"))
    inside = np.median(sides, axis=0) <= 7.5
    assert neon.v3(*sides)[inside] == pytest.approx(energy[inside], abs=1e-15)


def test_permutations_agree_to_the_last_bit(neon):
    sides = np.random.default_rng(0).uniform(4.3, 8.6, (3, 1000))
    assert all(np.array_equal(neon.v3(*order), neon.v3(*sides)) for order in permutations(sides))


def largest_jump_in_curvature(function, start, stop, points):
    x = np.linspace(start, stop, points)
    return np.abs(np.diff(function(x), 3)).max() / (x[1] - x[0]) ** 2


@pytest.mark.parametrize(
    ("line", "start", "stop"),
    [
        (lambda p, x: p.v2(x), 11.5, 13.5),
        (lambda p, x: p.v3(4.0, x, 8.4 - x), 3.7, 4.7),
        (lambda p, x: p.v3(3.5, x, x + 0.2), 7.2, 8.8),
    ],
    ids=["V2's taper", "through equal sides", "V3's taper"],
)
def test_second_derivatives_are_continuous(neon, line, start, stop):
    """A jump would stay as the sampling is refined; a continuous curve's steps shrink with it."""
    coarse, fine = (
        largest_jump_in_curvature(lambda x: line(neon, x), start, stop, n) for n in (100, 800)
    )
    assert 0 < fine < coarse / 4


def test_zero_beyond_the_cutoffs_and_shapes_broadcast(neon):
    assert neon.v2([13.0, 100.0, np.inf]).tolist() == [0, 0, 0]
    assert neon.v3(4.0, [8.5, 30.0], [9.0, 31.0]).tolist() == [0, 0]
    assert neon.v3(7.5, 7.5, 15.0) != 0
    assert neon.v3(np.full((2, 1), 4), 5, [4, 5, 6]).shape == (2, 3)
    assert neon.v3([], [], []).shape == neon.v2([]).shape == (0,)
    assert isinstance(neon.v2(4), float)
    assert isinstance(neon.v3(4, 4, 4), float)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda p: p.v2([4.0, 2.99]), "below the V2 table"),
        (lambda p: p.v3(3.39, 20, 20), "below the V3 table"),
        (lambda p: p.v3(4, 4, 8.01), "no triangle"),
        (lambda p: p.v3(4, 4, np.nan), "NaN"),
        (lambda p: p.v2(4, species=["Ne", "Ar"]), "no V2 for Ne, Ar"),
    ],
)
def test_nothing_is_extrapolated(neon, call, cause):
    with pytest.raises(ValueError, match=cause):
        call(neon)


@pytest.mark.slow
def test_a_mixture_with_ions_in_any_order_of_its_atoms(job):
    job.write_text(SMALL_JOB.replace('"He"', '["Li+", "He"]'))
    hpcpot("run", job, ranks=2)
    potential, model = package.load("job.h5"), frozen(["He", "Li+"], 3.0)
    for names in {*permutations(["He", "He", "Li+"]), *permutations(["He", "Li+", "Li+"])}:
        exact = model.v3(parse(names), (3.2, 3.7, 4.4))
        assert potential.v3(3.2, 3.7, 4.4, species=names) == pytest.approx(exact, rel=3e-3)
    exact = model.v2(*parse(["He", "Li+"]), 3.3)
    assert potential.v2(3.3, species=["Li+", "He"]) == pytest.approx(exact, rel=1e-4)
    assert potential.v2(40.0, species=["Li+", "Li+"]) == 1 / 40
    with pytest.raises(ValueError, match="mixture"):
        potential.v2(4.0)


@pytest.mark.parametrize("job", sorted((ROOT / "jobs").glob("*.toml")), ids=lambda path: path.name)
def test_shipped_jobs_are_valid_and_dense_enough(job):
    fewest = {
        "v3": 50_000 if "dense" in job.name else 2000,
        # The curves of the paper's models need 15. Each volume of a heavy gas costs minutes.
        "crystal": 15 if "models =" in job.read_text() else 6,
        "sites": 55,
        "troitskaya": 8,
    }
    points = {table.name: table.points for table in tables_of(plan_job(job))}
    assert points
    assert all(points[name] >= fewest[name] for name in points.keys() & fewest)
