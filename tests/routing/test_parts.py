import numpy as np
import pytest

from hpcwind.base.rng import new_rng
from hpcwind.routing.anneal import anneal_cables
from hpcwind.routing.parts import improved_by_parts
from tests.support.cable_bounds import cost_of, network_of
from tests.support.cases import tiny


@pytest.mark.parametrize("routing", [{}, {"rings": True}, {"detours": True, "clearance_m": 30}])
def test_each_step_is_cheaper_and_keeps_every_rule(routing):
    places = np.random.default_rng(0).uniform(0, 6000, (40, 2))
    substations = [{"x": 2000, "y": 3000, "max_feeders": 8}, {"x": 4000, "y": 3000}]
    case = tiny(routing=routing, substations=substations).with_fixed_layout(places)
    cost, wiring = anneal_cables(*network_of(case), new_rng(0), 20_000)
    steps = list(improved_by_parts(*network_of(case), wiring, new_rng(0), 400_000))
    assert steps and (np.diff([cost, *(cost for cost, _ in steps)]) < 0).all()
    assert all(cost_of(case, wiring) == pytest.approx(cost) for cost, wiring in steps)
