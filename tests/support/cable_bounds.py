"""The kernels that bound a layout's cables, made callable from a test."""

import itertools

from numba import njit

from hpcwind.model.model import Model
from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.routing.cableways import Cableways
from hpcwind.routing.dual_prices import relax, relaxed_cost
from hpcwind.routing.feeders import may_cost_less
from hpcwind.routing.network import Network
from tests.support.cases import random_case

# These are for kernels to call, so Python needs a wrapper.
cover_search = njit(
    lambda relaxation, cover, count, budget: may_cost_less(relaxation, cover, count, budget, 10**7)
)


bound_at = njit(lambda relaxation, count: relaxed_cost(relaxation, count))


def fixed_cases(count, features):
    cases = (random_case(seed, features, sites=5) for seed in itertools.count())
    fixed = (case.with_fixed_layout(case.sites) for case in cases if case.cables and len(case.sites) == 5)
    return list(itertools.islice((case for case in fixed if not why_infeasible(case)), count))


def relaxed(case, target):
    network, points = Network.of(case), Model.of(case).cables.nodes(case.sites - case.origin)
    return relax(network, points, Cableways(network.paths, points).lengths, target, 400)
