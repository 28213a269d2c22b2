"""Choosing the sites and the substations to branch on. Nothing here bears on validity."""

import numpy as np

from hpcwind.base.arrays import Flags, Floats
from hpcwind.problem.network.substations import Choice
from hpcwind.solvers.relaxation.node import Decision
from hpcwind.solvers.relaxation.program import Program

_NEARLY_CERTAIN = 0.03  # a z this near to 0 or 1
_MARGIN = 1.3  # by which a site's regret must exceed the gap, since the regret is a generous guess


def doubtful_site(program: Program, z: Floats, is_open: Flags) -> Decision:
    """The site that is most in doubt, and most bound up with others that are."""
    variance = z * (1 - z) * is_open + 1e-3
    score = variance * (np.abs(_interactions(program, z)) @ np.sqrt(variance) + 1e-9)
    site = int(np.where(is_open, score, -np.inf).argmax())
    return Decision(site, bool(z[site] > 0.5))


def plain_sites(program: Program, z: Floats, is_open: Flags, gap: float) -> tuple[Decision, ...]:
    """The sites that are so good, or so bad, that deciding them the other way should close the node.

    Args:
        program: the node's.
        z: [site]: how much the solution builds of it.
        is_open: [site]: whether it is still undecided.
        gap: between the node's ceiling and the best design.
    """
    frame = program.frame
    a, i, k = np.unravel_index(program.triples, (len(z),) * 3)
    marginal = program.cost[frame.z] + _interactions(program, z) @ z
    marginal += np.bincount(a, program.weights * z[i] * z[k], len(z))  # which the interactions count twice
    for site, other in ((i, k), (k, i)):
        marginal += np.bincount(site, program.weights * z[a] * z[other], len(z))
    if frame.cables:
        marginal += frame.cables.costs.min(axis=(1, 2)).clip(max=1e18)
    pivot = np.sort(marginal)[max(frame.count - 1, 0) : frame.count + 1].mean()
    regret = np.where(z > 0.5, pivot - marginal, marginal - pivot)
    is_plain = is_open & (np.minimum(z, 1 - z) < _NEARLY_CERTAIN) & (regret > _MARGIN * gap)
    return tuple(
        Decision(site, bool(z[site] > 0.5)) for site in np.argsort(-regret).tolist() if is_plain[site]
    )


def _interactions(program: Program, z: Floats) -> Floats:
    """[site, site]: what the wakes cost more if both are built, with all the others built as often as z."""
    pairs = program.cost[program.frame.y] / 2
    a, i, k = np.unravel_index(program.triples, (len(z),) * 3)
    for first, second, factor in ((i, k, 1 - z[a]), (a, i, -z[k]), (a, k, -z[i])):
        np.add.at(pairs, (first, second), program.weights * factor)
    np.fill_diagonal(pairs, 0)
    return pairs + pairs.T


def busiest_substation(program: Program, x: Floats, undecided: Choice) -> int:
    """Of the undecided ones, that to which the solution `x` sends the most power."""
    cables = program.frame.cables
    assert cables
    _, parent, load = cables.arcs.T
    power = np.bincount(parent, np.nan_to_num(x[program.frame.entries :]) * (load + 1), cables.substations)
    return max(undecided, key=power.__getitem__)
