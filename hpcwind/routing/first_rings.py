"""Making rings of any tree, for a search to begin from. They may break rules."""

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.geometry import distances
from hpcwind.routing.wiring import Wiring


def as_rings(wiring: Wiring, points: Floats) -> Wiring:
    """Each feeder becomes a string. Ends that lack a link are joined in pairs, the nearest first.

    A string that is left over becomes a ring of its own, unless it has only one turbine.

    Args:
        wiring: a tree, with any links. If it has rings already, they stay.
        points: [node, xy]: the substations, and then the turbines.
    """
    substations = len(points) - len(wiring.parents)
    strings = {string[-1]: string for string in _strings(wiring, substations)}
    links = [link for link in wiring.links.tolist() if link[0] in strings and link[1] in strings]
    loose = sorted(set(strings).difference(*links))
    while len(loose) > 1:
        apart = distances(points[loose], points[loose])
        np.fill_diagonal(apart, np.inf)
        links.append([loose[end] for end in np.unravel_index(apart.argmin(), apart.shape)])
        loose = [end for end in loose if end not in links[-1]]
    laid = list(strings.values())
    if loose and len(left_over := strings[loose[0]]) > 2:
        middle = (len(left_over) + 1) // 2
        laid.append([left_over[0], *reversed(left_over[middle:])])
        links.append(left_over[middle - 1 : middle + 1])
    parents = np.zeros(len(points), np.int64)
    for string in laid:
        parents[string[1:]] = string[:-1]
    return Wiring(parents[substations:], np.array(links, np.int64).reshape(-1, 2))


def _strings(wiring: Wiring, substations: int) -> list[list[int]]:
    """For each feeder: its substation, and then its turbines, depth first."""
    children: list[list[int]] = [[] for _ in range(substations + len(wiring.parents))]
    for node, parent in enumerate(wiring.parents.tolist(), substations):
        children[parent].append(node)
    strings = []
    for substation in range(substations):
        for head in children[substation]:
            string = [substation]
            pending = [head]
            while pending:
                string.append(pending.pop())
                pending += children[string[-1]]
            strings.append(string)
    return strings
