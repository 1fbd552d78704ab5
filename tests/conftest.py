import os
from pathlib import Path

import pytest

os.environ.setdefault("OMP_NUM_THREADS", "1")
pytest.register_assert_rewrite("tests.support")

from tests.support.commands import SMALL_JOB, hpcpot  # noqa: E402


def pytest_addoption(parser):
    parser.addoption("--forbid-skips", action="store_true", help="count a skip as a failure")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--forbid-skips"):
        report.outcome, report.longrepr = "failed", f"skips are forbidden: {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared is absent")
    return folder


@pytest.fixture
def job(tmp_path, monkeypatch):
    """A job of a few seconds, in an empty working folder. Its output is job.h5."""
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "job.toml"
    path.write_text(SMALL_JOB)
    return path


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The table of `job`, from one uninterrupted process."""
    folder = tmp_path_factory.mktemp("unbroken")
    (folder / "job.toml").write_text(SMALL_JOB)
    hpcpot("run", folder / "job.toml", "--output", folder / "job.h5")
    return folder / "job.h5"
