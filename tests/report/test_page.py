import os
import re
import shutil
import subprocess

import numpy as np
import pytest

import hpcwind
from hpcwind.verifier.energy import audited_energy_kwh, speeds_at
from tests.support.cases import BELL_WAKES, case_of, spec, tiny
from tests.support.commands import require
from tests.support.reading import TURBINE

NASTY = r"<script>document.title='run'</script> $\oops$ & =A1 风"
PROBE = """<script>onload = () => {
  const drawn = [...document.images].map(image => image.naturalWidth > 0);
  drawn.push(...[...document.querySelectorAll('svg')].map(plot => plot.getBBox().height > 200));
  const parts = [document.body, document.querySelector('.scroll')];
  document.body.style.width = '340px';
  document.body.append('drawn ', drawn, ' fits ', parts.map(e => e.scrollWidth <= e.clientWidth));
}</script>"""


def in_a_narrow_browser(page):
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --window-size=500,800 --dump-dom"
    flags += " --no-sandbox" * (os.geteuid() == 0)
    command = [
        shutil.which("chromium"),
        *flags.split(),
        f"--user-data-dir={page.parent}/profile",
        page.as_uri(),
    ]
    return subprocess.run(command, capture_output=True, text=True, timeout=200).stdout


@pytest.mark.slow
def test_the_report_is_whole_in_a_browser_and_users_text_stays_text(tmp_path):
    require("chromium")
    case = tiny(name=NASTY, cables__0__name="=<b>$x^$", economics__currency="<b>$")
    (tmp_path / "built.csv").write_text("name,x,y\n<b>$^$,0,0\nB,500,0\nC,1000,0\n")
    result = hpcwind.solve(case, baseline=tmp_path / "built.csv", out=tmp_path / "out")
    assert "'=<b>" in (tmp_path / "out" / "cables.csv").read_text()
    # Alone in another folder.
    (tmp_path / "report.html").write_text((tmp_path / "out" / "report.html").read_text() + PROBE)
    page = re.sub(r'(src|href)="data:[^"]*"', "", in_a_narrow_browser(tmp_path / "report.html"))
    assert "drawn true,true,true,true,true fits true,true" in page
    assert "<h1>&lt;script&gt;" in page and "<title>run" not in page and "<b>" not in page
    in_order = (
        f"{result.audit.npv:,.0f}",
        f"{result.gain:+,.0f}",
        "NPV over 4 wake models",
        "CAPEX",
        f"{result.indicators.lcoe_per_mwh:,.2f}",
        "Proved: no design",
        "From gross energy to energy sold</h2>",
        "Capacity factor",
        "IRR",
        "Baseline</figcaption>",
        "Assumptions</h2>",
        "Wake model",
        "Wind speed behind the turbines</h2>",
        "Cable schedule</h2>",
        "Proven bound",
        "The solvers</h2>",
    )
    places = [page.index(text) for text in in_order]
    assert places == sorted(places)
    assert "http" not in page and "unavailable" not in page


ONLY_FROM_THE_WEST = {
    "table": {"direction_deg": [270], "speed_ms": [8], "probability": [[1]]},
    "subdivisions": 1,
}


@pytest.mark.parametrize("wake", BELL_WAKES[:1] + [{"expansion": 0.05}], ids=["gaussian", "park"])
def test_the_map_shows_the_wind_that_a_further_turbine_would_get(wake):
    case = tiny(turbine=TURBINE, wake=wake)
    row, places = np.array([[0.0, 0], [500, 0]]), np.array([[-300.0, 0], [1000, 900], [1000, 0]])
    upwind, aside, behind = speeds_at(case, row, places, 270, 8)
    three = np.vstack([row, places[2]])
    west = case_of(spec(turbine=TURBINE, wake=wake, wind=ONLY_FROM_THE_WEST))
    third_kw = audited_energy_kwh(west, three, refines=False)[2] / 8760
    assert (upwind, aside) == (8, 8) and behind < 7.5
    assert case.turbine.power_kw_at(np.array([behind]))[0] == pytest.approx(third_kw)
