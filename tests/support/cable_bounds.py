"""The kernels that bound a layout's cables, made callable from a test."""

import itertools
import math

from numba import njit

from hpcwind.model.model import Model
from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.routing.cableways import Cableways
from hpcwind.routing.dual_prices import relax, relaxed_cost
from hpcwind.routing.feeders import may_cost_less
from hpcwind.routing.network import Network
from hpcwind.verifier.valuation import verify
from tests.support.cases import random_case, routed_case

# These are for kernels to call, so Python needs a wrapper.
cover_search = njit(
    lambda relaxation, cover, count, budget: may_cost_less(relaxation, cover, count, budget, 10**7)
)


bound_at = njit(lambda relaxation, count: relaxed_cost(relaxation, count))


def fixed_cases(count, features):
    cases = (random_case(seed, features, sites=5) for seed in itertools.count())
    fixed = (case.with_fixed_layout(case.sites) for case in cases if case.cables and len(case.sites) == 5)
    return list(itertools.islice((case for case in fixed if not why_infeasible(case)), count))


def routed_layouts(count, sites=5, **rules):
    cases = (routed_case(seed, sites=sites, **rules) for seed in itertools.count())
    fixed = (case.with_fixed_layout(case.sites) for case in cases if len(case.sites) == sites)
    plain = (case for case in fixed if not case.network.has_optional_substations)
    return list(itertools.islice((case for case in plain if not why_infeasible(case)), count))


def network_of(case):
    return Network.of(case), Model.of(case).cables.nodes(case.sites - case.origin)


def cost_of(case, wiring):
    """By the verifier."""
    if wiring is None:
        return math.inf
    return verify(case, Model.of(case).design_on_sites(range(len(case.sites)), wiring)).cabling_cost


def relaxed(case, target):
    network, points = network_of(case)
    return relax(network, points, Cableways(network.paths, points).lengths, target, 400)
