import re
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
    "model",
    "solvers",
    "race",
    "advice",
    "io",
    "report",
    "jobs",
    "campaign",
    "cli",
]


def sources(layer):
    return {path: path.read_text() for path in (ROOT / "hpcwind" / layer).rglob("*.py")}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_package_names_only_itself_and_those_before_it(layer):
    """In imports, and in the texts by which child processes are started."""
    text = "".join(sources(layer).values())
    used = set(re.findall(r"hpcwind\.(\w+)", text)) & set(LAYERS)
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1]) and "from hpcwind import" not in text
    assert layer != "verifier" or not {"wake", "paths"} & used


def test_the_race_names_no_solver():
    names = "decomposition|heuristic|gurobi|scip|formulations|given_layout"
    assert not [
        path.name for path, text in sources("race").items() if re.search(f"(?i)\\b({names})\\b", text)
    ]


def test_solvers_read_the_model_and_not_the_case():
    """Except to decide, before there is a race, who runs."""
    readers = {
        path.name for path, text in sources("solvers").items() if re.search(r"\bCase\b|\.\_?case\b", text)
    }
    assert readers == {"protocol.py", "registry.py", "portfolio.py", "size.py", "warm_up.py"}


def test_solvers_know_resources_and_not_what_they_stand_for():
    assert not [
        path.name for path, text in sources("solvers").items() if re.search("(?i)noise|receptor", text)
    ]


def test_the_tests_mirror_the_packages_and_share_only_their_support():
    for path in (ROOT / "tests").rglob("test_*.py"):
        room = path.parent.relative_to(ROOT / "tests")
        assert (ROOT / "hpcwind" / room).is_dir() or room.name == "slurm", path
        assert not re.search(r"^from tests\.(?!support)", path.read_text(), re.MULTILINE), path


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
    # Compiling takes most of the time, and the annealer has the fewest kernels.
    solve = "solve", "paper-small", "--portfolio", "heuristic", "--gap", 1
    cold = run(*solve, "--out", "cold", cwd=tmp_path, env=env, ranks=2)
    assert cold.stderr.count("compiling the search kernels") == 1
    warm = run(*solve, "--out", "warm", cwd=tmp_path, env=env)
    assert "compiling" not in warm.stderr
    for out in ("cold", "warm"):
        result = result_in(tmp_path / out)
        assert result["npv"] - 0.01 <= PAPER_OPTIMA["paper-small"] <= result["bound"]
    assert "solve.sbatch" in run("slurm", cwd=tmp_path, env=env).stdout
    assert sorted(site.rglob("*")) == installed
