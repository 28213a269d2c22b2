from dataclasses import fields
from pkgutil import resolve_name

import numpy as np
import pytest

from hpcwind.base.errors import BadValueError
from hpcwind.model.model import Model
from hpcwind.model.sites.resources import distance_shares
from hpcwind.problem.case import Case
from hpcwind.problem.sites.resources import ResourceRule
from hpcwind.problem.sites.siting import free_region
from hpcwind.solvers.registry import racers
from tests.support import brute_force
from tests.support.cases import tiny
from tests.support.drivers import Proof, Recorder, RelaxedProof, assignment
from tests.support.free_cases import square
from tests.support.onshore import SPECTRUM, TURBINE

pytestmark = pytest.mark.filterwarnings("ignore::hpcwind.InputWarning")


def test_the_free_searchs_noise_table_is_never_too_quiet_and_hardly_too_loud():
    noise = {"sound_power_db": SPECTRUM, "receptors": [{"x": -300, "y": 0, "limit_db": 40}]}
    for ground, hub in ((0, 80), (1, 80), (0.5, 5)):
        keys = {"noise": noise | {"ground_factor": ground}, "turbine": TURBINE | {"hub_height_m": hub}}
        case = tiny(sites={"area": square(9000, 3000)}, layout__placement="free", **keys)
        table, apart = (
            distance_shares(case, free_region(case)),
            np.random.default_rng(0).uniform(0, 12_000, 100_000),
        )
        read = np.interp(
            np.sqrt(apart) * table.entries_per_root, np.arange(table.curves.shape[1]), table.curves[0, :, 0]
        )
        ratios = read / case.noise.energy_at(apart, 4)
        assert ratios.min() >= 1 and np.median(ratios) < 1 + 1e-5 and ratios.max() < 1.001


def test_only_the_homes_that_matter_get_a_row_and_the_walk_need_not_follow_all(monkeypatch):
    binding = [(500, -550, 40), (-300, 600, 38), (1500, 400, 38)]
    implied_by_the_first, out_of_reach = [(500, -550, 40.2)], [(-500, 900, 38), (500, -9000, 40)]
    homes = [
        {"x": x, "y": y, "limit_db": limit} for x, y, limit in binding + implied_by_the_first + out_of_reach
    ]
    case = tiny(turbine=TURBINE, noise={"sound_power_db": SPECTRUM, "receptors": homes})
    assert Model.of(case).sites.resource_shares.shape[1] == len(binding)
    monkeypatch.setattr("hpcwind.solvers.decomposition.resources._MOST_RESOURCES", 1)
    assert Proof(case).finish() == pytest.approx(brute_force.optimum(case), abs=0.01)


class AtMostInTheWest(ResourceRule):
    """A rule that no solver has heard of: so many turbines west of a line."""

    key = "layout.west"

    def __init__(self, most):
        self._most = most

    def site_shares(self, sites, most_turbines):
        yield (sites[:, 0] < 700) / (self._most + 0.5)

    def excess_text(self, turbines):
        return "has too many in the west" if (turbines[:, 0] < 700).sum() > self._most else None


def with_rule(case, rule):
    ruled = type("RuledCase", (Case,), {"resource_rules": [rule]})
    return ruled(**{part.name: getattr(case, part.name) for part in fields(Case)})


def test_the_solvers_keep_a_rule_whose_meaning_they_do_not_know(tmp_path):
    plain = tiny(
        sites__points=[[0, 0], [500, 0], [0, 600], [500, 700], [6000, 0]], economics__turbine_cost=3e6
    )
    case = with_rule(plain, AtMostInTheWest(1))
    npvs = brute_force.all_npvs(plain)
    best = max(npv for sites, npv in npvs.items() if (plain.sites[list(sites), 0] < 700).sum() <= 1)
    assert best < brute_force.optimum(plain) - 1000
    # The verifier knows nothing of this rule, so the solvers alone must keep it.
    assert Proof(case).finish() == pytest.approx(best, abs=0.01)
    assert RelaxedProof(case).finish() == pytest.approx(best, abs=0.01)
    for name in ("heuristic", "miqcp:scip"):
        link = Recorder(case)
        resolve_name(racers()[name].target)(assignment(case, tmp_path), link)
        assert link.npv == pytest.approx(best, abs=50)


def test_a_rule_for_sites_alone_refuses_free_placement():
    with pytest.raises(BadValueError, match="only on candidate sites"):
        with_rule(tiny(sites={"area": square(2000)}, layout__placement="free"), AtMostInTheWest(2))
