"""A case with modes, turbulence and flicker, through every command."""

import json

import pytest
import yaml

from tests.support.commands import needs, result_in, run

pytestmark = pytest.mark.slow


def test_the_quiet_example_from_solve_to_verify(tmp_path):
    needs("pyproj")
    text = run("example", "quiet", cwd=tmp_path).stdout
    (tmp_path / "case.yaml").write_text(text.replace("# crs:", "crs:").replace("# flicker:", "flicker:"))
    run("solve", "case.yaml", "--out", "out", cwd=tmp_path, ranks=2)
    stored = result_in(tmp_path / "out")
    assert stored["status"] == "optimal" and stored["noise_loss_kwh"] > 0
    assert {turbine["modes"]["day"] for turbine in stored["turbines"]} == {"standard"}
    assert {turbine["modes"]["night"] for turbine in stored["turbines"]} > {"standard"}
    assert 0.9 < max(turbine["turbulence_ratio"] for turbine in stored["turbines"]) <= 1
    for home in stored["receptors"]:
        assert home["periods"]["night"] == {"level_db": home["level_db"], "limit_db": home["limit_db"]}
        assert home["level_db"] <= home["limit_db"] and home["flicker_hours"] >= 0
    page = (tmp_path / "out" / "report.html").read_text()
    assert all(words in page for words in ("1 dB more", "Shadow flicker", "Turbulence", "planning figure"))

    printed = run("evaluate", "case.yaml", "out/turbines.csv", "--json", cwd=tmp_path).stdout
    assert json.loads(printed)["aep_kwh"] == pytest.approx(stored["aep_kwh"])
    places = "".join(f"{turbine['x']},{turbine['y']}\n" for turbine in stored["turbines"])
    (tmp_path / "places.csv").write_text("x,y\n" + places)
    run("route", "case.yaml", "places.csv", "--out", "routed", cwd=tmp_path)
    assert result_in(tmp_path / "routed")["npv"] == pytest.approx(stored["npv"], rel=1e-4)
    run("solve", "case.yaml", "--out", "out", "--resume", cwd=tmp_path)
    assert result_in(tmp_path / "out")["turbines"] == stored["turbines"]

    run("verify", "case.yaml", "out/result.json", cwd=tmp_path)
    for turbine in stored["turbines"]:
        turbine["modes"]["night"] = "standard"
    (tmp_path / "loud.json").write_text(json.dumps(stored))
    refused = run("verify", "case.yaml", "loud.json", cwd=tmp_path, status=1)
    assert "night" in refused.stdout + refused.stderr
    stricter = yaml.safe_load(text) | {"turbulence": {"ambient": 0.13, "reference_intensity": 0.135}}
    (tmp_path / "stricter.yaml").write_text(yaml.safe_dump(stricter))
    refused = run("verify", "stricter.yaml", "out/result.json", cwd=tmp_path, status=1)
    assert "turbulence" in refused.stdout + refused.stderr
