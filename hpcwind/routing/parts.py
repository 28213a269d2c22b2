"""Improving a layout's cables part by part.

One annealing run seldom gets every region of a farm right. So a few neighbouring feeders at a time are
annealed afresh, while the others stay.
"""

from collections.abc import Iterator

import numpy as np

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.base.rng import draw_seed
from hpcwind.problem.geometry import distances
from hpcwind.routing.anneal import anneal_unmended, estimated_cost
from hpcwind.routing.detours import with_detours
from hpcwind.routing.network import Network
from hpcwind.routing.wiring import Wiring

_FEEDERS = (2, 6)  # or rings, in a part: at least, and at most
_MOVES_PER_TURBINE = 4000


def improved_by_parts(
    network: Network, points: Floats, wiring: Wiring, rng: Ints, moves: int
) -> Iterator[tuple[float, Wiring]]:
    """Yields ever cheaper cables that keep every rule, each after its cost.

    Args:
        network: the cables' prices and limits.
        points: [node, xy]: the substations, and then the turbines.
        wiring: the cables to begin from, which keep every rule.
        rng: the thread's random numbers.
        moves: how many edits to try in all.
    """
    generator = np.random.default_rng(draw_seed(rng))
    substations = len(network.feeder_limits)
    estimate = estimated_cost(network, points, wiring)
    cost = with_detours(network, points, wiring)[0] if network.paths.may_detour else estimate
    while moves > 0:
        is_in_part = _draw_a_part(points, wiring, substations, generator)
        its_moves = min(_MOVES_PER_TURBINE * int(is_in_part.sum()), moves)
        moves -= its_moves
        if not (changed := _with_part_annealed(network, points, wiring, is_in_part, rng, its_moves)):
            continue
        new_estimate = estimated_cost(network, points, changed)
        if not new_estimate < max(estimate, cost) - 1e-6 or abs(new_estimate - estimate) < 1e-6:
            continue
        new_cost, mended = (
            with_detours(network, points, changed) if network.paths.may_detour else (new_estimate, changed)
        )
        if mended and new_cost < cost - 1e-6:
            wiring = mended
            estimate = new_estimate
            cost = new_cost
            yield cost, wiring


def _draw_a_part(points: Floats, wiring: Wiring, substations: int, generator: np.random.Generator) -> Flags:
    """[turbine]: whether it is behind one of some feeders that lie near each other. Rings stay whole."""
    heads = np.arange(len(wiring.parents))
    while (is_inner := wiring.parents[heads] >= substations).any():
        heads[is_inner] = wiring.parents[heads[is_inner]] - substations
    for first, second in wiring.links - substations:
        heads[heads == heads[second]] = heads[first]
    turbines = points[substations:]
    is_in_part: Flags = heads == generator.choice(heads)
    for _ in range(generator.integers(*_FEEDERS, endpoint=True) - 1):
        apart = distances(turbines[is_in_part], turbines).min(axis=0) * generator.lognormal(
            0, 0.5, len(heads)
        )
        is_in_part |= heads == heads[np.where(is_in_part, np.inf, apart).argmin()]
    return is_in_part


def _with_part_annealed(
    network: Network, points: Floats, wiring: Wiring, is_in_part: Flags, rng: Ints, moves: int
) -> Wiring | None:
    """The part's search does not see the other cables, so the whole may break rules."""
    substations = len(network.feeder_limits)
    nodes = np.flatnonzero(np.append(np.ones(substations, bool), is_in_part))
    other_feeders = np.bincount(wiring.parents[~is_in_part], minlength=substations)[:substations]
    its_network = network._replace(feeder_limits=network.feeder_limits - other_feeders)
    _, found = anneal_unmended(its_network, points[nodes], rng, moves)
    if found is None:
        return None
    parents = wiring.parents.copy()
    parents[is_in_part] = nodes[found.parents]
    other_links = wiring.links[~is_in_part[wiring.links[:, 0] - substations]]
    return Wiring(parents, np.vstack([other_links, nodes[found.links]]))
