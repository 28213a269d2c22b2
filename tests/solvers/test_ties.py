"""Where rounding could decide, the proofs and the verifier must decide alike."""

import math
from dataclasses import replace

import numpy as np
import pytest

from hpcwind import HpcwindError, load_case
from hpcwind.model.model import Model
from hpcwind.problem.design import with_cheapest_cables
from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.routing.exact import ExactRouter
from hpcwind.routing.feeders import new_cover
from hpcwind.routing.network import Network
from hpcwind.solvers.decomposition import prices
from hpcwind.solvers.decomposition.bounds import Bounds
from hpcwind.solvers.decomposition.work import Searched
from hpcwind.verifier.valuation import verify
from tests.support import brute_force
from tests.support.cable_bounds import bound_at, cover_search, relaxed
from tests.support.cases import CURVE, DERATING, FAULTS, tiny
from tests.support.drivers import Proof, model_of, survey

pytestmark = pytest.mark.filterwarnings("ignore::hpcwind.InputWarning")


@pytest.mark.parametrize(("name", "npv"), [("tie-mm", 3_454_902.90), ("tie-micron", 2_246_415.56)])
def test_two_exact_ties(name, npv):
    assert Proof(load_case(FAULTS / name / "case.yaml")).finish() == pytest.approx(npv, abs=0.01)


@pytest.mark.parametrize("seed", range(40))
def test_sites_at_the_very_limit_of_each_rule(seed):
    rng = np.random.default_rng(seed)
    along = rng.permutation([60, 120, 300, 700, 1150])[:4]
    aside = rng.choice([0, 1e-6, -1e-6, 1e-3, -1e-3, 2e-3], 4)
    origin = rng.choice([0, 1]) * np.array([431_000.1, 6_120_000.7])
    case = tiny(
        sites__points=(np.column_stack([along, aside]) + origin).tolist(),
        substations=[{"x": origin[0], "y": origin[1]}],
        layout={
            "min_turbines": 2,
            "max_turbines": 3,
            "min_spacing_m": rng.choice([0, 60 + 1e-6, 180 + 1e-6]),
        },
        turbine={"rotor_diameter_m": 100, "curve": [CURVE, DERATING][seed % 2]},
        cables=[{"name": "a", "capacity_kw": 3000 * int(rng.integers(1, 3)), "cost_per_m": 100}],
        wind__sectors__weibull_scale_ms=[15] * 4,
    )
    proved = -math.inf if why_infeasible(case) else Proof(case).finish()
    assert proved == pytest.approx(brute_force.optimum(case), abs=1e-3)


def test_a_turbine_cannot_gain_by_standing_a_hair_off_its_site():
    case = tiny(sites__points=[[0, 0], [60, 1.5e-6]], layout__min_spacing_m=0)
    on, off = (with_cheapest_cables(case, case.sites - [[0, 0], [0, by]], [2, 0]) for by in (0, 9e-7))
    assert verify(case, off).npv == verify(case, on).npv


@pytest.mark.parametrize("poison", [math.nan, math.inf, -math.inf, 1e25])
@pytest.mark.parametrize("node", [0, 2])
def test_a_dual_price_that_is_no_number_proves_nothing(poison, node, monkeypatch):
    case = tiny().with_fixed_layout(tiny().sites)
    network, points = Network.of(case), Model.of(case).cables.nodes(case.sites - case.origin)
    least = brute_force.cheapest_cables(case, case.sites)
    _, relaxation = relaxed(case, least)
    relaxation.dual_price[node, 1:] = poison
    assert bound_at(relaxation, 5) <= least
    assert cover_search(relaxation, new_cover(relaxation), 5, least + 1)
    monkeypatch.setattr("hpcwind.routing.dual_prices.starting_dual_prices", lambda *_: relaxation.dual_price)
    assert ExactRouter(network, points, math.inf).solve().cost == pytest.approx(least)


def test_dual_prices_that_tuning_has_spoilt_are_not_used(monkeypatch):
    monkeypatch.setattr(prices, "_walk", lambda prices, **_: prices.dual_price.fill(math.nan))
    assert Proof(tiny()).finish() == pytest.approx(brute_force.optimum(tiny()))
    bounds = Bounds(model_of(tiny()), None, (0,))
    bounds.prices.dual_price[2, 1] = math.nan
    with pytest.raises(HpcwindError, match="not a number"):
        survey(bounds)


def test_an_answer_that_is_no_number_closes_nothing():
    proof = Proof(tiny(), workers=1)
    proof.step()
    before = proof.ledger.bound
    for worker, ticket in list(proof.ledger.hand_out(None, 0, 1e9)):
        proof.ledger.accept(worker, replace(ticket, content=Searched(math.nan, None, 1, 1)))
    assert proof.ledger.bound == before
