import os
import shutil
import subprocess

import pytest

import hpcwind
from tests.support.cases import tiny
from tests.support.commands import require

NASTY = r"<script>document.title='run'</script> $\oops$ & =A1 风"


@pytest.mark.slow
def test_the_report_is_whole_in_a_browser_and_users_text_stays_text(tmp_path):
    require("chromium")
    hpcwind.solve(tiny(name=NASTY, cables__0__name="=<b>$x^$"), out=tmp_path / "out")
    assert "'=<b>" in (tmp_path / "out" / "cables.csv").read_text()
    # Alone in another folder, and with a probe that reports what the browser made of it.
    drawn = "[...document.images].map(image => image.naturalWidth > 0)"
    probe = f"<script>onload = () => document.body.append('drawn ', {drawn})</script>"
    (tmp_path / "report.html").write_text((tmp_path / "out" / "report.html").read_text() + probe)
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync"
    sandbox = ["--no-sandbox"] if os.geteuid() == 0 else []
    command = [
        shutil.which("chromium"),
        *flags.split(),
        *sandbox,
        f"--user-data-dir={tmp_path}/profile",
        "--dump-dom",
    ]
    page = subprocess.run(
        [*command, (tmp_path / "report.html").as_uri()], capture_output=True, text=True, timeout=200
    ).stdout
    assert "drawn true,true" in page
    assert "<h1>&lt;script&gt;" in page and "<title>run" not in page and "<b>" not in page
    for heading in (
        "Layout and wind rose",
        "Parts of the NPV",
        "Audit",
        "Turbines",
        "Cable schedule",
        "over time",
        "The race",
    ):
        assert f"{heading}</h2>" in page
    assert "http" not in page
