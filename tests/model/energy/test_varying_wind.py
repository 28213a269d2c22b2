import numpy as np
import pytest

from hpcwind.model.energy.losses import best_free_value, unwaked_values
from hpcwind.model.model import Model
from tests.support.cases import tiny
from tests.support.free_cases import square
from tests.support.onshore import TURBINE, random_resource

pytestmark = pytest.mark.filterwarnings("ignore::hpcwind.InputWarning")


@pytest.mark.parametrize("seed", range(8))
def test_no_place_between_the_nodes_is_worth_more_than_the_free_bound(seed, monkeypatch):
    monkeypatch.setattr("hpcwind.problem.energy.resource._BLOCKS_ACROSS", 1 + seed)
    resource = random_resource(seed, (0, 0), (2000, 2000), scattered=seed == 7, holes=seed % 3)
    low, side = 230 * (seed % 4), 2000 - 450 * (seed % 4)
    area = {"boundary": (np.array(square(side)["boundary"]) + low).tolist(), "spacing_m": 100}
    case = tiny(sites={"area": area}, layout__placement="free", turbine=TURBINE, wind={"resource": resource})
    points = low + side * np.random.default_rng(seed).random((5000, 2))
    values = unwaked_values(case, case.wind.climates_at(points[case.wind.resource.has_data_at(points)]))
    assert values.max() <= best_free_value(case) < values.max() + case.fixed_cost_per_turbine


def test_the_free_searchs_raster_keeps_the_peak_at_a_node():
    resource = random_resource(0, (0, 0), (2000, 2000))
    keys = {"sites": {"area": square(2000, 500)}, "layout__placement": "free", "wind": {"resource": resource}}
    model = Model.of(case := tiny(turbine=TURBINE, **keys))
    nodes = case.wind.resource.nodes.places
    best = unwaked_values(
        case, case.wind.climates_at(nodes[(nodes.min(axis=1) > 0) & (nodes.max(axis=1) < 2000)])
    )
    assert np.abs(model.energy.turbine_value - model.sites.free_area.wind.shortfall - best.max()).min() < 0.01
