import threading

import pytest

from hpcwind.solvers.formulations import licence
from hpcwind.solvers.protocol import UnavailableError
from tests.support.cases import tiny
from tests.support.commands import needs
from tests.support.drivers import Recorder, assignment

gurobipy = needs("gurobipy")


def test_a_slow_licence_server_drops_only_a_gurobi_that_nobody_asked_for(monkeypatch):
    answered = threading.Event()
    monkeypatch.setattr(licence, "_probe", lambda variables: answered.wait() and None)
    monkeypatch.setattr(licence, "_PATIENCE_SECONDS", 0.01)
    monkeypatch.setattr(licence, "_passed", set())
    assert "did not answer" in licence.gurobi_refusal(7)
    assert licence.gurobi_refusal(7, asked_for=True) is None
    answered.set()


@pytest.mark.parametrize("number", [10009, 10030])
def test_a_refusal_makes_gurobi_unavailable(number, monkeypatch, tmp_path):
    from hpcwind.solvers.formulations import gurobi

    def refuse():
        raise gurobipy.GurobiError(number, "Too many sessions")

    monkeypatch.setattr(gurobipy, "Env", refuse)
    with pytest.raises(UnavailableError, match="Too many sessions"):
        gurobi.race(assignment(tiny(), tmp_path), Recorder(tiny()))
