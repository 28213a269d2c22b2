"""Sizes that are forecast before anything is built."""

import pyomo.environ as pyo
import pytest

from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.solvers import registry
from hpcwind.solvers.decomposition.size import trials_within
from hpcwind.solvers.formulations.formulation import Formulation
from hpcwind.solvers.formulations.size import least_variables, likely_variables
from tests.support.cases import random_case, tiny
from tests.support.drivers import model_of


def variables(case):
    return sum(1 for _ in Formulation(model_of(case), "miqcp").program.component_data_objects(pyo.Var))


def grid(side, **changes):
    return tiny(
        sites={"grid": {"x": [0, 500 * side], "y": [0, 500 * side], "nx": side, "ny": side}}, **changes
    )


@pytest.mark.parametrize(
    "case", [c for seed in range(20) if not why_infeasible(c := random_case(seed, True))]
)
def test_a_model_has_at_least_its_least_variables(case):
    assert least_variables(case) <= variables(case)


def test_a_routing_rule_does_not_hide_a_models_size():
    case = grid(6, routing={"clearance_m": 50})
    assert least_variables(case) > 1000 and likely_variables(case) == pytest.approx(variables(case), rel=0.3)


def test_the_triples_count_in_the_memory(monkeypatch):
    monkeypatch.setattr(registry, "memory_limit", lambda: 5e8)
    assert "its tables would need 1.0 GB" in registry.DECOMPOSITION.why_unavailable(grid(20))
    assert [trials_within(memory, 400, 64) for memory in (1e8, 4e9, 1e12)] == [1, 6, 64]
