"""Choosing the sites and the substations to branch on. Nothing here bears on validity."""

import numpy as np

from hpcwind.base.arrays import Flags, Floats
from hpcwind.problem.network.substations import Choice
from hpcwind.solvers.relaxation import site_sets
from hpcwind.solvers.relaxation.node import Decision
from hpcwind.solvers.relaxation.point import Point
from hpcwind.solvers.relaxation.program import Program

_NEARLY_CERTAIN = 0.03  # a chance this near to 0 or 1
_MARGIN = 1.3  # by which a site's regret must exceed the gap, since the regret is a generous guess
_MOST_DOUBTFUL = 8


def doubtful_sites(program: Program, point: Point) -> tuple[Decision, ...]:
    """The sites that are most in doubt, and most bound up with others that are.

    Each is chosen as if those before it were decided, so that they do not all settle the same doubt.
    """
    matrix = program.matrix
    moments = np.nan_to_num(point.moments[matrix.moment_at]).clip(-1, 1).astype(float)
    mean = moments[0, 1:]
    covariance = moments[1:, 1:] - np.outer(mean, mean)
    pair_costs = np.abs(program.cost[matrix.moment_at[1:, 1:]])
    np.fill_diagonal(pair_costs, 0)
    # The price of a site's 1 on the diagonal of X says how much the relaxation gains by treating it loosely.
    strain = np.nan_to_num(matrix.without_null(point.prices.matrix).diagonal()[1:]).clip(min=1e-9)
    chosen: list[int] = []
    for _ in range(min(_MOST_DOUBTFUL, len(mean))):
        variance = covariance.diagonal().clip(min=0) + 4e-3
        score = variance * ((pair_costs * np.abs(covariance)).sum(axis=1) + 1e-9) * strain
        score[chosen] = -np.inf
        row = int(score.argmax())
        chosen.append(row)
        covariance = covariance - np.outer(covariance[row], covariance[row]) / variance[row]
    return tuple(Decision(int(matrix.sites[row]), bool(mean[row] > 0)) for row in chosen)


def plain_sites(program: Program, point: Point, gap: float) -> tuple[Decision, ...]:
    """The sites that are so good, or so bad, that deciding them the other way should close the node.

    Args:
        program: the node's.
        point: its solution.
        gap: between the node's ceiling and the best design.
    """
    chances = point.chances(program)
    regrets = _regrets(program, chances)
    z = chances[program.matrix.sites]
    return _by_regret(program, z, regrets, _is_certain(z) & (regrets > _MARGIN * gap))


def sites_of_a_whole_layout(program: Program, point: Point) -> tuple[Decision, ...]:
    """If no site is in doubt: the fewest whose decisions leave only the solution's layout. Otherwise none.

    The number of turbines is given, so those are all the open sites that it builds, or all that it leaves.
    """
    chances = point.chances(program)
    z = chances[program.matrix.sites]
    if not _is_certain(z).all():
        return ()
    is_built = z > 0.5
    is_of_the_fewer = is_built if 2 * is_built.sum() < len(z) else ~is_built
    return _by_regret(program, z, _regrets(program, chances), is_of_the_fewer)


def _is_certain(z: Floats) -> Flags:
    return np.asarray(np.minimum(z, 1 - z) < _NEARLY_CERTAIN)


def _by_regret(program: Program, z: Floats, regrets: Floats, is_chosen: Flags) -> tuple[Decision, ...]:
    """The highest regret first. Later nodes of a split have more sites decided, and so tighter bounds."""
    rows = [row for row in np.argsort(-regrets) if is_chosen[row]]
    return tuple(Decision(int(program.matrix.sites[row]), bool(z[row] > 0.5)) for row in rows)


def _regrets(program: Program, chances: Floats) -> Floats:
    """[open site]: a generous guess at what it would cost to decide it the other way."""
    layouts = program.layouts
    sites = program.matrix.sites
    marginal = _marginal_costs(program, chances)[sites]
    to_be_built = layouts.turbines - int(layouts.is_built.sum())
    pivot = np.sort(marginal)[to_be_built - 1 : to_be_built + 1].mean()
    return np.where(chances[sites] > 0.5, pivot - marginal, marginal - pivot)


def _marginal_costs(program: Program, chances: Floats) -> Floats:
    """[site]: what a turbine there adds to the cost, if the others are built by their chances."""
    members = site_sets.members_of(program.groups.moments.added)
    signs = np.append(2 * chances - 1, 1)[members]  # the last is for the position −1
    signs[np.abs(signs) < 1e-6] = 1e-6
    # Building a site moves its sign by 2.
    by_member = 2 * (program.cost * signs.prod(axis=1))[:, None] / signs
    marginal = np.bincount(members.ravel() + 1, by_member.ravel(), len(chances) + 1)[1:].astype(float)
    if cables := program.frame.cables:
        marginal += cables.costs.min(axis=(1, 2)).clip(max=1e18)
    return marginal


def busiest_substation(program: Program, point: Point, undecided: Choice) -> int:
    """Of the undecided ones, that to which the solution sends the most power."""
    cables = program.frame.cables
    assert cables
    _, parent, load = np.unravel_index(point.arcs, cables.costs.shape)
    power = np.bincount(parent, np.nan_to_num(point.arc_values) * (load + 1), cables.substations)
    return max(undecided, key=power.__getitem__)
