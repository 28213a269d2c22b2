"""`hpcwind doctor`: what is installed, and what to do about each gap."""

import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import click

from hpcwind.base.machine import core_limit, gigabytes, memory_limit
from hpcwind.base.version import VERSION
from hpcwind.io.files.input_file import EXTRAS, install_line
from hpcwind.jobs.output.terminal import Terminal
from hpcwind.race.cluster.ranks import NO_LIBRARY
from hpcwind.race.processes.child import COMPILING
from hpcwind.race.processes.starting import child_environment
from hpcwind.report.summary import text_table
from hpcwind.solvers.formulations.licence import gurobi_refusal
from hpcwind.solvers.registry import GUROBI, racers

Finding = tuple[str, str, str]  # part, state, detail
_MPI_PROBE = (
    "from mpi4py import MPI; name, version = MPI.get_vendor(); print(name, '.'.join(map(str, version)))"
)
_WORLD_PROBE = "from mpi4py import MPI; world = MPI.COMM_WORLD; world.rank or print(world.size)"
_KERNEL_PROBE = (
    "from hpcwind.io.case.file import load_case; from hpcwind.io.case.examples import example_path; "
    "from hpcwind.solvers.warm_up import exit_unless_compiled; "
    "exit_unless_compiled(load_case(example_path('paper-small')))"
)
_TORCH_PROBE = (
    "import torch; print(torch.__version__, 'on the', 'GPU' if torch.cuda.is_available() else 'CPU')"
)


def doctor(terminal: Terminal, compile_kernels: bool) -> int:
    """Prints what this machine has. Returns 1 if something is broken, and else 0."""
    if compile_kernels:
        _compile(terminal)
    findings = [*_machine(compile_kernels), *_open_solvers(), *_commercial_solvers(), *_mpi(), *_extras()]
    click.echo(f"hpcwind {VERSION}, Python {sys.version.split()[0]}\n")
    click.echo(text_table(("part", "state", "detail"), findings))
    return int(any(state == "broken" for _, state, _ in findings))


def _compile(terminal: Terminal) -> None:
    from hpcwind.base.compiled import on_first_compilation
    from hpcwind.io.case.examples import example_path
    from hpcwind.io.case.file import load_case
    from hpcwind.solvers.warm_up import compile_free_kernels, compile_site_kernels

    on_first_compilation(lambda: terminal.notice(COMPILING))
    example = load_case(example_path("paper-small"))
    # numba compiles on one core, and the two halves take about as long.
    with (
        tempfile.TemporaryDirectory(prefix="hpcwind-") as scratch,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
    ):
        other_half = pool.submit(compile_free_kernels, example)
        compile_site_kernels(example, Path(scratch))
        other_half.result()


def _probe(code: str, *launcher: str) -> str | None:
    """In a process of its own, because a broken library may abort or hang."""
    command = [*launcher, sys.executable, "-c", code]
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, timeout=60, env=child_environment(), input=""
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return done.stdout.strip() if done.returncode == 0 else None


def _machine(is_compiled: bool) -> Iterator[Finding]:
    from hpcwind.base.compiled import cache_folder

    yield "machine", "ok", f"{core_limit()} core(s), {gigabytes(memory_limit())} free"
    if (folder := cache_folder()) is None:
        yield (
            "kernels",
            "limited",
            "no writable cache, so every run compiles; set HPCWIND_CACHE to a folder of yours",
        )
    elif is_compiled or _probe(_KERNEL_PROBE) is not None:
        yield "kernels", "ok", f"compiled, in {folder}"
    else:
        yield (
            "kernels",
            "not yet",
            "a run would spend a minute or two of its time limit on them; run `hpcwind doctor --compile`",
        )


def _open_solvers() -> Iterator[Finding]:
    for part, package, code in (
        ("wake tensor", "torch", _TORCH_PROBE),
        (
            "decomposition, relaxation",
            "highspy",
            "import highspy; print('with HiGHS', highspy.Highs().version())",
        ),
        (
            "miqcp:scip, minlp:scip",
            "pyscipopt",
            "import pyscipopt; print('with SCIP', pyscipopt.Model().version())",
        ),
    ):
        found = _probe(code)
        yield (
            (part, "ok", f"{package} {found}")
            if found
            else (part, "broken", f"pip install --force-reinstall {package}")
        )


def _commercial_solvers() -> Iterator[Finding]:
    if reason := GUROBI.why_missing() or gurobi_refusal(1):
        yield GUROBI.name, "missing", f"{reason}; optional"
    elif gurobi_refusal(10**6):
        yield (
            GUROBI.name,
            "limited",
            "the licence covers only tiny cases; for a full one set GRB_LICENSE_FILE",
        )
    else:
        yield GUROBI.name, "ok", f"gurobipy {version('gurobipy')} with a full licence"
    for name in ("minlp:baron", "minlp:antigone"):
        reason = racers()[name].why_missing()
        yield (
            (name, "missing", f"{reason}; optional")
            if reason
            else (name, "ok", "found; its licence shows when it runs")
        )


def _mpi() -> Iterator[Finding]:
    if not (vendor := _probe(_MPI_PROBE)):
        yield "MPI library", "missing", f"{NO_LIBRARY}; one machine needs none"
        return
    wheel = (
        " (the mpich wheel; to use a cluster's own MPI, pip uninstall mpich)" if _installed("mpich") else ""
    )
    yield "MPI library", "ok", vendor + wheel
    beside_python = shutil.which("mpiexec", path=os.path.dirname(sys.executable))
    if not (launcher := shutil.which("mpiexec") or beside_python):
        yield "mpiexec", "missing", "put your MPI's bin folder on the PATH, or use srun"
    elif _probe(_WORLD_PROBE, launcher, "-n", "2") == "2":
        yield "mpiexec", "ok", launcher
    else:
        yield (
            "mpiexec",
            "limited",
            f"{launcher} did not start 2 ranks of {vendor}; use that library's own mpiexec",
        )
    if srun := shutil.which("srun"):
        yield "srun", "ok", f"{srun}; pass --mpi=pmi2, or the type from `srun --mpi=list` that fits your MPI"
    else:
        yield "srun", "missing", "needed only on a Slurm cluster"


def _extras() -> Iterator[Finding]:
    for part, extra in (("windIO input", "windio"), ("GIS input", "gis")):
        found = {name: _installed(name) for name in (each.partition(">")[0] for each in EXTRAS[extra])}
        if all(found.values()):
            yield part, "ok", ", ".join(f"{name} {number}" for name, number in found.items())
        else:
            yield part, "missing", install_line(extra)


def _installed(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None
