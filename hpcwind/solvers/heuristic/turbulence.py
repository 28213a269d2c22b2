"""The limit on turbulence during annealing. A layout may exceed it for a penalty, as it may a resource's.

A turbine's *excess* is by how much its ratio is above 1. Working that out is slow, so a move is first judged
as if it ended all excess, and only one that is still good enough gets here.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Records
from hpcwind.base.compiled import helper, inlined
from hpcwind.model.sites.turbulence import (
    ABSENT,
    Surroundings,
    TurbulenceTables,
    new_surroundings,
    stand,
    worst_load,
)
from hpcwind.routing.tree import UNUSED, Tree

_LEAST_EXCESS = 1e-9  # so that a load just above 1 does not round to no excess


class Fatigue(NamedTuple):
    """The excess of each node of a tree."""

    tables: TurbulenceTables
    around: Surroundings
    excess: Floats  # [node]
    trial: Floats  # the same after the move that is being tried
    total: Floats  # one entry: the sum of `excess`
    penalty: Floats  # one entry, for an excess of 1; none if the case has no such rule


def new_fatigue(tables: TurbulenceTables, nodes: int) -> Fatigue:
    """That of a farm with no turbines yet."""
    return Fatigue(
        tables=tables,
        around=new_surroundings(tables, nodes),
        excess=np.zeros(nodes),
        trial=np.zeros(nodes),
        total=np.zeros(1),
        penalty=np.zeros(1 if tables.added.size else 0),
    )


@inlined
def standing_penalty(fatigue: Fatigue) -> float:
    """What the layout pays now, and so the most that a move can save."""
    return fatigue.penalty[0] * fatigue.total[0] if len(fatigue.penalty) else 0.0


@inlined
def move_if_it_pays(fatigue: Fatigue, nodes: Records, node: int, limit: float) -> bool:
    """Takes over a node's new place, or its removal, unless the penalty would then exceed the limit.

    Args:
        fatigue: as it was before the move. It is changed if the answer is True.
        nodes: those of the tree, after the move.
        node: the only one that has moved.
        limit: the most that the layout may pay.
    """
    return not len(fatigue.penalty) or _move_if_it_pays(fatigue, nodes, node, limit)


@helper
def _move_if_it_pays(fatigue: Fatigue, nodes: Records, node: int, limit: float) -> bool:
    around = fatigue.around
    old_x = around.places[node, 0]
    old_y = around.places[node, 1]
    old_row = around.rows[node]
    _take_over(fatigue, nodes, node)
    reach_square = (fatigue.tables.reach_diameters * fatigue.tables.diameter_m) ** 2
    # The moved turbine is the likeliest to exceed its class, so it comes first.
    fatigue.trial[node] = _excess(fatigue, node)
    total = fatigue.trial[node]
    for other in range(len(nodes)):
        if fatigue.penalty[0] * total > limit:
            break
        if other != node:
            x = around.places[other, 0]
            y = around.places[other, 1]
            gets_more = (x - around.places[node, 0]) ** 2 + (y - around.places[node, 1]) ** 2 < reach_square
            gets_less = fatigue.excess[other] > 0 and (x - old_x) ** 2 + (y - old_y) ** 2 < reach_square
            fatigue.trial[other] = (
                _excess(fatigue, other) if gets_more or gets_less else fatigue.excess[other]
            )
            total += fatigue.trial[other]
    if fatigue.penalty[0] * total > limit:
        around.places[node, 0] = old_x
        around.places[node, 1] = old_y
        around.rows[node] = old_row
        return False
    for other in range(len(nodes)):
        fatigue.excess[other] = fatigue.trial[other]
    fatigue.total[0] = total
    return True


@helper
def recount_fatigue(fatigue: Fatigue, tree: Tree) -> None:
    """Works out every turbine's excess afresh, from the tree's places."""
    if not len(fatigue.penalty):
        return
    for node in range(tree.substations, len(tree.nodes)):
        _take_over(fatigue, tree.nodes, node)
    fatigue.total[0] = 0.0
    for node in range(tree.substations, len(tree.nodes)):
        fatigue.excess[node] = _excess(fatigue, node)
        fatigue.total[0] += fatigue.excess[node]


@inlined
def _take_over(fatigue: Fatigue, nodes: Records, node: int) -> None:
    is_there = nodes[node].parent != UNUSED
    x = nodes[node].x if is_there else ABSENT
    y = nodes[node].y if is_there else ABSENT
    stand(fatigue.tables, fatigue.around, node, nodes[node].site, x, y)


@inlined
def _excess(fatigue: Fatigue, node: int) -> float:
    if fatigue.around.places[node, 0] == ABSENT:
        return 0.0
    load = worst_load(fatigue.tables, fatigue.around, node)
    return load ** (1 / fatigue.tables.exponent) - 1 + _LEAST_EXCESS if load > 1 else 0.0
