import ast
import subprocess
import sys
import zipfile

import pytest

import hpcwind
from tests.support.cases import PAPER_OPTIMA
from tests.support.commands import ROOT, result_in, run

LAYERS = [
    "base",
    "problem",
    "paths",
    "wake",
    "verifier",
    "routing",
    "solvers",
    "race",
    "io",
    "report",
    "jobs",
    "campaign",
    "cli",
]


def imported_layers(path):
    modules = (
        node.module for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)
    )
    return {module.split(".")[1] for module in modules if module.startswith("hpcwind.")}


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_only_up(layer):
    used = set().union(*map(imported_layers, (ROOT / "hpcwind" / layer).rglob("*.py")))
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])
    assert layer != "verifier" or not {"wake", "paths"} & used


def test_the_public_names():
    assert all(getattr(hpcwind, name) for name in hpcwind.__all__)


@pytest.mark.slow
def test_a_wheel_runs_on_several_ranks_from_a_cold_cache_and_writes_nothing_into_itself(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT],
        check=True,
        capture_output=True,
    )
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    installed = sorted(site.rglob("*"))
    env = {"PYTHONPATH": str(site), "HPCWIND_CACHE": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    cold = run("solve", "paper-small", "--out", "cold", cwd=tmp_path, env=env, ranks=2)
    assert cold.stderr.count("compiling the search kernels") == 1
    run("solve", "paper-small", "--out", "warm", cwd=tmp_path, env=env)
    for out in ("cold", "warm"):
        assert result_in(tmp_path / out)["npv"] == pytest.approx(PAPER_OPTIMA["paper-small"], abs=0.01)
    assert "solve.sbatch" in run("slurm", cwd=tmp_path, env=env).stdout
    assert sorted(site.rglob("*")) == installed
