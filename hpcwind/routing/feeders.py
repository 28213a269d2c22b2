"""Whether any tree, crossings ignored, costs less than a budget: by listing feeders and covering with them.

With tuned dual prices, a tree's cost is the relaxed bound plus *regrets* that are never negative: each arc's
excess over its turbine's cheapest, and each credit's excess over the dual prices really received. Only parts
whose regret fits the slack between bound and budget can belong to a cheaper tree, and those are few.
Links have regrets too. They are left out here, which only lets more trees pass.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Ints, Records
from hpcwind.base.compiled import helper, inlined
from hpcwind.base.lanes import lowest_bit
from hpcwind.routing.dual_prices import Relaxation, least_child_load, relaxed_cost

_MAX_TURBINES = 62  # sets are bits of one integer
_MAX_PARTS = 20_000  # past this the MILP is the quicker way
# A branch is a tree of turbines under `node`. A feeder is a branch with its cable to the substation `node`.
_PART = np.dtype(
    [("members", "i8"), ("regret", "f8"), ("node", "i4"), ("load", "i4"), ("link", "i4")], align=True
)
_STEP = np.dtype([("covered", "i8"), ("regret", "f8"), ("paid", "f8"), ("left", "i8"), ("feeder", "i8")])


class Cover(NamedTuple):
    """Scratch space."""

    branches: Records  # by load, then node; `link` is the last child joined
    branch_starts: Ints  # [load, node]
    feeders: Records  # `link` is the next feeder with the same lowest member
    first_feeder: Ints  # [lowest member]
    steps: Records
    used: Ints  # [substation]


def new_cover(relaxation: Relaxation) -> Cover:
    """Scratch space for layouts of up to the relaxation's size."""
    nodes, loads = relaxation.dual_price.shape
    branches, feeders = np.zeros((2, _MAX_PARTS), _PART)
    starts = np.zeros((loads, nodes + 1), np.int64)
    first_feeder, used = np.zeros((2, nodes), np.int64)
    return Cover(
        branches=branches,
        branch_starts=starts,
        feeders=feeders,
        first_feeder=first_feeder,
        steps=np.zeros(nodes, _STEP),
        used=used,
    )


@helper
def may_cost_less(relaxation: Relaxation, cover: Cover, turbines: int, budget: float, tries: int) -> bool:
    """Whether some tree may cost less than the budget.

    Args:
        relaxation: the layout's distances and dual prices.
        cover: scratch space.
        turbines: how many the layout has.
        budget: for the cables.
        tries: the most feeders to try before it gives up.

    Returns:
        False is a proof. True means that such a tree exists, or that the lists or the tries ran out.
    """
    if turbines > _MAX_TURBINES:
        return True
    slack = budget - relaxed_cost(relaxation, turbines)
    if not slack < np.inf:  # dual prices that are not numbers prove nothing
        return True
    if not _list_branches(relaxation, cover, turbines, slack) or not _list_feeders(
        relaxation, cover, turbines, slack
    ):
        return True
    return _can_cover(relaxation, cover, turbines, slack, tries)


@inlined
def _arc_regret(relaxation: Relaxation, node: int, parent: int, load: int) -> float:
    cost = relaxation.rate[load] * relaxation.distance[node, parent] + relaxation.dual_price[parent, load]
    return cost - relaxation.credit[node, load] - relaxation.least[node]


@helper
def _list_branches(relaxation: Relaxation, cover: Cover, turbines: int, slack: float) -> bool:
    """Each branch is a smaller one plus one more child. Regret only grows on the way, so pruning is safe."""
    substations = len(relaxation.feeder_limits)
    starts = cover.branch_starts
    nodes = substations + turbines
    listed = 0
    for load in range(1, len(relaxation.rate)):
        for node in range(substations, nodes):
            starts[load, node] = listed
            if load == 1:
                leaf = cover.branches[listed]
                leaf.members = 1 << (node - substations)
                leaf.regret = 0.0
                leaf.link = -1
                listed += 1
            for child_load in range(max(least_child_load(relaxation.topology, load), 1), load):
                unearned = 0.0  # in a string the one child pays the whole credit
                if relaxation.topology.branches:
                    unearned = relaxation.credit[node, load] - relaxation.credit[node, load - child_load]
                    unearned -= relaxation.dual_price[node, child_load]
                for child in range(substations, nodes):
                    added = unearned + _arc_regret(relaxation, child, node, child_load)
                    if added < slack:
                        listed = _join(cover, listed, node, load, child, child_load, added, slack)
                        if listed == _MAX_PARTS:
                            return False
        starts[load, nodes] = listed
    return True


