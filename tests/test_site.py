"""The manual as a site."""

import json
import re
import shutil
import subprocess
import sys

import pytest

from tests.support.commands import ROOT

OTHER_HOST = r"""["']?(?:https?:)?//"""
LOADS = re.compile(rf"(?:\bsrc(?:set)?=|<link[^>]*href=|url\(|@import ){OTHER_HOST}")


def build(root, site):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", site]
    return subprocess.run(command, cwd=root, capture_output=True, text=True)


def test_the_manual_builds_into_a_site_that_needs_no_network(tmp_path):
    done = build(ROOT, tmp_path)
    assert done.returncode == 0, done.stderr

    equations = 0
    for source in (ROOT / "docs").glob("*.md"):
        page = (tmp_path / source.name).with_suffix(".html").read_text()
        fences = source.read_text().count("```math")
        assert len(re.findall('<math [^>]*display="block"', page)) >= fences, source.name
        assert "arithmatex" not in page
        equations += fences
    assert equations > 50
    assert 'display="inline"' in (tmp_path / "theory-metals.html").read_text()

    script = (tmp_path / "search/search_index.js").read_text()
    index = json.loads(script.removeprefix("showResults(").removesuffix(");"))
    texts = {entry["location"]: entry["text"] for entry in index["docs"]}
    assert "make run" in texts["index.html"]
    assert "Ewald" in texts["theory-closed-shells.html#multipoles"]

    assert 'href="repository/LICENSE.txt"' in (tmp_path / "index.html").read_text()
    assert (tmp_path / "repository/LICENSE.txt").read_text() == (ROOT / "LICENSE").read_text()

    files = [path for path in tmp_path.rglob("*") if path.suffix in (".html", ".css")]
    assert [path.name for path in files if LOADS.search(path.read_text())] == []


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("docs/page.md", "[a](../README.md#home) [b](../mkdocs.yml) `c[0](../d)`", None),
        ("docs/page.md", "[a](absent.md)", "absent.md"),
        ("docs/page.md", "[a](../absent.toml)", "absent.toml"),
        ("README.md", "[a](docs/page.md#absent)", "#absent"),
        ("docs/unlisted.md", "# Unlisted", "unlisted.md"),
        ("docs/page.md", r"$\absent x$", r"\absent"),
    ],
)
def test_a_fault_fails_the_build(tmp_path, name, text, complaint):
    for folder in "docs", "scripts":
        (tmp_path / folder).mkdir()
    shutil.copy(ROOT / "scripts/mkdocs_hooks.py", tmp_path / "scripts")
    settings = (ROOT / "mkdocs.yml").read_text().partition("\nnav:")[0]
    (tmp_path / "mkdocs.yml").write_text(f"{settings}\nnav: [index.md, page.md]")
    for page, content in {"README.md": "# Home", "docs/page.md": "# Page", name: text}.items():
        (tmp_path / page).write_text(content)

    done = build(tmp_path, tmp_path / "site")
    assert (done.returncode == 0) == (complaint is None), done.stderr
    assert complaint is None or complaint in done.stderr
