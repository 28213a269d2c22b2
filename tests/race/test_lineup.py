import pytest

from hpcwind import load_case
from hpcwind.race import lineup
from hpcwind.race.options import Options
from hpcwind.solvers import registry
from tests.support.cases import tiny


def allocations(portfolio, cores, case=None):
    planned = lineup.plan_lineup(case or tiny(), Options(portfolio=portfolio), cores)
    return [
        (str(allocation.entry), allocation.rank, allocation.threads) for allocation in planned.allocations
    ]


@pytest.fixture
def licensed(monkeypatch):
    """The sessions that were opened."""
    sessions = []
    monkeypatch.setattr(registry.Racer, "why_unavailable", lambda racer, case: None)
    monkeypatch.setattr(registry, "gurobi_refusal", lambda variables, asked_for: sessions.append(asked_for))
    return sessions


@pytest.mark.parametrize(
    ("portfolio", "cores", "expected"),
    [
        ("auto", [1], [("decomposition", 0, 1)]),
        ("auto", [4], [("miqcp:gurobi", 0, 2), ("decomposition", 0, 2)]),
        ("auto", [12, 12], [("miqcp:gurobi", 0, 8), ("decomposition", 0, 4), ("decomposition", 1, 12)]),
        ("minlp:scip,decomposition,miqcp:scip", [2], [("decomposition", 0, 1), ("miqcp:scip", 0, 1)]),
        (
            "minlp:scip,miqcp:gurobi@0.01,miqcp:gurobi@0.001",
            [8, 8, 8],
            [("miqcp:gurobi@0.01", 0, 8), ("miqcp:gurobi@0.001", 1, 8), ("minlp:scip", 2, 1)],
        ),
    ],
)
def test_who_gets_which_cores(licensed, portfolio, cores, expected):
    assert allocations(portfolio, cores) == expected


def test_auto_takes_no_licence_token_without_a_core_for_gurobi(licensed):
    planned = lineup.plan_lineup(tiny(), Options(), [1])
    assert (licensed, planned.waiting) == ([], [])
    allocations("auto", [2])
    allocations("miqcp:gurobi", [1])
    assert licensed == [False, True]


def test_the_heuristic_gets_the_cores_when_no_proof_is_in_reach():
    grid = {"grid": {"x": [0, 5000], "y": [0, 5000], "nx": 30, "ny": 30}}
    case = tiny(sites=grid, layout__max_turbines=50, substations__0__max_feeders=None)
    assert allocations("auto", [2, 2], case) == [("heuristic", 0, 2), ("heuristic", 1, 2)]
    assert allocations("auto", [2], load_case("paper-large")) == [("decomposition", 0, 2)]
