"""A lease with a very good design, for the benchmarks that drive the relaxation themselves."""

import functools
import tempfile
from pathlib import Path

from benchmarks.cases import lease
from hpcwind.base.compiled import load_cached_kernels
from hpcwind.io.case.file import build_case
from hpcwind.io.files.yaml_file import YamlFile
from hpcwind.jobs.api import solve
from hpcwind.model.model import Model
from hpcwind.solvers.protocol import Incumbent

_SECONDS = 20


@functools.cache
def solved_lease(name: str) -> tuple[Model, Incumbent]:
    """Its model with all the tables loaded, and the best design of a short run."""
    case = build_case(YamlFile(Path(name), lease(name)))
    with tempfile.TemporaryDirectory() as folder:
        found = solve(case, time_limit=_SECONDS, gap=0, out=folder)
        model = Model.of(case, Path(folder) / "wake.h5")
        assert model.energy.pairs  # read while the file is there
    model.energy.least_loss_lines(0)
    load_cached_kernels()
    assert found.design and found.npv
    return model, Incumbent(found.design, found.npv)
