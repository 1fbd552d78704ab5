import fcntl
import lzma
import os
import shutil

import pytest

os.environ.setdefault("OMP_NUM_THREADS", "1")
pytest.register_assert_rewrite("tests.support")

from tests.support.commands import ROOT, SMALL_JOB, here, hpcpot  # noqa: E402

SHARED = ROOT.parent / "shared"
PARTS = pytest.StashKey()


def pytest_addoption(parser):
    parser.addoption("--forbid-skips", action="store_true", help="count a skip as a failure")


def pytest_itemcollected(item):
    """Notes the parts of each validate test, before `-m` drops it."""
    if marks := list(item.iter_markers("validate")):
        item.config.stash.setdefault(PARTS, {})[item.nodeid] = [m.kwargs.get("part") for m in marks]


@pytest.fixture(autouse=True)
def time_for_long_jobs(request, monkeypatch):
    if request.node.get_closest_marker("validate"):
        monkeypatch.setattr("tests.support.commands.TIMEOUT", 7200)


@pytest.fixture
def parts_by_test(pytestconfig):
    return pytestconfig.stash.get(PARTS, {})


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    excused = "shared" in item.fixturenames and not SHARED.is_dir()
    if report.skipped and not excused and item.config.getoption("--forbid-skips"):
        report.outcome, report.longrepr = "failed", f"skips are forbidden: {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def shared():
    """Other people's files, which cannot be committed."""
    if not SHARED.is_dir():
        pytest.skip("the files in ../shared are absent")
    return SHARED


@pytest.fixture
def job(tmp_path, monkeypatch):
    """A job of a few seconds, in an empty working folder. Its output is job.h5."""
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "job.toml"
    path.write_text(SMALL_JOB)
    return path


@pytest.fixture(scope="session")
def table_of(tmp_path_factory):
    """Runs a job's text once for all of pytest's workers. A .log and an .err are beside it.

    It runs in this process, unless `ranks` is given.
    """
    folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent

    def run(name, text, **options):
        job, table, log = (folder / f"{name}.{suffix}" for suffix in ("toml", "h5", "log"))
        with (folder / f"{name}.busy").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not log.exists():
                job.write_text(text)
                done = (hpcpot if options else here)("run", job, "--output", table, **options)
                table.with_suffix(".err").write_text(done.stderr)
                log.write_text(done.stdout)
        return table

    return run


@pytest.fixture(scope="session")
def unbroken(table_of):
    """The table of `job`, from one uninterrupted process."""
    return table_of("unbroken", SMALL_JOB, ranks=1)


@pytest.fixture(scope="session")
def neon_path(table_of):
    return table_of("neon", 'theory = "frozen"\n' + (ROOT / "jobs/neon.toml").read_text())


@pytest.fixture(scope="session")
def mixture_path(table_of):
    """Of two atoms, and coarse: it serves to compare routes to the same spline."""
    return table_of("mixture", SMALL_JOB.replace('"He"', '["He", "Ne"]').replace("0.25", "0.5"))


@pytest.fixture
def few_knots(monkeypatch):
    """Makes V3 for LAMMPS eight times cheaper. That suffices for a table of short reach."""
    monkeypatch.setattr("hpcpot.export.uf3._BOND_INTERVALS", 22)
    monkeypatch.setattr("hpcpot.export.uf3._THIRD_INTERVALS", 34)


@pytest.fixture
def released(tmp_path):
    """Unpacks the table file of format 1 of a kind, with its job beside it."""

    def unpack(kind):
        shutil.copytree(ROOT / "tests/data/format-1", tmp_path, dirs_exist_ok=True)
        path = tmp_path / f"{kind}.h5"
        path.write_bytes(lzma.decompress(path.with_suffix(".h5.xz").read_bytes()))
        return path

    return unpack
