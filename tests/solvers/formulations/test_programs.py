"""BARON and ANTIGONE through Pyomo's real interfaces, with stand-ins for the programs."""

import math
from contextlib import suppress

import pytest
from pyomo.common import Executable
from pyomo.common.tempfiles import TempfileManager

from hpcwind import HpcwindError
from hpcwind.problem.design import with_cheapest_cables
from hpcwind.solvers.formulations import programs
from hpcwind.solvers.protocol import UnavailableError
from tests.support import stand_ins
from tests.support.cases import tiny, write_case
from tests.support.commands import result_in, run
from tests.support.drivers import Recorder, assignment

CASE = tiny()
RACERS = {"gams": programs.race_antigone, "baron": programs.race_baron}


@pytest.fixture
def race(tmp_path, monkeypatch):
    monkeypatch.setattr(programs, "_die_with_the_rank", lambda: None)
    link = Recorder(CASE)
    link.submit(with_cheapest_cables(CASE, CASE.sites[:2], [2, 2]))

    def race(program, **script):
        for name, value in stand_ins.install(tmp_path, **script).items():
            monkeypatch.setenv(name, value)
        Executable(program).rehash()
        RACERS[program](assignment(CASE, tmp_path / "scratch"), link)

    race.link = link
    yield race
    TempfileManager.tempdir = None


@pytest.mark.parametrize(
    ("program", "script", "bounds", "has_design"),
    [
        ("gams", {"solver": 1, "model": 1, "bound": 9e6, "npv": 8e6}, [9e6], True),
        ("gams", {"solver": 3, "model": 8, "npv": 8e6}, [], True),
        ("gams", {"solver": 3, "model": 6, "bound": 9e6, "npv": 5e7}, [9e6], False),
        ("gams", {"solver": 3, "model": 14, "bound": 9e6}, [9e6], False),
        ("gams", {"solver": 3, "model": 9, "bound": -9e6}, [-9e6], False),
        ("gams", {"solver": 3, "model": 14, "bound": 0, "npv": 0}, [], False),
        ("gams", {"solver": 1, "model": 5}, [], False),
        ("gams", {"solver": 3, "model": 19, "bound": -1e6}, [], False),
        ("gams", {"solver": 4, "model": 4}, [], False),
        ("gams", {"solver": 1, "model": 19}, [-math.inf], False),
        ("gams", {"solver": 1, "model": 10}, [-math.inf], False),
        ("baron", {"solver": 1, "model": 1, "bound": 9e6, "npv": 8e6}, [9e6], True),
        ("baron", {"solver": 4, "model": 4, "npv": 8e6}, [], True),
        ("baron", {"solver": 4, "model": 5, "bound": 9e6}, [9e6], False),
        ("baron", {"solver": 4, "model": 2}, [], False),
        ("baron", {"solver": 1, "model": 2}, [-math.inf], False),
    ],
)
def test_only_a_real_proof_counts(race, program, script, bounds, has_design):
    race(program, **script)
    assert race.link.bounds == bounds
    assert race.link.npvs == pytest.approx([race.link.npv] * (1 + has_design))


@pytest.mark.parametrize(
    ("program", "script"),
    [
        ("gams", {"solver": 7, "model": 11}),
        ("gams", {"solver": 7, "model": 19}),
        ("gams", {"solver": 1, "model": 1, "exit": 7}),
        ("gams", {"trial_exit": 7}),
        ("baron", {"solver": 11, "model": 5}),
        ("baron", {"solver": 11, "model": 2}),
        ("baron", {"demo": True}),
    ],
)
def test_a_licence_refusal_makes_the_racer_unavailable(race, program, script):
    with pytest.raises(UnavailableError, match="licen"):
        race(program, **script)
    assert not race.link.bounds


@pytest.mark.parametrize(("program", "status"), [("gams", 10), ("baron", 9)])
def test_a_solver_that_fails_proves_nothing(race, program, status):
    with suppress(HpcwindError):
        race(program, solver=status, model=4 if program == "gams" else 2, bound=1)
        pytest.fail("the failure was not reported")
    assert not race.link.bounds


@pytest.mark.slow
def test_a_time_out_is_not_reported_as_infeasible(tmp_path):
    env = stand_ins.install(tmp_path, solver=3, model=6, bound=1e6)
    run(
        "solve",
        write_case(tmp_path),
        "--portfolio",
        "minlp:antigone",
        "--out",
        "out",
        cwd=tmp_path,
        env=env,
        status=4,
    )
    result = result_in(tmp_path / "out")
    assert (result["status"], result["bound"], result["proved_by"]) == ("no_solution", 1e6, "minlp:antigone")