@inlined
def _join(
    cover: Cover, listed: int, node: int, load: int, child: int, child_load: int, added: float, slack: float
) -> int:
    starts = cover.branch_starts
    for trunk in cover.branches[starts[load - child_load, node] : starts[load - child_load, node + 1]]:
        if trunk.link < child:  # children join in order, so each branch is made once
            for twig in cover.branches[starts[child_load, child] : starts[child_load, child + 1]]:
                regret = trunk.regret + twig.regret + added
                if regret < slack and not trunk.members & twig.members and listed < _MAX_PARTS:
                    branch = cover.branches[listed]
                    branch.members = trunk.members | twig.members
                    branch.regret = regret
                    branch.link = child
                    listed += 1
    return listed


@helper
def _list_feeders(relaxation: Relaxation, cover: Cover, turbines: int, slack: float) -> bool:
    substations = len(relaxation.feeder_limits)
    starts = cover.branch_starts
    listed = 0
    for turbine in range(turbines):
        cover.first_feeder[turbine] = -1
    for load in range(1, len(relaxation.rate)):
        for node in range(substations, substations + turbines):
            for substation in range(substations):
                arc = _arc_regret(relaxation, node, substation, load)
                for branch in cover.branches[starts[load, node] : starts[load, node + 1]]:
                    if branch.regret + arc >= slack:
                        continue
                    if listed == _MAX_PARTS:
                        return False
                    feeder = cover.feeders[listed]
                    lowest = lowest_bit(branch.members)
                    feeder.members = branch.members
                    feeder.regret = branch.regret + arc
                    feeder.node = substation
                    feeder.load = load
                    feeder.link = cover.first_feeder[lowest]
                    cover.first_feeder[lowest] = listed
                    listed += 1
    return True


@helper
def _can_cover(relaxation: Relaxation, cover: Cover, turbines: int, slack: float, tries: int) -> bool:
    """Depth first: the lowest turbine not yet covered takes each of its feeders in turn."""
    all_feeders = 0
    for substation in range(len(relaxation.feeder_limits)):
        cover.used[substation] = 0
        all_feeders += min(relaxation.feeder_limits[substation], turbines)
    most_paid = relaxation.feeder_credit[all_feeders]  # [how many turbines pay]
    depth = 0
    root = cover.steps[0]
    root.covered = 0
    root.regret = 0.0
    root.paid = 0.0
    root.left = turbines
    root.feeder = cover.first_feeder[0]
    for _ in range(tries):
        step = cover.steps[depth]
        if step.feeder < 0:
            if depth == 0:
                return False
            depth -= 1
            abandoned = cover.feeders[cover.steps[depth].feeder]
            cover.used[abandoned.node] -= 1
            cover.steps[depth].feeder = abandoned.link
            continue
        feeder = cover.feeders[step.feeder]
        if (
            not feeder.members & step.covered
            and cover.used[feeder.node] < relaxation.feeder_limits[feeder.node]
        ):
            left = step.left - feeder.load
            paid = step.paid + relaxation.dual_price[feeder.node, feeder.load]
            # The substations' own regret is at least this, even if the rest pay all they can.
            if step.regret + feeder.regret + max(most_paid[turbines] - paid - most_paid[left], 0.0) < slack:
                if left == 0:
                    return True
                cover.used[feeder.node] += 1
                depth += 1
                below = cover.steps[depth]
                below.covered = step.covered | feeder.members
                below.regret = step.regret + feeder.regret
                below.paid = paid
                below.left = left
                below.feeder = cover.first_feeder[lowest_bit(~below.covered)]
                continue
        step.feeder = feeder.link
    return True
