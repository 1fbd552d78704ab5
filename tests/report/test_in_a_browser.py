"""The report's layout, as Chromium gives it in a phone's width and in a monitor's."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from tests.support.commands import in_process

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
# A frame, since a headless window cannot be so narrow.
MEASURE = """<script>onload = () => {
const page = document.querySelector("iframe").contentDocument, broken = [];
for (const cell of page.querySelectorAll("td, th"))
  for (const word of cell.textContent.matchAll(/[\\w.]+/g)) {
    const range = page.createRange();
    range.setStart(cell.firstChild, word.index);
    range.setEnd(cell.firstChild, word.index + word[0].length);
    if (range.getClientRects().length > 1) broken.push(word[0]);
  }
const root = page.documentElement;
const plots = [...page.images].map(one => one.naturalWidth && one.width);
const found = {broken, plots, overflow: root.scrollWidth - root.clientWidth};
document.body.textContent = JSON.stringify(found);
}</script>"""


@pytest.mark.slow
@pytest.mark.skipif(not CHROMIUM, reason="`make setup-peers` installs Chromium")
def test_no_word_is_broken_and_the_page_fits(released, capsys, tmp_path):
    path = released("crystal")
    in_process(capsys, "report", path)
    page = html.escape(path.with_suffix(".html").read_text())
    for width in (360, 1400):
        frame = tmp_path / "frame.html"
        frame.write_text(
            f'<meta charset="utf-8"><iframe width={width} srcdoc="{page}"></iframe>{MEASURE}'
        )
        options = [*OFFLINE.split(), f"--user-data-dir={tmp_path}/{width}"]
        options += ["--no-sandbox"] * (os.geteuid() == 0)
        command = [CHROMIUM, *options, "--dump-dom", frame.as_uri()]
        dump = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
        found = json.loads(re.search(r"<body>(\{.*\})", dump)[1])
        assert (found["broken"], found["overflow"]) == ([], 0)
        assert min(found["plots"]) > 500
